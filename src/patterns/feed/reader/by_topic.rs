//! A reader's decisions for Bitcoin Core's form, which counts each topic by itself.

use std::collections::HashMap;

use super::wire::{Settings, Step, Wire};
use crate::patterns::feed::frames::parse_bitcoin;
use crate::patterns::feed::{FeedEvent, FeedMessage, LossCause};
use crate::{Frame, Result};

/// Bitcoin Core has five, of under ten bytes each.
const MAX_TOPICS: usize = 1024;
const MAX_TOPIC_LEN: usize = 255;

#[derive(Debug, Default)]
pub(super) struct ByTopic {
    next: HashMap<Frame, u32>,
    /// Then a topic is known to begin at 0, and not with the first that we hear of it.
    has_restarted: bool,
    /// It comes after the loss or the restart that it showed.
    held: Option<FeedMessage>,
}

impl ByTopic {
    pub(super) fn step(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<Step> {
        if let Some(message) = self.held.take() {
            return Ok(self.place(cx, message));
        }
        let Some((msg, _)) = wire.live()? else {
            return Ok(Step::Wait { live: true, replies: false, until: None });
        };
        match parse_bitcoin(msg) {
            Some(message) if !cx.wants(&message.topic) => {}
            Some(message) if self.has_room_for(&message.topic) => {
                return Ok(self.place(cx, message));
            }
            Some(_) => cx.counters.malformed.lose("a message with one topic too many, or too long"),
            None => cx.counters.malformed.lose("a message that is not a topic, a body and 4 bytes"),
        }
        Ok(Step::Again)
    }

    fn has_room_for(&self, topic: &Frame) -> bool {
        topic.len() <= MAX_TOPIC_LEN
            && (self.next.len() < MAX_TOPICS || self.next.contains_key(topic))
    }

    fn place(&mut self, cx: &Settings, message: FeedMessage) -> Step {
        let number = message.number as u32;
        let first = if self.has_restarted { 0 } else { number };
        let next = self.next.entry(message.topic.clone()).or_insert(first);
        if number == *next {
            *next = number.wrapping_add(1);
            return cx.give(message);
        }
        let step = if number > *next {
            let numbers = std::mem::replace(next, number).into()..message.number;
            cx.lose(numbers, LossCause::NoReplay, Some(message.topic.clone()))
        } else {
            *self = Self { has_restarted: true, ..Self::default() };
            cx.counters.restarts.increment();
            Step::Event(FeedEvent::Restarted)
        };
        self.held = Some(message);
        step
    }
}
