//! A peering broker's handlers.

use std::collections::VecDeque;
use std::sync::Arc;

use super::directory::{Directory, announcement};
use super::origin::Origin;
use super::{Counters, Peering};
use crate::patterns::balancer::Pool;
use crate::patterns::request::has_envelope;
use crate::patterns::settings::nonzero;
use crate::service::{Cx, Service, offer};
use crate::{Frame, HandlerResult, Key, Msg, Pub, Result, Router, SocketEvent};

pub(crate) struct Running {
    name: Frame,
    frontend: Key<Router>,
    backend: Key<Router>,
    cloud: Key<Router>,
    state: Key<Pub>,
    /// A connection to each peer's cloud socket, numbered as in `directory`.
    links: Vec<Key<Router>>,
    directory: Directory,
    pool: Pool,
    /// At most one request of each origin, oldest first. The rest wait in their paused socket.
    waiting: VecDeque<(Origin, Msg)>,
    /// The figure that the peers hold, unless one has used some of it.
    announced: Option<u64>,
    will_announce: bool,
    counters: Arc<Counters>,
}

impl Service for Peering {
    type Running = Running;

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let timeout = nonzero("peer_timeout", self.peer_timeout)?;
        cx.every(nonzero("heartbeat", self.heartbeat)?, Running::on_heartbeat);
        let (mut names, mut links) = (Vec::new(), Vec::new());
        for (index, peer) in self.peers.into_iter().enumerate() {
            names.push(peer.name);
            links.push(peer.cloud.listen(cx, Running::on_peer_reply)?);
            peer.state.listen(cx, move |broker, cx, msg| broker.on_peer_state(cx, index, &msg))?;
        }
        cx.listen(self.departures, Running::on_client_event)?;
        let counters = self.control.counters;
        Ok(Running {
            name: self.name,
            frontend: cx.listen(self.frontend, |broker, cx, msg| {
                broker.on_request(cx, Origin::Local, msg)
            })?,
            cloud: cx
                .listen(self.cloud, |broker, cx, msg| broker.on_request(cx, Origin::Cloud, msg))?,
            backend: cx.listen(self.backend, Running::on_worker)?,
            state: cx.add(self.state)?,
            links,
            directory: Directory::new(names, timeout),
            pool: Pool::new(counters.balancer.clone()),
            waiting: VecDeque::new(),
            announced: None,
            will_announce: false,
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
        if !self.pool.admit(&request) {
            return Ok(());
        }
        if origin == Origin::Cloud {
            self.counters.from_peers.increment();
            self.announced = None;
        }
        origin.mark(&mut request, &self.directory);
        self.waiting.push_back((origin, request));
        self.place_waiting(cx)
    }

    fn on_client_event<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        event: SocketEvent,
    ) -> HandlerResult {
        if self.pool.is_deserted(event.kind)
            && let Some(held) = self.waiting.iter().position(|(origin, _)| *origin == Origin::Local)
        {
            self.waiting.remove(held);
            self.pool.shed(&mut cx[self.frontend])?;
            cx.resume(self.frontend);
        }
        Ok(())
    }

    fn on_worker<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        if let Some(mut reply) = self.pool.hear(msg) {
            let origin = Origin::unmark(&mut reply, &self.directory);
            self.pool.deliver(&mut cx[self.socket_of(origin)], reply)?;
        }
        self.place_waiting(cx)
    }

    fn on_peer_reply<S: 'static>(&mut self, cx: &mut Cx<Self, S>, mut reply: Msg) -> HandlerResult {
        reply.unwrap();
        if has_envelope(&reply) && Origin::unmark(&mut reply, &self.directory) == Origin::Local {
            self.counters.peer_replies.increment();
            self.pool.deliver(&mut cx[self.frontend], reply)?;
        } else {
            self.counters.balancer.malformed.reject("a peer's reply without a client's envelope");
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
            let what = format_args!("a state from {name} that is not that name and a number");
            self.counters.balancer.malformed.reject(what);
        }
        self.count_peers(cx);
        self.place_waiting(cx)
    }

    fn on_heartbeat<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.count_peers(cx);
        self.announce(cx)
    }

    fn place_waiting<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        for _ in 0..self.waiting.len() {
            let Some((origin, request)) = self.waiting.pop_front() else { break };
            let unplaced = match self.pool.assign(&mut cx[self.backend], request)? {
                Some(request) if origin == Origin::Local => self.pass_to_peer(cx, request)?,
                unplaced => unplaced,
            };
            match unplaced {
                Some(request) => {
                    self.waiting.push_back((origin, request));
                    cx.pause(self.socket_of(origin));
                }
                None => cx.resume(self.socket_of(origin)),
            }
        }
        // Deferred, so that a batch of messages makes one announcement.
        if self.announced != Some(self.pool.idle_workers()) && !self.will_announce {
            self.will_announce = true;
            cx.when_writable(self.state, |broker, cx| {
                broker.will_announce = false;
                broker.announce(cx)
            });
        }
        Ok(())
    }

    /// Gives the request back if no peer has room.
    fn pass_to_peer<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        mut request: Msg,
    ) -> Result<Option<Msg>> {
        while let Some(peer) = self.directory.reserve(cx.now()) {
            let name = self.directory.name(peer);
            request.push(name);
            let Some(refusal) = offer(&mut cx[self.links[peer]], request)? else {
                self.counters.to_peers.increment();
                return Ok(None);
            };
            log::warn!("the peer {name} announces workers but takes no request: {refusal}");
            self.directory.refused(peer);
            request = refusal.into_msg();
            request.pop();
        }
        Ok(Some(request))
    }

    fn announce<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let idle_workers = self.pool.idle_workers();
        self.announced = Some(idle_workers);
        Ok(cx[self.state].try_send(announcement(&self.name, idle_workers))?)
    }

    fn count_peers<S: 'static>(&self, cx: &Cx<Self, S>) {
        self.counters.live_peers.set(self.directory.live(cx.now()).count() as u64);
    }

    fn socket_of(&self, origin: Origin) -> Key<Router> {
        match origin {
            Origin::Local => self.frontend,
            Origin::Cloud => self.cloud,
        }
    }
}
