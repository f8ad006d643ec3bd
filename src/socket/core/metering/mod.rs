//! A socket's ledger: what it has accepted, sent, queued and dropped. Any thread can read it.
//!
//! The vendored libzmq counts what enters and leaves each queue. The rest is worked out here.

mod figures;
mod marks;
mod peer;
mod pipe;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_utils::atomic::AtomicCell;
use log::Level;

use figures::Passage;
pub use figures::{Drops, PeerStats, SocketStats, Volume};
pub(crate) use marks::ByteMarks;
pub use peer::Peer;
pub(super) use pipe::{Pipe, PipeState};

use super::{Behaviour, background_log};
use crate::ffi::{End, Loss, Metering};
use crate::frame::Frame;
use crate::kind::SocketType;
use crate::stock;

#[derive(Clone, Copy)]
enum Way {
    Out,
    In,
}

pub(crate) struct Ledger {
    socket_type: SocketType,
    conflates: bool,
    peers_may_leave: bool,
    /// By [`Way`], as is `held`: the bytes in all queues, kept only under a total mark.
    marks: [ByteMarks; 2],
    held: [AtomicCell<u64>; 2],
    pub(super) accepted: Count,
    /// Only with the system's libzmq, which does not count.
    pub(super) received: Count,
    /// Taken from a queue, and then passed over for a newer message.
    pub(super) skipped: Count,
    unaddressed: AtomicCell<u64>,
    /// Full, gone and conflated. Only for the log.
    losses: [AtomicCell<u64>; 3],
    is_closed: AtomicBool,
    books: Mutex<Books>,
}

#[derive(Default)]
struct Books {
    /// Oldest first.
    pipes: BTreeMap<u64, (Arc<Pipe>, End)>,
    entries: u64,
    /// The sums of the pipes that have ended, by [`Way`].
    retired: [Passage; 2],
}

/// Written only by the thread that has the socket, so it needs no locked instruction.
#[derive(Default)]
pub(super) struct Count {
    messages: AtomicCell<u64>,
    bytes: AtomicCell<u64>,
}

impl Count {
    #[inline]
    pub(super) fn add(&self, bytes: usize) {
        self.messages.store(self.messages.load().wrapping_add(1));
        self.bytes.store(self.bytes.load().wrapping_add(bytes as u64));
    }

    fn get(&self) -> Volume {
        Volume { messages: self.messages.load(), bytes: self.bytes.load() }
    }
}

/// The bytes of a message, as [`Volume`] counts them.
#[inline]
pub(super) fn payload(socket_type: SocketType, frames: &[Frame]) -> usize {
    let identities = usize::from(matches!(socket_type, SocketType::Router | SocketType::Stream));
    match frames {
        [only] => only.len(),
        _ => frames.iter().skip(identities).map(|frame| frame.len()).sum(),
    }
}

impl Ledger {
    pub(super) fn new(socket_type: SocketType, behaviour: Behaviour) -> Self {
        Self {
            socket_type,
            conflates: behaviour.conflate,
            peers_may_leave: behaviour.peers_may_leave,
            marks: [behaviour.send_bytes, behaviour.recv_bytes],
            held: Default::default(),
            accepted: Count::default(),
            received: Count::default(),
            skipped: Count::default(),
            unaddressed: AtomicCell::new(0),
            losses: Default::default(),
            is_closed: AtomicBool::new(false),
            books: Mutex::default(),
        }
    }

    pub(crate) fn stats(&self) -> SocketStats {
        let (skipped, books) = (self.skipped.get(), self.books());
        let ([mut outgoing, mut incoming], mut connections) = (books.retired, 0);
        for (pipe, end) in books.pipes.values() {
            let ([sent, received], is_connected) = pipe.figures(*end);
            outgoing += sent;
            incoming += received;
            connections += usize::from(is_connected);
        }
        incoming.passed += self.received.get();
        incoming.drops.conflated += skipped.messages;
        let mut unmatched = self.unaddressed.load();
        if self.routes() {
            outgoing.drops.unknown_peer = std::mem::take(&mut unmatched);
        }
        let is_known = !stock::LACKS_EXTENSIONS;
        SocketStats {
            accepted: self.accepted.get(),
            sent: is_known.then_some(outgoing.passed),
            received: incoming.passed.less(skipped),
            send_queue: is_known.then_some(outgoing.queued),
            recv_queue: is_known.then_some(incoming.queued),
            send_drops: is_known.then_some(outgoing.drops),
            recv_drops: is_known.then_some(incoming.drops),
            unmatched: is_known.then_some(unmatched),
            connections: is_known.then_some(connections),
        }
    }

