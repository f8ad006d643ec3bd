//! What a seed stands for: two sockets, their options, and what will happen to them.

use std::time::Duration;

use fastrand::Rng;
use zmqkit::SocketType::{self, *};

/// Indices into [`Plan::ends`].
pub(crate) const BINDER: usize = 0;
pub(crate) const CONNECTOR: usize = 1;

/// More than any small mark, so that subscriptions do not fit in the queue.
const MANY_TOPICS: usize = 7;

const PAIRS: [[SocketType; 2]; 13] = [
    [Push, Pull],
    [Push, Pull],
    [Pub, Sub],
    [XPub, Sub],
    [XPub, XSub],
    [Pair, Pair],
    [Dealer, Dealer],
    [Dealer, Router],
    [Dealer, Router],
    [Router, Router],
    [Req, Rep],
    [Req, Router],
    [Dealer, Rep],
];

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) ends: [Options; 2],
    pub(crate) ipc: bool,
    /// Whether the connection runs through a [`Link`](crate::link::Link).
    pub(crate) relayed: bool,
    /// The end that is the CURVE server.
    pub(crate) curve_server: Option<usize>,
    pub(crate) topics: usize,
    pub(crate) disturbances: Vec<Disturbance>,
    /// Whether one break follows another with no time to settle.
    pub(crate) is_hasty: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Options {
    pub(crate) kind: SocketType,
    pub(crate) role: Role,
    pub(crate) identity: Identity,
    pub(crate) heartbeats: bool,
    pub(crate) immediate: bool,
    pub(crate) handover: bool,
    /// `mandatory` or `no_drop`.
    pub(crate) waits_for_room: bool,
    pub(crate) backs_off: bool,
    pub(crate) small_buffers: bool,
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
pub(crate) enum Disturbance {
    /// The end's process is killed, and another takes its place.
    Restart {
        end: usize,
        down_ms: u64,
    },
    /// The end closes with messages queued, and another takes its place.
    Close {
        end: usize,
    },
    /// The end unbinds and binds, or disconnects and connects.
    Reattach {
        end: usize,
    },
    /// The end's process is killed and replaced, and the other is not told.
    Vanish {
        end: usize,
    },
    /// The end's program leaves its socket alone while the other floods it.
    Pause {
        end: usize,
    },
    /// The end's process is stopped for a while.
    Freeze {
        end: usize,
    },
    /// A second connector with the same identity comes, and one of the two is killed.
    Twin {
        stays: bool,
    },
    /// Something else holds the endpoint between two lives of the binder.
    StrayServer(Stray),
    StrayClient(Stray),
    /// The end sends one message that takes longer than a heartbeat timeout.
    SlowLink {
        end: usize,
    },
    CutLink,
    /// The connection carries nothing any more, and neither end is told.
    DeadLink,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Stray {
    Http,
    HangsUp,
    Mute,
    WrongKind,
    WrongMechanism,
}

/// Stretches the heartbeats, and the disturbances that must outlast them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace(pub(crate) u32);

impl Pace {
    pub(crate) fn heartbeat_interval(self) -> Duration {
        Duration::from_millis(30) * self.0
    }

    pub(crate) fn heartbeat_timeout(self) -> Duration {
        Duration::from_millis(120) * self.0
    }

    pub(crate) fn handshake_timeout(self) -> Duration {
        Duration::from_millis(750) * self.0
    }
}

impl Plan {
    pub(crate) fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let mut kinds = PAIRS[rng.usize(..PAIRS.len())];
        rng.shuffle(&mut kinds);
        let mut ends = [0, 1].map(|end| Options::new(rng, kinds[end], kinds[1 - end]));
        // A ROUTER that only sends never finds the end of a departed peer's queue.
        let router = rng.usize(..2);
        let (this, other) = (ends[router], ends[1 - router]);
        let knows_peer = this.kind == Router && other.identity != Identity::Anonymous;
        if knows_peer && this.role == Role::Talks && rng.bool() {
            (ends[router].role, ends[1 - router].role) = (Role::Sends, Role::Receives);
        }
        let mut plan = Self {
            ends,
            ipc: rng.u8(..3) == 0,
            relayed: rng.bool(),
            curve_server: (rng.u8(..5) == 0).then(|| rng.usize(..2)),
            topics: if ends.iter().any(Options::publishes) && rng.bool() { MANY_TOPICS } else { 1 },
            disturbances: Vec::new(),
            is_hasty: rng.u8(..3) == 0,
        };
        let count = rng.usize(1..=4);
        let candidates = std::iter::repeat_with(|| Disturbance::new(rng));
        plan.disturbances = candidates.filter(|&it| plan.allows(it)).take(count).collect();
        plan
    }

    pub(crate) fn has_heartbeats(&self) -> bool {
        self.ends.iter().any(|end| end.heartbeats)
    }

    pub(crate) fn has_close(&self) -> bool {
        self.disturbances.iter().any(|disturbance| matches!(disturbance, Disturbance::Close { .. }))
    }

    fn allows(&self, disturbance: Disturbance) -> bool {
        match disturbance {
            Disturbance::SlowLink { end } => self.relayed && self.ends[end].starts_messages(),
            Disturbance::CutLink => self.relayed,
            // Only a heartbeat can find it.
            Disturbance::DeadLink => self.relayed && self.ends.iter().all(|end| end.heartbeats),
            Disturbance::Vanish { end } => self.relayed && self.ends[1 - end].heartbeats,
            _ => true,
        }
    }
}

impl Options {
    fn new(rng: &mut Rng, kind: SocketType, peer: SocketType) -> Self {
        let identity = match rng.u8(..4) {
            _ if peer != Router => Identity::Anonymous,
            0 if kind != Router => Identity::Anonymous,
            1 => Identity::NewAfterRestart,
            _ => Identity::Fixed,
        };
        let role = match (kind, peer) {
            (Push | Pub | XPub, _) => Role::Sends,
            (Pull | Sub | XSub, _) => Role::Receives,
            (Req, _) => Role::Asks,
            (Rep, _) | (_, Req) => Role::Answers,
            _ => Role::Talks,
        };
        Self {
            kind,
            role,
            identity,
            heartbeats: rng.bool(),
            immediate: rng.u8(..3) == 0,
            handover: kind == Router && rng.bool(),
            waits_for_room: !matches!(kind, Router | Pub | XPub) || rng.u8(..3) > 0,
            backs_off: rng.bool(),
            small_buffers: rng.u8(..4) == 0,
            send_mark: rng.bool().then(|| rng.u32(1..=4)),
            recv_mark: rng.bool().then(|| rng.u32(1..=4)),
        }
    }

    pub(crate) fn publishes(&self) -> bool {
        matches!(self.kind, Pub | XPub)
    }

    pub(crate) fn starts_messages(&self) -> bool {
        matches!(self.role, Role::Sends | Role::Talks | Role::Asks)
    }
}

impl Disturbance {
    fn new(rng: &mut Rng) -> Self {
        use Stray::*;
        let end = rng.usize(..2);
        let stray = [Http, HangsUp, Mute, WrongKind, WrongMechanism][rng.usize(..5)];
        match rng.u8(..22) {
            0..3 => Self::Restart { end, down_ms: rng.u64(..3) * 15 },
            3..5 => Self::Close { end },
            5..7 => Self::Pause { end },
            7 => Self::Freeze { end },
            8..10 => Self::Twin { stays: rng.bool() },
            10..12 => Self::StrayServer(stray),
            12 => Self::StrayClient(stray),
            13..15 => Self::SlowLink { end },
            15 => Self::CutLink,
            16..18 => Self::DeadLink,
            18..20 => Self::Vanish { end },
            _ => Self::Reattach { end },
        }
    }
}
