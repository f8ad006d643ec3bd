//! What passes between a reader's decisions and its sockets.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Counters, FeedStart};
use crate::patterns::feed::{FeedEvent, FeedMessage, LossCause};
use crate::{Frame, Msg, Result};

/// The world as a reader's decisions see it, real or simulated. No call waits.
pub(crate) trait Wire {
    fn now(&self) -> Instant;

    /// The next live message, and whether it is the first from its connection.
    fn live(&mut self) -> Result<Option<(Msg, bool)>>;

    /// Starts again with a new live socket. What was queued in the old one is gone.
    fn resubscribe(&mut self) -> Result<()>;

    fn ask(&mut self, first: u64) -> Result<()>;

    fn reply(&mut self) -> Result<Option<Msg>>;

    /// Makes sure that no more of this answer is read, so that it cannot mix with the next.
    fn hang_up(&mut self);
}

pub(crate) enum Step {
    Event(FeedEvent),
    /// There may be more to do at once.
    Again,
    /// Until one of these sockets has input, or that time.
    Wait {
        live: bool,
        replies: bool,
        until: Option<Instant>,
    },
}

#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) has_replay: bool,
    pub(crate) start: FeedStart,
    /// Prefixes. None stands for all.
    pub(crate) topics: Vec<Vec<u8>>,
    pub(crate) check_interval: Duration,
    pub(crate) timeout: Duration,
    pub(crate) counters: Arc<Counters>,
}

impl Settings {
    pub(crate) fn new(has_replay: bool, counters: Arc<Counters>) -> Self {
        let (check_interval, timeout) = (Duration::from_millis(500), Duration::from_secs(2));
        let (start, topics) = (FeedStart::Now, Vec::new());
        Self { has_replay, start, topics, check_interval, timeout, counters }
    }

    #[inline]
    pub(super) fn wants(&self, topic: &[u8]) -> bool {
        self.topics.is_empty() || self.topics.iter().any(|prefix| topic.starts_with(prefix))
    }

    #[inline]
    pub(super) fn give(&self, message: FeedMessage) -> Step {
        self.counters.messages.increment();
        Step::Event(FeedEvent::Message(message))
    }

    pub(super) fn lose(&self, numbers: Range<u64>, cause: LossCause, topic: Option<Frame>) -> Step {
        let lost = &self.counters.lost;
        lost.set(lost.get().saturating_add(numbers.end - numbers.start));
        Step::Event(FeedEvent::Lost { numbers, cause, topic })
    }
}
