//! How one socket of a scenario is built, and what it does.

use std::time::Duration;

use zmqkit::SocketType;

use crate::end::clock::TICK;

/// Times, in ticks.
pub(crate) const HEARTBEAT_INTERVAL: u64 = 4;
pub(crate) const HEARTBEAT_TIMEOUT: u64 = 16;
pub(crate) const HANDSHAKE_TIMEOUT: u64 = 50;

/// How long anything that must happen is waited for.
pub(crate) const PATIENCE: u64 = 300;

pub(crate) fn ticks(count: u64) -> Duration {
    TICK * count as u32
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Options {
    pub(crate) kind: SocketType,
    pub(crate) peer_kind: SocketType,
    pub(crate) role: Role,
    pub(crate) identity: Identity,
    /// A ROUTER then sends to the peer that it heard last.
    pub(crate) peer_is_anonymous: bool,
    pub(crate) curve: Option<Curve>,
    pub(crate) topics: usize,
    pub(crate) heartbeats: bool,
    pub(crate) immediate: bool,
    pub(crate) handover: bool,
    /// `mandatory` or `no_drop`.
    pub(crate) waits_for_room: bool,
    pub(crate) backs_off: bool,
    pub(crate) small_buffers: bool,
    pub(crate) lingers: bool,
    pub(crate) conflates: bool,
    /// Stock libzmq conflates only messages of one frame.
    pub(crate) single_frames: bool,
    pub(crate) send_mark: Option<u32>,
    pub(crate) recv_mark: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Sends,
    Receives,
    Talks,
    Asks,
    Answers,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Identity {
    Anonymous,
    Fixed,
    NewAfterRestart,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Curve {
    Server,
    Client,
}

impl Options {
    /// A socket that drops nothing and has nothing switched on.
    pub(crate) fn usual(kind: SocketType, peer_kind: SocketType) -> Self {
        use SocketType::*;
        Self {
            kind,
            peer_kind,
            role: match (kind, peer_kind) {
                (Push | Pub | XPub, _) => Role::Sends,
                (Pull | Sub | XSub, _) => Role::Receives,
                (Req, _) => Role::Asks,
                (Rep, _) | (_, Req) => Role::Answers,
                _ => Role::Talks,
            },
            identity: if peer_kind == Router { Identity::Fixed } else { Identity::Anonymous },
            peer_is_anonymous: false,
            curve: None,
            topics: 1,
            heartbeats: false,
            immediate: false,
            handover: false,
            waits_for_room: true,
            backs_off: false,
            small_buffers: false,
            lingers: true,
            conflates: false,
            single_frames: false,
            send_mark: None,
            recv_mark: None,
        }
    }

    pub(crate) fn publishes(&self) -> bool {
        matches!(self.kind, SocketType::Pub | SocketType::XPub)
    }

    pub(crate) fn starts_messages(&self) -> bool {
        matches!(self.role, Role::Sends | Role::Talks | Role::Asks)
    }
}

/// What a socket does in one tick.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Work {
    pub(crate) sends: usize,
    pub(crate) size: usize,
    pub(crate) reads: usize,
}

pub(crate) const IDLE: Work = Work { sends: 0, size: 0, reads: 0 };
pub(crate) const LISTEN: Work = Work { reads: 500, ..IDLE };
pub(crate) const CHAT: Work = Work { sends: 3, size: 40, ..LISTEN };
pub(crate) const FLOOD: Work = Work { sends: 8, size: 12_000, ..LISTEN };

impl Work {
    /// `peers` are those that a ROUTER or STREAM sends to, with commas between.
    pub(crate) fn order(self, peers: &str) -> String {
        format!("step {} {} {} {peers}", self.sends, self.size, self.reads)
    }
}
