//! What a seed chooses.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use crate::patterns::client::DEFAULT_TIMEOUT;

#[derive(Debug)]
pub(super) struct Scenario {
    pub(super) seed: u64,
    pub(super) kind: Kind,
    /// No notice of departures, and the same identities in every run.
    pub(super) is_system_libzmq: bool,
    pub(super) load: Load,
    pub(super) keep_order: bool,
    /// Whether clients with a fixed identity have `correlate`.
    pub(super) correlate: bool,
    pub(super) max_age: Option<Duration>,
    pub(super) queue_limit: usize,
    pub(super) body_size: usize,
    pub(super) name_size: usize,
    pub(super) latency: Duration,
    pub(super) job: Range<Duration>,
    pub(super) workers: Vec<Crew>,
    pub(super) groups: Vec<Group>,
    /// The shortest timeout, in which the phases are measured.
    pub(super) timeout: Duration,
    pub(super) troubles: Vec<(Duration, Trouble)>,
    /// Until the troubles begin.
    pub(super) before: Range<Duration>,
    /// When the last has ended.
    pub(super) calm: Duration,
    /// From when things must have settled, to the end.
    pub(super) after: Range<Duration>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Balancer,
    Majordomo,
    /// The clients are at one broker, and the workers at that and at its peer.
    Peering,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Load {
    /// Served in order, no request would time out.
    Carried,
    Overload,
    /// Far more than `queue_limit` holds, from clients of every kind. Only replies and memory count.
    Flood,
}

/// One worker.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crew {
    pub(super) site: usize,
    pub(super) has_heartbeat: bool,
    pub(super) is_named: bool,
    /// Like the guide's, it replies on whatever connection it has by then.
    pub(super) is_naive: bool,
}

