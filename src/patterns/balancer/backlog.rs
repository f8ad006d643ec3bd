//! The requests that wait for a worker, and what is done when they are too many.
//!
//! Served in order, a long queue never recovers: each request reaches a worker just as its client
//! gives up, and comes back as a retry. So under overload the newest go first, while their clients
//! still want them, and the old ones take the capacity that is left.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::departures::{departed, has_left};
use super::line::{Line, Pick};
use super::{Counters, Name};
use crate::service::{Cx, nonzero};
use crate::{Key, Msg, Result, Router, stock};

/// How often to [`review`](Backlog::review) a backlog that is not empty.
pub(crate) const REVIEW_INTERVAL: Duration = Duration::from_millis(200);

/// Overload is more than this many requests, of which one has waited `LONG_WAIT`...
const SHORT_QUEUE: usize = 32;
/// A `Client`'s default timeout.
const LONG_WAIT: Duration = Duration::from_millis(2500);
/// ...or this many clients that have left unanswered, which shows that they wait less.
const DESERTERS: usize = 8;

/// Under overload, one turn in this many still goes to the oldest, so that none waits for ever.
const OLDEST_SHARE: u32 = 16;
/// But only once one has outlasted a `Client`: until then the oldest is just about to be given up.
const PATIENT_WAIT: Duration = LONG_WAIT.saturating_add(REVIEW_INTERVAL);

/// Clients that send a job and leave at once have it done, unless this many such jobs wait.
const MOST_SUBMITTERS: usize = 1000;

/// What holding a request costs, beyond its bytes.
const REQUEST_OVERHEAD: usize = 128;
const FRAME_OVERHEAD: usize = 128;

/// What the user has decided about waiting requests.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Policy {
    pub(crate) queue_limit: usize,
    pub(crate) max_age: Option<Duration>,
    pub(crate) keep_order: bool,
}

impl Policy {
    pub(crate) fn with_limit(queue_limit: usize) -> Self {
        Self { queue_limit, max_age: None, keep_order: false }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        self.max_age.map(|age| nonzero("max_age", age)).transpose().map(|_| self)
    }
}

pub(crate) struct Backlog {
    /// Where the requests came in.
    socket: Key<Router>,
    line: Line<Waiting>,
    tally: Tally,
    policy: Policy,
    /// Until a worker finds nothing to do.
    is_overloaded: bool,
    /// As of the last review, a request had waited `PATIENT_WAIT`.
    has_patient_client: bool,
    turns: u32,
    /// The run of replies that were too late: how many, and the last one's client and time.
    too_late: Option<(usize, Name, Instant)>,
}

struct Waiting {
    request: Msg,
    since: Instant,
    size: usize,
    /// A client's only request is exempt, if clients that leave are noticed: unread it would take
    /// the same memory inside libzmq, where it could be neither preferred nor shed.
    is_exempt: bool,
    /// It has no hop of its own in the envelope, so its client may match replies by their order.
    is_ordered: bool,
    /// Its client stayed for a while, so leaving means that it has given up.
    was_awaited: Cell<bool>,
}

struct Tally {
    requests: usize,
    /// The size of those that are not exempt from the limit.
    limited_size: usize,
    counters: Arc<Counters>,
}

#[derive(Clone, Copy)]
enum Loss {
    Abandoned,
    Expired,
    NoRoom,
    Ended,
}

impl Backlog {
    pub(crate) fn new(socket: Key<Router>, policy: Policy, counters: Arc<Counters>) -> Self {
        let tally = Tally { requests: 0, limited_size: 0, counters };
        let line = Line::new();
        Self {
            socket,
            line,
            tally,
            policy,
            is_overloaded: false,
            has_patient_client: false,
            turns: 0,
            too_late: None,
        }
    }

    pub(crate) fn socket(&self) -> Key<Router> {
        self.socket
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.line.is_empty()
    }

    #[inline]
    pub(crate) fn push(&mut self, client: Name, request: Msg, now: Instant) {
        let size = request.content_size() + REQUEST_OVERHEAD + request.len() * FRAME_OVERHEAD;
        let is_ordered = request[1].is_empty() || request[0] != client[..];
        self.line.push(client, |is_only| {
            // A client's first request stays as it came, to tell which descriptor it came from.
            let request =
                if stock::PINS_READ_BUFFERS && !is_only { request.clone() } else { request };
            let is_exempt = is_only && !stock::HIDES_DEPARTURES;
            let waiting = Waiting {
                request,
                since: now,
                size,
                is_exempt,
                is_ordered,
                was_awaited: false.into(),
            };
            self.tally.add(&waiting);
            waiting
        });
    }

    /// Stops reading requests while the limit is exceeded, which holds their senders back.
    #[inline]
    pub(crate) fn throttle<T: 'static, S: 'static>(&self, cx: &mut Cx<T, S>) {
        match self.tally.limited_size > self.policy.queue_limit {
            true => cx.pause(self.socket),
            false => cx.resume(self.socket),
        }
    }

