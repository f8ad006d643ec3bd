//! Matching requests with workers, and replies with requests.

use std::sync::Arc;
use std::time::Duration;

use super::backlog::Backlog;
use super::workers::{TICKS_PER_BEAT, Workers};
use super::{Broker, Chore, Job, ONLY_QUEUE, Policy, Port, Queue, Request, Wires};
use crate::patterns::balancer::Counters;
use crate::patterns::dialect::{Dialect, pirate};
use crate::patterns::request::{fingerprint, has_envelope};
use crate::service::nonzero;
use crate::{Msg, Result};

/// How often waiting requests are looked through.
const REVIEW_INTERVAL: Duration = Duration::from_millis(200);

/// A whole balancer, and the heart of the other two brokers.
pub(crate) struct Dispatcher {
    pub(crate) workers: Workers,
    /// That of `Port::Front`, and perhaps that of `Port::Cloud`. They take turns.
    backlogs: Vec<Backlog>,
    next: usize,
    tick: Duration,
    pub(crate) counters: Arc<Counters>,
}

impl Dispatcher {
    pub(crate) fn new(
        clients: &[Port],
        workers: Port,
        policy: Policy,
        worker_heartbeat: Duration,
        counters: Arc<Counters>,
    ) -> Result<Self> {
        let policy = policy.checked()?;
        let tick = nonzero("worker_heartbeat", worker_heartbeat)? / TICKS_PER_BEAT;
        let backlogs = clients.iter().map(|&port| Backlog::new(port, policy, counters.clone()));
        Ok(Self {
            workers: Workers::new(workers, counters.clone()),
            backlogs: backlogs.collect(),
            next: 0,
            tick: tick.max(Duration::from_micros(1)),
            counters,
        })
    }

    /// Counts a request, and says whether a worker can be trusted to answer it.
    #[inline]
    pub(crate) fn accepts(&self, request: &Msg) -> bool {
        let is_sound = has_envelope(request);
        match is_sound {
            true => self.counters.requests.increment(),
            false => self.counters.malformed.lose("a request without a delimiter and a body"),
        }
        is_sound
    }

    /// Gives a well-formed request to a worker, or has it wait. `upkeep` is the memory that it then
    /// takes elsewhere in the broker.
    #[inline]
    pub(crate) fn submit(
        &mut self,
        port: Port,
        queue: Queue,
        request: Msg,
        upkeep: usize,
        wires: &mut impl Wires,
    ) {
        let request = self.backlog(port).admit(queue, request);
        // No request waits while a worker is idle, so this one overtakes none.
        if let Some(request) = self.workers.assign(request, wires) {
            self.backlog(port).push(request, upkeep, wires.now());
        }
        self.end_abandoned();
    }

    /// Takes a message from a plain or a Paranoid Pirate worker. Gives the reply, if it is one that
    /// was asked for. Follow it with [`dispatch`](Self::dispatch).
    #[inline]
    pub(crate) fn hear_worker(&mut self, mut msg: Msg) -> Option<(Job, Msg)> {
        let name = msg.pop()?;
        let dialect = match &msg[..] {
            [delimiter, _, ..] if delimiter.is_empty() => Dialect::Plain,
            [only] if *only == pirate::HEARTBEAT || *only == pirate::READY => Dialect::Pirate,
            reply if has_envelope(reply) => Dialect::Pirate,
            _ => {
                let what = "a worker's message that is no greeting, heartbeat or reply";
                self.counters.malformed.lose(what);
                return None;
            }
        };
        let worker = self.workers.enter(&name, dialect, ONLY_QUEUE);
        if dialect == Dialect::Plain {
            msg.pop();
        }
        match &msg[..] {
            [only] if dialect == Dialect::Pirate && *only == pirate::HEARTBEAT => {
                self.workers.alive(worker);
            }
            // A lone frame is a greeting, whatever it says.
            [_] => self.workers.ready(worker),
            reply if has_envelope(reply) => {
                return self.workers.answered(worker, fingerprint(reply)).map(|job| (job, msg));
            }
            _ => {
                self.counters.malformed.lose("a reply without its request's envelope");
                self.workers.ready(worker);
            }
        }
        None
    }