/// Clients that are alike, and are restarted or frozen together.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub(super) pace: Pace,
    pub(super) link: Link,
    /// `Duration::MAX` for patient ones.
    pub(super) timeout: Duration,
    pub(super) attempts: u32,
    /// They ask for services that nobody offers.
    pub(super) is_astray: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Pace {
    /// This many, each asking again as soon as it can.
    Looping(usize),
    /// New ones at random, with this mean gap.
    Arriving(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Link {
    /// A `Client`.
    Own,
    /// A `Client` with a fixed identity.
    Named,
    /// Tasks of one `AsyncClient`.
    Shared,
    /// `Client`s behind a proxy, which neither leave nor state a timeout.
    Proxied,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Trouble {
    PauseAllWorkers(Duration),
    FreezeWorker(usize, Duration),
    RestartWorker(usize, Duration),
    FailJob(usize),
    ReplyTwice(usize),
    FreezeBroker(usize, Duration),
    RestartBroker(usize, Duration),
    FreezeClients(usize, Duration),
    RestartClients(usize),
}

impl Group {
    /// How many of its callers, if they have no timeout, take turns with each other.
    pub(super) fn in_one_lane(&self) -> u32 {
        match (self.link, self.pace) {
            (Link::Shared, Pace::Looping(count)) => count as u32,
            _ => 1,
        }
    }
}

fn pick<T: Copy>(dice: &mut Rng, choices: &[T]) -> T {
    choices[dice.usize(..choices.len())]
}

fn between(dice: &mut Rng, low: f64, high: f64) -> f64 {
    low + dice.f64() * (high - low)
}

impl Scenario {
    pub(super) fn new(seed: u64) -> Self {
        let dice = &mut Rng::with_seed(seed);
        let kind = pick(dice, &[Kind::Balancer, Kind::Balancer, Kind::Majordomo, Kind::Peering]);
        let load = match dice.u8(..8) {
            0..4 => Load::Carried,
            4..7 => Load::Overload,
            _ => Load::Flood,
        };
        let timeout = Duration::from_millis(pick(dice, &[500, 1000, 2500, 2500]));
        let sites = if kind == Kind::Peering { 2 } else { 1 };
        let workers = Vec::from_iter((0..dice.usize(1..=3)).map(|_| Crew {
            site: dice.usize(..sites),
            has_heartbeat: dice.bool(),
            is_named: dice.u8(..4) == 0,
            is_naive: dice.bool(),
        }));
        let longest = timeout.div_f64(between(dice, 10.0, 33.0 / workers.len() as f64));
        let mut scenario = Self {
            seed,
            kind,
            is_system_libzmq: dice.u8(..3) == 0,
            load,
            keep_order: load == Load::Flood && dice.bool(),
            correlate: true,
            max_age: None,
            queue_limit: 16 << 20,
            body_size: 0,
            name_size: 4,
            latency: longest.div_f64(between(dice, 500.0, 2000.0)),
            job: longest.mul_f64(pick(dice, &[0.3, 0.6, 1.0]))..longest,
            workers,
            groups: Vec::new(),
            timeout,
            troubles: Vec::new(),
            before: Duration::ZERO..timeout * if load == Load::Carried { 3 } else { 1 },
            calm: Duration::ZERO,
            after: Range::default(),
        };
        scenario.choose_clients(dice);
        scenario.choose_troubles(dice, sites);
        scenario
    }

    /// The time between two replies when every worker is busy.
    fn reply_gap(&self) -> Duration {
        (self.job.start + self.job.end) / 2 / self.workers.len() as u32
    }

    fn choose_clients(&mut self, dice: &mut Rng) {
        let (gap, timeout) = (self.reply_gap(), self.timeout);
        let jobs_per_timeout = timeout.div_duration_f64(gap);
        let mut links = match self.kind {
            Kind::Majordomo => vec![Link::Own],
            _ => vec![Link::Own, Link::Own, Link::Named, Link::Shared, Link::Shared],
        };
        if self.kind != Kind::Majordomo && self.load != Load::Overload && timeout == DEFAULT_TIMEOUT
        {
            links.push(Link::Proxied);
        }
        let is_looping = dice.bool();
        let load = match self.load {
            // Of the timeout, leaving room for a run of long jobs.
            Load::Carried if is_looping && self.job.is_empty() => between(dice, 0.5, 0.97),
            Load::Carried if is_looping => between(dice, 0.2, 0.75),
            // Of the capacity, low enough that chance builds no queue as long as the timeout.
            Load::Carried => between(dice, 0.5, 1.0) * (1.0 - 9.0 / jobs_per_timeout),
            Load::Overload | Load::Flood => between(dice, 1.3, 2.5),
        };
        let (count, attempts) = (dice.usize(1..=2), dice.u32(1..=3));
        // Workers that run in step serve in whole rounds, so a part of one takes as long as all of it.
        let crew = self.workers.len();
        let loops = (load * jobs_per_timeout) as usize / crew * crew;
        let pace = match is_looping {
            true => Pace::Looping((loops / count).max(1)),
            false => Pace::Arriving(gap.mul_f64(count as f64 / load)),
        };
        let group = |link| Group { pace, link, timeout, attempts, is_astray: false };
        self.groups = (0..count).map(|_| group(pick(dice, &links))).collect();

        if self.load == Load::Carried {
            // Behind a proxy no request can be dropped, and loops this tight never work them off.
            if is_looping && load > 0.8 && self.groups.iter().any(|it| it.link == Link::Proxied) {
                self.max_age = Some(timeout.mul_f64(0.985) - self.job.end);
            }
            return;
        }
        if dice.bool() {
            let pace = Pace::Looping(dice.usize(1..=3));
            self.groups.push(Group { pace, timeout: Duration::MAX, ..group(pick(dice, &links)) });
        }
        if dice.u8(..4) == 0 {
            let (pace, timeout) =
                (Pace::Arriving(gap * 3), timeout.mul_f64(between(dice, 1.2, 3.0)));
            self.groups.push(Group { pace, timeout, ..group(pick(dice, &links)) });
        }
        let is_all_shared = self.groups.iter().all(|group| group.link == Link::Shared);
        if self.load == Load::Flood || is_all_shared && dice.bool() {
            self.body_size = pick(dice, &[0, 10_000]);
            self.queue_limit = (self.body_size + 1000) * dice.usize(10..30);
        }
        if self.load == Load::Flood && self.kind == Kind::Majordomo {
            self.name_size = pick(dice, &[4, 4000]);
            self.groups.push(Group { is_astray: true, ..group(Link::Own) });
        }
    }

    /// Clients that came and went while the broker was frozen seem to have left at once, so their
    /// jobs are done. Under overload that takes several times as long as the freeze did.
    fn work_left_by_freezes(&self) -> Duration {
        let attempts_in = |time: Duration| -> f64 {
            let each = self.groups.iter().map(|group| match (group.link, group.pace) {
                (Link::Own, Pace::Arriving(gap)) => {
                    time.div_duration_f64(gap) * f64::from(group.attempts)
                }
                (Link::Own, Pace::Looping(count)) => {
                    time.div_duration_f64(group.timeout) * count as f64
                }
                _ => 0.0,
            });
            each.sum()
        };
        let jobs = self.troubles.iter().map(|&(_, trouble)| match trouble {
            Trouble::FreezeBroker(0, time) if self.load == Load::Overload => attempts_in(time),
            _ => 0.0,
        });
        self.reply_gap().mul_f64(jobs.sum())
    }

    fn choose_troubles(&mut self, dice: &mut Rng, sites: usize) {
        let (timeout, start) = (self.timeout, self.before.end);
        self.calm = start;
        for _ in 0..dice.usize(1..=5) {
            let at = start + timeout.mul_f64(2.0 * dice.f64());
            // Some are shorter than a job, which then outlives its broker.
            let time = timeout.mul_f64(2.0 * dice.f64().powi(3));
            let (worker, site) = (dice.usize(..self.workers.len()), dice.usize(..sites));
            let group = dice.usize(..self.groups.len());
            let troubles = [
                Trouble::PauseAllWorkers(time),
                Trouble::PauseAllWorkers(timeout.mul_f64(between(dice, 1.0, 2.0))),
                Trouble::FreezeWorker(worker, time),
                Trouble::RestartWorker(worker, time),
                Trouble::FailJob(worker),
                Trouble::ReplyTwice(worker),
                Trouble::FreezeBroker(site, time),
                Trouble::RestartBroker(site, time),
                Trouble::RestartBroker(site, time / 10),
                Trouble::FreezeClients(group, time),
                Trouble::RestartClients(group),
            ];
            self.troubles.push((at, pick(dice, &troubles)));
            self.calm = self.calm.max(at + 2 * timeout);
        }
        let (settling, watching) = match self.load {
            Load::Carried => (12, 4),
            Load::Overload => (5, 12),
            Load::Flood => (0, 2),
        };
        let settled = self.calm + timeout * settling + self.work_left_by_freezes();
        self.after = settled..settled + timeout * watching;
    }
}
