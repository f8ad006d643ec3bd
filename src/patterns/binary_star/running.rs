//! A Binary Star server's handlers.

use std::sync::Arc;

use super::machine::Machine;
use super::{BinaryStar, Callbacks, Counters, StarState, StateFormat};
use crate::patterns::request::Responder;
use crate::patterns::settings::nonzero;
use crate::service::{Cx, Service, send_or_drop};
use crate::{HandlerResult, Key, Msg, Pub, Result, Router, Sub};

pub(crate) struct Running {
    frontend: Key<Router>,
    state: Key<Pub>,
    peer: Key<Sub>,
    machine: Machine,
    format: StateFormat,
    responder: Responder,
    callbacks: Callbacks,
    counters: Arc<Counters>,
}

impl Service for BinaryStar {
    type Running = Running;

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        cx.every(nonzero("heartbeat", self.heartbeat)?, Running::publish);
        Ok(Running {
            frontend: cx.listen(self.frontend, Running::on_request)?,
            state: cx.add(self.state)?,
            peer: self.peer.listen(cx, Running::on_peer)?,
            machine: Machine::new(self.role.into(), self.heartbeat.saturating_mul(2), cx.now()),
            format: self.format,
            responder: self.responder,
            callbacks: self.callbacks,
            counters: self.control.counters,
        })
    }
}

impl Running {
    fn publish<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        Ok(cx[self.state].try_send(self.machine.state().encode(self.format))?)
    }

    fn on_peer<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Some(peer) = StarState::decode(&msg) else {
            self.counters.malformed.reject("a heartbeat that is not a state");
            return Ok(());
        };
        let before = self.machine.state();
        self.machine.hear(peer, cx.now())?;
        if peer == before {
            log::warn!("both servers of the pair were started as {peer}, so neither will serve");
        }
        self.report_change(cx, before)?;
        self.counters.heartbeats.increment();
        Ok(())
    }

    fn on_request<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        // What `probe_router` sends on connecting. It must not count as a vote.
        if matches!(&request[..], [_, only] if only.is_empty()) {
            self.counters.malformed.reject("a request without a body");
            return Ok(());
        }
        if self.machine.state() != StarState::Active {
            self.vote(cx)?;
        }
        if self.machine.state() != StarState::Active {
            self.counters.refused.increment();
            return Ok(());
        }
        self.counters.requests.increment();
        if let Some(reply) = self.responder.answer(request, &self.counters.failed)? {
            send_or_drop(&mut cx[self.frontend], reply, &self.counters.dropped_replies)?;
        }
        Ok(())
    }

    fn vote<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        // After a stall here, the peer only seems silent: its heartbeats are waiting to be read.
        if let Some(heartbeat) = cx[self.peer].try_recv()? {
            self.on_peer(cx, heartbeat)?;
        }
        let before = self.machine.state();
        self.machine.vote(cx.now());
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
