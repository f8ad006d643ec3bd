//! What a seed stands for: a hub, its peers, and what will happen to them.

use fastrand::Rng;
use zmqkit::SocketType::{self, *};

use crate::options::{Options, Role};

/// The hub's kind, and its peers'.
const KINDS: [[SocketType; 2]; 11] = [
    [Push, Pull],
    [Push, Pull],
    [Pull, Push],
    [Pub, Sub],
    [XPub, Sub],
    [Sub, Pub],
    [Dealer, Dealer],
    [Router, Dealer],
    [Router, Dealer],
    [Stream, Stream],
    [Stream, Stream],
];

/// The slot of a peer that is always [`Make::Plain`], for what no libzmq would do.
pub(crate) const PLAIN: usize = 0;

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) hub: Options,
    /// By slot. Each has an endpoint of its own.
    pub(crate) peers: Vec<Peer>,
    /// Whether the hub's program calls `monitor`, `unbind`, `disconnect` and sets marks at any moment.
    pub(crate) meddles: bool,
    pub(crate) episodes: Vec<Episode>,
    pub(crate) ending: Ending,
    /// By `close_and_wait`, or else by a drop and the end of the context.
    pub(crate) asks_for_result: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Peer {
    pub(crate) make: Make,
    pub(crate) ipc: bool,
    pub(crate) hub_binds: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Make {
    /// No libzmq, but a plain tcp or Unix socket.
    Plain,
    Stock,
    /// On the same libzmq as the hub.
    Alike,
    Inproc,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Episode {
    /// The peer stops reading while the hub floods it. A plain one keeps talking.
    Pause {
        slot: usize,
    },
    /// The hub's program leaves it alone while every peer floods it.
    HubPause,
    /// The peer stops altogether, while the hub sends it much or little.
    Freeze {
        slot: usize,
        is_flooded: bool,
    },
    Restart {
        slot: usize,
    },
    /// The hub unbinds or disconnects in the middle of a burst, and comes back.
    Detach {
        slot: usize,
    },
    /// The same again and again, at each step of the handshake that follows.
    Flutter {
        slot: usize,
    },
    /// One peer after another floods a hub that is not being read, and leaves.
    Churn,
    /// A peer goes silent, and a twin takes over its identity and leaves.
    Displace,
    /// The peer moves to a second endpoint and back.
    Failover {
        slot: usize,
    },
    /// A STREAM closes its connection to a slow reader.
    Dismiss,
    Errand(Errand),
}

/// What the hub's program does on other sockets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Errand {
    /// Logs in at a server that answers with ERROR.
    Refused { has_password: bool, reason: &'static str },
    /// Has many clients that lose their server together.
    Herd,
    /// Connects to many names while the name server is silent.
    LookUps,
    /// Starts a monitor on each of many sockets that are busy connecting.
    Monitors,
    /// Subscribes and unsubscribes while the publisher is down.
    Topics,
}

/// What the plain peer does when the hub closes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    ReadsSlowly,
    /// It reads everything, but writes on and never hangs up.
    KeepsTalking,
    /// It reads nothing, and floods the hub.
    Floods,
    /// It has left, with much unsent.
    HasLeft,
}

impl Plan {
    pub(crate) fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let [kind, peer_kind] = KINDS[(seed % KINDS.len() as u64) as usize];
        let conflates = matches!(kind, Push | Pull | Pub | Sub) && rng.u8(..4) == 0;
        let hub = Options {
            heartbeats: kind != Stream && rng.bool(),
            immediate: rng.bool(),
            handover: kind == Router && rng.u8(..4) > 0,
            backs_off: rng.bool(),
            small_buffers: rng.u8(..3) > 0,
            lingers: kind != Sub && (kind != Stream || rng.bool()),
            conflates,
            single_frames: conflates,
            send_mark: (rng.u8(..3) == 0).then(|| rng.u32(1..=20)),
            recv_mark: rng.bool().then(|| rng.u32(1..=20)),
            ..Options::usual(kind, peer_kind)
        };
        let peers = (0..rng.usize(3..=5)).map(|slot| Peer::new(rng, slot, &hub)).collect();
        let mut plan = Self {
            hub,
            peers,
            meddles: rng.bool(),
            episodes: Vec::new(),
            ending: Ending::ReadsSlowly,
            asks_for_result: rng.bool(),
        };
        while plan.episodes.len() < 4 {
            let episode = Episode::new(rng, plan.peers.len());
            if plan.allows(episode) && !plan.episodes.contains(&episode) {
                plan.episodes.push(episode);
            }
        }
        let endings = [Ending::ReadsSlowly, Ending::KeepsTalking, Ending::Floods, Ending::HasLeft];
        let endings: Vec<_> = endings.into_iter().filter(|&it| plan.can_end(it)).collect();
        // The later ones are seldom possible, so they are preferred.
        plan.ending = endings[rng.usize(..endings.len()).max(rng.usize(..endings.len()))];
        // Inproc peers keep the context alive, so a drop would not wait.
        plan.asks_for_result |= plan.ending == Ending::HasLeft || plan.has_inproc();
        plan
    }

    /// The hub's for 0, and otherwise any peer's, which keep clear of stock libzmq's own faults.
    pub(crate) fn options(&self, life: usize) -> Options {
        let peer = Options::usual(self.hub.peer_kind, self.hub.kind);
        let peer = Options { single_frames: self.hub.single_frames, small_buffers: true, ..peer };
        if life == 0 { self.hub } else { peer }
    }

    pub(crate) fn has_inproc(&self) -> bool {
        self.peers.iter().any(|peer| peer.make == Make::Inproc)
    }

    fn allows(&self, episode: Episode) -> bool {
        let (hub, plain) = (&self.hub, self.peers[PLAIN]);
        let is_wired = |slot: usize| self.peers[slot].make != Make::Inproc;
        match episode {
            Episode::Pause { .. } => hub.role != Role::Receives,
            Episode::HubPause => hub.role != Role::Sends,
            Episode::Freeze { slot, .. } | Episode::Flutter { slot } => is_wired(slot),
            Episode::Detach { slot } => is_wired(slot) && (hub.lingers || hub.kind == Sub),
            Episode::Churn => {
                let has_queue = hub.role != Role::Sends && !hub.conflates && hub.kind != Stream;
                has_queue && hub.recv_mark.is_some() && hub.small_buffers
            }
            Episode::Displace => hub.handover && plain.hub_binds,
            Episode::Failover { slot } => hub.handover && !self.peers[slot].hub_binds,
            Episode::Dismiss => hub.kind == Stream && plain.hub_binds && hub.send_mark.is_none(),
            Episode::Restart { .. } | Episode::Errand(_) => true,
        }
    }

    fn can_end(&self, ending: Ending) -> bool {
        let (hub, plain) = (&self.hub, self.peers[PLAIN]);
        // A hub that connects would rightly wait for the peer to come back.
        let can_lose_peer = plain.hub_binds && !plain.ipc && hub.lingers && !hub.conflates;
        match ending {
            Ending::ReadsSlowly | Ending::KeepsTalking => true,
            Ending::Floods => can_lose_peer && hub.role == Role::Talks && hub.small_buffers,
            Ending::HasLeft => can_lose_peer && hub.role != Role::Receives,
        }
    }
}

