//! What a seed stands for: two sockets, their options, and what will happen to them.

use fastrand::Rng;
use zmqkit::SocketType::{self, *};

use crate::options::{Curve, Identity, Options, Role};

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
    /// Whether the connection runs through a [`Link`](super::link::Link).
    pub(crate) relayed: bool,
    pub(crate) disturbances: Vec<Disturbance>,
    /// Whether one break follows another with no time to settle.
    pub(crate) is_hasty: bool,
    /// The end that is on stock libzmq, in a mixed pair.
    pub(crate) stock_end: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Disturbance {
    /// The end's process is killed, and another takes its place.
    Restart {
        end: usize,
        down_ticks: u64,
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

/// Whether the plans of mixed pairs leave out what stock gets wrong with any peer.
pub(crate) fn spares_stock() -> bool {
    std::env::var_os("UNSPARED").is_none()
}

impl Plan {
    pub(crate) fn new(seed: u64, stock_end: Option<usize>) -> Self {
        let stock_end = stock_end.filter(|_| spares_stock());
        let rng = &mut Rng::with_seed(seed);
        let mut kinds = PAIRS[rng.usize(..PAIRS.len())];
        rng.shuffle(&mut kinds);
        let mut ends = [0, 1].map(|end| options(rng, kinds[end], kinds[1 - end]));
        // A ROUTER that only sends never finds the end of a departed peer's queue.
        let router = rng.usize(..2);
        let (this, other) = (ends[router], ends[1 - router]);
        let knows_peer = this.kind == Router && other.identity != Identity::Anonymous;
        if knows_peer && this.role == Role::Talks && rng.bool() {
            (ends[router].role, ends[1 - router].role) = (Role::Sends, Role::Receives);
        }
        let (ipc, relayed) = (rng.u8(..3) == 0, rng.bool());
        if rng.u8(..5) == 0 {
            let server = rng.usize(..2);
            (ends[server].curve, ends[1 - server].curve) =
                (Some(Curve::Server), Some(Curve::Client));
        }
        let topics =
            if ends.iter().any(Options::publishes) && rng.bool() { MANY_TOPICS } else { 1 };
        for end in [BINDER, CONNECTOR] {
            ends[end].topics = topics;
            ends[end].peer_is_anonymous = ends[1 - end].identity == Identity::Anonymous;
        }
        let is_hasty = rng.u8(..3) == 0 && stock_end.is_none();
        if let Some(end) = stock_end {
            // With either, stock loses or aborts on the unread input of a peer that leaves.
            (ends[end].recv_mark, ends[end].immediate) = (None, false);
        }
        let mut plan = Self { ends, ipc, relayed, disturbances: Vec::new(), is_hasty, stock_end };
        let count = rng.usize(1..=4);
        let candidates = std::iter::repeat_with(|| Disturbance::new(rng));
        plan.disturbances =
            candidates.filter(|&it| plan.allows(it) && !plan.trips_stock(it)).take(count).collect();
        plan
    }

    pub(crate) fn has_heartbeats(&self) -> bool {
        self.ends.iter().any(|end| end.heartbeats)
    }

    /// Whether the stock end of a mixed pair has a fault here, whatever its peer is.
    fn trips_stock(&self, disturbance: Disturbance) -> bool {
        use Disturbance::*;
        let Some(stock) = self.stock_end else { return false };
        match disturbance {
            // It takes these bytes for ZMTP 1.
            StrayClient(stray) => stock == BINDER && stray == Stray::Http,
            // It takes a long message for silence, and gives no sign of life while it reads one.
            SlowLink { end } => self.ends[stock].heartbeats || self.ends[end].heartbeats,
            // Its pings wait behind its messages.
            Pause { end } => end != stock && self.ends[stock].heartbeats,
            Freeze { .. } if !self.has_heartbeats() => false,
            // It can ignore a peer that comes back, for good.
            _ if matches!(self.ends[stock].kind, Router | Pair) => true,
            // It cuts off its last messages, and reports no end.
            Close { end } | Reattach { end } => end == stock,
            // It stops reconnecting, or sends its messages there.
            StrayServer(stray) => {
                stock == CONNECTOR && !matches!(stray, Stray::HangsUp | Stray::Mute)
            }
            _ => false,
        }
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

fn options(rng: &mut Rng, kind: SocketType, peer: SocketType) -> Options {
    Options {
        identity: match rng.u8(..4) {
            _ if peer != Router => Identity::Anonymous,
            0 if kind != Router => Identity::Anonymous,
            1 => Identity::NewAfterRestart,
            _ => Identity::Fixed,
        },
        heartbeats: rng.bool(),
        immediate: rng.u8(..3) == 0,
        handover: kind == Router && rng.bool(),
        waits_for_room: !matches!(kind, Router | Pub | XPub) || rng.u8(..3) > 0,
        backs_off: rng.bool(),
        small_buffers: rng.u8(..4) == 0,
        send_mark: rng.bool().then(|| rng.u32(1..=4)),
        recv_mark: rng.bool().then(|| rng.u32(1..=4)),
        ..Options::usual(kind, peer)
    }
}

impl Disturbance {
    fn new(rng: &mut Rng) -> Self {
        use Stray::*;
        let end = rng.usize(..2);
        let stray = [Http, HangsUp, Mute, WrongKind, WrongMechanism][rng.usize(..5)];
        match rng.u8(..22) {
            0..3 => Self::Restart { end, down_ticks: rng.u64(..3) * 2 },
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
