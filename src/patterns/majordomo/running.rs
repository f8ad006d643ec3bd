//! A Majordomo broker's handlers.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use super::{Majordomo, MajordomoStats};
use crate::patterns::balancer::{
    Backlog, Counters, Name, Policy, REVIEW_INTERVAL, Workers, deliver, tick_interval,
};
use crate::patterns::dialect::{Dialect, add_header, mdp, strip_header};
use crate::service::{Alarm, Control, Cx, Service, offer, send_or_drop};
use crate::{Frame, HandlerResult, Key, Msg, Result, Router};

pub(crate) struct Running {
    socket: Key<Router>,
    /// Those that have a worker or a request, as of the last tick or review.
    services: HashMap<Name, Offering>,
    /// The service that each worker registered for. It may have dropped the worker since.
    registered: HashMap<Name, Name>,
    policy: Policy,
    tick: Alarm,
    review: Alarm,
    counters: Arc<Counters>,
}

struct Offering {
    workers: Workers,
    backlog: Backlog,
}

impl Service for Majordomo {
    const NAME: &'static str = "Majordomo broker";
    type Stats = MajordomoStats;
    type Running = Running;

    fn control(&self) -> &Control<MajordomoStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        Ok(Running {
            socket: cx.listen(self.socket, Running::on_message)?,
            services: HashMap::new(),
            registered: HashMap::new(),
            policy: self.policy.checked()?,
            tick: Alarm::new(tick_interval(self.worker_heartbeat)?),
            review: Alarm::new(REVIEW_INTERVAL),
            counters: self.control.counters.balancer.clone(),
        })
    }

    /// Tells the workers to look for the next broker.
    fn on_stop<S: 'static>(broker: &mut Running, cx: &mut Cx<Running, S>) {
        let _ = broker.registered.keys().try_for_each(|worker| broker.dismiss(cx, worker));
    }
}

