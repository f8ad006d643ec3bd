//! Requests for replays, and what their answers show.

use std::mem;
use std::time::Instant;

use super::{ATTEMPTS, Live, Order, Trust};
use crate::patterns::feed::frames::{self, BEYOND_ALL, Head, Reply};
use crate::patterns::feed::reader::wire::{Settings, Wire};
use crate::patterns::feed::{FeedMessage, FeedStart};
use crate::{Frame, Result};

#[derive(Debug, Default)]
pub(super) struct Request {
    /// The number before `next`, and its payload if we had it.
    anchor: Option<(u64, Option<Frame>)>,
    /// The answer should reach this far.
    wanted_end: u64,
    proves_live: bool,
    head: Option<Head>,
    saw_older: bool,
    is_same_run: bool,
    pub(super) had_news: bool,
    pub(super) silent_since: Option<Instant>,
}

impl Order {
    pub(crate) fn ask(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<()> {
        // The live connection is dead without having ended, or was refused.
        if self.live.outdone >= ATTEMPTS {
            self.live.outdone = 0;
            wire.resubscribe()?;
        }
        let before = self.next.and_then(|next| next.checked_sub(1));
        let first = match self.next {
            None if cx.start == FeedStart::Now => BEYOND_ALL,
            Some(next) if self.run.is_some() => next,
            _ => before.filter(|_| !self.is_in_doubt).unwrap_or(0),
        };
        let held = self.live.held.as_ref().map(|held| held.number);
        self.request = Some(Request {
            anchor: before.map(|number| (number, self.latest.as_mut().map(Frame::share))),
            wanted_end: self.known_end.max(held.unwrap_or(0)),
            proves_live: held.is_some(),
            ..Request::default()
        });
        (self.quiet_since, self.has_asked) = (None, true);
        cx.counters.requests.increment();
        wire.ask(first)
    }

    pub(super) fn hang_up(&mut self, wire: &mut impl Wire) {
        if self.request.take().is_some() {
            wire.hang_up();
        }
    }

    /// Returns whether anything has happened.
    pub(super) fn read_replay(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<bool> {
        let Some(mut request) = self.request.take() else { return Ok(false) };
        let Some(msg) = wire.reply()? else {
            let now = wire.now();
            if now - *request.silent_since.get_or_insert(now) < cx.timeout {
                self.request = Some(request);
                return Ok(false);
            }
            self.failures = self.failures.saturating_add(1);
            if self.failures == ATTEMPTS {
                log::warn!("a feed's replay endpoint does not answer, so gaps are not filled");
            }
            wire.hang_up();
            return self.ask(cx, wire).map(|()| true);
        };
        let then = match frames::parse_reply(msg) {
            Some(Reply::Head(head)) => self.on_head(&mut request, head),
            Some(Reply::Message(message)) => self.on_replayed(&mut request, wire, message)?,
            Some(Reply::Untitled(message)) => {
                let topic = self.live.topic.as_mut().map(Frame::share).unwrap_or_default();
                self.on_replayed(&mut request, wire, FeedMessage { topic, ..message })?
            }
            Some(Reply::End) => self.on_end(&mut request, wire)?,
            None => {
                cx.counters.malformed.lose("a reply that is no part of a replay");
                Then::ReadOn
            }
        };
        match then {
            Then::ReadOn => self.request = Some(request),
            Then::Done => {}
            Then::AskAgain => {
                wire.hang_up();
                self.ask(cx, wire)?;
            }
            Then::Restart => {
                wire.hang_up();
                self.successor = Some(request.head);
            }
        }
        Ok(true)
    }

    fn on_head(&self, request: &mut Request, head: Head) -> Then {
        request.head = Some(head);
        let lacks_anchor = request.anchor.as_ref().is_some_and(|(number, _)| head.end <= *number);
        if self.run.map_or(lacks_anchor, |run| run != head.run) {
            Then::Restart
        } else {
            Then::ReadOn
        }
    }

    fn on_replayed(
        &mut self,
        request: &mut Request,
        wire: &mut impl Wire,
        message: FeedMessage,
    ) -> Result<Then> {
        request.silent_since = None;
        let is_first = !request.is_same_run;
        if is_first {
            match &request.anchor {
                _ if self.run.is_some() && request.head.is_none() => return Ok(Then::Restart),
                Some((number, _)) if message.number < *number => {
                    request.saw_older = true;
                    return Ok(Then::ReadOn);
                }
                // It has a hole just where it would have told.
                Some((number, _))
                    if message.number > *number && request.saw_older && self.is_in_doubt =>
                {
                    self.is_in_doubt = false;
                    return Ok(Then::AskAgain);
                }
                Some((number, Some(ours)))
                    if message.number == *number && message.payload != *ours =>
                {
                    return Ok(Then::Restart);
                }
                _ => {}
            }
            self.is_in_doubt = false;
            self.accept(request, wire, true)?;
        }
        let next = *self.next.get_or_insert(message.number);
        self.known_end = self.known_end.max(message.number + 1);
        if message.number > next && !self.has_expired(request, is_first, message.number) {
            return Ok(Then::AskAgain);
        }
        self.replayed = Some(message);
        Ok(Then::ReadOn)
    }

    fn on_end(&mut self, request: &mut Request, wire: &mut impl Wire) -> Result<Then> {
        let is_first = !request.is_same_run;
        if is_first && request.head.is_none() {
            // An earlier answer had messages beyond ours, and now none at all is kept.
            let has_forgotten = self.is_in_doubt && self.next < Some(self.known_end);
            if request.saw_older || has_forgotten && request.anchor.is_some() || self.run.is_some()
            {
                return Ok(Then::Restart);
            }
            if request.anchor.is_some() && !mem::replace(&mut self.is_in_doubt, true) {
                return Ok(Then::AskAgain);
            }
        }
        if is_first {
            self.accept(request, wire, request.head.is_some())?;
            let start = request.head.map(|head| head.end);
            self.next = self.next.or(start).or(self.live.held.as_ref().map(|held| held.number));
        }
        let end = request.wanted_end;
        if self.next.is_some_and(|next| next < end) && !self.has_expired(request, is_first, end) {
            return Ok(Then::AskAgain);
        }
        self.failures = 0;
        self.live.outdone = if request.had_news { self.live.outdone + 1 } else { 0 };
        self.is_behind &= request.had_news || self.next < Some(end);
        Ok(Then::Done)
    }

    /// Nothing says that the answer is from another run.
    fn accept(
        &mut self,
        request: &mut Request,
        wire: &mut impl Wire,
        can_replay: bool,
    ) -> Result<()> {
        request.is_same_run = true;
        if let Some(head) = request.head {
            self.run = Some(head.run);
            self.known_end = self.known_end.max(head.end);
            request.wanted_end = request.wanted_end.max(head.end);
        }
        match self.live.trust {
            // Only a subscription made after this answer is sure to hear no older run.
            Trust::Stale if can_replay => {
                self.live = Live { topic: self.live.topic.take(), ..Live::default() };
                request.wanted_end = self.known_end;
                wire.resubscribe()?;
            }
            Trust::Stale | Trust::Unproven if request.proves_live => self.live.trust = Trust::Yes,
            _ => {}
        }
        Ok(())
    }

    /// The answer has skipped to `end`. Returns false if another request may do better: in the
    /// middle of a replay, vLLM also drops what it has no room for.
    fn has_expired(&mut self, request: &Request, is_first: bool, end: u64) -> bool {
        self.known_end = self.known_end.max(end);
        if !is_first && request.head.is_none() {
            self.failures = self.failures.saturating_add(1);
            if self.failures < ATTEMPTS {
                return false;
            }
        }
        (self.expired_end, self.failures) = (end, 0);
        true
    }
}

/// What a reply means for its request.
enum Then {
    ReadOn,
    Done,
    AskAgain,
    Restart,
}
