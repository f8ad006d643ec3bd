//! A peering broker's handlers.

use std::sync::Arc;

use super::directory::{Directory, announcement};
use super::origin::Origin;
use super::{Counters, Peering, PeeringStats};
use crate::patterns::balancer::{
    Backlog, Name, REVIEW_INTERVAL, Workers, admit, deliver, hear, tick_interval,
};
use crate::patterns::dialect::Dialect;
use crate::patterns::request::has_envelope;
use crate::service::{Alarm, Control, Cx, Service, nonzero, offer};
use crate::{Frame, HandlerResult, Key, Msg, Pub, Result, Router};

pub(crate) struct Running {
    name: Frame,
    backend: Key<Router>,
    state: Key<Pub>,
    /// A connection to each peer's cloud socket, numbered as in `directory`.
    links: Vec<Key<Router>>,
    directory: Directory,
    workers: Workers,
    /// One for each [`Origin`].
    backlogs: [Backlog; 2],
    /// Whose turn it is for a worker.
    next: Origin,
    /// The figure that the peers hold, unless one has used some of it.
    announced: Option<usize>,
    will_announce: bool,
    tick: Alarm,
    review: Alarm,
    counters: Arc<Counters>,
}

impl Service for Peering {
    const NAME: &'static str = "peering broker";
    type Stats = PeeringStats;
    type Running = Running;

    fn control(&self) -> &Control<PeeringStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let (timeout, policy) =
            (nonzero("peer_timeout", self.peer_timeout)?, self.policy.checked()?);
        cx.every(nonzero("heartbeat", self.heartbeat)?, Running::on_heartbeat);
        let (mut names, mut links) = (Vec::new(), Vec::new());
        for (index, peer) in self.peers.into_iter().enumerate() {
            names.push(peer.name);
            links.push(peer.cloud.listen(cx, Running::on_peer_reply)?);
            peer.state.listen(cx, move |broker, cx, msg| broker.on_peer_state(cx, index, &msg))?;
        }
        let counters = self.control.counters;
        let mut backlog = |socket: Router, origin| -> Result<Backlog> {
            let key =
                cx.listen(socket, move |broker, cx, msg| broker.on_request(cx, origin, msg))?;
            Ok(Backlog::new(key, policy, counters.balancer.clone()))
        };
        Ok(Running {
            name: self.name,
            backlogs: [backlog(self.frontend, Origin::Local)?, backlog(self.cloud, Origin::Cloud)?],
            next: Origin::Local,
            backend: cx.listen(self.backend, Running::on_worker)?,
            state: cx.add(self.state)?,
            links,
            directory: Directory::new(names, timeout),
            workers: Workers::new(counters.balancer.clone()),
            announced: None,
            will_announce: false,
            tick: Alarm::new(tick_interval(self.worker_heartbeat)?),
            review: Alarm::new(REVIEW_INTERVAL),
            counters,
        })
    }
}

