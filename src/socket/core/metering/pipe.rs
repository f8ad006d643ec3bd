//! One peer's two queues: what has passed them, what they lost, and who the peer is.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use log::Level;

use super::super::{Observer, background_log};
use super::figures::Passage;
use super::marks::{Bounds, WARNING_BYTES};
use super::{Drops, Ledger, Peer, PeerStats, Volume, Way};
use crate::ffi::{End, Fact, Look, Loss, Metered, Metering, Tally};
use crate::kind::SocketType;

pub(crate) type Pipe = Metered<PipeState>;

/// Never held while a ledger is locked anew: the order is ledger, then pipe.
#[derive(Default)]
pub(crate) struct PipeState(Mutex<State>);

/// Each array is by [`End`].
#[derive(Default)]
struct State {
    /// Over inproc both ends have a socket.
    sockets: [Option<Socket>; 2],
    /// By the end that writes.
    queues: [Queue; 2],
    endpoint: Box<str>,
    connected_at: Option<Instant>,
    /// What the handshake told. Not a `Peer`, which would make an idle connection larger.
    address: Box<str>,
    offered_identity: Box<[u8]>,
    user: Box<str>,
    kind: Option<SocketType>,
    process_id: u32,
}

struct Socket {
    ledger: Arc<Ledger>,
    entry: u64,
    /// What it calls its peer.
    identity: Box<[u8]>,
}

#[derive(Default)]
struct Queue {
    /// Written, and then taken out unread. The messages are `conflated` or `disconnected`.
    removed: Volume,
    conflated: u64,
    refused_full: u64,
    refused_gone: u64,
    /// The bytes that the totals of its sockets hold for it.
    charged: u64,
    /// The bytes in it when the writer stopped, or 0.
    stopped_at: u64,
    was_reported: bool,
}

fn volume(tally: &Tally) -> Volume {
    Volume { messages: tally.messages(), bytes: tally.bytes() }
}

impl Pipe {
    fn lock(&self) -> Locked<'_> {
        Locked { pipe: self, state: self.state.0.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    /// Each way as the socket at `end` sees it, and whether it has a peer now.
    pub(super) fn figures(&self, end: End) -> ([Passage; 2], bool) {
        let pipe = self.lock();
        (pipe.passages(end), pipe.is_connected(end))
    }

    pub(super) fn is_connected(&self, end: End) -> bool {
        self.lock().is_connected(end)
    }

    pub(super) fn is_inproc(&self) -> bool {
        self.lock().is_inproc()
    }

    pub(super) fn peer_stats(&self, end: End) -> Option<PeerStats> {
        let pipe = self.lock();
        let since = pipe.state.connected_at.filter(|_| pipe.is_connected(end))?;
        let [outgoing, incoming] = pipe.passages(end);
        Some(PeerStats {
            peer: pipe.peer(end),
            endpoint: pipe.state.endpoint.to_string(),
            age: since.elapsed(),
            sent: outgoing.passed,
            received: incoming.passed,
            send_queue: outgoing.queued,
            recv_queue: incoming.queued,
            send_drops: outgoing.drops,
            recv_drops: incoming.drops,
        })
    }

    /// The peer of a tcp or ipc pipe.
    pub(crate) fn peer(&self) -> Peer {
        self.lock().peer(End::First)
    }

    pub(crate) fn connection_ended(&self) {
        self.lock().state.connected_at = None;
    }
}

struct Locked<'a> {
    pipe: &'a Pipe,
    state: MutexGuard<'a, State>,
}

