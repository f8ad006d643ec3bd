//! The requests that came in on one socket and wait for a worker: first come, first served, unless
//! [`Lessons`] say that it would be in vain.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::callers::Caller;
use super::clocks::Clocks;
use super::lessons::{Lessons, half};
use super::line::{Line, Place, Turn};
use super::{Id, Job, Policy, Port, Queue, Request, Roster, Wires};
use crate::patterns::balancer::Counters;
use crate::patterns::client::DEFAULT_TIMEOUT;
use crate::patterns::request::fingerprint;
use crate::patterns::stamp::Stamp;
use crate::{ErrorKind, Msg, stock};

/// What holding a request costs, beyond its bytes.
const REQUEST_OVERHEAD: usize = 512;
const FRAME_OVERHEAD: usize = 128;

pub(super) struct Backlog {
    pub(super) port: Port,
    policy: Policy,
    callers: Roster<Caller>,
    line: Line<Box<Waiting>>,
    lessons: Lessons,
    clocks: Clocks,
    /// How long the last client to give up had waited, and when it did.
    last_to_give_up: Option<(Duration, Duration)>,
    /// Unless this is set, no waiting request has a timeout or a client that has given up.
    may_perish: bool,
    /// Where the search for a request to shed goes on, so that it looks at none twice.
    shed_from: Duration,
    /// The size of the requests that are not exempt from the limit.
    limited_size: usize,
    counters: Arc<Counters>,
}

struct Waiting {
    request: Request,
    terms: Terms,
}

#[derive(Clone, Copy)]
struct Terms {
    since: Duration,
    size: usize,
    is_exempt: bool,
}

#[derive(Clone, Copy)]
enum Loss {
    Abandoned,
    TimedOut,
    Expired,
    NoRoom,
    Ended,
}

impl Backlog {
    pub(super) fn new(port: Port, policy: Policy, counters: Arc<Counters>) -> Self {
        let (callers, lessons, clocks) = Default::default();
        let (line, last_to_give_up, limited_size) = (Line::new(), None, 0);
        Self {
            port,
            policy,
            callers,
            line,
            lessons,
            clocks,
            last_to_give_up,
            may_perish: false,
            shed_from: Duration::ZERO,
            limited_size,
            counters,
        }
    }

    #[inline]
    pub(super) fn has_waiting(&self, queue: Queue) -> bool {
        !self.line.is_empty() && self.line.first(queue, Duration::ZERO).is_some()
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.limited_size > self.policy.queue_limit
    }

    #[inline]
    pub(super) fn needs_review(&self) -> bool {
        self.has_perishables() || !(self.lessons.is_empty() && self.clocks.is_empty())
    }

    #[inline]
    fn has_perishables(&self) -> bool {
        (self.may_perish || self.policy.max_age.is_some()) && !self.line.is_empty()
    }

    /// Makes a job of a well-formed request.
    #[inline]
    pub(super) fn admit(&mut self, queue: Queue, mut msg: Msg) -> Request {
        if !self.policy.sees_departures {
            self.see_off_namesake(&msg);
        }
        let caller = self.callers.begin_job(&msg[0]);
        if let (Some(disguise), &[0, a, b, c, d]) = (self.policy.disguise, &msg[0][..]) {
            let [a, b, c, d] = (u32::from_be_bytes([a, b, c, d]) ^ disguise).to_be_bytes();
            msg[0] = [0, a, b, c, d].into();
        }
        let job = Job { port: self.port, caller, queue, envelope: fingerprint(&msg), term: None };
        Request { msg, job }
    }

    /// `upkeep` is the memory that the request takes elsewhere in the broker.
    #[inline]
    pub(super) fn push(&mut self, mut request: Request, upkeep: usize, now: Duration) {
        let Request { msg, job } = &mut request;
        if stock::PINS_READ_BUFFERS {
            *msg = msg.clone();
        }
        let has_hop = !msg[1].is_empty();
        let stamp = if has_hop { Stamp::of(msg) } else { None };
        let name = self.callers.name(job.caller);
        // A proxy's connection carries the clocks of several clients.
        let own_stamp = stamp.filter(|_| msg[2].is_empty());
        let since = own_stamp.map_or(now, |stamp| self.clocks.made(name, stamp, now));
        job.term = stamp.and_then(|stamp| Some((since, stamp.patience?)));
        self.may_perish |= job.term.is_some();
        // With no hop of its own, a client matches replies by their order. With no timeout, it can
        // afford to take turns.
        let takes_turns = !has_hop || stamp.is_some_and(|stamp| stamp.patience.is_none());
        let (queue, lane) = (job.queue, takes_turns.then_some(job.caller));

        let size = msg.content_size() + msg.len() * FRAME_OVERHEAD + REQUEST_OVERHEAD + upkeep;
        let caller = &mut self.callers[job.caller];
        // Unread, a connected client's only request would take the same memory inside libzmq, where
        // nobody could tell its age.
        let is_exempt =
            self.policy.holds_back && self.policy.sees_departures && caller.waiting == 0;
        caller.asked = Some(now);
        // Boxed, because the line moves its entries about.
        let waiting = Box::new(Waiting { request, terms: Terms { since, size, is_exempt } });
        self.count_in(&waiting);

        if waiting.is_overdue(now) {
            return self.discard(*waiting, Loss::TimedOut, now);
        }
        self.line.push(queue, since, Turn { item: waiting, lane });
        self.shed_from = self.shed_from.min(since);
        if self.is_full() {
            self.clocks.last_full = Some(now);
            self.shed_oldest(queue, now);
        }
    }

