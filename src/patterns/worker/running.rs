//! A worker's handlers.

use std::sync::Arc;
use std::time::Duration;

use super::terms::{Pulse, Step, Terms};
use super::{Counters, Worker, WorkerStats};
use crate::patterns::request::Responder;
use crate::service::{Control, Cx, Link, LinkKeys, Plan, Service, send_or_drop};
use crate::{HandlerResult, Msg, Result, SocketEventKind, kind};

pub(crate) struct Running {
    plan: Plan<kind::Dealer>,
    /// `None` until the next heartbeat.
    link: Option<LinkKeys<kind::Dealer>>,
    /// On the connection that is now up.
    has_greeted: bool,
    terms: Terms,
    pulse: Pulse,
    responder: Responder,
    counters: Arc<Counters>,
}

impl Service for Worker {
    const NAME: &'static str = "worker";
    type Stats = WorkerStats;
    type Running = Running;

    fn control(&self) -> &Control<WorkerStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let Self { plan, link, terms, responder, control } = self;
        if let Some(interval) = terms.interval()? {
            cx.every(interval, Running::on_beat);
        }
        let (link, counters) = (Some(Running::watch(cx, link)?), control.counters);
        let pulse = Pulse::default();
        Ok(Running { plan, link, has_greeted: false, terms, pulse, responder, counters })
    }

    fn on_stop<S: 'static>(worker: &mut Running, cx: &mut Cx<Running, S>) {
        worker.hang_up(cx);
    }
}

impl Running {
    fn watch<S: 'static>(
        cx: &mut Cx<Self, S>,
        link: Link<kind::Dealer>,
    ) -> Result<LinkKeys<kind::Dealer>> {
        if link.monitor.is_none() {
            cx.after(Duration::ZERO, Self::greet);
        }
        link.watch(cx, Self::on_message, Self::on_event)
    }

    fn on_event<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        event: SocketEventKind,
    ) -> HandlerResult {
        match event {
            SocketEventKind::HandshakeSucceeded => return self.greet(cx),
            SocketEventKind::Disconnected => self.has_greeted = false,
            _ => {}
        }
        Ok(())
    }

    fn greet<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.has_greeted = true;
        self.take(cx, Step::Send(self.terms.greeting()))
    }

    fn on_message<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let step = self.terms.on_message(msg, &mut self.pulse, &self.counters);
        self.take(cx, step)
    }

    fn on_beat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let step = match self.link {
            Some(_) => self.terms.on_beat(&mut self.pulse, self.has_greeted),
            None => Step::Renew,
        };
        self.take(cx, step)
    }

    fn take<S: 'static>(&mut self, cx: &mut Cx<Self, S>, step: Step) -> HandlerResult {
        match (step, &self.link) {
            (Step::Serve(request), _) => {
                let reply = self.responder.answer(request, &self.counters.failed)?;
                return self.take(cx, self.terms.on_served(reply));
            }
            (Step::Send(msg), Some(link)) => {
                send_or_drop(&mut cx[link.socket], msg, &self.counters.dropped_replies)?;
            }
            (Step::HangUp, _) => self.hang_up(cx),
            (Step::Renew, _) => {
                self.hang_up(cx);
                self.counters.reconnects.increment();
                match Link::connect(&self.plan).and_then(|link| Self::watch(cx, link)) {
                    Ok(link) => self.link = Some(link),
                    Err(error) if error.is_shutdown() => return Err(error.into()),
                    Err(error) => log::warn!("a worker will try again: {error}"),
                }
            }
            (Step::Send(_) | Step::Wait, _) => {}
        }
        Ok(())
    }

    fn hang_up<S: 'static>(&mut self, cx: &mut Cx<Self, S>) {
        let Some(link) = self.link.take() else { return };
        if let (true, Some(farewell)) =
            (std::mem::take(&mut self.has_greeted), self.terms.farewell())
        {
            // Without it the broker finds out at its next heartbeat.
            let _ = cx[link.socket].try_send(farewell);
        }
        link.close(cx);
    }
}