impl Locked<'_> {
    fn ledger(&self, end: End) -> Option<&Ledger> {
        self.state.sockets[end as usize].as_ref().map(|socket| &*socket.ledger)
    }

    /// The sockets of the queue that `writer` writes, and which way it is for each.
    fn owners(&self, writer: End) -> [Option<(&Ledger, Way)>; 2] {
        [(writer, Way::Out), (writer.other(), Way::In)]
            .map(|(end, way)| Some((self.ledger(end)?, way)))
    }

    fn queue(&mut self, writer: End) -> &mut Queue {
        &mut self.state.queues[writer as usize]
    }

    fn is_inproc(&self) -> bool {
        self.state.endpoint.starts_with("inproc://")
    }

    fn is_connected(&self, end: End) -> bool {
        self.state.connected_at.is_some()
            && !self.ledger(end.other()).is_some_and(Ledger::is_closed)
    }

    fn peer(&self, end: End) -> Peer {
        let state = &self.state;
        let given = state.sockets[end as usize].iter().map(|socket| &socket.identity);
        let identity = given.chain([&state.offered_identity]).find(|name| !name.is_empty());
        let peer = Peer {
            address: None,
            identity: identity.map(|identity| identity[..].into()),
            user_id: (!state.user.is_empty()).then(|| state.user.to_string()),
            socket_type: self.ledger(end.other()).map(|peer| peer.socket_type).or(state.kind),
            process_id: Some(state.process_id).filter(|&id| id != 0),
        };
        peer.at(&state.address)
    }

    fn passage(&self, writer: End) -> Passage {
        let queue = &self.state.queues[writer as usize];
        let passed = volume(self.pipe.read(writer.other()));
        let drops = Drops {
            conflated: queue.conflated,
            disconnected: queue.removed.messages - queue.conflated,
            ..Drops::default()
        };
        let queued = volume(self.pipe.written(writer)).less(passed).less(queue.removed);
        Passage { passed, queued, drops }
    }

    fn passages(&self, end: End) -> [Passage; 2] {
        let (mut outgoing, queue) = (self.passage(end), &self.state.queues[end as usize]);
        outgoing.drops.peer_full = queue.refused_full;
        outgoing.drops.disconnected += queue.refused_gone;
        // A SUB's subscriptions are not the program's messages, nor are they a PUB's.
        let kind = self.ledger(end).map_or(SocketType::Pair, |ledger| ledger.socket_type);
        [(kind.sends(), outgoing), (kind.receives(), self.passage(end.other()))]
            .map(|(counts, passage)| if counts { passage } else { Passage::default() })
    }

    /// Brings the sockets' totals up to date. Returns the bytes in the queue, and its bounds.
    fn weigh(&mut self, writer: End) -> (u64, Bounds) {
        let queued = self.passage(writer).queued.bytes;
        let before = std::mem::replace(&mut self.queue(writer).charged, queued);
        let bounds = self.owners(writer).map(|owner| {
            owner.map(|(ledger, way)| ledger.charge(way, before, queued)).unwrap_or_default()
        });
        (queued, if self.conflates() { Bounds::default() } else { Bounds(bounds) })
    }

    /// Such a queue holds one message, and must always take the next.
    fn conflates(&self) -> bool {
        self.state.sockets.iter().flatten().any(|socket| socket.ledger.conflates)
    }

    /// Returns how many more bytes would make it worth a warning.
    fn watch_growth(&mut self, writer: End, queued: u64) -> u64 {
        if queued <= WARNING_BYTES {
            return WARNING_BYTES + 1 - queued;
        }
        if !std::mem::replace(&mut self.queue(writer).was_reported, true) {
            let (end, option) = match self.ledger(writer) {
                Some(_) => (writer, "send_hwm_bytes"),
                None => (writer.other(), "recv_hwm_bytes"),
            };
            let mib = WARNING_BYTES >> 20;
            let text = format!("a queue has passed {mib} MiB; `{option}` would bound it");
            self.log(Level::Warn, end, &text);
        }
        u64::MAX
    }

    fn clear(&mut self, writer: End) {
        let left = self.passage(writer).queued;
        self.queue(writer).removed += left;
        self.queue(writer).stopped_at = 0;
        self.weigh(writer);
        // Over tcp and ipc a session reports what it could not send. A close is no news.
        let loser = if self.is_inproc() {
            Some(writer)
        } else {
            (writer == End::Second).then_some(End::First)
        };
        let is_open = |&end: &End| self.ledger(end).is_some_and(|ledger| !ledger.is_closed());
        if let Some(end) = loser.filter(is_open).filter(|_| left.messages > 0) {
            self.report(end, Loss::PeerGone, left.messages);
        }
    }

    fn report(&self, end: End, loss: Loss, messages: u64) {
        if let Some((level, text)) = self.ledger(end).and_then(|it| it.note_loss(loss, messages)) {
            self.log(level, end, &text);
        }
    }

    fn log(&self, level: Level, end: End, text: &str) {
        if let Some(ledger) = self.ledger(end) {
            let place = Peer::place(&self.state.endpoint, self.peer(end));
            background_log::write(level, format_args!("{}{place}: {text}", ledger.socket_type));
        }
    }
}