impl Peer {
    fn new(rng: &mut Rng, slot: usize, hub: &Options) -> Self {
        let make = match slot {
            _ if slot == PLAIN || hub.kind == Stream => Make::Plain,
            1 => Make::Stock,
            _ => [Make::Plain, Make::Stock, Make::Alike, Make::Inproc][rng.usize(..4)],
        };
        let ipc = hub.kind != Stream && rng.u8(..4) == 0;
        Self { make, ipc, hub_binds: make == Make::Inproc || rng.u8(..5) < 3 }
    }
}

impl Episode {
    fn new(rng: &mut Rng, peers: usize) -> Self {
        let slot = rng.usize(..peers);
        match rng.u8(..36) {
            0..2 => Self::Pause { slot },
            2..4 => Self::HubPause,
            4..7 => Self::Freeze { slot, is_flooded: rng.bool() },
            7..9 => Self::Restart { slot },
            9..12 => Self::Detach { slot },
            12..17 => Self::Churn,
            17..21 => Self::Displace,
            21..25 => Self::Failover { slot },
            25..30 => Self::Dismiss,
            30..33 => Self::Flutter { slot },
            _ => Self::Errand(match rng.u8(..6) {
                0 => Errand::Herd,
                1 => Errand::LookUps,
                2 => Errand::Monitors,
                3 => Errand::Topics,
                _ => Errand::Refused {
                    has_password: rng.bool(),
                    reason: ["400", "access denied"][rng.usize(..2)],
                },
            }),
        }
    }
}

#[test]
fn the_default_seeds_have_every_episode_ending_and_make_of_peer() {
    let plans: Vec<_> = crate::DEFAULT_SEEDS.map(Plan::new).collect();
    let text = format!("{plans:?}");
    let episodes = "Pause HubPause Freeze Restart Detach Flutter Churn Displace Failover Dismiss";
    let errands = "Refused Herd LookUps Monitors Topics";
    let rest = "ReadsSlowly KeepsTalking Floods HasLeft Plain Stock Alike Inproc";
    let words: Vec<_> = text.split(|letter: char| !letter.is_alphabetic()).collect();
    for name in [episodes, errands, rest].join(" ").split(' ') {
        assert!(words.contains(&name), "no default seed has {name}");
    }
    assert!(plans.iter().any(|plan| plan.hub.conflates) && plans.iter().any(|plan| plan.meddles));
}
