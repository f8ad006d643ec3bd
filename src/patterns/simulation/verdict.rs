//! What happened to each request, and the promises that it is held against.

use std::ops::Range;
use std::time::Duration;

use super::scenario::{Kind, Load, Pace, Scenario, Trouble};
use crate::Msg;
use crate::patterns::balancer::Counters;

pub(super) struct Ledger {
    pub(super) attempts: Vec<Attempt>,
    groups: Vec<Tally>,
    /// The workers' time, once things had settled, that went into replies that were taken.
    useful_work: Duration,
    timeouts_before: u32,
    most_peers: usize,
    pub(super) fault: Option<String>,
}

/// One sending of a request. Its index is the last frame of that message, and of the reply.
pub(super) struct Attempt {
    /// The index of its call's first.
    call: usize,
    socket: usize,
    life: Option<u32>,
    was_answered: bool,
    pub(super) work: Range<Duration>,
}

/// A group's calls once things had settled.
#[derive(Debug, Default, Clone, PartialEq)]
pub(super) struct Tally {
    answered: u32,
    failed: u32,
    timeouts: u32,
    longest_wait: Duration,
}

impl Attempt {
    pub(super) fn new(call: usize, socket: usize, life: Option<u32>) -> Self {
        Self { call, socket, life, was_answered: false, work: Range::default() }
    }

    pub(super) fn of(msg: &Msg) -> usize {
        usize::from_ne_bytes(msg[msg.len() - 1].to_array().unwrap())
    }
}

impl Ledger {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let (attempts, useful_work, timeouts_before, most_peers, fault) = Default::default();
        let groups = vec![Tally::default(); scenario.groups.len()];
        Self { attempts, groups, useful_work, timeouts_before, most_peers, fault }
    }

    pub(super) fn add(&mut self, attempt: Attempt, request: &mut Msg) -> usize {
        request.append(self.attempts.len().to_ne_bytes());
        self.attempts.push(attempt);
        self.attempts.len() - 1
    }

    pub(super) fn attempt(&mut self, msg: &Msg) -> &mut Attempt {
        &mut self.attempts[Attempt::of(msg)]
    }

    /// A broker is sending a reply to that socket.
    pub(super) fn check_reply(&mut self, reply: &Msg, socket: usize, life: u32) {
        let attempt = self.attempt(reply);
        if attempt.socket != socket || attempt.life.is_some_and(|asked| asked != life) {
            self.fault = Some("a reply went to a client that had not asked for it".into());
        } else if std::mem::replace(&mut attempt.was_answered, true) {
            self.fault = Some("a reply was passed on twice".into());
        }
    }

    /// Counts the bytes for itself, since the broker's own count might leave some out.
    pub(super) fn check_memory(&mut self, scenario: &Scenario, counters: &Counters, peers: usize) {
        let (waiting, counted) = (counters.waiting_requests.get(), counters.waiting_bytes.get());
        let least = waiting * (scenario.body_size + scenario.name_size) as u64;
        self.most_peers = self.most_peers.max(peers);
        // The one that crossed the limit, and one of each client that may still be connected.
        let exempt = match scenario.kind {
            Kind::Majordomo => 0,
            _ if scenario.is_system_libzmq => 1,
            _ => 1 + self.most_peers,
        };
        let allowed = (scenario.queue_limit + exempt * (scenario.body_size + 1300)) as u64;
        if least.max(counted) > allowed {
            self.fault = Some(format!("{} bytes wait, over the limit", least.max(counted)));
        }
    }

    /// A caller has taken `reply` for the answer to the call that began with that attempt.
    pub(super) fn answered(
        &mut self,
        scenario: &Scenario,
        group: usize,
        call: usize,
        reply: &Msg,
        wait: Range<Duration>,
    ) {
        let Attempt { call: answers, work, .. } = &self.attempts[Attempt::of(reply)];
        if *answers != call {
            self.fault = Some("a caller took the reply to another request".into());
        }
        if scenario.after.contains(&wait.end) {
            self.useful_work += work.end.saturating_sub(work.start.max(scenario.after.start));
            self.groups[group].answered += 1;
            self.waited(scenario, group, wait);
        }
    }

    pub(super) fn waited(&mut self, scenario: &Scenario, group: usize, wait: Range<Duration>) {
        let longest = &mut self.groups[group].longest_wait;
        *longest = (wait.end - wait.start.max(scenario.after.start)).max(*longest);
    }

    pub(super) fn timed_out(
        &mut self,
        scenario: &Scenario,
        group: usize,
        is_last: bool,
        now: Duration,
    ) {
        self.timeouts_before += u32::from(scenario.before.contains(&now));
        if scenario.after.contains(&now) {
            self.groups[group].timeouts += 1;
            self.groups[group].failed += u32::from(is_last);
        }
    }

    pub(super) fn verdict(mut self, scenario: &Scenario) -> Result<Vec<Tally>, String> {
        let fault = self.fault.take().or_else(|| match scenario.load {
            Load::Carried => self.not_carried(),
            Load::Overload => {
                self.waste(scenario).or(self.unlike_shares(scenario)).or(self.starving(scenario))
            }
            Load::Flood => None,
        });
        match fault {
            Some(fault) => Err(format!("{fault}: {:?}", self.groups)),
            None => Ok(self.groups),
        }
    }

    fn not_carried(&self) -> Option<String> {
        let timeouts: u32 = self.groups.iter().map(|tally| tally.timeouts).sum();
        match (self.timeouts_before, timeouts) {
            (0, 0) => None,
            (0, _) => Some("a load that was carried is not carried again".into()),
            _ => Some("a light load was not carried in the first place".into()),
        }
    }

    fn waste(&self, scenario: &Scenario) -> Option<String> {
        let capacity = (scenario.after.end - scenario.after.start) * scenario.workers.len() as u32;
        let share = self.useful_work.div_duration_f64(capacity);
        (share < 0.9)
            .then(|| format!("only {:.1}% of capacity was answered in time", 100.0 * share))
    }

    /// Groups that differ only in how they connect are within a quarter of each other, give or take
    /// chance. Loops that were frozen or restarted together differ in more: they stay in a bunch,
    /// which gets fewer turns than as many requests that are spread out.
    fn unlike_shares(&self, scenario: &Scenario) -> Option<String> {
        let ([one, other, ..], [first, second, ..]) = (&scenario.groups[..], &self.groups[..])
        else {
            return None;
        };
        let (first, second) = (f64::from(first.answered), f64::from(second.answered));
        let allowed = first.max(second) / 4.0 + 4.0 * (first + second).sqrt();
        let is_bunched = matches!(one.pace, Pace::Looping(_))
            && scenario.troubles.iter().any(|(_, trouble)| {
                matches!(trouble, Trouble::FreezeClients(0 | 1, _) | Trouble::RestartClients(0 | 1))
            });
        let is_unlike =
            one.timeout == other.timeout && !is_bunched && (first - second).abs() > allowed;
        is_unlike.then(|| "clients with the same timeout had unlike shares".into())
    }

    /// Each that shares a connection may have to outlast the longest timeout in turn.
    fn starving(&self, scenario: &Scenario) -> Option<String> {
        let timeouts = scenario.groups.iter().map(|group| group.timeout);
        let longest = timeouts.filter(|&timeout| timeout != Duration::MAX).max()?;
        let starves = scenario.groups.iter().zip(&self.groups).any(|(group, tally)| {
            group.timeout == Duration::MAX && tally.longest_wait > longest * 2 * group.in_one_lane()
        });
        starves.then(|| "a client without a timeout starved".into())
    }
}
