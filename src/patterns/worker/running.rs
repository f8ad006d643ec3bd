//! A worker's handlers.

use std::sync::Arc;
use std::time::Duration;

use super::seat::{Seat, Step};
use super::{Counters, Worker, WorkerStats};
use crate::patterns::request::Responder;
use crate::service::{Control, Cx, Link, LinkKeys, Plan, Service, send_or_drop};
use crate::{HandlerResult, Msg, Result, SocketEventKind, kind};

pub(crate) struct Running {
    plan: Plan<kind::Dealer>,
    /// `None` until the next heartbeat.
    link: Option<LinkKeys<kind::Dealer>>,
    seat: Seat,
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
        Ok(Running { plan, link, seat: Seat::new(terms, counters.clone()), responder, counters })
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
            SocketEventKind::Disconnected => self.seat.on_disconnected(),
            _ => {}
        }
        Ok(())
    }

    fn greet<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        while let Some(link) = self.link.as_ref().filter(|_| self.seat.has_stale_input()) {
            let Some(stale) = cx[link.socket].try_recv()? else { break };
            self.seat.on_message(stale);
        }
        let step = self.seat.on_connected();
        self.take(cx, step)
    }

    fn on_message<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let step = self.seat.on_message(msg);
        self.take(cx, step)
    }

    fn on_beat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let step = self.seat.on_beat();
        self.take(cx, step)
    }

    fn take<S: 'static>(&mut self, cx: &mut Cx<Self, S>, step: Step) -> HandlerResult {
        match (step, &self.link) {
            (Step::Serve(request), _) => {
                let reply = self.responder.answer(request, &self.counters.failed);
                while let Some(link) = &self.link {
                    let Some(event) = link.next_event(cx)? else { break };
                    self.on_event(cx, event)?;
                }
                let step = self.seat.on_served(reply);
                return self.take(cx, step);
            }
            (Step::Send(msg), Some(link)) => {
                send_or_drop(&mut cx[link.socket], msg, &self.counters.dropped_replies)?;
            }
            (Step::HangUp, _) => self.hang_up(cx),
            (Step::Renew, _) => {
                self.hang_up(cx);
                self.counters.reconnects.increment();
                match Link::connect(&self.plan).and_then(|link| Self::watch(cx, link)) {
                    Ok(link) => {
                        self.link = Some(link);
                        self.seat.on_new_socket();
                    }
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
        if let Some(farewell) = self.seat.on_closing() {
            let _ = cx[link.socket].try_send(farewell);
        }
        link.close(cx);
    }
}