    /// The reply's first frame is replaced with its caller's address.
    #[inline]
    pub(crate) fn deliver(&mut self, job: Job, reply: Msg, wires: &mut impl Wires) {
        self.backlog(job.port).deliver(job, reply, wires);
    }

    pub(crate) fn abandon(&mut self, job: Job) {
        self.backlog(job.port).abandon(job);
    }

    /// Gives waiting requests to idle workers.
    #[inline]
    pub(crate) fn dispatch<W: Wires>(&mut self, queue: Queue, wires: &mut W) {
        let mut misses = 0;
        while misses < self.backlogs.len() && self.workers.has_idle(queue) {
            let assign = |request, wires: &mut W| self.workers.assign(request, wires);
            misses =
                if self.backlogs[self.next].serve(queue, wires, assign) { 0 } else { misses + 1 };
            self.next = (self.next + 1) % self.backlogs.len();
        }
        self.end_abandoned();
    }

    /// Gives the next request of a local client to `place`, which may give it back. Returns whether
    /// one was placed.
    pub(crate) fn serve_elsewhere<W: Wires>(
        &mut self,
        wires: &mut W,
        place: impl FnOnce(Request, &mut W) -> Option<Request>,
    ) -> bool {
        self.backlog(Port::Front).serve(ONLY_QUEUE, wires, place)
    }

    #[inline]
    pub(crate) fn has_waiting(&self, queue: Queue) -> bool {
        self.backlogs.iter().any(|backlog| backlog.has_waiting(queue))
    }

    /// Drops requests instead of holding their senders back.
    pub(crate) fn make_room(&mut self, port: Port, now: Duration) {
        self.backlog(port).make_room(now);
    }

    /// Takes the departure of a peer that is known to be no worker, or must not be taken for one.
    pub(crate) fn on_client_left(&mut self, port: Port, client: &[u8], wires: &mut impl Wires) {
        if let Some(backlog) = self.backlogs.iter_mut().find(|backlog| backlog.port == port) {
            backlog.on_left(client, wires);
        }
    }

    #[inline]
    fn backlog(&mut self, port: Port) -> &mut Backlog {
        &mut self.backlogs[usize::from(port == Port::Cloud)]
    }

    #[inline]
    fn end_abandoned(&mut self) {
        while let Some(job) = self.workers.abandoned.pop() {
            self.abandon(job);
        }
    }
}

impl Broker for Dispatcher {
    #[inline]
    fn on_message(&mut self, port: Port, msg: Msg, wires: &mut impl Wires) {
        if port == Port::Back {
            if let Some((job, reply)) = self.hear_worker(msg) {
                self.deliver(job, reply, wires);
            }
            self.dispatch(ONLY_QUEUE, wires);
        } else if self.accepts(&msg) {
            self.submit(port, ONLY_QUEUE, msg, 0, wires);
        }
    }

    fn on_left(&mut self, port: Port, peer: &[u8], wires: &mut impl Wires) {
        if let Some(worker) = self.workers.find(peer).filter(|_| port == self.workers.port()) {
            self.workers.on_left(worker);
            self.end_abandoned();
        }
        self.on_client_left(port, peer, wires);
    }

    fn on_alarm(&mut self, chore: Chore, wires: &mut impl Wires) {
        match chore {
            Chore::Review => self.backlogs.iter_mut().for_each(|it| it.review(wires.now())),
            Chore::Tick => self.workers.tick(wires),
            Chore::Announce | Chore::Repeat => {}
        }
        self.end_abandoned();
    }

    #[inline]
    fn alarm(&self, chore: Chore) -> Option<Duration> {
        match chore {
            Chore::Review => {
                self.backlogs.iter().any(Backlog::needs_review).then_some(REVIEW_INTERVAL)
            }
            Chore::Tick => self.workers.need_ticks().then_some(self.tick),
            Chore::Announce | Chore::Repeat => None,
        }
    }

    #[inline]
    fn is_full(&self, port: Port) -> bool {
        self.backlogs.iter().any(|backlog| backlog.port == port && backlog.is_full())
    }
}
