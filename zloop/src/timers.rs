//! Deadlines: a tree for timers, and a linked list for each ticket delay.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::key::{Id, Slots};

/// Stands in for "never", and keeps `Instant` arithmetic from overflowing.
const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

pub(crate) fn later(start: Instant, delay: Duration) -> Instant {
    start + delay.min(CENTURY)
}

/// How often a timer fires.
#[derive(Clone, Copy)]
pub(crate) enum Schedule {
    Times(u64),
    Forever,
    /// Once. Tickets with the same delay expire in the order they were last reset.
    Ticket,
}

struct Entry<T> {
    /// `None` while it is running.
    handler: Option<T>,
    schedule: Schedule,
    delay: Duration,
    /// `None` while its last firing is running, unless that resets it.
    deadline: Option<Instant>,
    previous: Option<Id>,
    next: Option<Id>,
}

/// The tickets of one delay, soonest first. Never empty.
struct Lane {
    delay: Duration,
    first: Id,
    last: Id,
}

pub(crate) struct Timers<T> {
    entries: Slots<Entry<T>>,
    tree: BTreeSet<(Instant, Id)>,
    lanes: Vec<Lane>,
    /// Cached, because the loop reads it between messages.
    earliest: Option<(Instant, Id)>,
}

impl<T> Timers<T> {
    pub(crate) fn new() -> Self {
        Self { entries: Slots::new(), tree: BTreeSet::new(), lanes: Vec::new(), earliest: None }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.earliest.map(|(deadline, _)| deadline)
    }

    pub(crate) fn add(
        &mut self,
        now: Instant,
        delay: Duration,
        schedule: Schedule,
        handler: T,
    ) -> Id {
        let (handler, delay) = (Some(handler), delay.min(CENTURY));
        let entry = Entry { handler, schedule, delay, deadline: None, previous: None, next: None };
        let id = self.entries.insert(entry);
        if matches!(schedule, Schedule::Times(0)) {
            self.entries.remove(id);
        } else {
            self.set_deadline(id, Some(now + delay));
        }
        id
    }

    pub(crate) fn cancel(&mut self, id: Id) -> bool {
        let live = self.entries.get(id).is_some();
        if live {
            self.set_deadline(id, None);
            self.entries.remove(id);
        }
        live
    }

    pub(crate) fn reset(&mut self, id: Id, now: Instant) -> bool {
        let Some(entry) = self.entries.get(id) else { return false };
        self.set_deadline(id, Some(now + entry.delay));
        true
    }

    /// Lends out the handler of the earliest timer that is due, and schedules its next firing.
    /// Give it back to [`finish`](Self::finish).
    pub(crate) fn take_due(&mut self, now: Instant) -> Option<(Id, T)> {
        let (deadline, id) = self.earliest.filter(|&(deadline, _)| deadline <= now)?;
        let entry = &mut self.entries[id];
        let again = match &mut entry.schedule {
            Schedule::Times(left) => {
                *left = left.saturating_sub(1);
                *left > 0
            }
            Schedule::Forever => true,
            Schedule::Ticket => false,
        };
        let next = again.then(|| next_tick(deadline, entry.delay, now));
        let handler = entry.handler.take();
        self.set_deadline(id, next);
        Some((id, handler?))
    }

    pub(crate) fn finish(&mut self, id: Id, handler: T) {
        match self.entries.get_mut(id) {
            Some(entry) if entry.deadline.is_some() => entry.handler = Some(handler),
            _ => drop(self.entries.remove(id)),
        }
    }

    fn set_deadline(&mut self, id: Id, deadline: Option<Instant>) {
        let entry = &mut self.entries[id];
        let old = std::mem::replace(&mut entry.deadline, deadline);
        if matches!(entry.schedule, Schedule::Ticket) {
            if old.is_some() {
                self.unlink(id);
            }
            if deadline.is_some() {
                self.link_last(id);
            }
        } else {
            if let Some(old) = old {
                self.tree.remove(&(old, id));
            }
            self.tree.extend(deadline.map(|new| (new, id)));
        }
        let firsts = self.lanes.iter().map(|lane| lane.first);
        let tickets = firsts.filter_map(|id| Some((self.entries[id].deadline?, id)));
        self.earliest = tickets.chain(self.tree.first().copied()).min();
    }

    fn link_last(&mut self, id: Id) {
        let delay = self.entries[id].delay;
        match self.lanes.iter_mut().find(|lane| lane.delay == delay) {
            Some(lane) => {
                self.entries[lane.last].next = Some(id);
                self.entries[id].previous = Some(std::mem::replace(&mut lane.last, id));
            }
            None => self.lanes.push(Lane { delay, first: id, last: id }),
        }
    }

    fn unlink(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        let (previous, next) = (entry.previous.take(), entry.next.take());
        let Some(lane) = self.lanes.iter().position(|lane| lane.delay == entry.delay) else {
            return;
        };
        match (previous, next) {
            (None, None) => drop(self.lanes.swap_remove(lane)),
            (None, Some(next)) => self.lanes[lane].first = next,
            (Some(previous), None) => self.lanes[lane].last = previous,
            (Some(_), Some(_)) => {}
        }
        if let Some(previous) = previous {
            self.entries[previous].next = next;
        }
        if let Some(next) = next {
            self.entries[next].previous = previous;
        }
    }
}

/// The first tick after `now` on the grid that `deadline` is on: no drift, and no replay.
fn next_tick(deadline: Instant, period: Duration, now: Instant) -> Instant {
    let period = period.max(Duration::from_nanos(1));
    let into_period = (now - deadline).as_nanos() % period.as_nanos();
    now + (period - Duration::from_nanos(into_period as u64))
}
