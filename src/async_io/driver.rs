//! Sending and receiving on one socket, for a reader and a writer that may both be waiting.
//!
//! Either one's call can consume the edge that the other waits for. So after a send, a waiting
//! reader is woken if there is input, and after a receive, a waiting writer if there may be room.

use std::task::{Context, Poll, ready};

use zloop::{MessageSource, Source};

use super::edges::{Budget, Edges, Role};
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

#[derive(PartialEq)]
enum Found {
    Input,
    NoInput,
}

#[derive(Debug)]
pub(super) struct Driver {
    edges: Edges,
    budget: Budget,
    reader_waits: bool,
    writer_waits: bool,
    /// Taken by the `Sink`, but not yet sent.
    unsent: Option<Msg>,
}

impl Driver {
    pub(super) fn new(core: &mut Core) -> Result<Self> {
        let edges = Edges::new(&mut core.raw).map_err(|error| core.failed("go async", error))?;
        Ok(Self {
            edges,
            budget: Budget::default(),
            reader_waits: false,
            writer_waits: false,
            unsent: None,
        })
    }

    #[inline]
    pub(super) fn poll_recv(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Msg>> {
        ready!(self.budget.poll_proceed(cx));
        // Received in place, and moved once: that costs as much as the receive.
        let mut msg = Msg::new();
        let received = self.receive(core, out_of_turn, &mut msg, cx);
        ready!(self.budget.count(received))?;
        Poll::Ready(Ok(msg))
    }

    #[inline]
    fn receive(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
        msg: &mut Msg,
        cx: &Context<'_>,
    ) -> Poll<Result<()>> {
        self.reader_waits = false;
        while !self.try_recv_into(core, out_of_turn, msg)? {
            if self.edges.poll(&core.raw, Role::Reader, cx)?.is_pending() {
                self.reader_waits = true;
                return Poll::Pending;
            }
            core.woken();
        }
        Poll::Ready(Ok(()))
    }

    #[inline]
    pub(super) fn try_recv(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
    ) -> Result<Option<Msg>> {
        let mut msg = Msg::new();
        Ok(self.try_recv_into(core, out_of_turn, &mut msg)?.then_some(msg))
    }

    #[inline]
    fn try_recv_into(
        &mut self,
        core: &mut Core,
        out_of_turn: OutOfTurn,
        msg: &mut Msg,
    ) -> Result<bool> {
        loop {
            let received = match out_of_turn {
                OutOfTurn::Fail => core.try_recv_into(msg),
                OutOfTurn::Wait => match core.next_message() {
                    Ok(None) if core.is_finished() => core.try_recv_into(msg),
                    next => {
                        next.map(|next| next.map(|next| *msg = next).is_some()).map_err(Error::from)
                    }
                },
            };
            if self.writer_waits && core.may_have_missed_room() {
                // Waking the writer after every empty receive would spin a task that polls both.
                if !matches!(received, Ok(false)) {
                    self.wake_writer();
                } else if self.look_for_room(core) == Found::Input {
                    continue;
                }
            }
            return received;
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
        if self.unsent.is_some() {
            ready!(self.poll_flush(core, cx))?;
        }
        ready!(self.budget.poll_proceed(cx));
        let sent = self.send(core, msg, cx);
        self.budget.count(sent)
    }

    #[inline]
    fn send(&mut self, core: &mut Core, msg: &mut Msg, cx: &Context<'_>) -> Poll<Result<()>> {
        self.writer_waits = false;
        loop {
            let sent = core.offer(msg);
            let looked = self.look_for_input(core);
            if sent? {
                return Poll::Ready(Ok(()));
            }
            if self.edges.poll(&core.raw, Role::Writer, cx)?.is_pending() {
                self.writer_waits = true;
                if looked && self.look_for_room(core) == Found::Input {
                    self.wake_reader();
                }
                return Poll::Pending;
            }
            core.woken();
        }
    }

    pub(super) fn try_send(&mut self, core: &mut Core, msg: &mut Msg) -> Result<()> {
        let flushed = self.unsent.as_mut().map_or(Ok(()), |unsent| core.try_send(unsent));
        if !flushed.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
            self.unsent = None;
        }
        let sent = flushed.and_then(|()| core.try_send(msg));
        self.look_for_input(core);
        sent
    }

    /// After a send. Returns whether there was a reader to look for.
    #[inline]
    fn look_for_input(&mut self, core: &mut Core) -> bool {
        let reader_waited = self.reader_waits;
        if reader_waited && core.is_readable().unwrap_or(true) {
            self.wake_reader();
        }
        reader_waited
    }

    /// After a receive that found nothing, or a look for input.
    #[cold]
    fn look_for_room(&mut self, core: &mut Core) -> Found {
        let Ok(ready) = core.ask_both() else {
            // Each meets the error for itself.
            self.wake_writer();
            return Found::Input;
        };
        if ready.writable {
            self.wake_writer();
        } else if let Some(delay) = ready.ask_again_in {
            self.edges.wake_writer_in(delay);
        }
        if ready.readable { Found::Input } else { Found::NoInput }
    }

    /// Asks `is_done` again after each of the socket's edges.
    pub(super) fn poll_until(
        &mut self,
        core: &mut Core,
        cx: &Context<'_>,
        mut is_done: impl FnMut(&mut Core) -> Result<bool>,
    ) -> Poll<Result<()>> {
        while !is_done(core)? {
            ready!(self.edges.poll(&core.raw, Role::Reader, cx))?;
            core.woken();
        }
        Poll::Ready(Ok(()))
    }

    fn wake_writer(&mut self) {
        self.writer_waits = false;
        self.edges.wake(Role::Writer);
    }

    fn wake_reader(&mut self) {
        self.reader_waits = false;
        self.edges.wake(Role::Reader);
    }

    pub(super) fn start_send(&mut self, msg: Msg) -> Result<()> {
        if self.unsent.is_some() {
            return Err(Error::invalid("`start_send` was called before `poll_ready` had finished"));
        }
        self.unsent = Some(msg);
        Ok(())
    }

    pub(super) fn poll_flush(&mut self, core: &mut Core, cx: &mut Context<'_>) -> Poll<Result<()>> {
        let Some(mut msg) = self.unsent.take() else { return Poll::Ready(Ok(())) };
        let sent = self.poll_send(core, &mut msg, cx);
        if sent.is_pending() {
            self.unsent = Some(msg);
        }
        sent
    }
}
