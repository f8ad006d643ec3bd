//! The publisher's end.

pub(super) mod history;
mod replays;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use self::history::History;
use self::replays::{Counters, Replays};
use super::{frames, usual_byte_mark};
use crate::patterns::SocketSpec;
use crate::patterns::stamp::unrepeated;
use crate::service::{self, Control};
use crate::{Actor, Context, Exit, Frame, Msg, Pub, Result, Router, kind};

/// Numbers and publishes messages, and keeps the latest for readers that missed them.
///
/// It never waits for a reader. A thread of its own serves the replays, until it is dropped.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{FeedEvent, FeedPublisher, FeedReader, FeedStart};
///
/// let (ctx, any) = (Context::new()?, "tcp://127.0.0.1:*");
/// let mut feed = FeedPublisher::bind(&ctx, any, any)?;
/// feed.publish("weather", "rain")?;
///
/// let mut late = FeedReader::connect(&ctx, feed.live_endpoint(), feed.replay_endpoint())?
///     .start(FeedStart::Oldest);
/// assert!(matches!(late.recv()?, FeedEvent::Message(message) if message.payload == "rain"));
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
pub struct FeedPublisher {
    live: Pub,
    /// Topic, number and payload. Kept, so that a message needs no allocation for its frames.
    outgoing: Msg,
    history: SharedHistory,
    counters: Arc<Counters>,
    replay_endpoint: String,
    _replays: Actor<Exit>,
}

/// What a [`FeedPublisher`] has done so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeedPublisherStats {
    /// Messages published, which is also the next one's number.
    pub published: u64,
    /// The latest of those, which can be replayed.
    pub kept: u64,
    /// The bytes of their topics and payloads.
    pub kept_bytes: u64,
    /// Replays asked for. An idle reader asks too, to learn that it has missed nothing.
    pub requests: u64,
    /// Requests dropped for their shape, or because their reader had too many waiting.
    pub malformed: u64,
}

#[derive(Debug, Clone)]
struct SharedHistory(Arc<Mutex<History>>);

impl SharedHistory {
    #[inline]
    fn lock(&self) -> MutexGuard<'_, History> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl FeedPublisher {
    /// Binds `live` for subscribers, and `replay` for their requests.
    ///
    /// `live` gets `no_drop` off, and `replay` gets `mandatory`.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made or bound, or the process is out of threads.
    pub fn bind(
        ctx: &Context,
        live: impl Into<SocketSpec<kind::Pub>>,
        replay: impl Into<SocketSpec<kind::Router>>,
    ) -> Result<Self> {
        let live = live.into().plan(ctx, |socket| socket.no_drop(false)).bind()?;
        let replay = replay.into().or(Router::builder(ctx).send_hwm_bytes(usual_byte_mark()));
        let socket = replay.plan(ctx, |socket| socket.mandatory(true).peers_may_leave()).bind()?;
        let run = unrepeated();
        let history = SharedHistory(Arc::new(History::new(run).into()));
        let replay_endpoint = socket.endpoint().to_owned();
        let replays = Replays { socket, history: history.clone(), control: Control::new(ctx) };
        let counters = replays.control.counters.clone();
        let (outgoing, _replays) = (["", "", ""].into(), service::spawn(replays)?);
        Ok(Self { live, outgoing, history, counters, replay_endpoint, _replays })
    }

    /// How many messages to keep at most. By default 10,000.
    #[must_use]
    pub fn keep(self, messages: usize) -> Self {
        self.history.lock().max_messages = messages;
        self
    }

    /// How many bytes of topics and payloads to keep at most. By default 64 MiB. A message larger
    /// than this is still published, and leaves nothing kept.
    #[must_use]
    pub fn keep_bytes(self, bytes: usize) -> Self {
        self.history.lock().max_bytes = bytes;
        self
    }

    /// Publishes a message and returns its number. It never waits, so a task may call it too.
    ///
    /// # Errors
    ///
    /// If the context is shut down.
    #[inline]
    pub fn publish(&mut self, topic: impl Into<Frame>, payload: impl Into<Frame>) -> Result<u64> {
        self.outgoing[0] = topic.into();
        self.outgoing[2] = payload.into();
        self.publish_outgoing()
    }

    fn publish_outgoing(&mut self) -> Result<u64> {
        let [topic, number_frame, payload] = &mut self.outgoing[..] else { unreachable!() };
        // Kept first, so that a reader who sees a number can have it replayed.
        let number = self.history.lock().add(topic, payload);
        *number_frame = frames::number_frame(number);
        let sent = self.live.core().try_send(&mut self.outgoing);
        // A send that fails half way takes the frames with it.
        sent.inspect_err(|_| self.outgoing = ["", "", ""].into())?;
        Ok(number)
    }

    /// Where readers subscribe, with any wildcard filled in.
    pub fn live_endpoint(&self) -> &str {
        self.live.endpoint()
    }

    /// Where readers ask for replays, with any wildcard filled in.
    pub fn replay_endpoint(&self) -> &str {
        &self.replay_endpoint
    }

    /// The figures so far.
    pub fn stats(&self) -> FeedPublisherStats {
        let history = self.history.lock();
        FeedPublisherStats {
            published: history.end(),
            kept: history.end() - history.oldest(),
            kept_bytes: history.bytes() as u64,
            requests: self.counters.requests.get(),
            malformed: self.counters.malformed.get(),
        }
    }
}
