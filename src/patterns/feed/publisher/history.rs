//! The messages that a publisher keeps, and what it answers from them.

use std::collections::VecDeque;

use crate::patterns::feed::frames::{self, Head};
use crate::{Frame, Msg};

/// The latest messages, with no number missing among them.
#[derive(Debug)]
pub(crate) struct History {
    run: u64,
    /// Topics and payloads.
    kept: VecDeque<[Frame; 2]>,
    bytes: usize,
    end: u64,
    pub(crate) max_messages: usize,
    pub(crate) max_bytes: usize,
}

impl History {
    pub(crate) fn new(run: u64) -> Self {
        let kept = VecDeque::new();
        Self { run, kept, bytes: 0, end: 0, max_messages: 10_000, max_bytes: 64 << 20 }
    }

    /// Numbers and keeps a message. Returns the number, and the message to publish.
    #[inline]
    pub(crate) fn add(&mut self, topic: Frame, payload: Frame) -> (u64, Msg) {
        let (number, mut frames) = (self.end, [topic, payload]);
        let live = frames::live(frames[0].share(), number, frames[1].share());
        self.end += 1;
        self.bytes += size(&frames);
        self.kept.push_back(frames);
        while self.kept.len() > self.max_messages || self.bytes > self.max_bytes {
            self.bytes -= self.kept.pop_front().as_ref().map_or(0, size);
        }
        (number, live)
    }

    pub(crate) fn oldest(&self) -> u64 {
        self.end - self.kept.len() as u64
    }

    pub(super) fn end(&self) -> u64 {
        self.end
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

fn size([topic, payload]: &[Frame; 2]) -> usize {
    topic.len() + payload.len()
}

/// How far the answer to one request has got. It holds no message, so a stalled one costs nothing.
#[derive(Debug)]
pub(crate) struct Replay {
    owes_head: bool,
    next: u64,
    /// Fixed at the start, or the replay of a busy feed would never end.
    end: u64,
    has_ended: bool,
}

impl Replay {
    pub(crate) fn new(reader: &[u8], first: u64, history: &History) -> Self {
        let owes_head = frames::wants_head(reader);
        Self { owes_head, next: first, end: history.end, has_ended: false }
    }

    pub(crate) fn next(&mut self, history: &mut History) -> Option<Msg> {
        if std::mem::take(&mut self.owes_head) {
            return Some(frames::head(Head { run: history.run, end: self.end }));
        }
        let (oldest, number) = (history.oldest(), self.next.max(history.oldest()));
        if number >= self.end {
            return (!std::mem::replace(&mut self.has_ended, true)).then(frames::end);
        }
        self.next = number + 1;
        let [topic, payload] = &mut history.kept[(number - oldest) as usize];
        Some(frames::reply(topic.share(), number, payload.share()))
    }
}