impl Running {
    fn on_message<S: 'static>(&mut self, cx: &mut Cx<Self, S>, mut msg: Msg) -> HandlerResult {
        let Some(sender) = msg.pop() else { return Ok(()) };
        if msg.len() >= 4 && strip_header(&mut msg, &[b"", mdp::CLIENT]) {
            self.on_client(cx, sender, msg)
        } else if msg.len() >= 3 && strip_header(&mut msg, &[b"", mdp::WORKER]) {
            self.on_worker(cx, &sender, msg)
        } else {
            self.counters.malformed.lose("a message that is not Majordomo 0.1, or is too short");
            Ok(())
        }
    }

    fn on_client<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        client: Frame,
        mut request: Msg,
    ) -> HandlerResult {
        let Some(service) = request.pop() else { return Ok(()) };
        self.counters.requests.increment();
        if service.starts_with(mdp::RESERVED) {
            let status = self.manage(&mut cx[self.socket], &service, &request[request.len() - 1]);
            let reply = (client, "", mdp::CLIENT, service, status).into();
            send_or_drop(&mut cx[self.socket], reply, &self.counters.dropped_replies)?;
            return Ok(());
        }
        request.wrap(client);
        let socket = self.socket;
        let Offering { workers, backlog } = self.offering(&service);
        if let Some(request) = workers.assign(&mut cx[socket], request)? {
            backlog.push(Name::new(&request[0]), request, cx.now());
            self.make_room();
            self.review.set(cx, Self::on_review);
        }
        Ok(())
    }

    /// Answers a request to the broker itself.
    fn manage(&mut self, socket: &mut Router, service: &[u8], argument: &[u8]) -> &'static str {
        if service != mdp::LOOK_UP {
            return "501";
        }
        let Some(Offering { workers, .. }) = self.services.get_mut(argument) else { return "404" };
        workers.forget_departed(socket);
        if workers.is_empty() { "404" } else { "200" }
    }

    fn on_worker<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        worker: &[u8],
        mut msg: Msg,
    ) -> HandlerResult {
        let Some(command) = msg.pop() else { return Ok(()) };
        let Self { services, registered, counters, .. } = self;
        let known = registered.get(worker).and_then(|name| Some((name, services.get_mut(name)?)));
        let known = known.filter(|(_, offering)| offering.workers.contains(worker));
        match (&command[..], &msg[..], known) {
            (mdp::READY, [service], None) if !service.starts_with(mdp::RESERVED) => {
                self.registered.insert(Name::new(worker), Name::new(service));
                self.tick.set(cx, Self::on_tick);
                Ok(self.offering(service).take_on(cx, worker)?)
            }
            (mdp::REPLY, [client, delimiter, ..], Some((service, offering)))
                if !client.is_empty() && delimiter.is_empty() =>
            {
                if !offering.workers.was_asked(worker, &msg) {
                    return Ok(offering.take_on(cx, worker)?);
                }
                let (Some(client), _) = (msg.pop(), msg.pop()) else { return Ok(()) };
                add_header(&mut msg, &[&client, b"", mdp::CLIENT, service]);
                counters.replies.increment();
                deliver(cx, &mut offering.backlog, msg, counters)?;
                Ok(offering.take_on(cx, worker)?)
            }
            (mdp::HEARTBEAT, _, Some((_, offering))) => {
                offering.workers.alive(worker, Dialect::Majordomo);
                Ok(())
            }
            (command, _, known) => {
                match (command, &known) {
                    (mdp::DISCONNECT, _) | (mdp::HEARTBEAT, None) => {}
                    (mdp::REPLY, None) => {
                        counters.dropped_replies.lose("an unknown worker's reply")
                    }
                    _ => counters.malformed.lose("a worker's command that is bad or out of turn"),
                }
                known.into_iter().for_each(|(_, offering)| offering.workers.remove(worker));
                self.registered.remove(worker);
                if command == mdp::DISCONNECT { Ok(()) } else { Ok(self.dismiss(cx, worker)?) }
            }
        }
    }

    fn on_tick<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        for offering in self.services.values_mut() {
            offering.workers.tick(&mut cx[self.socket]);
        }
        self.services.retain(|_, offering| offering.is_in_use());
        self.registered.retain(|worker, service| {
            self.services.get(service).is_some_and(|offering| offering.workers.contains(worker))
        });
        if !self.registered.is_empty() {
            self.tick.set(cx, Self::on_tick);
        }
        Ok(())
    }

    fn on_review<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        self.services.retain(|_, offering| {
            offering.backlog.review(cx);
            offering.is_in_use()
        });
        if self.counters.waiting_requests.get() > 0 {
            self.review.set(cx, Self::on_review);
        }
        Ok(())
    }

    fn offering(&mut self, service: &[u8]) -> &mut Offering {
        self.services.entry(Name::new(service)).or_insert_with(|| Offering {
            workers: Workers::new(self.counters.clone()),
            backlog: Backlog::new(self.socket, self.policy, self.counters.clone()),
        })
    }

    /// Frees much at once, because finding the greediest clients takes a look at every request.
    fn make_room(&mut self) {
        let (used, limit) = (self.counters.waiting_bytes.get() as usize, self.policy.queue_limit);
        if used <= limit {
            return;
        }
        let (mut totals, mut queues) = (HashMap::<&Name, usize>::new(), Vec::new());
        for (service, offering) in &self.services {
            for (client, size) in offering.backlog.sizes() {
                *totals.entry(client).or_default() += size;
                queues.push((service, client, size));
            }
        }
        queues.sort_by_cached_key(|&(_, client, size)| Reverse((totals[client], size)));

        let (mut excess, mut cuts) = (used - limit / 4 * 3, HashMap::<_, HashMap<_, _>>::new());
        for (service, client, size) in queues {
            let cut @ 1.. = size.min(excess) else { break };
            cuts.entry(service.clone()).or_default().insert(client.clone(), cut);
            excess -= cut;
        }
        self.services.retain(|service, offering| {
            cuts.remove(service).into_iter().for_each(|cuts| offering.backlog.evict(cuts));
            offering.is_in_use()
        });
    }

    fn dismiss<S: 'static>(&self, cx: &mut Cx<Self, S>, worker: &[u8]) -> Result<()> {
        let mut command = mdp::command(mdp::DISCONNECT);
        command.push(worker);
        offer(&mut cx[self.socket], command).map(drop)
    }
}

impl Offering {
    fn is_in_use(&self) -> bool {
        !self.workers.is_empty() || !self.backlog.is_empty()
    }

    /// Makes the worker idle, and gives it a request if one waits.
    fn take_on<S: 'static>(&mut self, cx: &mut Cx<Running, S>, worker: &[u8]) -> Result<()> {
        let Self { workers, backlog } = self;
        let socket = backlog.socket();
        workers.ready(worker, Dialect::Majordomo);
        backlog.serve(cx, |cx, request| workers.assign(&mut cx[socket], request)).map(drop)
    }
}
