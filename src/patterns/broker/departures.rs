//! Finding the clients that have left, with a libzmq that does not tell.
//!
//! It does say which descriptor a message came from, and its monitor which descriptor has closed.

use std::collections::HashMap;

use crate::ffi::sys::ZMQ_EVENT_DISCONNECTED;
use crate::{Monitor, Msg, Result};

/// A generated identity, without its leading zero. libzmq counts them up as peers connect.
type Number = u32;

/// The last nameless peer that was heard on each descriptor. A name can move to another.
#[derive(Default)]
pub(crate) struct Descriptors(HashMap<u32, Number>);

impl Descriptors {
    /// If so, every closing so far must be taken first, or the last peer's would be taken for its.
    pub(crate) fn is_new(&self, sender: &[u8], descriptor: u32) -> bool {
        number(sender).is_some_and(|sender| self.0.get(&descriptor) != Some(&sender))
    }

    /// Gives a peer that this shows to be gone, which may be the sender: one whose messages were
    /// read only after its closing.
    pub(crate) fn on_message(&mut self, sender: &[u8], descriptor: u32) -> Option<[u8; 5]> {
        let mut other = number(sender)?;
        let holder = self.0.entry(descriptor).or_insert(other);
        // The numbers start anywhere, and wrap.
        if other.wrapping_sub(*holder) < Number::MAX / 2 {
            std::mem::swap(holder, &mut other);
        }
        (other != *holder).then(|| identity(other))
    }

    pub(crate) fn on_closed(&mut self, descriptor: u32) -> Option<[u8; 5]> {
        self.0.remove(&descriptor).map(identity)
    }
}

fn number(identity: &[u8]) -> Option<Number> {
    Some(Number::from_be_bytes(identity.strip_prefix(&[0])?.try_into().ok()?))
}

fn identity(number: Number) -> [u8; 5] {
    let [a, b, c, d] = number.to_be_bytes();
    [0, a, b, c, d]
}

pub(crate) fn descriptor_of(msg: &Msg) -> Option<u32> {
    msg.last()?.property("__fd")?.parse().ok()
}

/// Reads the events undecoded, since a `SocketEvent` leaves the descriptor out.
pub(crate) fn next_closed(monitor: &mut Monitor) -> Result<Option<u32>> {
    let mut reader = monitor.reader();
    while let Some(event) = reader.try_recv()? {
        let Some(&[c0, c1, a, b, c, d]) = event.first().map(|head| &head[..]) else { continue };
        if i32::from(u16::from_ne_bytes([c0, c1])) == ZMQ_EVENT_DISCONNECTED {
            return Ok(Some(u32::from_ne_bytes([a, b, c, d])));
        }
    }
    Ok(None)
}
