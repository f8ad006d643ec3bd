//! The brokers, hosted as a reactor would host them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::network::{Connection, Event, Input, Network, Owner};
use super::scenario::{Kind, Scenario};
use super::verdict::Ledger;
use crate::patterns::broker::{Broker, Chore, Descriptors, Dispatcher, Policy, Port, Wires};
use crate::patterns::majordomo::Services;
use crate::patterns::peering::{self, Timing};
use crate::patterns::{balancer, request};
use crate::{Error, ErrorKind, Msg, SendError};

pub(super) const PEER: &str = "peer";

/// Makes one run of a broker.
pub(super) trait Start: Broker + Sized {
    fn start(policy: Policy, heartbeat: Duration, counters: &Arc<peering::Counters>) -> Self;
}

impl Start for Dispatcher {
    fn start(policy: Policy, heartbeat: Duration, counters: &Arc<peering::Counters>) -> Self {
        Self::new(&[Port::Front], Port::Back, policy, heartbeat, counters.balancer.clone()).unwrap()
    }
}

impl Start for Services {
    fn start(policy: Policy, heartbeat: Duration, counters: &Arc<peering::Counters>) -> Self {
        Self::new(policy, heartbeat, counters.balancer.clone()).unwrap()
    }
}

impl Start for peering::Site {
    fn start(policy: Policy, heartbeat: Duration, counters: &Arc<peering::Counters>) -> Self {
        let timing = Timing { heartbeat, peer_timeout: 5 * heartbeat, worker_heartbeat: heartbeat };
        Self::new(PEER.into(), vec![PEER.into()], policy, timing, counters.clone()).unwrap()
    }
}

pub(super) struct Site<B> {
    index: usize,
    /// The socket by which the first broker reaches its peer.
    link: Option<usize>,
    pub(super) frozen_until: Duration,
    runs: u32,
    run: Option<Run<B>>,
}

struct Run<B> {
    broker: B,
    started: Duration,
    /// Unread input at `Port::Front`, whose connections take turns, and from everywhere else.
    front: VecDeque<VecDeque<Unread>>,
    rest: VecDeque<Unread>,
    is_set: [bool; Chore::ALL.len()],
    descriptors: Descriptors,
    counters: Arc<balancer::Counters>,
}

pub(super) struct Unread {
    pub(super) port: Port,
    pub(super) connection: Option<usize>,
    /// `None` is the connection's end.
    pub(super) msg: Option<Msg>,
}

/// What a site needs of the world.
pub(super) struct Surroundings<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) net: &'a mut Network,
    pub(super) ledger: &'a mut Ledger,
}

impl<B: Start> Site<B> {
    pub(super) fn new(index: usize, scenario: &Scenario, net: &mut Network) -> Self {
        let borrows = scenario.kind == Kind::Peering && index == 0;
        let link = borrows.then(|| net.socket(Owner::Borrower, 1, Port::Cloud, true));
        Self { index, link, frozen_until: Duration::ZERO, runs: 0, run: None }
    }

    pub(super) fn start(&mut self, around: &mut Surroundings) {
        let Surroundings { scenario, net, .. } = around;
        if self.run.is_some() {
            return;
        }
        let policy = Policy {
            keep_order: scenario.keep_order,
            max_age: scenario.max_age,
            sees_departures: !scenario.is_system_libzmq,
            disguise: scenario.is_system_libzmq.then(|| net.dice.u32(..)),
            ..Policy::with_limit(scenario.queue_limit)
        };
        let (counters, front, rest, is_set, descriptors) = Default::default();
        let (broker, started) = (B::start(policy, scenario.timeout, &counters), net.now);
        let counters = counters.balancer.clone();
        self.run = Some(Run { broker, started, front, rest, is_set, descriptors, counters });
        net.listen(self.index);
        self.link.into_iter().for_each(|link| net.renew(link));
        self.set_alarms(net);
    }

    pub(super) fn kill(&mut self, net: &mut Network) {
        (self.run, self.runs, self.frozen_until) = (None, self.runs + 1, Duration::ZERO);
        net.stop_listening(self.index);
        self.link.into_iter().for_each(|link| net.close(link));
    }

    pub(super) fn receive(&mut self, unread: Unread, around: &mut Surroundings) {
        let Some(run) = &mut self.run else { return };
        let is_held_back = run.broker.is_full(Port::Front) || around.net.now < self.frozen_until;
        // A named client's next connection waits until the last one's input has been read.
        let identity = |it: &Unread| it.connection.map(|it| around.net.connections[it].identity);
        let is_monitors = around.scenario.is_system_libzmq && unread.msg.is_none();
        if unread.port != Port::Front || is_monitors || !is_held_back && run.front.is_empty() {
            run.rest.push_back(unread);
        } else if let Some(pipe) =
            run.front.iter_mut().find(|pipe| identity(&pipe[0]) == identity(&unread))
        {
            pipe.push_back(unread);
        } else {
            run.front.push_back([unread].into());
        }
        self.read(around);
    }

