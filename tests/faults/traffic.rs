//! Messages that show whether they are whole and in order.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use zmqkit::{Frame, Msg};

/// Empty, inline, on the heap, and larger than libzmq's read buffer.
const SIZES: [usize; 8] = [0, 1, 33, 34, 100, 300, 1000, 20_000];

/// `sender | number | up to five frames | checksum`
pub(crate) fn numbered(sender: u64, number: u64, rng: &mut fastrand::Rng) -> Msg {
    let mut msg = Msg::from((sender.to_be_bytes(), number.to_be_bytes()));
    for _ in 0..rng.usize(..=5) {
        msg.append(vec![rng.u8(..); SIZES[rng.usize(..SIZES.len())]]);
    }
    let sum = checksum(&msg);
    msg.append(sum.to_be_bytes());
    msg
}

fn checksum(frames: &[Frame]) -> u64 {
    let mut hasher = DefaultHasher::new();
    frames.hash(&mut hasher);
    hasher.finish()
}

/// The number that each sender's next message must have, or at least reach.
#[derive(Default)]
pub(crate) struct Ledger(HashMap<u64, u64>);

impl Ledger {
    /// Returns how many of that sender's messages were skipped.
    pub(crate) fn check(&mut self, frames: &[Frame]) -> u64 {
        let read = |frame: &Frame| u64::from_be_bytes(frame[..].try_into().expect("not whole"));
        let [sender, number, .., sum] = frames else { panic!("a message is cut short") };
        assert_eq!(read(sum), checksum(&frames[..frames.len() - 1]), "a message is damaged");
        let expected = self.0.insert(read(sender), read(number) + 1).unwrap_or(0);
        read(number).checked_sub(expected).expect("a message is repeated or out of order")
    }
}