    /// While replies are late, a request that has stated its timeout makes way for the fresher ones
    /// behind it, which would otherwise grow old unread.
    #[cold]
    fn shed_oldest(&mut self, queue: Queue, now: Duration) {
        while self.is_full() && self.policy.holds_back && !self.lessons.is_empty() {
            let can_go = |Turn { item, lane }: &Turn<Box<Waiting>>| {
                let patience = item.request.job.term.filter(|_| lane.is_none()).map(|term| term.1);
                patience.is_some_and(|patience| self.lessons.are_about(queue, patience, now))
            };
            let oldest = self.line.turns(queue, self.shed_from).find(|(_, turn)| can_go(turn));
            let oldest = oldest.map(|(place, _)| place);
            self.shed_from = oldest.map_or(now, |place| place.since);
            let Some(turn) = oldest.and_then(|place| self.line.take(place)) else { break };
            self.lose(*turn.item, Loss::NoRoom);
        }
    }

    /// Gives the next request to `place`, which may give it back. Returns whether one was placed.
    #[inline]
    pub(super) fn serve<W: Wires>(
        &mut self,
        queue: Queue,
        wires: &mut W,
        place: impl FnOnce(Request, &mut W) -> Option<Request>,
    ) -> bool {
        let Some((from, Turn { item: waiting, lane })) = self.take_next(queue, wires) else {
            return false;
        };
        self.count_out(&waiting);
        let Waiting { request, terms } = *waiting;
        let Some(request) = place(request, wires) else {
            lane.into_iter().for_each(|caller| self.line.advance(queue, caller, || wires.now()));
            return true;
        };
        let waiting = Box::new(Waiting { request, terms });
        self.count_in(&waiting);
        self.line.put_back(from, Turn { item: waiting, lane });
        false
    }

    /// Sends a reply to the connection that asked, and to no successor under its identity.
    #[inline]
    pub(super) fn deliver(&mut self, job: Job, mut reply: Msg, wires: &mut impl Wires) {
        let caller = &self.callers[job.caller];
        if caller.has_left {
            self.counters.dropped_replies.lose("a reply whose client had left");
        } else if caller.answered == Some(job.envelope) && Stamp::of(&reply).is_some() {
            self.counters.dropped_replies.lose("a second reply to one numbered request");
        } else {
            let name = self.callers.name(job.caller);
            if reply[0] != *name {
                reply[0] = name.into();
            }
            match wires.send(self.port, reply) {
                Ok(()) => self.callers[job.caller].answered = Some(job.envelope),
                Err(refusal) => {
                    self.counters.dropped_replies.lose(format_args!("a reply: {refusal}"));
                    if refusal.kind() == ErrorKind::HostUnreachable {
                        self.see_off(job.caller, wires.now());
                    }
                }
            }
        }
        let missed = match job.term {
            Some((since, patience)) => (wires.now() >= since + patience).then_some(patience),
            None => self.callers[job.caller].patience,
        };
        if let Some(patience) = missed {
            self.learn(job.queue, patience, wires.now());
        }
        self.callers.end_job(job);
    }

    /// Ends a job that will have no reply.
    pub(super) fn abandon(&mut self, job: Job) {
        self.callers.end_job(job);
    }

    pub(super) fn on_left(&mut self, client: &[u8], wires: &mut impl Wires) {
        self.clocks.forget(client);
        if let Some(caller) = self.callers.find(client) {
            self.see_off(caller, wires.now());
        }
    }

    /// Drops the requests that are too old, or that nobody waits for.
    pub(super) fn review(&mut self, now: Duration) {
        if self.has_perishables() {
            self.drop_unwanted(now);
        }
        let was_overloaded = !self.lessons.is_empty();
        self.lessons.forget_ended(now);
        self.clocks.forget_old(now);
        if was_overloaded && self.lessons.is_empty() {
            log::info!("a broker serves its requests in order again");
        }
    }