impl Running {
    fn on_request<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        origin: Origin,
        mut request: Msg,
    ) -> HandlerResult {
        if !admit(&request, &self.counters.balancer) {
            return Ok(());
        }
        if origin == Origin::Cloud {
            self.counters.from_peers.increment();
            self.announced = None;
        }
        let sender = Name::new(&request[0]);
        origin.mark(&mut request, &self.directory);
        self.backlogs[origin as usize].push(sender, request, cx.now());
        self.place_waiting(cx)
    }

    fn on_worker<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        let counters = &self.counters.balancer;
        let Some((dialect, reply)) = hear(msg, &mut self.workers, counters) else { return Ok(()) };
        match reply {
            Some(mut reply) => {
                let origin = Origin::unmark(&mut reply, &self.directory);
                deliver(cx, &mut self.backlogs[origin as usize], reply, counters)?;
            }
            None => self.workers.thin_out(&mut cx[self.backend]),
        }
        if dialect != Dialect::Plain {
            self.tick.set(cx, Self::on_tick);
        }
        self.place_waiting(cx)
    }

    fn on_peer_reply<S: 'static>(&mut self, cx: &mut Cx<Self, S>, mut reply: Msg) -> HandlerResult {
        let counters = &self.counters.balancer;
        reply.unwrap();
        if has_envelope(&reply) && Origin::unmark(&mut reply, &self.directory) == Origin::Local {
            self.counters.peer_replies.increment();
            deliver(cx, &mut self.backlogs[Origin::Local as usize], reply, counters)?;
        } else {
            counters.malformed.lose("a peer's reply without a client's envelope");
        }
        Ok(())
    }

    fn on_peer_state<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        peer: usize,
        msg: &Msg,
    ) -> HandlerResult {
        if self.directory.hear(peer, msg, cx.now()).is_none() {
            let name = self.directory.name(peer);
            self.counters
                .balancer
                .malformed
                .lose(format_args!("a state from {name} that is not that name and a number"));
        }
        self.count_peers(cx);
        self.place_waiting(cx)
    }

    fn on_heartbeat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.count_peers(cx);
        self.announce(cx)
    }

    fn on_tick<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        if self.workers.tick(&mut cx[self.backend]) {
            self.tick.set(cx, Self::on_tick);
        }
        self.place_waiting(cx)
    }

    fn on_review<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.backlogs.iter_mut().for_each(|backlog| backlog.review(cx));
        self.place_waiting(cx)
    }

    fn place_waiting<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let Self { backend, workers, backlogs, directory, links, counters, .. } = self;
        let mut misses = 0;
        while workers.idle() > 0 && misses < backlogs.len() {
            let assign = |cx: &mut Cx<Self, S>, request| workers.assign(&mut cx[*backend], request);
            misses = if backlogs[self.next as usize].serve(cx, assign)? { 0 } else { misses + 1 };
            self.next = if self.next == Origin::Local { Origin::Cloud } else { Origin::Local };
        }
        let local = &mut backlogs[Origin::Local as usize];
        while directory.live(cx.now()).any(|(_, room)| room > 0)
            && local.serve(cx, |cx, request| lend(cx, directory, links, counters, request))?
        {
        }

        for backlog in &self.backlogs {
            backlog.throttle(cx);
            if !backlog.is_empty() {
                self.review.set(cx, Self::on_review);
            }
        }
        // Deferred, so that a batch of messages makes one announcement.
        if self.announced != Some(self.workers.idle()) && !self.will_announce {
            self.will_announce = true;
            cx.when_writable(self.state, |broker, cx| {
                broker.will_announce = false;
                broker.announce(cx)
            });
        }
        Ok(())
    }

    fn announce<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let idle_workers = *self.announced.insert(self.workers.idle());
        Ok(cx[self.state].try_send(announcement(&self.name, idle_workers))?)
    }

    fn count_peers<S: 'static>(&self, cx: &Cx<Self, S>) {
        self.counters.live_peers.set(self.directory.live(cx.now()).count() as u64);
    }
}

/// Passes a request to the peer with most room, or gives it back if none has any.
fn lend<S: 'static>(
    cx: &mut Cx<Running, S>,
    directory: &mut Directory,
    links: &[Key<Router>],
    counters: &Counters,
    mut request: Msg,
) -> Result<Option<Msg>> {
    while let Some(peer) = directory.reserve(cx.now()) {
        let name = directory.name(peer);
        request.push(name);
        let Some(refusal) = offer(&mut cx[links[peer]], request)? else {
            counters.to_peers.increment();
            return Ok(None);
        };
        log::warn!("the peer {name} announces workers but takes no request: {refusal}");
        directory.refused(peer);
        request = refusal.into_msg();
        if request.pop().is_none() {
            counters.balancer.dropped_requests.lose("a request whose peer left as it was sent");
            return Ok(None);
        }
    }
    Ok(Some(request))
}
