//! A broker's workers: which are idle, which are alive, and what each has been given.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::vacancies::{Place, Vacancies};
use super::{Id, Job, Port, Queue, Request, Roster, Wires};
use crate::ErrorKind;
use crate::patterns::balancer::Counters;
use crate::patterns::dialect::{Dialect, LIVENESS, add_header};

/// Silence is counted in ticks, not read from the clock, so that a broker which has itself been
/// frozen does not blame its workers.
pub(super) const TICKS_PER_BEAT: u32 = 4;

/// A Paranoid Pirate worker cannot say that it has discarded a request. One that goes on sending
/// heartbeats instead of a reply is given another after this many.
const BEATS_PER_JOB: u32 = 30;

/// How many jobs a worker can leave unanswered before the oldest is forgotten.
const MOST_DOUBTFUL: usize = 64;

pub(crate) struct Workers {
    port: Port,
    roster: Roster<Worker>,
    /// Longest idle first.
    idle: BTreeMap<Place, Id>,
    vacancies: Vacancies,
    members: BTreeSet<(Queue, Id)>,
    tickets: u64,
    ticks: u32,
    /// How many exchange heartbeats.
    beating: usize,
    /// Jobs that will have no reply, for the dispatcher to end.
    pub(super) abandoned: Vec<Job>,
    counters: Arc<Counters>,
}

#[derive(Default)]
struct Worker {
    dialect: Dialect,
    queue: Queue,
    /// Its place among the idle.
    ticket: Option<u64>,
    job: Option<Job>,
    /// Jobs after which it asked for another without a reply. It has declined them, unless its
    /// greeting crossed them on the way.
    doubtful: VecDeque<Job>,
    /// If idle, since it was last heard; if busy, since it got its request.
    ticks: u32,
}

impl Workers {
    pub(super) fn new(port: Port, counters: Arc<Counters>) -> Self {
        let (roster, idle, vacancies, members, abandoned) = Default::default();
        let (tickets, ticks, beating) = (0, 0, 0);
        Self {
            port,
            roster,
            idle,
            vacancies,
            members,
            tickets,
            ticks,
            beating,
            abandoned,
            counters,
        }
    }

    #[inline]
    pub(crate) fn idle(&self) -> usize {
        self.idle.len()
    }

    pub(crate) fn serve(&self, queue: Queue) -> bool {
        self.members.range((queue, 0)..=(queue, Id::MAX)).next().is_some()
    }

    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<Id> {
        self.roster.find(name)
    }

    #[inline]
    pub(crate) fn queue(&self, worker: Id) -> Queue {
        self.roster[worker].queue
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.members.iter().map(|&(_, worker)| self.roster.name(worker))
    }

    #[inline]
    pub(super) fn port(&self) -> Port {
        self.port
    }

    #[inline]
    pub(super) fn has_idle(&self, queue: Queue) -> bool {
        self.longest_idle(queue).is_some()
    }

    #[inline]
    pub(super) fn need_ticks(&self) -> bool {
        self.beating > 0 || self.vacancies.need_heartbeat()
    }

    /// Finds a worker, or takes it on.
    #[inline]
    pub(crate) fn enter(&mut self, name: &[u8], dialect: Dialect, queue: Queue) -> Id {
        let id = self.roster.find(name).unwrap_or_else(|| {
            let id = self.roster.enter(name);
            self.roster[id].queue = queue;
            self.members.insert((queue, id));
            self.counters.idle_workers.subtract(self.vacancies.on_return(name));
            id
        });
        let before = std::mem::replace(&mut self.roster[id].dialect, dialect);
        self.beating += usize::from(dialect != Dialect::Plain);
        self.beating -= usize::from(before != Dialect::Plain);
        id
    }

    /// Takes a greeting. A worker that is already idle keeps its place.
    #[inline]
    pub(crate) fn ready(&mut self, id: Id) {
        let worker = &mut self.roster[id];
        worker.ticks = 0;
        if let Some(job) = worker.job.take() {
            worker.doubtful.push_front(job);
            self.abandoned.extend(worker.doubtful.remove(MOST_DOUBTFUL));
        }
        if worker.ticket.is_none() {
            self.tickets += 1;
            self.idle.insert((worker.queue, *worker.ticket.insert(self.tickets)), id);
            self.counters.available_workers.increment();
            self.counters.idle_workers.increment();
        }
    }

    /// Takes a reply, and gives its job, if the worker was given one with that envelope.
    #[inline]
    pub(crate) fn answered(&mut self, id: Id, envelope: u64) -> Option<Job> {
        let worker = &mut self.roster[id];
        let job = worker.job.take_if(|job| job.envelope == envelope).or_else(|| {
            let index = worker.doubtful.iter().position(|job| job.envelope == envelope)?;
            worker.doubtful.remove(index)
        });
        if job.is_none() || worker.job.is_none() {
            self.ready(id);
        }
        match job {
            Some(_) => self.counters.replies.increment(),
            None => self.counters.dropped_replies.lose("a reply that its worker was not asked for"),
        }
        job
    }