    fn drop_unwanted(&mut self, now: Duration) {
        let (mut line, mut may_perish) = (std::mem::replace(&mut self.line, Line::new()), false);
        let lost = line.extract(now, |waiting| {
            let Job { term, caller, .. } = waiting.request.job;
            may_perish |= term.is_some() || self.callers[caller].patience.is_some();
            self.loss(waiting, || now).is_some()
        });
        (self.line, self.may_perish) = (line, may_perish);
        for waiting in lost {
            // Dropping the first may have made the room that the others were dropped for.
            let loss = self.loss(&waiting, || now).unwrap_or(Loss::Abandoned);
            self.discard(*waiting, loss, now);
        }
    }

    /// For a broker that cannot stop reading. Frees a quarter of the limit at once, because finding
    /// the greediest clients takes a look at every request. Those that have given up lose first.
    pub(super) fn make_room(&mut self, now: Duration) {
        let mut callers: Vec<_> = self.line.iter().map(|it| it.request.job.caller).collect();
        callers.sort_unstable_by_key(|&id| {
            let Caller { patience, size, asked, .. } = self.callers[id];
            (patience.is_none(), Reverse(size), asked, id)
        });
        callers.dedup();
        let mut excess = self.limited_size.saturating_sub(self.policy.queue_limit / 4 * 3);
        let mut cuts = BTreeMap::new();
        for id in callers {
            let cut @ 1.. = self.callers[id].size.min(excess) else { break };
            cuts.insert(id, cut);
            excess -= cut;
        }
        let lost = self.line.extract(now, |waiting| {
            let Some(cut @ 1..) = cuts.get_mut(&waiting.request.job.caller) else { return false };
            *cut = cut.saturating_sub(waiting.terms.size);
            true
        });
        lost.into_iter().for_each(|waiting| self.lose(*waiting, Loss::NoRoom));
    }

    /// Takes out the request whose turn it is, and drops those before it that are not wanted.
    #[inline]
    fn take_next(
        &mut self,
        queue: Queue,
        wires: &mut impl Wires,
    ) -> Option<(Place, Turn<Box<Waiting>>)> {
        loop {
            let mut place = self.line.first(queue, Duration::ZERO)?;
            if !self.lessons.is_empty() && !self.policy.keep_order {
                place = self.first_hopeful(queue, place, wires.now());
            }
            let Turn { item: waiting, lane } = self.line.take(place)?;
            let caller = waiting.request.job.caller;
            if let Some(loss) = self.loss(&waiting, || wires.now()) {
                lane.into_iter()
                    .for_each(|caller| self.line.advance(queue, caller, || wires.now()));
                self.discard(*waiting, loss, wires.now());
            } else if lane.is_some() || self.callers[caller].waiting == 1 || self.policy.keep_order
            {
                return Some((place, Turn { item: waiting, lane }));
            } else if self.has_time_to_spare(&waiting, place, wires.now()) {
                self.line.push(queue, wires.now(), Turn { item: waiting, lane });
            } else if self.is_given_up_unseen(&waiting, wires.now()) {
                self.line.push(queue, wires.now(), Turn { item: waiting, lane: Some(caller) });
            } else {
                return Some((place, Turn { item: waiting, lane }));
            }
        }
    }

    /// The first from `place` on that is not to be passed over, or else the one with most time left.
    fn first_hopeful(&self, queue: Queue, mut place: Place, now: Duration) -> Place {
        while let Some(hopeful) = self.lessons.doom(queue, place.since, now) {
            match self.line.first(queue, hopeful) {
                Some(next) => place = next,
                None => return self.line.last(queue).unwrap_or(place),
            }
        }
        place
    }

    /// Whether one of a batch is keeping out a client that has less time, and can wait for it.
    fn has_time_to_spare(&self, waiting: &Waiting, place: Place, now: Duration) -> bool {
        let terms = waiting.request.job.term.zip(self.last_to_give_up);
        terms.is_some_and(|((since, patience), (shorter, at))| {
            now < at + shorter
                && now - place.since > half(shorter)
                && half(since + patience - now) > shorter
        })
    }

    /// Behind a proxy nobody is seen to give up, so the usual timeout has to be assumed.
    fn is_given_up_unseen(&mut self, waiting: &Waiting, now: Duration) -> bool {
        let Job { term, queue, .. } = waiting.request.job;
        let has_no_limit = term.is_none() && self.policy.max_age.is_none();
        let is_stale = has_no_limit && now - waiting.terms.since > DEFAULT_TIMEOUT;
        // One that a lesson made stale must not start the next.
        if is_stale && waiting.terms.since >= self.lessons.until {
            self.learn(queue, DEFAULT_TIMEOUT, now);
        }
        is_stale
    }

