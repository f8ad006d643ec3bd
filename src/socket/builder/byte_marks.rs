//! High-water marks in bytes.

use super::{Settings, SocketBuilder};
use crate::error::Error;
use crate::kind::Kind;
use crate::stock;

impl<K: Kind> SocketBuilder<K> {
    /// How many bytes may queue for each peer. It acts as [`send_hwm`](Self::send_hwm) does, and
    /// whichever is met first holds. By default `None`, no limit. Needs the vendored libzmq.
    ///
    /// A queue below the mark takes a message of any size, so it can pass the mark by one message.
    /// Over inproc the peer's [`recv_hwm_bytes`](Self::recv_hwm_bytes) is added, if it has one.
    pub fn send_hwm_bytes(self, bytes: impl Into<Option<usize>>) -> Self {
        self.byte_mark("send_hwm_bytes", bytes.into(), |all| &mut all.send_bytes.each)
    }

    /// How many bytes may queue from each peer, as [`send_hwm_bytes`](Self::send_hwm_bytes) is for
    /// sending.
    pub fn recv_hwm_bytes(self, bytes: impl Into<Option<usize>>) -> Self {
        self.byte_mark("recv_hwm_bytes", bytes.into(), |all| &mut all.recv_bytes.each)
    }

    /// How many bytes may queue for all peers together. By default `None`, no limit. Needs the
    /// vendored libzmq.
    ///
    /// A peer is full when it holds 7/8 of what the others leave, so one that is stuck does not
    /// stop the rest. An empty queue always has room, so each peer can add one message and 8 KiB
    /// to the total. A published message counts once for each subscriber.
    pub fn send_hwm_total_bytes(self, bytes: impl Into<Option<usize>>) -> Self {
        self.byte_mark("send_hwm_total_bytes", bytes.into(), |all| &mut all.send_bytes.total)
    }

    /// How many bytes may queue from all peers together, as
    /// [`send_hwm_total_bytes`](Self::send_hwm_total_bytes) is for sending.
    pub fn recv_hwm_total_bytes(self, bytes: impl Into<Option<usize>>) -> Self {
        self.byte_mark("recv_hwm_total_bytes", bytes.into(), |all| &mut all.recv_bytes.total)
    }

    fn byte_mark(
        mut self,
        name: &str,
        bytes: Option<usize>,
        mark: impl FnOnce(&mut Settings) -> &mut Option<u64>,
    ) -> Self {
        match bytes {
            Some(0) => {
                self.refuse(Error::invalid(format!("{name} cannot be 0; `None` is no limit")))
            }
            Some(_) if stock::LACKS_EXTENSIONS => self.refuse_without_extensions(name),
            _ => {
                *mark(&mut self.settings) = bytes.map(|bytes| bytes as u64);
                self
            }
        }
    }
}
