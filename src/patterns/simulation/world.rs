//! Handing each event to whom it concerns.

use std::time::Duration;

use super::clients::Clients;
use super::network::{Connection, Event, Input, Network, Owner};
use super::scenario::{Kind, Scenario, Trouble};
use super::sites::{PEER, Site, Start, Surroundings, Unread};
use super::verdict::{Ledger, Tally};
use super::workers::Worker;
use crate::patterns::broker::{Dispatcher, Port};
use crate::patterns::majordomo::Services;
use crate::patterns::peering;

pub(super) struct World<B = Dispatcher> {
    sites: Vec<Site<B>>,
    workers: Vec<Worker>,
    clients: Clients,
}

impl World {
    /// Gives each group's figures, or the promise that was broken.
    pub(super) fn play(scenario: &Scenario) -> Result<Vec<Tally>, String> {
        match scenario.kind {
            Kind::Balancer => World::<Dispatcher>::run(scenario, 1),
            Kind::Majordomo => World::<Services>::run(scenario, 1),
            Kind::Peering => World::<peering::Site>::run(scenario, 2),
        }
    }
}

impl<B: Start> World<B> {
    fn run(scenario: &Scenario, sites: usize) -> Result<Vec<Tally>, String> {
        let (net, mut ledger) = (&mut Network::new(scenario), Ledger::new(scenario));
        let mut world = Self {
            sites: (0..sites).map(|index| Site::new(index, scenario, net)).collect(),
            workers: (0..scenario.workers.len()).map(|it| Worker::new(it, scenario, net)).collect(),
            clients: Clients::new(scenario, net),
        };
        (0..sites).for_each(|site| net.at(Duration::ZERO, Event::StartBroker(site)));
        world.workers.iter_mut().for_each(|worker| worker.start(net));
        scenario.troubles.iter().for_each(|&(time, trouble)| net.at(time, Event::Trouble(trouble)));
        net.at(scenario.calm, Event::Calm);

        while let Some(event) = net.next(scenario.after.end).filter(|_| ledger.fault.is_none()) {
            match world.thaw(&event, net).filter(|&thaw| thaw > net.now) {
                Some(thaw) => net.put_off(thaw, event),
                None => {
                    world.handle(event, &mut Surroundings { scenario, net, ledger: &mut ledger })
                }
            }
        }
        for (group, began) in world.clients.open_calls().filter(|_| net.now == scenario.after.end) {
            ledger.waited(scenario, group, began..net.now);
        }
        ledger.verdict(scenario)
    }

    /// When the process that the event is for wakes from its last freeze. libzmq's threads go on.
    fn thaw(&mut self, event: &Event, net: &Network) -> Option<Duration> {
        let owner = match *event {
            Event::Alarm { site, .. } => return Some(self.sites[site].frozen_until),
            Event::ToSocket { socket, .. } => net.sockets[socket].owner,
            Event::JobDone { worker, .. } | Event::Beat(worker) => Owner::Worker(worker),
            Event::NewClient(group) => Owner::Group(group),
            Event::Timeout { caller, .. } => Owner::Caller(caller),
            _ => return None,
        };
        match owner {
            Owner::Worker(worker) => Some(self.workers[worker].frozen_until),
            client => self.clients.frozen_until(client).copied(),
        }
    }

    fn handle(&mut self, event: Event, around: &mut Surroundings) {
        let net = &mut *around.net;
        match event {
            Event::Dial { socket, life } | Event::ToSocket { socket, life, .. }
                if net.sockets[socket].life != life => {}
            Event::Dial { socket, .. } => net.dial(socket),
            Event::ToSocket { socket, input, .. } => match (net.sockets[socket].owner, input) {
                (Owner::Worker(worker), input) => self.workers[worker].receive(input, around),
                (Owner::Borrower, Input::Message(mut msg)) => {
                    msg.push(PEER);
                    let unread = Unread { port: Port::Peer(0), connection: None, msg: Some(msg) };
                    self.sites[0].receive(unread, around);
                }
                (client, Input::Message(msg)) => self.clients.receive(client, msg, around),
                _ => {}
            },
            Event::ToBroker { connection, msg } => {
                let Connection { site, port, is_open: true, .. } = net.connections[connection]
                else {
                    return;
                };
                if msg.is_none() {
                    net.hang_up(connection);
                }
                self.sites[site]
                    .receive(Unread { port, connection: Some(connection), msg }, around);
            }
            Event::Announcement(msg) => {
                let unread = Unread { port: Port::PeerState(0), connection: None, msg: Some(msg) };
                self.sites[0].receive(unread, around);
            }
            Event::StartBroker(site) => self.sites[site].start(around),
            Event::WakeBroker(site) => self.sites[site].read(around),
            Event::Alarm { site, run, chore } => self.sites[site].on_alarm(run, chore, around),
            Event::StartWorker(worker) => self.workers[worker].start(net),
            Event::JobDone { worker, life } => self.workers[worker].on_job_done(life, around),
            Event::Beat(worker) => self.workers[worker].on_beat(around),
            Event::NewClient(group) => self.clients.add(group, around),
            Event::Timeout { caller, attempt } => self.clients.on_timeout(caller, attempt, around),
            Event::Trouble(trouble) => self.cause(trouble, around),
            Event::Calm => self.calm_down(around),
        }
    }

    fn cause(&mut self, trouble: Trouble, around: &mut Surroundings) {
        let (now, net) = (around.net.now, &mut *around.net);
        let freeze = |until: &mut Duration, time| *until = (now + time).max(*until);
        match trouble {
            Trouble::PauseAllWorkers(time) => {
                self.workers.iter_mut().for_each(|worker| freeze(&mut worker.frozen_until, time));
            }
            Trouble::FreezeWorker(worker, time) => {
                freeze(&mut self.workers[worker].frozen_until, time)
            }
            Trouble::RestartWorker(worker, time) => {
                self.workers[worker].kill(net);
                net.after(time, Event::StartWorker(worker));
            }
            Trouble::FailJob(worker) => self.workers[worker].will_fail = true,
            Trouble::ReplyTwice(worker) => self.workers[worker].will_reply_twice = true,
            Trouble::FreezeBroker(site, time) => {
                freeze(&mut self.sites[site].frozen_until, time);
                net.after(time, Event::WakeBroker(site));
            }
            Trouble::RestartBroker(site, time) => {
                self.sites[site].kill(net);
                net.after(time, Event::StartBroker(site));
            }
            Trouble::FreezeClients(group, time) => {
                self.clients
                    .frozen_until(Owner::Group(group))
                    .into_iter()
                    .for_each(|it| freeze(it, time));
            }
            Trouble::RestartClients(group) => self.clients.restart(group, around),
        }
    }

    /// A client without a timeout would wait for ever for a request that a crash has lost.
    fn calm_down(&mut self, around: &mut Surroundings) {
        for worker in &mut self.workers {
            (worker.will_fail, worker.will_reply_twice) = (false, false);
        }
        for (index, group) in around.scenario.groups.iter().enumerate() {
            if group.timeout == Duration::MAX {
                self.clients.restart(index, around);
            }
        }
    }
}
