//! Forwarding from one socket to another.

use std::cell::Cell;
use std::mem;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use zloop::{HandlerResult, Key};

use super::handle::{Counters, Shared};
use crate::error::Result;
use crate::event_loop::Reactor;
use crate::frame::{Frame, Msg};
use crate::socket::core::Core;

/// The most messages that one call of a handler forwards.
const BURST: usize = 32;

pub(super) struct Direction {
    pub(super) from: Key<Core>,
    pub(super) to: Key<Core>,
    pub(super) capture: Option<Key<Core>>,
    pub(super) shared: Arc<Shared>,
    /// Which of the shared counters are this direction's.
    pub(super) index: usize,
    /// The one message taken in but not passed on. While there is one, `from` is paused.
    pub(super) held: Cell<Option<Msg>>,
    pub(super) awaits_room: Cell<bool>,
}

impl Direction {
    /// Forwards what is waiting, until a message has to be held or others should have their go.
    pub(super) fn forward<S: 'static>(self: &Rc<Self>, cx: &mut Reactor<S>) -> HandlerResult {
        let mut msg = Msg::new();
        for _ in 0..BURST {
            if !cx[self.from].try_recv_into(&mut msg)? {
                break;
            }
            self.counters().messages.add(1);
            self.counters().bytes.add(msg.content_size());
            if let Some(capture) = self.capture {
                let mut copy = msg.iter_mut().map(Frame::share).collect();
                if !matches!(cx[capture].offer(&mut copy), Ok(true)) {
                    self.shared.uncaptured.add(1);
                }
            }
            if !self.pass_on(cx, &mut msg)? {
                break;
            }
        }
        Ok(())
    }

    /// Tries the held message again, if there is one.
    pub(super) fn retry<S: 'static>(self: &Rc<Self>, cx: &mut Reactor<S>) -> HandlerResult {
        let Some(mut msg) = self.held.take() else { return Ok(()) };
        cx.resume(self.from);
        self.pass_on(cx, &mut msg)?;
        Ok(())
    }

    /// Gives the held message a last chance.
    pub(super) fn finish<S>(&self, cx: &mut Reactor<S>) {
        if let Some(mut msg) = self.held.take()
            && (self.shared.paused.load(Ordering::SeqCst)
                || !matches!(self.offer(cx, &mut msg), Ok(true)))
        {
            self.counters().dropped.add(1);
        }
    }

    /// Returns false if it has had to hold the message.
    #[inline]
    fn pass_on<S: 'static>(self: &Rc<Self>, cx: &mut Reactor<S>, msg: &mut Msg) -> Result<bool> {
        let paused = self.shared.paused.load(Ordering::SeqCst);
        if !paused && self.offer(cx, msg)? {
            return Ok(true);
        }
        self.held.set(Some(mem::take(msg)));
        cx.pause(self.from);
        if !paused && !self.awaits_room.replace(true) {
            let direction = self.clone();
            cx.when_writable(self.to, move |_, cx| {
                direction.awaits_room.set(false);
                direction.retry(cx)
            });
        }
        Ok(false)
    }

    /// Returns false if there is no room yet. A peer's bad message must not end the proxy.
    #[inline]
    fn offer<S>(&self, cx: &mut Reactor<S>, msg: &mut Msg) -> Result<bool> {
        match cx[self.to].offer(msg) {
            Err(error) if !error.is_shutdown() => {
                log::debug!("the proxy dropped a message: {error}");
                self.counters().dropped.add(1);
                Ok(true)
            }
            result => result,
        }
    }

    fn counters(&self) -> &Counters {
        &self.shared.directions[self.index]
    }
}

impl Drop for Direction {
    fn drop(&mut self) {
        self.counters().dropped.add(self.held.take().iter().len());
    }
}
