//! The reader's end.

mod by_topic;
mod in_reactor;
#[cfg(feature = "tokio")]
mod on_tokio;
pub(super) mod order;
mod sockets;
pub(super) mod wire;

use std::time::{Duration, Instant};

use self::by_topic::ByTopic;
#[cfg(feature = "tokio")]
pub use self::on_tokio::AsyncFeedReader;
use self::order::Order;
use self::sockets::{Held, Lines, Pair, Sockets};
use self::wire::{Settings, Step, Wire};
use super::{FeedEvent, frames, usual_byte_mark};
use crate::patterns::SocketSpec;
use crate::service::{Control, nonzero, stats};
use crate::{Context, Dealer, Error, ErrorKind, Msg, PollItem, Result, Sub, interrupt, kind, poll};

/// Reads a feed: gives each message once and in order, fetches those that it missed, and says
/// which cannot be had.
///
/// It works only while it is being read, and holds no more than its sockets' queues. Chain its
/// settings before the first read; then call [`recv`](Self::recv), [`add_to`](Self::add_to) a
/// reactor, or use `into_async` on tokio. [`FeedPublisher`](super::FeedPublisher) has an example.
#[derive(Debug)]
#[must_use = "a reader does nothing until it is read"]
pub struct FeedReader {
    core: Core,
    sockets: Pair<Sub, Dealer>,
    /// Kept, so that a message needs no allocation for its frames.
    incoming: Msg,
}

/// Where a [`FeedReader`] begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum FeedStart {
    /// With what is published after the reader has first reached the publisher: when its replay
    /// endpoint first answers, or else with the first live message.
    #[default]
    Now,
    /// With the oldest message that the publisher keeps.
    Oldest,
    /// With the message after this number. If the publisher has not got that far, it has restarted.
    After(u64),
}

stats! {
    /// What a [`FeedReader`] has done so far.
    FeedReaderStats from Counters {
        /// Messages given to the program.
        messages: u64,
        /// Messages of any topic that were missed, and came in a replay.
        replayed: u64,
        /// Messages reported as lost.
        lost: u64,
        /// Restarts of the publisher.
        restarts: u64,
        /// Replays asked for, the checks of a quiet feed among them.
        requests: u64,
        /// Messages dropped for their shape.
        malformed: u64,
    }
}

/// All of a reader but its sockets.
#[derive(Debug)]
struct Core {
    decisions: Decisions,
    settings: Settings,
    lines: Lines,
    control: Control<FeedReaderStats>,
    has_begun: bool,
}

#[derive(Debug)]
enum Decisions {
    OneCount(Box<Order>),
    ByTopic(ByTopic),
}

/// How many steps without an event a driver takes before it looks at anything else.
const TURN: usize = 256;

impl FeedReader {
    /// A reader of a [`FeedPublisher`](super::FeedPublisher) or of vLLM's cache events. The
    /// publisher need not be running yet.
    ///
    /// `live` subscribes to everything. `replay` gets an `identity`, `immediate` off and no `linger`.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made, or an endpoint is malformed.
    pub fn connect(
        ctx: &Context,
        live: impl Into<SocketSpec<kind::Sub>>,
        replay: impl Into<SocketSpec<kind::Dealer>>,
    ) -> Result<Self> {
        let mut reader = Self::new(ctx, live.into(), Some(replay.into()))?;
        let Core { decisions, settings, lines, .. } = &mut reader.core;
        if let Decisions::OneCount(order) = decisions {
            // So that "now" is not put off until the first read.
            order
                .ask(settings, &mut Sockets { lines, held: &mut reader.sockets, host: &mut () })?;
        }
        Ok(reader)
    }