    /// Takes a heartbeat, which does not make a busy worker idle: it may have crossed the request.
    pub(crate) fn alive(&mut self, id: Id) {
        let Worker { dialect, job, ticks, .. } = &self.roster[id];
        if job.is_none() || *dialect == Dialect::Pirate && *ticks >= BEATS_PER_JOB * TICKS_PER_BEAT
        {
            self.ready(id);
        }
    }

    /// Takes the news that a worker's connection has ended.
    pub(super) fn on_left(&mut self, id: Id) {
        let worker = &mut self.roster[id];
        if let Some(ticket) = worker.ticket.take() {
            let (place, has_heartbeat) = ((worker.queue, ticket), worker.dialect != Dialect::Plain);
            self.idle.remove(&place);
            self.counters.available_workers.subtract(1);
            let ended = self.vacancies.add(place, self.roster.name(id), has_heartbeat);
            self.counters.idle_workers.subtract(ended);
        }
        self.see_off(id);
    }

    /// Removes a worker that cannot be reached.
    fn see_off(&mut self, id: Id) {
        if self.roster[id].job.is_some() {
            log::warn!(
                "the worker \"{}\" left with a request",
                self.roster.name(id).escape_ascii()
            );
        }
        self.counters.departed_workers.increment();
        self.remove(id);
    }

    pub(crate) fn remove(&mut self, id: Id) {
        let Worker { dialect, queue, ticket, job, doubtful, .. } = self.roster.remove(id);
        self.members.remove(&(queue, id));
        self.beating -= usize::from(dialect != Dialect::Plain);
        self.abandoned.extend(job.into_iter().chain(doubtful));
        if let Some(ticket) = ticket {
            self.end_wait((queue, ticket));
        }
    }

    /// Sends the request to the longest-idle worker that is still there, or else gives it back.
    #[inline]
    pub(super) fn assign(&mut self, request: Request, wires: &mut impl Wires) -> Option<Request> {
        let Request { mut msg, job } = request;
        while let Some((place, id)) = self.next_turn(job.queue) {
            let header = self.roster[id].dialect.request_header();
            add_header(&mut msg, header);
            msg.push(self.roster.name(id));
            let Err(refusal) = wires.send(self.port, msg) else {
                self.end_wait(place);
                let worker = &mut self.roster[id];
                (worker.ticket, worker.job, worker.ticks) = (None, Some(job), 0);
                return None;
            };
            log::debug!("passed over a worker: {refusal}");
            self.see_off(id);
            msg = refusal.into_msg();
            if msg.is_empty() {
                self.counters.dropped_requests.lose("a request whose worker left as it was sent");
                self.abandoned.push(job);
                return None;
            }
            (0..=header.len()).for_each(|_| drop(msg.pop()));
        }
        Some(Request { msg, job })
    }

    /// Drops the idle workers that have fallen silent, and sends heartbeats when they are due.
    /// A busy worker may be silent for as long as its job takes.
    pub(super) fn tick(&mut self, wires: &mut impl Wires) {
        self.ticks = (self.ticks + 1) % TICKS_PER_BEAT;
        if self.ticks == 0 {
            self.counters.idle_workers.subtract(self.vacancies.on_heartbeat());
        }
        for id in self.roster.ids() {
            let worker = &mut self.roster[id];
            let Some(mut heartbeat) = worker.dialect.heartbeat() else { continue };
            worker.ticks = worker.ticks.saturating_add(1);
            if worker.job.is_none() && worker.ticks > LIVENESS * TICKS_PER_BEAT {
                let name = self.roster.name(id).escape_ascii();
                log::warn!("dropped the worker \"{name}\", which fell silent");
                self.counters.silent_workers.increment();
                self.remove(id);
            } else if self.ticks == 0 {
                heartbeat.push(self.roster.name(id));
                let refusal = wires.send(self.port, heartbeat).err();
                if refusal.is_some_and(|refusal| refusal.kind() == ErrorKind::HostUnreachable) {
                    self.see_off(id);
                }
            }
        }
    }

    #[inline]
    fn end_wait(&mut self, place: Place) {
        self.idle.remove(&place);
        self.counters.available_workers.subtract(1);
        self.counters.idle_workers.subtract(1);
    }

    /// Passes over the places of those that have left.
    #[inline]
    fn next_turn(&mut self, queue: Queue) -> Option<(Place, Id)> {
        let next = self.longest_idle(queue);
        let reached = next.map_or((queue, u64::MAX), |(place, _)| place);
        if let ended @ 1.. = self.vacancies.on_turn(reached) {
            self.counters.idle_workers.subtract(ended);
        }
        next
    }

    #[inline]
    fn longest_idle(&self, queue: Queue) -> Option<(Place, Id)> {
        // With one queue it is the very first, which needs no search.
        let (&place, &id) = match self.idle.first_key_value()? {
            (place, _) if place.0 < queue => self.idle.range((queue, 0)..).next()?,
            first => first,
        };
        (place.0 == queue).then_some((place, id))
    }
}
