//! A balancer's handlers.

use std::sync::Arc;

use super::{
    Backlog, Balancer, BalancerStats, Counters, Name, REVIEW_INTERVAL, Workers, admit, deliver,
    hear, tick_interval,
};
use crate::patterns::dialect::Dialect;
use crate::service::{Alarm, Control, Cx, Service};
use crate::{HandlerResult, Key, Msg, Result, Router};

pub(crate) struct Running {
    backend: Key<Router>,
    workers: Workers,
    backlog: Backlog,
    tick: Alarm,
    review: Alarm,
    counters: Arc<Counters>,
}

impl Service for Balancer {
    const NAME: &'static str = "balancer";
    type Stats = BalancerStats;
    type Running = Running;

    fn control(&self) -> &Control<BalancerStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let (counters, frontend) =
            (self.control.counters, cx.listen(self.frontend, Running::on_client)?);
        Ok(Running {
            backend: cx.listen(self.backend, Running::on_worker)?,
            workers: Workers::new(counters.clone()),
            backlog: Backlog::new(frontend, self.policy.checked()?, counters.clone()),
            tick: Alarm::new(tick_interval(self.worker_heartbeat)?),
            review: Alarm::new(REVIEW_INTERVAL),
            counters,
        })
    }
}

impl Running {
    fn on_client<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        if !admit(&request, &self.counters) {
            return Ok(());
        }
        // No request waits while a worker is idle, so this one overtakes none.
        if let Some(request) = self.workers.assign(&mut cx[self.backend], request)? {
            self.backlog.push(Name::new(&request[0]), request, cx.now());
            self.backlog.throttle(cx);
            self.review.set(cx, Self::on_review);
        }
        Ok(())
    }

    fn on_worker<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let Self { backend, workers, backlog, counters, .. } = self;
        let Some((dialect, reply)) = hear(msg, workers, counters) else { return Ok(()) };
        match reply {
            Some(reply) => deliver(cx, backlog, reply, counters)?,
            None => workers.thin_out(&mut cx[*backend]),
        }
        while workers.idle() > 0
            && backlog.serve(cx, |cx, request| workers.assign(&mut cx[*backend], request))?
        {
        }
        backlog.throttle(cx);
        if dialect != Dialect::Plain {
            self.tick.set(cx, Self::on_tick);
        }
        Ok(())
    }

    fn on_tick<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        if self.workers.tick(&mut cx[self.backend]) {
            self.tick.set(cx, Self::on_tick);
        }
        Ok(())
    }

    fn on_review<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.backlog.review(cx);
        self.backlog.throttle(cx);
        if !self.backlog.is_empty() {
            self.review.set(cx, Self::on_review);
        }
        Ok(())
    }
}
