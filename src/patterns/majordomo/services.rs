//! A Majordomo broker's decisions.

use std::sync::Arc;
use std::time::Duration;

use crate::patterns::balancer::Counters;
use crate::patterns::broker::{Broker, Chore, Dispatcher, Id, Policy, Port, Queue, Roster, Wires};
use crate::patterns::dialect::{Dialect, add_header, mdp, strip_header};
use crate::patterns::request::fingerprint;
use crate::{Frame, Msg, Result};

/// Clients and workers share it.
const PORT: Port = Port::Front;

/// What keeping a service costs, beyond its name. Each waiting request is charged as if it were its
/// service's only one.
const SERVICE_OVERHEAD: usize = 256;

pub(crate) struct Services {
    dispatcher: Dispatcher,
    /// The queue of each service that has a worker or a request, as of the last alarm.
    queues: Roster<()>,
}

impl Services {
    pub(crate) fn new(
        policy: Policy,
        heartbeat: Duration,
        counters: Arc<Counters>,
    ) -> Result<Self> {
        let policy = Policy { holds_back: false, ..policy };
        let dispatcher = Dispatcher::new(&[PORT], PORT, policy, heartbeat, counters)?;
        Ok(Self { dispatcher, queues: Roster::default() })
    }

    fn on_client(&mut self, client: Frame, mut request: Msg, wires: &mut impl Wires) {
        let Some(service) = request.pop() else { return };
        self.dispatcher.counters.requests.increment();
        if service.starts_with(mdp::RESERVED) {
            let status = self.manage(&service, &request[request.len() - 1]);
            if let Err(refusal) =
                wires.send(PORT, (client, "", mdp::CLIENT, service, status).into())
            {
                self.dispatcher.counters.dropped_replies.lose(format_args!("a reply: {refusal}"));
            }
            return;
        }
        request.wrap(client);
        let queue = self.queues.find(&service).unwrap_or_else(|| self.queues.enter(&service));
        self.dispatcher.submit(PORT, queue, request, service.len() + SERVICE_OVERHEAD, wires);
        if self.dispatcher.is_full(PORT) {
            self.dispatcher.make_room(PORT, wires.now());
            self.forget_all_unused();
        }
    }

    /// Answers a request to the broker itself.
    fn manage(&self, service: &[u8], argument: &[u8]) -> &'static str {
        match self.queues.find(argument) {
            _ if service != mdp::LOOK_UP => "501",
            Some(queue) if self.dispatcher.workers.serve(queue) => "200",
            _ => "404",
        }
    }

    fn on_worker(&mut self, name: &[u8], mut msg: Msg, wires: &mut impl Wires) {
        let Some(command) = msg.pop() else { return };
        let Dispatcher { workers, counters, .. } = &mut self.dispatcher;
        match (&command[..], &msg[..], workers.find(name)) {
            (mdp::READY, [service], None) if !service.starts_with(mdp::RESERVED) => {
                let queue = self.queues.enter(service);
                let worker = workers.enter(name, Dialect::Majordomo, queue);
                workers.ready(worker);
                self.dispatcher.dispatch(queue, wires);
            }
            (mdp::REPLY, [client, delimiter, ..], Some(worker))
                if !client.is_empty() && delimiter.is_empty() =>
            {
                self.on_reply(worker, msg, wires);
            }
            (mdp::HEARTBEAT, _, Some(worker)) => workers.alive(worker),
            (command, _, worker) => {
                match (command, worker) {
                    (mdp::DISCONNECT, _) | (mdp::HEARTBEAT, None) => {}
                    (mdp::REPLY, None) => {
                        counters.dropped_replies.lose("an unknown worker's reply")
                    }
                    _ => counters.malformed.lose("a worker's command that is bad or out of turn"),
                }
                if let Some(worker) = worker {
                    let queue = workers.queue(worker);
                    workers.remove(worker);
                    self.forget_if_unused(queue);
                }
                if command != mdp::DISCONNECT {
                    dismiss(name, wires);
                }
            }
        }
    }

    fn on_reply(&mut self, worker: Id, mut reply: Msg, wires: &mut impl Wires) {
        let queue = self.dispatcher.workers.queue(worker);
        if let Some(job) = self.dispatcher.workers.answered(worker, fingerprint(&reply)) {
            let (client, _) = (reply.pop().unwrap_or_default(), reply.pop());
            add_header(&mut reply, &[&client, b"", mdp::CLIENT, self.queues.name(queue)]);
            self.dispatcher.deliver(job, reply, wires);
        }
        self.dispatcher.dispatch(queue, wires);
    }

    fn forget_if_unused(&mut self, queue: Queue) {
        if !self.dispatcher.workers.serve(queue) && !self.dispatcher.has_waiting(queue) {
            self.queues.remove(queue);
        }
    }

    fn forget_all_unused(&mut self) {
        self.queues.ids().into_iter().for_each(|queue| self.forget_if_unused(queue));
    }
}

impl Broker for Services {
    fn on_message(&mut self, _: Port, mut msg: Msg, wires: &mut impl Wires) {
        let Some(sender) = msg.pop() else { return };
        if msg.len() >= 4 && strip_header(&mut msg, &[b"", mdp::CLIENT]) {
            self.on_client(sender, msg, wires);
        } else if msg.len() >= 3 && strip_header(&mut msg, &[b"", mdp::WORKER]) {
            self.on_worker(&sender, msg, wires);
        } else {
            let what = "a message that is not Majordomo 0.1, or is too short";
            self.dispatcher.counters.malformed.lose(what);
        }
    }

    fn on_left(&mut self, port: Port, peer: &[u8], wires: &mut impl Wires) {
        let workers = &self.dispatcher.workers;
        let queue = workers.find(peer).map(|worker| workers.queue(worker));
        self.dispatcher.on_left(port, peer, wires);
        queue.into_iter().for_each(|queue| self.forget_if_unused(queue));
    }

    /// A worker's last reply may be unread, so it is left to the heartbeats.
    fn on_closed(&mut self, peer: &[u8], wires: &mut impl Wires) {
        self.dispatcher.on_client_left(PORT, peer, wires);
    }

    fn on_alarm(&mut self, chore: Chore, wires: &mut impl Wires) {
        self.dispatcher.on_alarm(chore, wires);
        self.forget_all_unused();
    }

    #[inline]
    fn alarm(&self, chore: Chore) -> Option<Duration> {
        self.dispatcher.alarm(chore)
    }

    /// The workers could not be heard either.
    #[inline]
    fn is_full(&self, _: Port) -> bool {
        false
    }

    /// Tells the workers to look for the next broker.
    fn on_stop(&mut self, wires: &mut impl Wires) {
        self.dispatcher.workers.names().for_each(|worker| dismiss(worker, wires));
    }
}

fn dismiss(worker: &[u8], wires: &mut impl Wires) {
    let mut command = mdp::command(mdp::DISCONNECT);
    command.push(worker);
    // Without it the worker finds out from the missing heartbeats.
    let _ = wires.send(PORT, command);
}
