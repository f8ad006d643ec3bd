//! A Binary Star server's handlers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::machine::{EXPIRY, Machine};
use super::{BinaryStar, BinaryStarStats, Callbacks, Conflict, Counters, StarState, StateFormat};
use crate::patterns::broker::{descriptor_of, next_closed};
use crate::patterns::request::Responder;
use crate::service::{Control, Cx, Order, Orders, Service, nonzero, send_or_drop};
use crate::{HandlerResult, Key, Monitor, Msg, Pub, Result, Router, Sub};

/// So that a flood of heartbeats cannot hold the server in one handler.
const MOST_UNREAD: usize = 1000;

pub(crate) struct Running {
    frontend: Key<Router>,
    closings: Key<Monitor>,
    state: Key<Pub>,
    peer: Key<Sub>,
    machine: Machine,
    heartbeat: Duration,
    /// When the peer was last told the state.
    published: Instant,
    /// The server has just woken from a freeze. It only listens, until it has caught up with what
    /// its peer did meanwhile.
    is_waking: bool,
    /// A request that showed the freeze.
    held: Option<Msg>,
    format: StateFormat,
    responder: Responder,
    callbacks: Callbacks,
    orders: Arc<Orders>,
    counters: Arc<Counters>,
}

impl Service for BinaryStar {
    const NAME: &'static str = "Binary Star server";
    type Stats = BinaryStarStats;
    type Running = Running;

    fn control(&self) -> &Control<BinaryStarStats> {
        &self.control
    }

    fn start<S: 'static>(mut self, cx: &mut Cx<Running, S>) -> Result<Running> {
        cx.every(nonzero("heartbeat", self.heartbeat)?, Running::on_beat);
        let closings = cx.add(self.frontend.monitor()?)?;
        cx.on_readable(closings, |server, cx| Ok(server.has_closed(cx, None).map(drop)?));
        Ok(Running {
            closings,
            frontend: cx.listen(self.frontend, Running::on_request)?,
            state: cx.add(self.state)?,
            peer: self.peer.listen(cx, Running::on_peer)?,
            machine: Machine::new(self.role, self.heartbeat, cx.now()),
            heartbeat: self.heartbeat,
            published: cx.now(),
            is_waking: false,
            held: None,
            format: self.format,
            responder: self.responder,
            callbacks: self.callbacks,
            orders: self.control.remote.orders,
            counters: self.control.counters,
        })
    }

    fn on_order<S: 'static>(server: &mut Running, cx: &mut Cx<Running, S>) -> HandlerResult {
        if server.orders.has(Order::Promote) && server.is_awake(cx) {
            server.claim(cx, Machine::promote)?;
        }
        if server.machine.state() == StarState::Active {
            server.orders.take(Order::Promote);
        }
        Ok(())
    }
}

