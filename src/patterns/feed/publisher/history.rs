//! The messages that a publisher keeps, and what it answers from them.

use std::collections::VecDeque;

use crate::patterns::feed::frames::{self, Head};
use crate::{Frame, Msg};

/// Up to this size a copy is cheaper than a second claim on a buffer that the I/O thread also holds.
const MOST_COPIED: usize = 512;

/// The latest messages, with no number missing among them.
#[derive(Debug)]
pub(crate) struct History {
    run: u64,
    kept: VecDeque<Kept>,
    /// The small messages' topics and payloads, end to end.
    copies: VecDeque<u8>,
    /// How many bytes have left `copies`. It wraps around.
    forgotten: usize,
    bytes: usize,
    end: u64,
    pub(crate) max_messages: usize,
    pub(crate) max_bytes: usize,
}

#[derive(Debug)]
enum Kept {
    Copied { start: usize, topic: usize, payload: usize },
    Shared(Box<[Frame; 2]>),
}

impl History {
    pub(crate) fn new(run: u64) -> Self {
        let (kept, copies) = Default::default();
        let (max_messages, max_bytes) = (10_000, 64 << 20);
        Self { run, kept, copies, forgotten: 0, bytes: 0, end: 0, max_messages, max_bytes }
    }

    /// Keeps a message, and returns its number.
    #[inline]
    pub(crate) fn add(&mut self, topic: &mut Frame, payload: &mut Frame) -> u64 {
        let size = topic.len() + payload.len();
        if size <= MOST_COPIED {
            let start = self.forgotten.wrapping_add(self.copies.len());
            self.copies.extend(&topic[..]);
            self.copies.extend(&payload[..]);
            self.kept.push_back(Kept::Copied { start, topic: topic.len(), payload: payload.len() });
        } else {
            self.kept.push_back(Kept::Shared(Box::new([topic.share(), payload.share()])));
        }
        self.bytes += size;
        while self.kept.len() > self.max_messages || self.bytes > self.max_bytes {
            self.forget_oldest();
        }
        self.end += 1;
        self.end - 1
    }

    #[inline]
    fn forget_oldest(&mut self) {
        match self.kept.pop_front() {
            Some(Kept::Copied { topic, payload, .. }) => {
                self.copies.drain(..topic + payload);
                self.forgotten = self.forgotten.wrapping_add(topic + payload);
                self.bytes -= topic + payload;
            }
            Some(Kept::Shared(frames)) => self.bytes -= frames[0].len() + frames[1].len(),
            None => {}
        }
    }

    /// The topic and payload of a message that is kept.
    fn get(&mut self, number: u64) -> [Frame; 2] {
        let index = (number - self.oldest()) as usize;
        match self.kept[index] {
            Kept::Shared(ref mut frames) => frames.each_mut().map(Frame::share),
            Kept::Copied { start, topic, payload } => {
                let start = start.wrapping_sub(self.forgotten);
                [start..start + topic, start + topic..start + topic + payload]
                    .map(|range| self.copies.range(range).copied().collect::<Vec<_>>().into())
            }
        }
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
        let number = self.next.max(history.oldest());
        if number >= self.end {
            return (!std::mem::replace(&mut self.has_ended, true)).then(frames::end);
        }
        self.next = number + 1;
        let [topic, payload] = history.get(number);
        Some(frames::reply(topic, number, payload))
    }
}
