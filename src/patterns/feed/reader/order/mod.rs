//! A reader's decisions: puts live and replayed messages in one order, and says what to ask for.
//!
//! It reads only when the program wants an event, and holds at most one message from each socket.
//! The rest waits in their queues, or at the publisher.
//!
//! Runs are kept apart by one rule: an answer or a new connection belongs to the run being read
//! only once it has been compared with it, by the publisher's `run` or else by a [`Witness`].
//!
//! The start is fixed by another: the first whole answer leaves a position, even if it is empty.
//! A live message says where to start only if it is earlier, or there has been no such answer.

mod answers;

use std::mem;
use std::time::Instant;

use self::answers::Request;
use super::FeedStart;
use super::wire::{Settings, Step, Wire};
use crate::patterns::feed::frames::{self, BEYOND_ALL, Head};
use crate::patterns::feed::{FeedEvent, FeedMessage, LossCause};
use crate::{Frame, Msg, Result};

/// After this many requests in vain, what they were for counts as lost.
const ATTEMPTS: u8 = 3;

#[derive(Debug, Default)]
pub(crate) struct Order {
    /// Which run of the publisher this is, if it has said.
    pub(crate) run: Option<u64>,
    /// The number to give next. `None` until it is known where the feed starts for us.
    next: Option<u64>,
    /// The publisher had nothing when we reached it, so all from 0 is owed to the program.
    began_empty: bool,
    /// Stands in for `run` until that is known.
    witness: Option<Witness>,
    /// All below this have been published.
    known_end: u64,
    /// No replay has any below this.
    expired_end: u64,
    live: Live,
    request: Option<Request>,
    /// A replayed message that waits for the live ones before it.
    replayed: Option<FeedMessage>,
    has_asked: bool,
    /// Requests in a row that timed out.
    failures: u8,
    /// Answers in a row that skipped the next message.
    holes: u8,
    /// This run has replayed a message, so it is one that keeps its latest.
    keeps_messages: bool,
    /// Another run has answered. What the old one left in the live queue is still to be read.
    successor: Option<Option<Head>>,
    /// It has needed a replay, and has not been level with the publisher since.
    is_behind: bool,
    quiet_since: Option<Instant>,
}

/// The latest message that is sure to be of this run. Only this run can replay it.
#[derive(Debug)]
struct Witness {
    number: u64,
    /// `None` if the program has saved only the number.
    payload: Option<Frame>,
}

#[derive(Debug, Default)]
struct Live {
    /// A message that has to wait for its turn, or for trust.
    held: Option<FeedMessage>,
    trust: Trust,
    latest_number: Option<u64>,
    /// For replays that name none.
    topic: Option<Frame>,
    gave_latest: bool,
    /// Replays in a row that had news, with nothing live between them.
    outdone: u8,
}

/// Whether the live connection leads to the run that we are reading.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
enum Trust {
    #[default]
    Yes,
    /// It is new. If the same run answers a later request, it does.
    Unproven,
    /// No answer could tell, so it is read by its numbers until one can.
    Assumed,
    /// Its numbers went back.
    No,
}

impl Order {
    pub(crate) fn new(start: FeedStart, run: Option<u64>) -> Self {
        let saved = if let FeedStart::After(number) = start { Some(number) } else { None };
        let saved = saved.map(|number| number.min(BEYOND_ALL - 1));
        let live = Live { latest_number: saved, ..Live::default() };
        let witness = saved.map(|number| Witness { number, payload: None });
        Self { run, witness, next: saved.map(|number| number + 1), live, ..Self::default() }
    }

    /// Whether only the next live message matters, so that it may be offered to [`Self::admit`].
    #[inline]
    pub(crate) fn is_level(&self) -> bool {
        self.run.is_some()
            && self.live.trust == Trust::Yes
            && self.live.held.is_none()
            && self.replayed.is_none()
            && self.request.is_none()
    }

    /// A shortcut past [`Self::step`], which moves a message several times. It takes one from the
    /// same connection as the last, and returns its number if it is to be given as it is.
    #[inline]
    pub(crate) fn admit(&mut self, cx: &Settings, msg: &Msg) -> Option<u64> {
        let (topic, number) = frames::peek_live(msg)?;
        if self.next != Some(number) || self.live.latest_number >= self.next || !cx.wants(topic) {
            return None;
        }
        self.hear(number);
        (self.next, self.live.gave_latest) = (Some(number + 1), true);
        cx.counters.messages.increment();
        Some(number)
    }