impl Metering for PipeState {
    type Owner = Observer;

    fn attach(pipe: Arc<Pipe>, end: End, owner: &Observer, endpoint: &str) {
        let ledger = owner.ledger.clone();
        let entry = ledger.enter(pipe.clone(), end);
        let mut pipe = pipe.lock();
        // An inproc peer may have written before this socket bound.
        ledger.charge(Way::In, 0, pipe.queue(end.other()).charged);
        ledger.charge(Way::Out, 0, pipe.queue(end).charged);
        pipe.state.sockets[end as usize] = Some(Socket { ledger, entry, identity: Box::default() });
        match end {
            End::First => pipe.state.endpoint = endpoint.into(),
            End::Second => pipe.state.connected_at = Some(Instant::now()),
        }
    }

    fn is_full(pipe: &Pipe, end: End) -> Look<bool> {
        let mut pipe = pipe.lock();
        let (queued, bounds) = pipe.weigh(end);
        let mut look = bounds.before_writing(queued);
        pipe.queue(end).stopped_at = if look.verdict { queued } else { 0 };
        if bounds.is_unbounded() {
            look.again_after = pipe.watch_growth(end, queued);
        }
        // The socket that binds the name may bring marks.
        if pipe.is_inproc() && pipe.ledger(End::Second).is_none() {
            look.again_after = 0;
        }
        look
    }

    fn has_made_room(pipe: &Pipe, end: End) -> Look<bool> {
        let (mut pipe, writer) = (pipe.lock(), end.other());
        let (queued, bounds) = pipe.weigh(writer);
        let stopped_at = &mut pipe.queue(writer).stopped_at;
        let mut look = bounds.after_reading(queued, Some(*stopped_at).filter(|&bytes| bytes > 0));
        // The writer stopped before a conflating socket bound the name.
        look.verdict |= *stopped_at > 0 && bounds.is_unbounded();
        if look.verdict {
            *stopped_at = 0;
        }
        look
    }

    fn lose(pipe: &Pipe, end: End, loss: Loss) {
        let mut pipe = pipe.lock();
        let queue = pipe.queue(end);
        match loss {
            Loss::PeerFull => queue.refused_full += 1,
            Loss::PeerGone => queue.refused_gone += 1,
            Loss::Conflated { bytes } => {
                queue.conflated += 1;
                queue.removed += Volume { messages: 1, bytes };
            }
            Loss::Cleared => return pipe.clear(end),
        }
        // A session's queue conflates for its socket.
        pipe.report(if pipe.ledger(end).is_some() { end } else { end.other() }, loss, 1);
    }

    fn learn(pipe: &Pipe, end: End, fact: Fact, value: &[u8]) {
        let (state, text) = (&mut pipe.lock().state, || String::from_utf8_lossy(value));
        match fact {
            Fact::Identity => {
                // A handover may give the old holder another, which is nobody's name.
                let socket = state.sockets[end as usize].as_mut();
                if let Some(socket) = socket.filter(|socket| socket.identity.is_empty()) {
                    socket.identity = value[..value.len().min(255)].into();
                }
            }
            Fact::OfferedIdentity => state.offered_identity = value[..value.len().min(255)].into(),
            Fact::User => state.user = text().into(),
            Fact::Kind => state.kind = text().parse().ok(),
            // Over ipc it is `host:uid:gid:pid`.
            Fact::Host if state.endpoint.starts_with("ipc://") => {
                state.process_id =
                    text().split(':').nth(3).and_then(|id| id.parse().ok()).unwrap_or(0);
            }
            Fact::Host => {}
            Fact::Address => {
                state.address = text().into();
                state.connected_at = Some(Instant::now());
            }
        }
    }

    fn describe(pipe: &Pipe) -> Vec<u8> {
        pipe.peer().encode()
    }

    fn close(pipe: &Pipe) {
        let entries = {
            let mut pipe = pipe.lock();
            pipe.state.connected_at = None;
            pipe.clear(End::First);
            pipe.clear(End::Second);
            pipe.state
                .sockets
                .each_ref()
                .map(|it| it.as_ref().map(|it| (it.ledger.clone(), it.entry)))
        };
        entries.into_iter().flatten().for_each(|(ledger, entry)| ledger.retire(entry));
    }
}
