//! Sending and receiving on one socket, for a reader and a writer that may both be waiting.
//!
//! Either one's call can consume the edge that the other waits for. So after a send, a waiting
//! reader is woken if there is input. And while a writer waits, a receive first has consumed
//! edges reported, since libzmq cannot be asked whether the one peer that matters has room.

use std::task::{Context, Poll, ready};

use tokio::task::coop::poll_proceed;
use zloop::{MessageSource, Source};

use super::edges::{Edges, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::frame::Msg;
use crate::socket::core::Core;

/// What a REQ or REP does when it is asked to receive out of turn.
#[derive(Clone, Copy)]
pub(super) enum OutOfTurn {
    Fail,
    /// Another task may be about to send.
    Wait,
}

#[derive(Debug)]
pub(super) struct Driver {
    edges: Edges,
    reader_waits: bool,
    writer_waits: bool,
    /// Taken by the `Sink`, but not yet sent.
    unsent: Option<Msg>,
}

impl Driver {
    pub(super) fn new(core: &mut Core) -> Result<Self> {
        let edges = Edges::new(&mut core.raw).map_err(|error| core.failed("go async", error))?;
        Ok(Self { edges, reader_waits: false, writer_waits: false, unsent: None })
    }

    #[inline]
    pub(super) fn poll_recv(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Msg>> {
        let budget = ready!(poll_proceed(cx));
        self.reader_waits = false;
        loop {
            if let Some(msg) = self.try_recv(core, out_of_turn)? {
                budget.made_progress();
                return Poll::Ready(Ok(msg));
            }
            if self.edges.poll(&core.raw, Role::Reader, cx)?.is_pending() {
                self.reader_waits = true;
                return Poll::Pending;
            }
            core.woken();
        }
    }

    #[inline]
    pub(super) fn try_recv(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
    ) -> Result<Option<Msg>> {
        self.edges.report_consumed(&mut core.raw, self.writer_waits)?;
        match out_of_turn {
            OutOfTurn::Fail => core.try_recv(),
            OutOfTurn::Wait => match core.next_message()? {
                None if core.is_finished() => core.try_recv(),
                msg => Ok(msg),
            },
        }
    }

    /// Sends all of `msg` or none, after anything that the `Sink` still holds.
    #[inline]
    pub(super) fn poll_send(
        &mut self,
        core: &mut Core,
        msg: &mut Msg,
        cx: &mut Context<'_>,
    ) -> Poll<Result<()>> {
        ready!(self.poll_flush(core, cx))?;
        let budget = ready!(poll_proceed(cx));
        self.writer_waits = false;
        loop {
            let sent = core.offer(msg);
            self.after_send(core, matches!(sent, Ok(false)))?;
            if sent? {
                budget.made_progress();
                return Poll::Ready(Ok(()));
            }
            if self.edges.poll(&core.raw, Role::Writer, cx)?.is_pending() {
                self.writer_waits = true;
                return Poll::Pending;
            }
        }
    }

    pub(super) fn try_send(&mut self, core: &mut Core, msg: &mut Msg) -> Result<()> {
        let flushed = self.unsent.as_mut().map_or(Ok(()), |unsent| core.try_send(unsent));
        if !flushed.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
            self.unsent = None;
        }
        let sent = flushed.and_then(|()| core.try_send(msg));
        self.after_send(core, false).and(sent)
    }

    #[inline]
    fn after_send(&mut self, core: &mut Core, will_wait: bool) -> Result<()> {
        if self.reader_waits {
            if will_wait {
                // The look for input below is a receive like any other.
                self.edges.report_consumed(&mut core.raw, true)?;
            }
            if core.is_readable().unwrap_or(true) {
                self.reader_waits = false;
                self.edges.wake(Role::Reader);
            }
        }
        Ok(())
    }

    pub(super) fn start_send(&mut self, msg: Msg) -> Result<()> {
        if self.unsent.is_some() {
            return Err(Error::invalid("`start_send` was called before `poll_ready` had finished"));
        }
        self.unsent = Some(msg);
        Ok(())
    }

    #[inline]
    pub(super) fn poll_flush(&mut self, core: &mut Core, cx: &mut Context<'_>) -> Poll<Result<()>> {
        let Some(mut msg) = self.unsent.take() else { return Poll::Ready(Ok(())) };
        let sent = self.poll_send(core, &mut msg, cx);
        if sent.is_pending() {
            self.unsent = Some(msg);
        }
        sent
    }
}
