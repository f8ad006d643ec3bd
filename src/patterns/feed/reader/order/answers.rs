//! Requests for replays, and what their answers show.

use std::time::Instant;

use super::{ATTEMPTS, Live, Order, Trust, Witness};
use crate::patterns::feed::FeedMessage;
use crate::patterns::feed::frames::{self, Head, Reply};
use crate::patterns::feed::reader::wire::{Settings, Wire};
use crate::{Frame, Result};

#[derive(Debug, Default)]
pub(super) struct Request {
    /// As it was when we asked.
    witness: Option<Witness>,
    /// The answer before it lacked even the witness, so this one is to show all that is kept.
    is_in_doubt: bool,
    /// The answer should reach this far.
    wanted_end: u64,
    /// It was made after we had heard from the live connection.
    proves_live: bool,
    head: Option<Head>,
    is_same_run: bool,
    pub(super) had_news: bool,
    pub(super) silent_since: Option<Instant>,
}

impl Order {
    pub(crate) fn ask(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<()> {
        self.send_request(cx, wire, false)
    }

    fn send_request(
        &mut self,
        cx: &Settings,
        wire: &mut impl Wire,
        is_in_doubt: bool,
    ) -> Result<()> {
        // The live connection is dead without having ended, or was refused.
        if self.live.outdone >= ATTEMPTS {
            self.live.outdone = 0;
            wire.resubscribe()?;
        }
        let witness = self.witness.as_mut().filter(|_| self.run.is_none()).map(|witness| Witness {
            number: witness.number,
            payload: witness.payload.as_mut().map(Frame::share),
        });
        let first = match (&witness, self.next) {
            _ if is_in_doubt => 0,
            (Some(witness), _) => witness.number,
            // Also to start now: without a head, only the messages show how far the feed has got.
            (None, next) => next.unwrap_or(0),
        };
        let held = self.live.held.as_ref().map(|held| held.number);
        self.request = Some(Request {
            witness,
            is_in_doubt,
            wanted_end: self.known_end.max(held.unwrap_or(0)),
            proves_live: held.is_some() || self.live.trust == Trust::Assumed,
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
        let is_outdated = !request.is_same_run
            && self.run.is_none()
            && self.witness.as_ref().is_some_and(|it| it.payload.is_some())
            && request.witness.as_ref().is_none_or(|it| it.payload.is_none());
        let then = match frames::parse_reply(msg) {
            // The first message was given after we asked, so this answer cannot be compared with it.
            Some(_) if is_outdated => Then::AskAgain,
            Some(Reply::Head(head)) => self.on_head(cx, &mut request, wire, head)?,
            Some(Reply::Message(message)) => self.on_replayed(cx, &mut request, wire, message)?,
            Some(Reply::Untitled(message)) => {
                let topic = self.live.topic.as_mut().map(Frame::share).unwrap_or_default();
                self.on_replayed(cx, &mut request, wire, FeedMessage { topic, ..message })?
            }
            Some(Reply::End) => self.on_end(cx, &mut request, wire)?,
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
            Then::Doubt => self.send_request(cx, wire, true)?,
            Then::Restart => {
                wire.hang_up();
                self.successor = Some(request.head);
            }
        }
        Ok(true)
    }

    fn on_head(
        &mut self,
        cx: &Settings,
        request: &mut Request,
        wire: &mut impl Wire,
        head: Head,
    ) -> Result<Then> {
        request.head = Some(head);
        // One run cannot be short of a number that we had heard before we asked.
        let heard = request.witness.as_ref().map(|it| request.wanted_end.max(it.number + 1));
        if self.run.map_or(Some(head.end) < heard, |run| run != head.run) {
            return Ok(Then::Restart);
        }
        if self.seeks_now(cx) {
            self.accept(cx, request, wire)?;
            self.next = Some(head.end);
            if head.end > 0 {
                // The rest of this answer is from before now.
                return Ok(Then::AskAgain);
            }
        }
        Ok(Then::ReadOn)
    }

    fn on_replayed(
        &mut self,
        cx: &Settings,
        request: &mut Request,
        wire: &mut impl Wire,
        mut message: FeedMessage,
    ) -> Result<Then> {
        request.silent_since = None;
        let is_first = !request.is_same_run;
        if is_first {
            match &request.witness {
                _ if self.run.is_some() && request.head.is_none() => return Ok(Then::Restart),
                Some(witness) if message.number < witness.number => {
                    return Ok(if request.is_in_doubt { Then::Restart } else { Then::ReadOn });
                }
                Some(Witness { number, payload: Some(ours) })
                    if message.number == *number && message.payload != *ours =>
                {
                    return Ok(Then::Restart);
                }
                _ => {}
            }
            self.keeps_messages = true;
            self.accept(cx, request, wire)?;
        }
        if self.seeks_now(cx) {
            self.take_as_witness(cx, &mut message);
            return Ok(Then::ReadOn);
        }
        let next = *self.next.get_or_insert(if self.began_empty { 0 } else { message.number });
        self.known_end = self.known_end.max(message.number + 1);
        if message.number > next && !self.has_expired(request, is_first, message.number) {
            return Ok(Then::AskAgain);
        }
        self.replayed = Some(message);
        Ok(Then::ReadOn)
    }

    fn on_end(
        &mut self,
        cx: &Settings,
        request: &mut Request,
        wire: &mut impl Wire,
    ) -> Result<Then> {
        let is_first = !request.is_same_run;
        if is_first {
            match (request.head, &request.witness) {
                (Some(_), _) => self.accept(cx, request, wire)?,
                _ if self.run.is_some() => return Ok(Then::Restart),
                (_, Some(_)) if self.keeps_messages => return Ok(Then::Restart),
                (_, Some(_)) if !request.is_in_doubt => return Ok(Then::Doubt),
                // It keeps nothing that could be compared.
                _ if request.proves_live && self.live.trust == Trust::Unproven => {
                    self.live.trust = Trust::Assumed;
                }
                _ => {}
            }
        }
        if self.next.is_none() {
            self.fix_start(cx, request, wire)?;
        }
        let end = request.wanted_end;
        if self.next.is_some_and(|next| next < end) && !self.has_expired(request, is_first, end) {
            return Ok(Then::AskAgain);
        }
        (self.failures, self.holes) = (0, 0);
        self.live.outdone = if request.had_news { self.live.outdone + 1 } else { 0 };
        self.is_behind &= request.had_news || self.next < Some(end);
        Ok(Then::Done)
    }

    /// A whole answer has had nothing to give to the program.
    fn fix_start(&mut self, cx: &Settings, request: &Request, wire: &mut impl Wire) -> Result<()> {
        if let Some(head) = request.head {
            self.next = Some(if self.began_empty { 0 } else { head.end });
        } else if let Some(end) = self.witness.as_ref().map(|latest| latest.number + 1) {
            // An earlier live message is the start instead, once it has proved to be of this run.
            self.hold_live(cx, wire)?;
            if self.live.held.as_ref().is_none_or(|held| end <= held.number) {
                self.next = Some(end);
            }
        } else if let Some(held) = self.live.held.as_ref().filter(|_| request.proves_live) {
            self.next = Some(if self.began_empty { 0 } else { held.number });
        } else {
            self.began_empty = true;
        }
        Ok(())
    }

    /// Nothing says that the answer is from another run.
    fn accept(&mut self, cx: &Settings, request: &mut Request, wire: &mut impl Wire) -> Result<()> {
        request.is_same_run = true;
        let was_compared =
            self.run.is_some() || request.witness.as_ref().is_some_and(|it| it.payload.is_some());
        let starts_now = self.seeks_now(cx);
        if let Some(head) = request.head {
            (self.run, self.witness) = (Some(head.run), None);
            self.known_end = self.known_end.max(head.end);
            request.wanted_end = request.wanted_end.max(head.end);
        }
        if was_compared || starts_now {
            if request.proves_live && self.live.trust != Trust::No {
                self.live.trust = Trust::Yes;
            }
        } else if self.live.held.is_some() || wire.live()?.is_some() {
            // This answer says which run is being read. What came live before it may be older.
            self.live = Live { topic: self.live.topic.take(), ..Live::default() };
            request.wanted_end = self.known_end;
            wire.resubscribe()?;
        }
        Ok(())
    }

    /// The answer has skipped to `end`. Returns false if another request may do better: in the
    /// middle of a replay, vLLM also drops what it has no room for.
    fn has_expired(&mut self, request: &Request, is_first: bool, end: u64) -> bool {
        self.known_end = self.known_end.max(end);
        if !is_first && request.head.is_none() {
            self.holes += 1;
            if self.holes < ATTEMPTS {
                return false;
            }
        }
        (self.expired_end, self.holes) = (end, 0);
        true
    }
}

/// What a reply means for its request.
enum Then {
    ReadOn,
    Done,
    AskAgain,
    /// It had nothing. Does the publisher keep nothing, or has it not got that far?
    Doubt,
    Restart,
}
