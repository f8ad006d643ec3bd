//! A broker's workers: which are idle, and which are alive.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use super::departures::has_left;
use super::{Counters, Name};
use crate::patterns::dialect::{Dialect, LIVENESS, add_header};
use crate::patterns::request::fingerprint;
use crate::service::{nonzero, offer};
use crate::{ErrorKind, Msg, Result, Router};

/// Silence is counted in ticks, not read from the clock, so that a broker which has itself been
/// frozen does not blame its workers.
const TICKS_PER_BEAT: u32 = 4;

/// A Paranoid Pirate worker cannot say that it has discarded a request. One that goes on sending
/// heartbeats instead of a reply is given another after this many.
const BEATS_PER_JOB: u32 = 30;

/// Beyond this many idle workers, those that have left are looked for.
const CROWD: usize = 4096;

/// How often to call [`Workers::tick`].
pub(crate) fn tick_interval(heartbeat: Duration) -> Result<Duration> {
    Ok((nonzero("worker_heartbeat", heartbeat)? / TICKS_PER_BEAT).max(Duration::from_micros(1)))
}

pub(crate) struct Workers {
    /// The idle ones, and the busy ones that get heartbeats.
    known: HashMap<Name, Record>,
    /// Longest idle first, each at most once.
    idle: VecDeque<Name>,
    /// The envelopes of each worker's last two requests. A greeting may have crossed the first.
    jobs: HashMap<Name, [Option<u64>; 2]>,
    ticks: u32,
    crowd: usize,
    counters: Arc<Counters>,
}

struct Record {
    dialect: Dialect,
    is_idle: bool,
    /// If idle, since it was last heard; if busy, since it got its request.
    ticks: u16,
}

impl Workers {
    pub(crate) fn new(counters: Arc<Counters>) -> Self {
        let (known, idle, jobs) = Default::default();
        Self { known, idle, jobs, ticks: 0, crowd: CROWD, counters }
    }

    #[inline]
    pub(crate) fn idle(&self) -> usize {
        self.idle.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    pub(crate) fn contains(&self, worker: &[u8]) -> bool {
        self.known.contains_key(worker)
    }

    /// Whether the worker was given the request that this answers, and has not answered it before.
    pub(crate) fn was_asked(&mut self, worker: &[u8], reply: &Msg) -> bool {
        let (envelope, jobs) = (Some(fingerprint(reply)), self.jobs.get_mut(worker));
        let job = jobs.and_then(|jobs| jobs.iter_mut().find(|job| **job == envelope));
        let was_asked = job.and_then(Option::take).is_some();
        if !was_asked {
            self.counters
                .dropped_replies
                .lose("a reply to a request that its worker was not given");
        }
        if self.jobs.get(worker) == Some(&[None; 2]) {
            self.jobs.remove(worker);
        }
        was_asked
    }

    /// Takes a greeting or a reply. A worker that is already idle keeps its place.
    #[inline]
    pub(crate) fn ready(&mut self, worker: &[u8], dialect: Dialect) {
        let worker = Name::new(worker);
        let before = self.known.insert(worker.clone(), Record { dialect, is_idle: true, ticks: 0 });
        if !before.is_some_and(|record| record.is_idle) {
            self.idle.push_back(worker);
            self.counters.idle_workers.increment();
        }
    }

    /// Takes a heartbeat, which does not make a busy worker idle: it may have crossed the request.
    pub(crate) fn alive(&mut self, worker: &[u8], dialect: Dialect) {
        let is_working = self.known.get(worker).is_some_and(|record| {
            let is_overdue = u32::from(record.ticks) >= BEATS_PER_JOB * TICKS_PER_BEAT;
            !(record.is_idle || dialect == Dialect::Pirate && is_overdue)
        });
        if !is_working {
            self.ready(worker, dialect);
        }
    }

    pub(crate) fn remove(&mut self, worker: &[u8]) {
        if self.known.remove(worker).is_some_and(|record| record.is_idle) {
            self.close_ranks();
        }
    }

    /// Sends the request to the longest-idle worker that is still there, or else gives it back.
    #[inline]
    pub(crate) fn assign(&mut self, socket: &mut Router, mut request: Msg) -> Result<Option<Msg>> {
        while let Some(worker) = self.idle.pop_front() {
            self.counters.idle_workers.subtract(1);
            let Some(Record { dialect, .. }) = self.known.remove(&worker) else { continue };
            let envelope = fingerprint(&request);
            add_header(&mut request, dialect.request_header());
            request.push(&worker[..]);
            let Some(refusal) = offer(socket, request)? else {
                let jobs = self.jobs.entry(worker.clone()).or_default();
                *jobs = [jobs[1].or(jobs[0]), Some(envelope)];
                if dialect != Dialect::Plain {
                    self.known.insert(worker, Record { dialect, is_idle: false, ticks: 0 });
                }
                return Ok(None);
            };
            log::debug!("passed over a worker: {refusal}");
            self.counters.departed_workers.increment();
            request = refusal.into_msg();
            if request.is_empty() {
                self.counters.dropped_requests.lose("a request whose worker left as it was sent");
                return Ok(None);
            }
            (0..=dialect.request_header().len()).for_each(|_| drop(request.pop()));
        }
        Ok(Some(request))
    }

    /// Drops the idle workers that have fallen silent, and sends heartbeats when they are due.
    /// A busy worker may be silent for as long as its job takes. Returns whether to tick again.
    pub(crate) fn tick(&mut self, socket: &mut Router) -> bool {
        self.ticks = (self.ticks + 1) % TICKS_PER_BEAT;
        let (before, mut has_pulse) = (self.known.len(), false);
        self.known.retain(|worker, record| {
            let Some(mut heartbeat) = record.dialect.heartbeat() else { return true };
            record.ticks = record.ticks.saturating_add(1);
            if record.is_idle && u32::from(record.ticks) > LIVENESS * TICKS_PER_BEAT {
                log::warn!("dropped the worker \"{}\", which fell silent", worker.escape_ascii());
                self.counters.silent_workers.increment();
                return false;
            }
            if self.ticks == 0 {
                heartbeat.push(&worker[..]);
                let refusal = socket.try_send(heartbeat).err();
                if refusal.is_some_and(|refusal| refusal.kind() == ErrorKind::HostUnreachable) {
                    if !record.is_idle {
                        log::warn!("the worker \"{}\" left with a request", worker.escape_ascii());
                    }
                    self.counters.departed_workers.increment();
                    return false;
                }
            }
            has_pulse = true;
            true
        });
        if self.known.len() < before {
            self.close_ranks();
        }
        has_pulse
    }

    /// Keeps workers that come and go from piling up while no request passes over them.
    #[inline]
    pub(crate) fn thin_out(&mut self, socket: &mut Router) {
        if self.idle.len() > self.crowd {
            self.forget_departed(socket);
            self.crowd = CROWD.max(2 * self.idle.len());
        }
    }

    pub(crate) fn forget_departed(&mut self, socket: &mut Router) {
        let before = self.known.len();
        self.known.retain(|worker, _| !has_left(socket, worker));
        self.counters.departed_workers.add(before - self.known.len());
        self.close_ranks();
    }

    fn close_ranks(&mut self) {
        let before = self.idle.len();
        self.idle.retain(|worker| self.known.contains_key(worker));
        self.counters.idle_workers.subtract(before - self.idle.len());
    }
}
