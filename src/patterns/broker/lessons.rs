//! What replies that came too late have shown about how long clients wait.
//!
//! Served strictly in order, a long queue never recovers: each request reaches a worker just as
//! its client gives up, and comes back as a retry. So after a reply has come too late for a client
//! that waited P, requests near that age are passed over: for one P those beyond half of it, for
//! the next those in its last quarter, and then those in its last eighth. Then the lesson ends,
//! since passing over would itself keep clients failing whose load could be carried in order.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Queue;

/// How many times its patience a lesson lasts.
const STAGES: u32 = 3;

/// One for each queue and each doubling of the patience, so that they stay few.
#[derive(Default)]
pub(super) struct Lessons(BTreeMap<(Queue, u32), Lesson>);

struct Lesson {
    shortest: Duration,
    longest: Duration,
    learnt: Duration,
}

impl Lesson {
    /// How long before the end of its patience a request is passed over, while the lesson lasts.
    fn margin(&self, now: Duration) -> Option<Duration> {
        let stage = (1..=STAGES).find(|&stage| now < self.learnt + self.shortest * stage)?;
        Some(self.shortest / (1 << stage))
    }
}

impl Lessons {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn learn(&mut self, queue: Queue, patience: Duration, now: Duration) {
        let key = (queue, patience.as_millis().max(1).ilog2());
        let mut lesson = Lesson { shortest: patience, longest: patience, learnt: now };
        if let Some(last) = self.0.get(&key).filter(|last| last.margin(now).is_some()) {
            lesson.shortest = last.shortest.min(patience);
            lesson.longest = last.longest.max(patience);
        }
        self.0.insert(key, lesson);
    }

    /// If a request of this age is to be passed over: the greatest age below it that is not, as
    /// far as one lesson goes. One that has outlasted a lesson's clients is not one of theirs.
    pub(super) fn doom(&self, queue: Queue, age: Duration, now: Duration) -> Option<Duration> {
        self.of(queue, now).find_map(|(lesson, margin)| {
            // A departure takes a moment to be seen.
            let (from, to) = (lesson.shortest - margin, lesson.longest + lesson.longest / 8);
            (from < age && age <= to).then_some(from)
        })
    }

    /// Whether replies are coming too late for clients that wait about as long as this, or less.
    pub(super) fn cover(&self, queue: Queue, patience: Duration, now: Duration) -> bool {
        self.of(queue, now).any(|(lesson, _)| patience > lesson.shortest / 2)
    }

    pub(super) fn forget_ended(&mut self, now: Duration) {
        self.0.retain(|_, lesson| lesson.margin(now).is_some());
    }

    fn of(&self, queue: Queue, now: Duration) -> impl Iterator<Item = (&Lesson, Duration)> {
        let lessons = self.0.range((queue, 0)..=(queue, u32::MAX));
        lessons.filter_map(move |(_, lesson)| Some((lesson, lesson.margin(now)?)))
    }
}
