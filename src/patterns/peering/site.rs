//! A peering broker's decisions.

use std::sync::Arc;
use std::time::Duration;

use super::Counters;
use super::directory::{Directory, announcement};
use super::loans::Loans;
use crate::patterns::broker::{
    Broker, Chore, Dispatcher, ONLY_QUEUE, Policy, Port, Request, Wires,
};
use crate::patterns::request::{fingerprint, has_envelope};
use crate::service::nonzero;
use crate::{Frame, Msg, Result};

/// The guide's Python puts a delimiter after a broker's name. Workers would take that for the end
/// of the envelope, so this stands in for it meanwhile.
const DELIMITER_STAND_IN: &[u8] = b"\0delimiter";

pub(crate) struct Timing {
    pub(crate) heartbeat: Duration,
    pub(crate) peer_timeout: Duration,
    pub(crate) worker_heartbeat: Duration,
}

pub(crate) struct Site {
    name: Frame,
    dispatcher: Dispatcher,
    peers: Peers,
    heartbeat: Duration,
    /// The figure that the peers hold, unless one has used some of it.
    announced: Option<usize>,
}

struct Peers {
    directory: Directory,
    loans: Loans,
    counters: Arc<Counters>,
}

impl Site {
    pub(crate) fn new(
        name: Frame,
        peers: Vec<Frame>,
        policy: Policy,
        timing: Timing,
        counters: Arc<Counters>,
    ) -> Result<Self> {
        let directory = Directory::new(peers, nonzero("peer_timeout", timing.peer_timeout)?);
        let (clients, shared) = ([Port::Front, Port::Cloud], counters.balancer.clone());
        Ok(Self {
            name,
            dispatcher: Dispatcher::new(
                &clients,
                Port::Back,
                policy,
                timing.worker_heartbeat,
                shared,
            )?,
            peers: Peers { directory, loans: Loans::new(), counters },
            heartbeat: nonzero("heartbeat", timing.heartbeat)?,
            announced: Some(0),
        })
    }

    fn on_request(&mut self, port: Port, mut request: Msg, wires: &mut impl Wires) {
        if !self.dispatcher.accepts(&request) {
            return;
        }
        if port == Port::Cloud {
            self.peers.counters.from_peers.increment();
            self.announced = None;
            if request[1].is_empty() && has_envelope(&request[2..]) {
                request[1] = DELIMITER_STAND_IN.into();
            }
        }
        self.dispatcher.submit(port, ONLY_QUEUE, request, 0, wires);
    }

    fn on_worker(&mut self, msg: Msg, wires: &mut impl Wires) {
        if let Some((job, mut reply)) = self.dispatcher.hear_worker(msg) {
            if job.port == Port::Cloud && reply[1] == DELIMITER_STAND_IN {
                reply[1] = Frame::new();
            }
            self.dispatcher.deliver(job, reply, wires);
        }
        self.dispatcher.dispatch(ONLY_QUEUE, wires);
    }

    fn on_peer_reply(&mut self, peer: usize, mut reply: Msg, wires: &mut impl Wires) {
        reply.unwrap();
        let Peers { directory, loans, counters } = &mut self.peers;
        match has_envelope(&reply).then(|| loans.settle(peer, fingerprint(&reply))).flatten() {
            Some(job) => {
                counters.peer_replies.increment();
                directory.on_reply(peer);
                self.dispatcher.deliver(job, reply, wires);
            }
            None => {
                counters.balancer.malformed.lose("a peer's reply to no request that it was given")
            }
        }
    }

    fn on_peer_state(&mut self, peer: usize, state: &Msg, now: Duration) {
        let Peers { directory, counters, .. } = &mut self.peers;
        if directory.hear(peer, state, now).is_none() {
            let name = directory.name(peer);
            let what = format!("a state from {name} that is not that name and a number");
            counters.balancer.malformed.lose(what);
        }
        self.peers.count(now);
    }

    /// Passes the waiting requests of its own clients to the peers that have room.
    fn borrow_workers<W: Wires>(&mut self, wires: &mut W) {
        let Self { dispatcher, peers, .. } = self;
        while dispatcher.has_waiting(ONLY_QUEUE)
            && peers.directory.live(wires.now()).any(|(_, room)| room > 0)
            && dispatcher.serve_elsewhere(wires, |request, wires| peers.pass_on(request, wires))
        {
            peers.loans.take_excess().into_iter().for_each(|job| dispatcher.abandon(job));
        }
    }
}

impl Peers {
    /// Passes a request to the peer with most room, or gives it back if none has any.
    fn pass_on(&mut self, mut request: Request, wires: &mut impl Wires) -> Option<Request> {
        while let Some(peer) = self.directory.reserve(wires.now()) {
            self.loans.tell_apart(peer, &mut request);
            let (Request { mut msg, job }, name) = (request, self.directory.name(peer));
            msg.push(name);
            let Err(refusal) = wires.send(Port::Peer(peer), msg) else {
                self.counters.to_peers.increment();
                self.loans.add(peer, job);
                return None;
            };
            log::warn!("the peer {name} announces workers but takes no request: {refusal}");
            self.directory.refused(peer);
            msg = refusal.into_msg();
            if msg.pop().is_none() {
                let what = "a request whose peer left as it was sent";
                self.counters.balancer.dropped_requests.lose(what);
                // It ends like any other that a peer has lost.
                self.loans.add(peer, job);
                return None;
            }
            request = Request { msg, job };
        }
        Some(request)
    }

    fn count(&self, now: Duration) {
        self.counters.live_peers.set(self.directory.live(now).count() as u64);
    }
}

impl Broker for Site {
    fn on_message(&mut self, port: Port, msg: Msg, wires: &mut impl Wires) {
        match port {
            Port::Front | Port::Cloud => self.on_request(port, msg, wires),
            Port::Back => self.on_worker(msg, wires),
            Port::Peer(peer) => self.on_peer_reply(peer, msg, wires),
            Port::PeerState(peer) => self.on_peer_state(peer, &msg, wires.now()),
            Port::State => {}
        }
        self.borrow_workers(wires);
    }

    fn on_left(&mut self, port: Port, peer: &[u8], wires: &mut impl Wires) {
        self.dispatcher.on_left(port, peer, wires);
    }

    fn on_alarm(&mut self, chore: Chore, wires: &mut impl Wires) {
        if let Chore::Review | Chore::Tick = chore {
            return self.dispatcher.on_alarm(chore, wires);
        }
        if chore == Chore::Repeat {
            self.peers.count(wires.now());
        }
        let idle_workers = *self.announced.insert(self.dispatcher.workers.idle());
        // A publisher refuses nothing, short of a shutdown.
        let _ = wires.send(Port::State, announcement(&self.name, idle_workers));
    }

    fn alarm(&self, chore: Chore) -> Option<Duration> {
        match chore {
            // Deferred, so that a batch of messages makes one announcement.
            Chore::Announce => {
                (self.announced != Some(self.dispatcher.workers.idle())).then_some(Duration::ZERO)
            }
            Chore::Repeat => Some(self.heartbeat),
            Chore::Review | Chore::Tick => self.dispatcher.alarm(chore),
        }
    }

    fn is_full(&self, port: Port) -> bool {
        self.dispatcher.is_full(port)
    }
}
