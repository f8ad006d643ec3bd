//! What a socket says of its traffic.

use std::ops::AddAssign;
use std::time::Duration;

use super::Peer;

/// A number of whole messages, and the bytes in their frames.
///
/// The identity frame of a ROUTER or STREAM is left out, since it is not sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Volume {
    /// How many messages.
    pub messages: u64,
    /// The bytes in all their frames.
    pub bytes: u64,
}

impl Volume {
    /// The two are read at different moments, so the second may be ahead.
    pub(super) fn less(self, other: Self) -> Self {
        Self {
            messages: self.messages.saturating_sub(other.messages),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }
}

impl AddAssign for Volume {
    fn add_assign(&mut self, other: Self) {
        self.messages += other.messages;
        self.bytes += other.bytes;
    }
}

/// How many messages a socket has dropped, by cause.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Drops {
    /// The peer's queue was at its high-water mark.
    pub peer_full: u64,
    /// A ROUTER or REP had no peer of that identity.
    pub unknown_peer: u64,
    /// A newer message took its place, under [`conflate`](crate::SocketBuilder::conflate).
    pub conflated: u64,
    /// It was still queued when its connection or its socket ended, or came just after.
    pub disconnected: u64,
}

impl Drops {
    /// All of them.
    pub fn total(&self) -> u64 {
        self.peer_full + self.unknown_peer + self.conflated + self.disconnected
    }
}

impl AddAssign for Drops {
    fn add_assign(&mut self, other: Self) {
        self.peer_full += other.peer_full;
        self.unknown_peer += other.unknown_peer;
        self.conflated += other.conflated;
        self.disconnected += other.disconnected;
    }
}

/// A socket's traffic since it was made. `None` is what the system's libzmq cannot tell.
///
/// Every accepted message is then sent, queued, dropped or unmatched. A publisher's is sent, queued
/// or dropped once for each subscriber to it. While messages flow, the figures are from slightly
/// different moments.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocketStats {
    /// The sends that succeeded.
    pub accepted: Volume,
    /// What has left the queues for a connection, or over inproc for the peer. A connection that
    /// breaks can still lose it.
    pub sent: Option<Volume>,
    /// What has left the queues for the program.
    pub received: Volume,
    /// What waits to be sent, to all peers.
    pub send_queue: Option<Volume>,
    /// What waits to be received, from all peers.
    pub recv_queue: Option<Volume>,
    /// What was accepted and will never be sent.
    pub send_drops: Option<Drops>,
    /// What arrived and will never be received.
    pub recv_drops: Option<Drops>,
    /// The messages that a publisher had no subscriber for, or an XSUB no publisher.
    pub unmatched: Option<u64>,
    /// How many peers are connected now.
    pub connections: Option<usize>,
}

/// One connection's share of [`SocketStats`].
///
/// The queue for an endpoint that the socket connected to outlasts a reconnect, and so do its figures.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PeerStats {
    /// Who it is.
    pub peer: Peer,
    /// The endpoint that the socket bound or connected to.
    pub endpoint: String,
    /// The time since its handshake.
    pub age: Duration,
    /// What has left its queue for the connection.
    pub sent: Volume,
    /// What the program has taken from it.
    pub received: Volume,
    /// What waits to be sent to it.
    pub send_queue: Volume,
    /// What waits to be received from it.
    pub recv_queue: Volume,
    /// What was meant for it and will never be sent.
    pub send_drops: Drops,
    /// What came from it and will never be received.
    pub recv_drops: Drops,
}

/// One direction of a pipe, or the sum of several.
#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    pub(super) passed: Volume,
    pub(super) queued: Volume,
    pub(super) drops: Drops,
}

impl AddAssign for Passage {
    fn add_assign(&mut self, other: Self) {
        self.passed += other.passed;
        self.queued += other.queued;
        self.drops += other.drops;
    }
}