    /// A reader of a feed with no replay endpoint. Every gap is reported as lost, when the message
    /// after it comes.
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect).
    pub fn connect_live(ctx: &Context, live: impl Into<SocketSpec<kind::Sub>>) -> Result<Self> {
        Self::new(ctx, live.into(), None)
    }

    /// Like [`connect_live`](Self::connect_live), for Bitcoin Core's form, which numbers each topic
    /// by itself. It can start only [`Now`](FeedStart::Now).
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect).
    pub fn connect_bitcoin(ctx: &Context, live: impl Into<SocketSpec<kind::Sub>>) -> Result<Self> {
        let mut reader = Self::connect_live(ctx, live)?;
        reader.core.decisions = Decisions::ByTopic(ByTopic::default());
        Ok(reader)
    }

    fn new(
        ctx: &Context,
        live: SocketSpec<kind::Sub>,
        replay: Option<SocketSpec<kind::Dealer>>,
    ) -> Result<Self> {
        let mark = usual_byte_mark();
        let replay = replay.map(|spec| spec.or(Dealer::builder(ctx).recv_hwm_bytes(mark)));
        let live = live
            .or(Sub::builder(ctx).recv_hwm_bytes(mark))
            .plan(ctx, |socket| socket.subscribe("").conflate(false));
        let sockets = Pair { live: live.connect()?, replay: None };
        let control = Control::<FeedReaderStats>::new(ctx);
        let settings = Settings::new(replay.is_some(), control.counters.clone());
        let ctx = ctx.clone();
        let lines =
            Lines { ctx, live, replay, early_live: None, early_reply: None, connection: None };
        let decisions = Decisions::OneCount(Box::default());
        let core = Core { decisions, settings, lines, control, has_begun: false };
        Ok(Self { core, sockets, incoming: Msg::new() })
    }

    /// Where to begin. By default [`Now`](FeedStart::Now).
    pub fn start(mut self, start: FeedStart) -> Self {
        let before = std::mem::replace(&mut self.core.change_settings().start, start);
        if let Decisions::OneCount(order) = &mut self.core.decisions {
            // The request that `connect` has made is right only for now.
            if [before, start] != [FeedStart::Now; 2] {
                **order = Order::new(start, order.run);
                self.sockets.replay = None;
            }
        }
        self
    }

    /// The [`run`](super::FeedMessage::run) that was saved with the number to
    /// [start after](FeedStart::After). With it, a restart in the meantime is seen even if the
    /// publisher has already counted past that number.
    pub fn expect_run(mut self, run: impl Into<Option<u64>>) -> Self {
        if let Decisions::OneCount(order) = &mut self.core.decisions {
            order.run = run.into();
        }
        self
    }

    /// Gives only the messages whose topic starts with `prefix`, or with that of another call.
    /// Where all topics share one count, the others still arrive: only they show that none is lost.
    pub fn topic(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.core.change_settings().topics.push(prefix.as_ref().to_vec());
        self
    }

    /// After this long without a message, the reader asks whether it has missed the last ones.
    /// By default 500 ms.
    pub fn check_interval(mut self, interval: Duration) -> Self {
        self.core.change_settings().check_interval = interval;
        self
    }

    /// How long a replay may fall silent before the reader asks again. After three tries it reports
    /// gaps as lost, without waiting, until a replay works again. By default 2 s.
    pub fn replay_timeout(mut self, timeout: Duration) -> Self {
        self.core.change_settings().timeout = timeout;
        self
    }

    /// Waits for the next event. The reader stays usable after any error.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, a new socket cannot be made, the context is shut down, or the
    /// wait is interrupted.
    #[inline]
    pub fn recv(&mut self) -> Result<FeedEvent> {
        self.recv_within(None)
    }

    /// Like [`recv`](Self::recv), but waits at most `timeout`.
    ///
    /// # Errors
    ///
    /// Also [`TimedOut`](ErrorKind::TimedOut).
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<FeedEvent> {
        self.recv_within(Some(timeout))
    }

    /// The figures so far.
    pub fn stats(&self) -> FeedReaderStats {
        self.core.control.handle().stats()
    }

    #[inline]
    fn recv_within(&mut self, timeout: Option<Duration>) -> Result<FeedEvent> {
        match self.take_next_in_line()? {
            Some((number, run)) => {
                Ok(FeedEvent::Message(frames::take_live(&mut self.incoming, number, run)))
            }
            None => self.recv_until(timeout.and_then(|time| Instant::now().checked_add(time))),
        }
    }

    /// The usual case: the next message is waiting. Leaves it in `incoming`, and gives its number and run.
    #[inline]
    fn take_next_in_line(&mut self) -> Result<Option<(u64, Option<u64>)>> {
        let Core {
            decisions: Decisions::OneCount(order), settings, lines, has_begun: true, ..
        } = &mut self.core
        else {
            return Ok(None);
        };
        let may_read = order.is_level() && lines.early_live.is_none() && !interrupt::is_raised();
        if !may_read || !self.sockets.live.core().try_recv_into(&mut self.incoming)? {
            return Ok(None);
        }
        if !lines.is_from_new_connection(&self.incoming) {
            if let Some(number) = order.admit(settings, &self.incoming) {
                return Ok(Some((number, order.run)));
            }
        }
        lines.early_live = Some(std::mem::take(&mut self.incoming));
        Ok(None)
    }

    fn recv_until(&mut self, deadline: Option<Instant>) -> Result<FeedEvent> {
        self.begin()?;
        loop {
            if interrupt::is_raised() {
                interrupt::sleep(Duration::ZERO)?;
            }
            match self.core.turn(&mut self.sockets, &mut ())? {
                Step::Event(event) => return Ok(event),
                _ if deadline.is_some_and(|deadline| deadline <= Instant::now()) => {
                    return Err(Error::new(ErrorKind::TimedOut, "the feed had no event in time"));
                }
                Step::Again => {}
                Step::Wait { live, replies, until } => {
                    self.wait(live, replies, until.into_iter().chain(deadline).min())?;
                }
            }
        }
    }

    fn wait(&mut self, live: bool, replies: bool, until: Option<Instant>) -> Result<()> {
        let time = until.map_or(Duration::MAX, |at| at.saturating_duration_since(Instant::now()));
        let Some(replay) = self.sockets.replay.as_mut().filter(|_| replies) else {
            if !live {
                return interrupt::sleep(time);
            }
            // The usual wait, and quicker than a poll.
            match self.sockets.live.recv_timeout(time) {
                Err(error) if error.kind() == ErrorKind::TimedOut => {}
                received => self.core.lines.early_live = Some(received?),
            }
            return Ok(());
        };
        let live = live.then(|| PollItem::readable(&mut self.sockets.live));
        poll(live.into_iter().chain([PollItem::readable(replay)]), time).map(drop)
    }

    /// Puts the settings into effect, if they are new.
    #[inline]
    fn begin(&mut self) -> Result<()> {
        if self.core.has_begun {
            return Ok(());
        }
        let Settings { check_interval, timeout, start, topics, .. } = &self.core.settings;
        nonzero("check_interval", *check_interval)?;
        nonzero("replay_timeout", *timeout)?;
        if let Decisions::ByTopic(_) = self.core.decisions {
            if *start != FeedStart::Now {
                let cause = "a feed in Bitcoin Core's form has no replay, so it starts now";
                return Err(Error::new(ErrorKind::InvalidInput, cause));
            }
            if !topics.is_empty() {
                topics.iter().try_for_each(|topic| self.sockets.live.subscribe(topic))?;
                self.sockets.live.unsubscribe("")?;
            }
        }
        self.core.has_begun = true;
        Ok(())
    }
}

impl Core {
    /// The next read checks them, and puts them into effect.
    fn change_settings(&mut self) -> &mut Settings {
        self.has_begun = false;
        &mut self.settings
    }

    /// Goes on until there is an event or a wait, or the turn is over.
    #[inline]
    fn turn<H>(&mut self, held: &mut impl Held<H>, host: &mut H) -> Result<Step> {
        let wire = &mut Sockets { lines: &mut self.lines, held, host };
        for _ in 0..TURN {
            match self.decisions.step(&self.settings, wire)? {
                Step::Again => {}
                step => return Ok(step),
            }
        }
        Ok(Step::Again)
    }
}

impl Decisions {
    #[inline]
    fn step(&mut self, settings: &Settings, wire: &mut impl Wire) -> Result<Step> {
        match self {
            Self::OneCount(order) => order.step(settings, wire),
            Self::ByTopic(by_topic) => by_topic.step(settings, wire),
        }
    }
}