    #[inline]
    fn hear(&mut self, number: u64) {
        if self.live.latest_number.replace(number) >= Some(number) {
            self.live.trust = Trust::No;
        }
        (self.quiet_since, self.live.outdone) = (None, 0);
    }

    #[inline]
    pub(crate) fn step(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<Step> {
        if self.live.held.is_some() || self.replayed.is_some() {
            if let Some(step) = self.use_what_is_held(cx, wire)? {
                return Ok(step);
            }
        }
        // A live 0 starts the feed at no cost, while a replay would have the live queue dropped.
        if self.next.is_none()
            && self.began_empty
            && cx.start == FeedStart::Now
            && self.hold_live(cx, wire)?
        {
            return Ok(Step::Again);
        }
        if self.wants_replies() && self.read_replay(cx, wire)? {
            return Ok(Step::Again);
        }
        if self.live.held.is_none() {
            if let Some((msg, is_new_connection)) = wire.live()? {
                return self.on_live(cx, wire, msg, is_new_connection);
            }
            self.is_behind &= !self.live.gave_latest;
            if self.successor.is_some() {
                return self.restart(cx, wire);
            }
            if let Some(lost) = self.lose_before(cx, self.known_end) {
                return Ok(lost);
            }
            if self.replayed.is_some() {
                return Ok(Step::Again);
            }
        }
        self.wait(cx, wire)
    }

    /// Looks at the first live message while there is no position. Returns whether one has come.
    fn hold_live(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<bool> {
        if self.live.held.is_some() {
            return Ok(false);
        }
        let Some((msg, is_new_connection)) = wire.live()? else { return Ok(false) };
        self.on_live(cx, wire, msg, is_new_connection).map(|_| true)
    }

    /// Whether an answer only shows where "now" is, and its messages are not for the program.
    fn seeks_now(&self, cx: &Settings) -> bool {
        self.next.is_none() && cx.start == FeedStart::Now && !self.began_empty
    }

    fn wants_replies(&self) -> bool {
        self.request.is_some() && self.replayed.is_none()
    }

    fn has_replay(&self, cx: &Settings) -> bool {
        cx.has_replay && self.failures < ATTEMPTS && self.successor.is_none()
    }

    #[inline]
    fn on_live(
        &mut self,
        cx: &Settings,
        wire: &mut impl Wire,
        mut msg: Msg,
        is_new_connection: bool,
    ) -> Result<Step> {
        if is_new_connection
            && (self.next.is_some() || self.run.is_some() || self.witness.is_some())
        {
            // The replay endpoint may be back too, and an open request may be with the dead.
            (self.live.trust, self.failures) = (Trust::Unproven, 0);
            if self.replayed.is_none() {
                self.hang_up(wire);
            }
        }
        let Some((_, number)) = frames::peek_live(&msg) else {
            cx.counters.malformed.lose("a message that is not a topic, 8 bytes and a payload");
            return Ok(Step::Again);
        };
        let mut message = frames::take_live(&mut msg, number, None);
        self.hear(number);
        if self.run.is_none() {
            self.live.topic = Some(message.topic.share());
        }
        if self.live.trust == Trust::Yes && self.next == Some(number) {
            return Ok(self.give_live(cx, message));
        }
        self.live.held = Some(message);
        Ok(Step::Again)
    }

    /// `None` if that needs more input.
    fn use_what_is_held(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<Option<Step>> {
        if let Some(message) = self.replayed.take_if(|message| Some(message.number) <= self.next) {
            return Ok(Some(self.give_replayed(cx, message)));
        }
        let Some(number) = self.live.held.as_ref().map(|held| held.number) else { return Ok(None) };
        match self.live.trust {
            Trust::Yes | Trust::Assumed => {}
            _ if self.replayed.is_some() => return Ok(self.lose_before(cx, self.expired_end)),
            Trust::No => return self.restart(cx, wire).map(Some),
            _ if self.successor.is_some() => return self.restart(cx, wire).map(Some),
            _ if self.has_replay(cx) => return Ok(self.lose_before(cx, self.expired_end)),
            _ => self.live.trust = Trust::Assumed,
        }
        if self.next.is_none() {
            self.next = match cx.start {
                FeedStart::Oldest if self.has_replay(cx) => return Ok(None),
                FeedStart::Oldest => Some(0),
                _ if self.began_empty => Some(0),
                _ => Some(number),
            };
        }
        Ok(match self.live.held.take_if(|_| Some(number) <= self.next) {
            Some(message) if Some(number) == self.next => Some(self.give_live(cx, message)),
            Some(_replayed_already) => Some(Step::Again),
            None => self.lose_before(cx, number),
        })
    }

    #[inline(always)]
    fn give_live(&mut self, cx: &Settings, mut message: FeedMessage) -> Step {
        self.live.gave_latest = true;
        // The first message that is given says which run is being read.
        if self.live.trust == Trust::Yes
            || self.witness.as_ref().is_none_or(|it| it.payload.is_none())
        {
            self.take_as_witness(cx, &mut message);
        }
        self.give(cx, message)
    }

    #[inline(always)]
    fn take_as_witness(&mut self, cx: &Settings, message: &mut FeedMessage) {
        if self.run.is_none() && cx.has_replay {
            let payload = Some(message.payload.share());
            self.witness = Some(Witness { number: message.number, payload });
        }
    }

    #[inline(always)]
    fn give(&mut self, cx: &Settings, mut message: FeedMessage) -> Step {
        self.next = Some(message.number + 1);
        message.run = self.run;
        // An old publisher's replay names no topic, and then it is better to give too much.
        let has_no_topic =
            self.run.is_none() && self.live.topic.is_none() && message.topic.is_empty();
        if has_no_topic || cx.wants(&message.topic) { cx.give(message) } else { Step::Again }
    }

    fn give_replayed(&mut self, cx: &Settings, mut message: FeedMessage) -> Step {
        // Also one that is not needed, so that the next request can start further on.
        if self.witness.as_ref().is_none_or(|it| it.payload.is_none() || it.number < message.number)
        {
            (self.failures, self.holes) = (0, 0);
            self.take_as_witness(cx, &mut message);
        }
        if Some(message.number) != self.next {
            return Step::Again;
        }
        (self.is_behind, self.live.gave_latest) = (true, false);
        self.request.iter_mut().for_each(|request| request.had_news = true);
        cx.counters.replayed.increment();
        self.give(cx, message)
    }

    /// Gives up the next messages, as far as no replay will bring them, and at most up to `end`.
    fn lose_before(&mut self, cx: &Settings, end: u64) -> Option<Step> {
        let next = self.next?;
        let (end, cause) = match next < self.expired_end {
            true if self.is_behind => (end.min(self.expired_end), LossCause::TooSlow),
            true => (end.min(self.expired_end), LossCause::Expired),
            false if self.has_replay(cx) => return None,
            false => (end, LossCause::NoReplay),
        };
        (next < end).then(|| {
            self.next = Some(end);
            cx.lose(next..end, cause, None)
        })
    }

    fn restart(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<Step> {
        let successor = *self.successor.get_or_insert(None);
        if let Some(lost) = self.lose_before(cx, self.known_end) {
            return Ok(lost);
        }
        self.hang_up(wire);
        let keeps_live = self.live.trust == Trust::No && successor.is_none();
        if !keeps_live {
            wire.resubscribe()?;
        }
        let live = mem::take(&mut self.live);
        *self = Self { next: Some(0), ..Self::default() };
        if let Some(head) = successor {
            (self.run, self.known_end) = (Some(head.run), head.end);
        }
        if keeps_live {
            self.live = Live { trust: Trust::Unproven, ..live };
        }
        cx.counters.restarts.increment();
        Ok(Step::Event(FeedEvent::Restarted))
    }

    /// With no input left: asks if there is a reason, and says what to wait for.
    fn wait(&mut self, cx: &Settings, wire: &mut impl Wire) -> Result<Step> {
        let live = self.live.held.is_none();
        if !cx.has_replay {
            return Ok(Step::Wait { live, replies: false, until: None });
        }
        let now = wire.now();
        let until = match &mut self.request {
            Some(request) => request.silent_since.get_or_insert(now).checked_add(cx.timeout),
            None => {
                let until = self.quiet_since.get_or_insert(now).checked_add(cx.check_interval);
                let is_needed = !live || self.next.is_some_and(|next| next < self.known_end);
                if is_needed || !self.has_asked || until.is_some_and(|at| at <= now) {
                    self.ask(cx, wire)?;
                    return Ok(Step::Again);
                }
                until
            }
        };
        Ok(Step::Wait { live, replies: self.request.is_some(), until })
    }
}
