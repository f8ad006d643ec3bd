//! A proxy's handlers.

use std::mem;
use std::sync::Arc;

use super::handle::{Counters, TrafficCounters};
use super::repeats::Repeats;
use super::{Proxy, ProxyStats};
use crate::kind::Ability;
use crate::service::{Control, Cx, Order, Orders, Service};
use crate::socket::core::Core;
use crate::{Error, ErrorKind, Frame, HandlerResult, Key, Msg, Result, SocketType};

/// The most messages that one call of a handler forwards.
const BURST: usize = 32;

const TO_BACKEND: usize = 0;
const TO_FRONTEND: usize = 1;

pub(crate) struct Running {
    directions: [Direction; 2],
    capture: Option<Key<Core>>,
    orders: Arc<Orders>,
    counters: Arc<Counters>,
}

struct Direction {
    from: Key<Core>,
    to: Key<Core>,
    /// The one message taken in but not passed on. While there is one, `from` is paused.
    held: Option<Msg>,
    awaits_room: bool,
    repeats: Option<Repeats>,
    counters: Arc<TrafficCounters>,
}

impl Service for Proxy {
    const NAME: &'static str = "proxy";
    type Stats = ProxyStats;
    type Running = Running;

    fn control(&self) -> &Control<ProxyStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let (front, back) = (self.frontend.socket_type, self.backend.socket_type);
        let flows = |from: SocketType, to: SocketType| {
            from.has(Ability::Receives) && to.has(Ability::Sends)
        };
        let (forwards, backwards) = (flows(front, back), flows(back, front));
        if !forwards && !backwards {
            let cause = format!("a proxy can forward nothing between a {front} and a {back}");
            return Err(Error::new(ErrorKind::InvalidInput, cause));
        }
        if let Some(capture) = &self.capture {
            capture.require(Ability::Sends, "capture", "a proxy's capture socket")?;
        }
        let (frontend, backend) = (cx.add(self.frontend)?, cx.add(self.backend)?);
        if forwards {
            cx.on_readable(frontend, Running::forward::<TO_BACKEND, S>);
        }
        if backwards {
            cx.on_readable(backend, Running::forward::<TO_FRONTEND, S>);
        }
        let Control { counters, remote, .. } = self.control;
        let direction = |from: Key<Core>, to: Key<Core>, counters: &Arc<TrafficCounters>| {
            let is_lopsided =
                cx[from].behaviour.repeats_subscriptions && cx[to].socket_type == SocketType::XSub;
            let (repeats, counters) = (is_lopsided.then(Repeats::default), counters.clone());
            Direction { from, to, held: None, awaits_room: false, repeats, counters }
        };
        Ok(Running {
            directions: [
                direction(frontend, backend, &counters.to_backend),
                direction(backend, frontend, &counters.to_frontend),
            ],
            capture: self.capture.map(|socket| cx.add(socket)).transpose()?,
            orders: remote.orders,
            counters,
        })
    }

    fn on_order<S: 'static>(proxy: &mut Running, cx: &mut Cx<Running, S>) -> HandlerResult {
        proxy.retry::<TO_BACKEND, S>(cx)?;
        proxy.retry::<TO_FRONTEND, S>(cx)
    }

    /// Gives the held messages a last chance.
    fn on_stop<S: 'static>(proxy: &mut Running, cx: &mut Cx<Running, S>) {
        // After a shutdown they stay held, and are counted.
        let _ = Self::on_order(proxy, cx);
    }
}

impl Running {
    /// Forwards what is waiting, until a message has to be held or others should have their go.
    fn forward<const WAY: usize, S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let mut msg = Msg::new();
        for _ in 0..BURST {
            let direction = &self.directions[WAY];
            if !cx[direction.from].try_recv_into(&mut msg)? {
                break;
            }
            direction.counters.messages.increment();
            direction.counters.bytes.add(msg.content_size());
            if let Some(capture) = self.capture {
                let mut copy = msg.iter_mut().map(Frame::share).collect();
                if !matches!(cx[capture].offer(&mut copy), Ok(true)) {
                    self.counters.uncaptured.lose("a copy for the proxy's capture socket");
                }
            }
            if !self.pass_on::<WAY, S>(cx, &mut msg)? {
                break;
            }
        }
        Ok(())
    }

    /// Tries the held message again, if there is one.
    fn retry<const WAY: usize, S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let Some(mut msg) = self.directions[WAY].held.take() else { return Ok(()) };
        cx.resume(self.directions[WAY].from);
        self.pass_on::<WAY, S>(cx, &mut msg)?;
        Ok(())
    }

    /// Returns false if it has had to hold the message.
    #[inline]
    fn pass_on<const WAY: usize, S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        msg: &mut Msg,
    ) -> Result<bool> {
        let (direction, is_paused) = (&mut self.directions[WAY], self.orders.has(Order::Pause));
        let sent = if is_paused { Ok(false) } else { direction.offer(&mut cx[direction.to], msg) };
        if let Ok(true) = sent {
            return sent;
        }
        direction.held = Some(mem::take(msg));
        cx.pause(direction.from);
        if !is_paused && !mem::replace(&mut direction.awaits_room, true) {
            cx.when_writable(direction.to, |proxy, cx| {
                proxy.directions[WAY].awaits_room = false;
                proxy.retry::<WAY, S>(cx)
            });
        }
        sent
    }
}

impl Direction {
    /// Returns false if there is no room yet. A peer's bad message must not end the proxy.
    #[inline]
    fn offer(&mut self, to: &mut Core, msg: &mut Msg) -> Result<bool> {
        let sent = match &mut self.repeats {
            None => to.offer(msg),
            Some(repeats) => repeats.offer(to, msg),
        };
        match sent {
            Err(error) if !error.is_shutdown() => {
                self.counters.dropped.lose(format_args!("a message in a proxy: {error}"));
                Ok(true)
            }
            sent => sent,
        }
    }
}

impl Drop for Direction {
    fn drop(&mut self) {
        if self.held.is_some() {
            self.counters.dropped.lose("the message that a proxy held when it ended");
        }
    }
}