    pub(super) fn on_alarm(&mut self, run: u32, chore: Chore, around: &mut Surroundings) {
        let Some(run) = self.run.as_mut().filter(|_| run == self.runs) else { return };
        run.is_set[chore as usize] = false;
        let (site, link, started) = (self.index, self.link, run.started);
        run.broker.on_alarm(chore, &mut Wiring { site, link, started, around });
        self.read(around);
    }

    /// Reads all that the broker will take.
    pub(super) fn read(&mut self, around: &mut Surroundings) {
        let Some(run) = self.run.as_mut().filter(|_| around.net.now >= self.frozen_until) else {
            return;
        };
        // Those that have left count until the broker has read that.
        let peers = around.net.peers(self.index) + run.front.len();
        let wires = &mut Wiring { site: self.index, link: self.link, started: run.started, around };
        while let Some(unread) = run.rest.pop_front() {
            run.hear(unread, wires);
        }
        loop {
            let is_held_back = run.broker.is_full(Port::Front);
            let mut pipe = if is_held_back { None } else { run.front.pop_front() };
            let Some(unread) = pipe.as_mut().and_then(VecDeque::pop_front) else { break };
            run.front.extend(pipe.filter(|pipe| !pipe.is_empty()));
            run.hear(unread, wires);
        }
        if self.index == 0 {
            around.ledger.check_memory(around.scenario, &run.counters, peers);
        }
        self.set_alarms(around.net);
    }

    fn set_alarms(&mut self, net: &mut Network) {
        let Some(run) = &mut self.run else { return };
        for chore in Chore::ALL {
            let is_set = &mut run.is_set[chore as usize];
            if let Some(delay) = (!*is_set).then(|| run.broker.alarm(chore)).flatten() {
                *is_set = true;
                net.after(delay, Event::Alarm { site: self.index, run: self.runs, chore });
            }
        }
    }
}

impl<B: Broker> Run<B> {
    fn hear(&mut self, Unread { port, connection, msg }: Unread, wires: &mut Wiring) {
        let Surroundings { scenario, net, .. } = &wires.around;
        let from =
            connection.map(|index| &net.connections[index]).map(|it| (it.identity, it.descriptor));
        let is_silent = scenario.is_system_libzmq;
        match (msg, from) {
            (Some(mut msg), Some((identity, descriptor))) => {
                let is_news = is_silent
                    && port == Port::Front
                    && self.descriptors.is_new(&identity, descriptor);
                let gone = is_news.then(|| self.descriptors.on_message(&identity, descriptor));
                msg.push(identity);
                self.broker.on_message(port, msg, wires);
                gone.flatten().into_iter().for_each(|peer| self.broker.on_closed(&peer, wires));
            }
            (Some(msg), None) => self.broker.on_message(port, msg, wires),
            (None, Some((identity, _))) if !is_silent => {
                self.broker.on_left(port, &identity, wires)
            }
            (None, Some((_, descriptor))) if port == Port::Front => {
                let gone = self.descriptors.on_closed(descriptor);
                gone.into_iter().for_each(|peer| self.broker.on_closed(&peer, wires));
            }
            (None, _) => {}
        }
    }
}

struct Wiring<'a, 'b> {
    site: usize,
    link: Option<usize>,
    started: Duration,
    around: &'a mut Surroundings<'b>,
}

impl Wires for Wiring<'_, '_> {
    fn now(&mut self) -> Duration {
        self.around.net.now - self.started
    }

    fn send(&mut self, port: Port, mut msg: Msg) -> Result<(), SendError> {
        let Surroundings { net, ledger, .. } = &mut self.around;
        let link = self.link.filter(|&link| net.sockets[link].connection.is_some());
        match (port, link) {
            (Port::State, _) if self.site == 1 => net.transmit(Event::Announcement(msg)),
            (Port::State, _) => {}
            (Port::Peer(_), Some(link)) => {
                msg.pop();
                net.send(link, msg);
            }
            _ => {
                let Some(connection) = net.route(self.site, &msg[0]) else {
                    return Err(SendError::new(Error::from(ErrorKind::HostUnreachable), msg));
                };
                let Connection { socket, life, .. } = net.connections[connection];
                if let Owner::Caller(_) | Owner::Group(_) = net.sockets[socket].owner {
                    assert!(request::has_envelope(&msg));
                    ledger.check_reply(&msg, socket, life);
                }
                msg.pop();
                net.tell(connection, Input::Message(msg));
            }
        }
        Ok(())
    }
}
