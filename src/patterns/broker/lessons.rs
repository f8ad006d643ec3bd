//! What replies that came too late have shown about how long clients wait.
//!
//! Served strictly in order, a long queue never recovers: each request reaches a worker just as
//! its client gives up, and comes back as a retry. So when a reply has come too late for a client
//! that waited P, a request that is waiting or comes within the next 2 P is passed over while its age
//! is between P/2 and P.
//!
//! The lesson must end, since passing over keeps clients failing whose load could be carried in
//! order. It ends by when a request came, and not by when its turn does. Otherwise those that it
//! had passed over would go first at its end, be answered too late, and start it again.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Queue;

/// The age from which a request is in danger, if its client waits for `patience`.
pub(super) fn half(patience: Duration) -> Duration {
    patience / 2
}

#[derive(Default)]
pub(super) struct Lessons {
    /// One for each queue and each doubling of the patience, so that they stay few.
    current: BTreeMap<(Queue, u32), Lesson>,
    /// A request that came before this may have been passed over.
    pub(super) until: Duration,
}

struct Lesson {
    shortest: Duration,
    longest: Duration,
    learnt: Duration,
    /// It is for the requests that came before this.
    until: Duration,
}

impl Lesson {
    /// A request that is older is none of its clients'. A departure takes a moment to be seen.
    fn greatest_age(&self) -> Duration {
        self.longest + self.longest / 8
    }

    fn has_ended(&self, now: Duration) -> bool {
        now >= self.until + self.greatest_age()
    }
}

impl Lessons {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.current.is_empty()
    }

    pub(super) fn learn(&mut self, queue: Queue, patience: Duration, now: Duration) {
        let key = (queue, patience.as_millis().max(1).ilog2());
        let mut lesson = Lesson {
            shortest: patience,
            longest: patience,
            learnt: now,
            until: now + 2 * patience,
        };
        if let Some(last) = self.current.get(&key).filter(|last| !last.has_ended(now)) {
            lesson.shortest = last.shortest.min(patience);
            lesson.longest = last.longest.max(patience);
        }
        self.until = self.until.max(lesson.until);
        self.current.insert(key, lesson);

        // Each end of a lesson wastes a job or two of every worker, so it lasts for more than P. Jobs
        // are short for the hastiest client, and more than that would only keep patient ones waiting.
        let hastiest = self.of(queue, now).map(|it| it.shortest).min().unwrap_or(patience);
        for (_, lesson) in self.current.range_mut((queue, 0)..=(queue, u32::MAX)) {
            lesson.until = lesson.until.min(lesson.learnt + lesson.shortest + hastiest);
        }
    }

    /// If a request that came at `since` is to be passed over: the first time after that for which
    /// this is not so, as far as one lesson goes.
    pub(super) fn doom(&self, queue: Queue, since: Duration, now: Duration) -> Option<Duration> {
        self.of(queue, now).find_map(|lesson| {
            let hopeful = lesson.until.min(now.saturating_sub(half(lesson.shortest)));
            (since < hopeful && now - since <= lesson.greatest_age()).then_some(hopeful)
        })
    }

    /// Whether replies are coming too late for clients that wait about as long as this, or less.
    pub(super) fn cover(&self, queue: Queue, patience: Duration, now: Duration) -> bool {
        self.of(queue, now).any(|lesson| patience > half(lesson.shortest))
    }

    /// Whether they are for clients that wait about as long as this.
    pub(super) fn are_about(&self, queue: Queue, patience: Duration, now: Duration) -> bool {
        self.of(queue, now).any(|it| half(it.shortest) < patience && patience <= it.greatest_age())
    }

    pub(super) fn forget_ended(&mut self, now: Duration) {
        self.current.retain(|_, lesson| !lesson.has_ended(now));
    }

    fn of(&self, queue: Queue, now: Duration) -> impl Iterator<Item = &Lesson> {
        let lessons = self.current.range((queue, 0)..=(queue, u32::MAX)).map(|(_, lesson)| lesson);
        lessons.filter(move |lesson| !lesson.has_ended(now))
    }
}