    /// `None` with the system's libzmq.
    pub(crate) fn peers(&self) -> Option<Vec<PeerStats>> {
        let pipes: Vec<_> = self.books().pipes.values().cloned().collect();
        let peers = pipes.iter().filter_map(|(pipe, end)| pipe.peer_stats(*end));
        (!stock::LACKS_EXTENSIONS).then(|| peers.collect())
    }

    pub(super) fn has_connection(&self) -> bool {
        self.books().pipes.values().any(|(pipe, end)| pipe.is_connected(*end))
    }

    /// A message had nobody to go to.
    pub(super) fn note_unaddressed(&self) {
        let count = self.unaddressed.load() + 1;
        self.unaddressed.store(count);
        if self.routes() && count.is_power_of_two() {
            let (kind, text) = (self.socket_type, "dropped a message: no peer has its identity");
            background_log::write(Level::Warn, format_args!("{kind}: {text} ({count} so far)"));
        }
    }

    /// The program has let go of the socket.
    pub(super) fn begin_close(&self) {
        self.is_closed.store(true, Ordering::Release);
    }

    /// The linger is over, so the figures are final although libzmq has yet to free the pipes. An
    /// inproc peer can go on reading.
    pub(super) fn end_close(&self) {
        let pipes: Vec<_> = self.books().pipes.values().map(|(pipe, _)| pipe.clone()).collect();
        pipes.iter().filter(|pipe| !pipe.is_inproc()).for_each(|pipe| PipeState::close(pipe));
    }

    fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }

    fn routes(&self) -> bool {
        matches!(self.socket_type, SocketType::Router | SocketType::Rep)
    }

    fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn enter(&self, pipe: Arc<Pipe>, end: End) -> u64 {
        let books = &mut *self.books();
        books.entries += 1;
        books.pipes.insert(books.entries, (pipe, end));
        books.entries
    }

    fn retire(&self, entry: u64) {
        let mut books = self.books();
        if let Some((pipe, end)) = books.pipes.remove(&entry) {
            books.retired.iter_mut().zip(pipe.figures(end).0).for_each(|(sum, last)| *sum += last);
        }
    }

    /// One queue has gone from `before` to `now` bytes. Returns the marks, and the new total.
    fn charge(&self, way: Way, before: u64, now: u64) -> (ByteMarks, u64) {
        let (marks, change) = (self.marks[way as usize], now.wrapping_sub(before));
        let held = marks.total.map(|_| self.held[way as usize].fetch_add(change));
        (marks, held.map_or(0, |held| held.wrapping_add(change)))
    }

    /// Losses come in floods, so only the 1st, 2nd, 4th, 8th and so on of a cause get a line.
    fn note_loss(&self, loss: Loss, messages: u64) -> Option<(Level, String)> {
        use SocketType::{Pub, Sub, XPub, XSub};
        let (count, level, why) = match loss {
            Loss::PeerFull => (&self.losses[0], Level::Warn, "the peer's queue is full"),
            Loss::Conflated { .. } => (&self.losses[2], Level::Debug, "a newer one has come"),
            // A subscriber may leave whenever it likes.
            _ if self.peers_may_leave || matches!(self.socket_type, Pub | XPub | Sub | XSub) => {
                (&self.losses[1], Level::Debug, "the connection has ended")
            }
            _ => (&self.losses[1], Level::Warn, "the connection has ended"),
        };
        let before = count.fetch_add(messages);
        let count = before + messages;
        (count.leading_zeros() < before.leading_zeros()).then(|| match messages {
            1 => (level, format!("dropped a message: {why} ({count} so far)")),
            _ => (level, format!("dropped {messages} messages: {why} ({count} so far)")),
        })
    }
}
