//! The frame by which a client knows its reply, and a broker how long the client will wait.
//!
//! It is the last before the delimiter, so any server returns it unread.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use crate::Frame;

/// Tells a stamp from an address of the same length.
const MARK: [u8; 4] = *b"\0ZK\x01";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    /// The same for each attempt. A client counts up from anywhere.
    pub(super) number: u64,
    /// When this attempt began, by the client's clock: see [`wrapping_millis`].
    pub(super) made: u32,
    /// How long it lasts. `None` is for ever, or for more than 49 days.
    pub(super) patience: Option<Duration>,
}

impl Stamp {
    /// The stamp in a message's envelope.
    #[inline]
    pub(super) fn of(frames: &[Frame]) -> Option<Self> {
        let last_hop = frames.iter().take_while(|frame| !frame.is_empty()).last()?;
        let (number, rest) = last_hop.strip_prefix(&MARK)?.split_first_chunk()?;
        let (made, patience) = rest.split_first_chunk()?;
        let patience = u32::from_be_bytes(patience.try_into().ok()?);
        Some(Self {
            number: u64::from_be_bytes(*number),
            made: u32::from_be_bytes(*made),
            patience: (patience > 0).then(|| Duration::from_millis(patience.into())),
        })
    }

    pub(super) fn to_frame(self) -> Frame {
        let millis = self.patience.map_or(0, |time| time.as_nanos().div_ceil(1_000_000));
        let mut bytes = [0; 20];
        bytes[..4].copy_from_slice(&MARK);
        bytes[4..12].copy_from_slice(&self.number.to_be_bytes());
        bytes[12..16].copy_from_slice(&self.made.to_be_bytes());
        bytes[16..].copy_from_slice(&u32::try_from(millis).unwrap_or(0).to_be_bytes());
        bytes.into()
    }

    /// Differs between clients, and hardly ever between one client's requests.
    pub(super) fn client(self) -> u32 {
        (self.number >> 32) as u32
    }
}

pub(super) fn wrapping_millis(time: Duration) -> u32 {
    time.as_millis() as u32
}

/// A number that no other call, run or fork has, whatever generator the program has seeded.
pub(super) fn unrepeated() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}
