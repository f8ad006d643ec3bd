//! A reader as a stream.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use futures_core::Stream;
use tokio::task::coop::poll_proceed;
use tokio::time::{Sleep, sleep_until};

use super::sockets::{Held, Pair};
use super::wire::Step;
use super::{Core, FeedReader, FeedReaderStats};
use crate::kind::{self, Receives};
use crate::patterns::feed::FeedEvent;
use crate::{AsyncSocket, Dealer, ErrorKind, Msg, Result, Sub};

/// A [`FeedReader`] on tokio. It is also a `Stream`, which ends when the context is shut down.
#[derive(Debug)]
pub struct AsyncFeedReader {
    core: Core,
    sockets: AsyncPair,
    alarm: Option<Pin<Box<Sleep>>>,
}

type AsyncPair = Pair<AsyncSocket<kind::Sub>, AsyncSocket<kind::Dealer>>;

impl FeedReader {
    /// Hands the reader to the current tokio runtime, which needs its I/O driver and its timers.
    ///
    /// # Errors
    ///
    /// Outside a runtime, or if a setting is out of range.
    pub fn into_async(mut self) -> Result<AsyncFeedReader> {
        self.begin()?;
        let Pair { live, replay } = self.sockets;
        let replay = replay.map(Dealer::into_async).transpose()?;
        let sockets = Pair { live: live.into_async()?, replay };
        Ok(AsyncFeedReader { core: self.core, sockets, alarm: None })
    }
}

impl AsyncFeedReader {
    /// Like [`FeedReader::recv`]. Cancel-safe: dropping the future loses nothing.
    ///
    /// # Errors
    ///
    /// If a new socket cannot be made, or the context is shut down.
    pub async fn recv(&mut self) -> Result<FeedEvent> {
        poll_fn(|cx| self.poll_event(cx)).await
    }

    /// The figures so far.
    pub fn stats(&self) -> FeedReaderStats {
        self.core.control.handle().stats()
    }

    fn poll_event(&mut self, cx: &mut Context<'_>) -> Poll<Result<FeedEvent>> {
        loop {
            ready!(poll_proceed(cx)).made_progress();
            let (live, replies, until) = match self.core.turn(&mut self.sockets, &mut ())? {
                Step::Event(event) => return Poll::Ready(Ok(event)),
                Step::Again => continue,
                Step::Wait { live, replies, until } => (live, replies, until),
            };
            let (lines, replay) = (&mut self.core.lines, self.sockets.replay.as_mut());
            let has_input = live && poll_into(&mut lines.early_live, &mut self.sockets.live, cx)?
                || replay
                    .filter(|_| replies)
                    .map_or(Ok(false), |replay| poll_into(&mut lines.early_reply, replay, cx))?;
            if !has_input && !until.is_some_and(|until| self.has_rung(until, cx)) {
                return Poll::Pending;
            }
        }
    }

    /// An alarm that is too early is left, since a quiet time is put off by every message.
    fn has_rung(&mut self, until: Instant, cx: &mut Context<'_>) -> bool {
        self.alarm.take_if(|alarm| alarm.deadline() > until.into());
        let alarm = self.alarm.get_or_insert_with(|| Box::pin(sleep_until(until.into())));
        alarm.as_mut().poll(cx).is_ready() && self.alarm.take().is_some()
    }
}

/// Returns whether the socket was ready. At its end, the next receive gives the error.
fn poll_into<K: Receives>(
    place: &mut Option<Msg>,
    socket: &mut AsyncSocket<K>,
    cx: &mut Context<'_>,
) -> Result<bool> {
    let Poll::Ready(received) = Pin::new(socket).poll_next(cx) else { return Ok(false) };
    *place = received.transpose()?;
    Ok(true)
}

impl Stream for AsyncFeedReader {
    type Item = Result<FeedEvent>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().poll_event(cx).map(|event| match event {
            Err(error) if error.kind() == ErrorKind::Terminated => None,
            event => Some(event),
        })
    }
}

impl Held<()> for AsyncPair {
    fn set_live(&mut self, (): &mut (), socket: Sub) -> Result<()> {
        self.live = socket.into_async()?;
        Ok(())
    }

    fn set_replay(&mut self, (): &mut (), socket: Option<Dealer>) -> Result<()> {
        self.replay = socket.map(Dealer::into_async).transpose()?;
        Ok(())
    }

    #[inline]
    fn try_live(&mut self, (): &mut ()) -> Result<Option<Msg>> {
        self.live.try_recv()
    }

    fn try_reply(&mut self, (): &mut ()) -> Result<Option<Msg>> {
        self.replay.as_mut().map_or(Ok(None), AsyncSocket::try_recv)
    }

    fn try_ask(&mut self, (): &mut (), request: Msg) -> bool {
        self.replay.as_mut().is_some_and(|socket| socket.try_send(request).is_ok())
    }
}