impl Running {
    fn on_beat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        if self.is_awake(cx) {
            self.publish(cx)?;
        }
        BinaryStar::on_order(self, cx)
    }

    fn publish<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.published = cx.now();
        Ok(cx[self.state].try_send(self.machine.state().encode(self.format))?)
    }

    /// Notices a silence of its own, long enough for the peer to have taken over.
    fn is_awake<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> bool {
        let silence = cx.now().saturating_duration_since(self.published);
        if !self.is_waking && silence >= self.heartbeat.saturating_mul(EXPIRY) {
            log::warn!("the server has been silent for {silence:?}, and first listens to its peer");
            self.is_waking = true;
            cx.pause(self.frontend);
            // libzmq's thread may have been frozen too, and needs a moment.
            cx.after(self.heartbeat / 4, Self::finish_waking);
        }
        !self.is_waking
    }

    fn finish_waking<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.catch_up(cx)?;
        self.is_waking = false;
        self.publish(cx)?;
        cx.resume(self.frontend);
        self.held.take().map_or(Ok(()), |request| self.on_request(cx, request))
    }

    fn catch_up<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        for _ in 0..MOST_UNREAD {
            let Some(heartbeat) = cx[self.peer].try_recv()? else { break };
            self.on_peer(cx, heartbeat)?;
        }
        Ok(())
    }

    fn on_peer<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Some(peer) = StarState::decode(&msg) else {
            self.counters.malformed.lose("a heartbeat that is not a state");
            return Ok(());
        };
        let (before, had_rival, is_awake) =
            (self.machine.state(), self.machine.has_rival(), self.is_awake(cx));
        self.machine.hear(peer, cx.now())?;
        if self.machine.has_rival() && !had_rival {
            log::warn!("{}", Conflict::BothActive);
            self.counters.conflicts.increment();
        }
        if self.machine.has_rival() && !is_awake {
            // It was replaced while it slept. A peer that never hears otherwise need not exit.
            self.machine.step_down();
        }
        if peer == before && matches!(peer, StarState::Primary | StarState::Backup) {
            log::warn!("both servers of the pair were started as {peer}");
        }
        if self.orders.take(Order::Promote) && self.machine.state() != StarState::Active {
            log::warn!("the server is not promoted, because its peer is there and is {peer}");
        }
        self.report_change(cx, before)?;
        self.counters.heartbeats.increment();
        Ok(())
    }

    fn on_request<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        // What `probe_router` sends on connecting. It must not count as a vote.
        if matches!(&request[..], [_, only] if only.is_empty()) {
            self.counters.malformed.lose("a request without a body");
            return Ok(());
        }
        if !self.is_awake(cx) {
            self.held = Some(request);
            return Ok(());
        }
        if self.machine.state() != StarState::Active {
            self.claim(cx, Machine::vote)?;
        }
        if self.machine.state() != StarState::Active {
            self.counters.refused.lose("a request, because this server is not the active one");
            return Ok(());
        }
        self.counters.requests.increment();
        self.serve(cx, request)
    }

    /// A client that gives up during its job may be back under the same identity by the end of it.
    fn serve<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        let has_fixed_identity = request[0].first() != Some(&0);
        let descriptor = has_fixed_identity.then(|| descriptor_of(&request)).flatten();
        if descriptor.is_some() {
            // Those may be of the descriptor's earlier connections.
            self.has_closed(cx, None)?;
        }
        let Some(reply) = self.responder.answer(request, &self.counters.failed) else {
            return Ok(());
        };
        if descriptor.is_some() && self.has_closed(cx, descriptor)? {
            self.counters.dropped_replies.lose("a reply whose client had left");
        } else {
            send_or_drop(&mut cx[self.frontend], reply, &self.counters.dropped_replies)?;
        }
        Ok(())
    }

    /// Takes all the frontend's closings so far, and says whether that of `descriptor` was one.
    fn has_closed<S: 'static>(
        &self,
        cx: &mut Cx<Self, S>,
        descriptor: Option<u32>,
    ) -> Result<bool> {
        let mut has_closed = false;
        while let Some(closed) = next_closed(&mut cx[self.closings])? {
            has_closed |= Some(closed) == descriptor;
        }
        Ok(has_closed)
    }

    /// Becomes active if `rule` allows it.
    fn claim<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        rule: fn(&mut Machine, Instant),
    ) -> HandlerResult {
        // The peer may only seem silent, with its heartbeats waiting to be read.
        self.catch_up(cx)?;
        let before = self.machine.state();
        rule(&mut self.machine, cx.now());
        self.report_change(cx, before)
    }

    fn report_change<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        before: StarState,
    ) -> HandlerResult {
        let state = self.machine.state();
        if state == before {
            return Ok(());
        }
        log::info!("the server went from {before} to {state}");
        self.counters.state.set(state as u64);
        self.publish(cx)?;
        match state {
            StarState::Active => (self.callbacks.active)(),
            _ => (self.callbacks.passive)(),
        }
    }
}