    /// Why the request is to be dropped, if it is.
    #[inline]
    fn loss(&self, waiting: &Waiting, mut now: impl FnMut() -> Duration) -> Option<Loss> {
        let job = &waiting.request.job;
        if job.term.is_some() && waiting.is_overdue(now()) {
            return Some(Loss::TimedOut);
        }
        if self.policy.max_age.is_some_and(|age| now() - waiting.terms.since >= age) {
            return Some(Loss::Expired);
        }
        let patience = self.callers[job.caller].patience?;
        (self.is_full() || self.lessons.cover(job.queue, patience, now()))
            .then_some(Loss::Abandoned)
    }

    #[cold]
    fn learn(&mut self, queue: Queue, patience: Duration, now: Duration) {
        if self.lessons.is_empty() && !self.line.is_empty() {
            let waiting = self.counters.waiting_requests.get();
            log::warn!("a broker's replies are coming too late, with {waiting} requests waiting");
        }
        self.lessons.learn(queue, patience, now);
    }

    /// A REQ without numbers waits for one reply at a time. So whoever made an earlier request under
    /// its identity has gone, though nobody knows when.
    fn see_off_namesake(&mut self, request: &Msg) {
        let is_from_req =
            || request.last().and_then(|it| it.property("Socket-Type")) == Some("REQ");
        let namesake = self.callers.find(&request[0]);
        if let Some(caller) = namesake.filter(|_| request[1].is_empty() && is_from_req()) {
            self.callers[caller].asked = None;
            self.see_off(caller, Duration::ZERO);
        }
    }

    fn see_off(&mut self, caller: Id, now: Duration) {
        self.callers.leave(caller, now);
        let caller = &mut self.callers[caller];
        self.limited_size += std::mem::take(&mut caller.exempt_size);
        if let Some(patience) = caller.patience.filter(|_| caller.waiting > 0) {
            self.last_to_give_up = Some((patience, now));
            self.may_perish = true;
        }
    }

    #[inline]
    fn count_in(&mut self, Waiting { request, terms }: &Waiting) {
        let caller = &mut self.callers[request.job.caller];
        caller.waiting += 1;
        caller.size += terms.size;
        match terms.is_exempt && !caller.has_left {
            true => caller.exempt_size = terms.size,
            false => self.limited_size += terms.size,
        }
        self.counters.waiting_requests.increment();
        self.counters.waiting_bytes.add(terms.size);
    }

    #[inline]
    fn count_out(&mut self, Waiting { request, terms }: &Waiting) {
        let caller = &mut self.callers[request.job.caller];
        caller.waiting -= 1;
        caller.size -= terms.size;
        match terms.is_exempt && !caller.has_left {
            true => caller.exempt_size = 0,
            false => self.limited_size -= terms.size,
        }
        self.counters.waiting_requests.subtract(1);
        self.counters.waiting_bytes.subtract(terms.size);
    }

    /// Drops a request for its [`loss`](Self::loss), and notes what that shows.
    #[cold]
    fn discard(&mut self, waiting: Waiting, loss: Loss, now: Duration) {
        let Job { queue, term, .. } = waiting.request.job;
        if let (Loss::TimedOut, Some((since, patience))) = (loss, term) {
            self.last_to_give_up = Some((patience, since + patience));
            // While senders are held back, retries of unknown age hide that replies are late.
            if !self.clocks.is_empty() && !self.lessons.are_about(queue, patience, now) {
                self.learn(queue, patience, now);
            }
        }
        self.lose(waiting, loss);
    }

    #[cold]
    fn lose(&mut self, waiting: Waiting, loss: Loss) {
        self.count_out(&waiting);
        self.callers.end_job(waiting.request.job);
        self.counters.dropped_requests.lose(match loss {
            Loss::Abandoned => "a waiting request whose client had given up",
            Loss::TimedOut => "a request that had waited for as long as its client would",
            Loss::Expired => "a request that had waited for `max_age`",
            Loss::NoRoom => "a waiting request, to stay within `queue_limit`",
            Loss::Ended => "a waiting request, because its broker ended",
        });
    }
}

impl Waiting {
    fn is_overdue(&self, now: Duration) -> bool {
        self.request.job.term.is_some_and(|(since, patience)| now >= since + patience)
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        for waiting in self.line.extract(Duration::ZERO, |_| true) {
            self.lose(*waiting, Loss::Ended);
        }
    }
}