    /// Call it when there is room for a request. Gives the next one to `place`, which may give it
    /// back. Returns whether one was placed.
    #[inline]
    pub(crate) fn serve<T: 'static, S: 'static>(
        &mut self,
        cx: &mut Cx<T, S>,
        place: impl FnOnce(&mut Cx<T, S>, Msg) -> Result<Option<Msg>>,
    ) -> Result<bool> {
        self.turns = (self.turns + 1) % OLDEST_SHARE;
        let is_oldests_turn = self.has_patient_client && self.turns == 0;
        let pick = match self.is_overloaded && !self.policy.keep_order && !is_oldests_turn {
            true => Pick::Newest,
            false => Pick::Oldest,
        };
        while let Some((client, waiting)) = self.line.take(pick, |waiting| waiting.is_ordered) {
            if self.policy.max_age.is_some_and(|age| cx.now() - waiting.since >= age) {
                self.tally.lose(&waiting, Loss::Expired);
            } else if self.is_overloaded
                && waiting.was_awaited.get()
                && has_left(&mut cx[self.socket], &client)
            {
                self.tally.lose(&waiting, Loss::Abandoned);
            } else {
                self.tally.remove(&waiting);
                let Some(request) = place(cx, waiting.request)? else { return Ok(true) };
                let waiting = Waiting { request, ..waiting };
                self.tally.add(&waiting);
                let pick = if waiting.is_ordered { Pick::Oldest } else { pick };
                self.line.put_back(client, waiting, pick);
                return Ok(false);
            }
        }
        self.too_late = None;
        if std::mem::take(&mut self.is_overloaded) {
            log::info!("a broker has caught up, and serves its requests in order again");
        }
        Ok(false)
    }

    /// Takes note of a reply whose client had left.
    #[cold]
    pub(crate) fn was_too_late(&mut self, client: &[u8], now: Instant) {
        let run = match &self.too_late {
            Some((run, last, at)) if now - *at < LONG_WAIT => run + usize::from(**last != *client),
            _ => 1,
        };
        self.too_late = Some((run, Name::new(client), now));
    }

    /// Looks for overload, and drops the requests that are too old or that nobody waits for.
    pub(crate) fn review<T: 'static, S: 'static>(&mut self, cx: &mut Cx<T, S>) {
        let now = cx.now();
        let oldest = || self.line.clients().filter_map(|(name, mut all)| Some((name, all.next()?)));
        let gone = departed(&mut cx[self.socket], oldest().map(|(name, it)| (name, &it.request)));
        let (mut unwanted, mut submitters, mut submitted) = (HashSet::new(), Vec::new(), 0);
        for (client, waiting) in oldest() {
            if !gone.contains(client) {
                waiting.was_awaited.set(now - waiting.since >= REVIEW_INTERVAL);
            } else if waiting.was_awaited.get() {
                unwanted.insert(client.clone());
            } else {
                submitters.push(client);
                submitted += if waiting.is_exempt { waiting.size } else { 0 };
            }
        }
        if submitters.len() >= MOST_SUBMITTERS || submitted > self.policy.queue_limit {
            unwanted.extend(submitters.into_iter().cloned());
        }
        let too_late = self.too_late.as_ref().filter(|(.., at)| now - *at < LONG_WAIT);
        let is_deserted = unwanted.len() + too_late.map_or(0, |(run, ..)| *run) >= DESERTERS;
        let is_long = self.tally.requests > SHORT_QUEUE
            && oldest().any(|(_, waiting)| now - waiting.since >= LONG_WAIT);
        if !self.is_overloaded && !self.is_empty() && (is_deserted || is_long) {
            log::warn!("a broker is overloaded, with {} requests waiting", self.tally.requests);
            self.is_overloaded = true;
        }
        if !self.is_overloaded {
            unwanted.clear();
        }
        self.has_patient_client = false;
        self.line.trim(|client, waiting| {
            let is_expired = self.policy.max_age.is_some_and(|age| now - waiting.since >= age);
            let loss = match is_expired {
                true => Some(Loss::Expired),
                false => unwanted.contains(client).then_some(Loss::Abandoned),
            };
            self.has_patient_client |= loss.is_none() && now - waiting.since >= PATIENT_WAIT;
            loss.map(|loss| self.tally.lose(waiting, loss)).is_some()
        });
    }

    /// The memory that each client's requests take.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = (&Name, usize)> {
        self.line.clients().map(|(client, all)| (client, all.map(|waiting| waiting.size).sum()))
    }

    /// Drops the oldest requests of each of these clients, to that many bytes.
    pub(crate) fn evict(&mut self, mut excess: HashMap<Name, usize>) {
        self.line.trim(|client, waiting| {
            let Some(excess @ 1..) = excess.get_mut(client) else { return false };
            *excess = excess.saturating_sub(waiting.size);
            self.tally.lose(waiting, Loss::NoRoom);
            true
        });
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        let all = self.line.clients().flat_map(|(_, all)| all);
        all.for_each(|waiting| self.tally.lose(waiting, Loss::Ended));
    }
}

impl Tally {
    #[inline]
    fn add(&mut self, waiting: &Waiting) {
        self.requests += 1;
        self.limited_size += if waiting.is_exempt { 0 } else { waiting.size };
        self.counters.waiting_requests.increment();
        self.counters.waiting_bytes.add(waiting.size);
    }

    #[inline]
    fn remove(&mut self, waiting: &Waiting) {
        self.requests -= 1;
        self.limited_size -= if waiting.is_exempt { 0 } else { waiting.size };
        self.counters.waiting_requests.subtract(1);
        self.counters.waiting_bytes.subtract(waiting.size);
    }

    #[cold]
    fn lose(&mut self, waiting: &Waiting, loss: Loss) {
        self.remove(waiting);
        self.counters.dropped_requests.lose(match loss {
            Loss::Abandoned => "a waiting request whose client had left",
            Loss::Expired => "a request that had waited for `max_age`",
            Loss::NoRoom => "a waiting request, to stay within `queue_limit`",
            Loss::Ended => "a waiting request, because its broker ended",
        });
    }
}
