//! Callers, each with a [`Call`] at a time, on the connections that their group has.

use std::collections::BTreeMap;
use std::time::Duration;

use super::network::{Event, Network, Owner};
use super::scenario::{Group, Kind, Link, Pace, Scenario};
use super::sites::Surroundings;
use super::verdict::Attempt;
use super::workers::service;
use crate::patterns::broker::Port;
use crate::patterns::client::call::{Call, open_reply};
use crate::patterns::client::patience::Patience;
use crate::patterns::dialect::mdp;
use crate::patterns::stamp::Numbers;
use crate::{Frame, Msg};

static PADDING: [u8; 10_000] = [0; 10_000];

pub(super) struct Clients {
    processes: Vec<Process>,
    callers: Vec<Caller>,
}

struct Process {
    group: Group,
    /// The one that all its callers use, if they share one.
    socket: Option<usize>,
    numbers: Numbers,
    /// Who waits for the reply with each number, or each address at the proxy.
    waiting: BTreeMap<u64, usize>,
    /// Callers that have finished. The next to arrive takes over a socket, and so an identity.
    spare: Vec<usize>,
    frozen_until: Duration,
}

struct Caller {
    group: usize,
    socket: usize,
    call: Option<Call>,
    /// Its key in `waiting`.
    number: u64,
    /// In the ledger.
    first_attempt: usize,
    attempt: usize,
    began: Duration,
}

impl Clients {
    pub(super) fn new(scenario: &Scenario, net: &mut Network) -> Self {
        let processes = scenario.groups.iter().enumerate().map(|(index, &group)| {
            let shares = matches!(group.link, Link::Shared | Link::Proxied);
            let socket = shares.then(|| net.socket(Owner::Group(index), 0, Port::Front, false));
            socket.into_iter().for_each(|socket| net.renew(socket));
            let count = if let Pace::Looping(count) = group.pace { count } else { 1 };
            for _ in 0..count {
                let delay = scenario.timeout.mul_f64(net.dice.f64());
                net.after(delay, Event::NewClient(index));
            }
            let (waiting, spare, frozen_until) = Default::default();
            Process {
                group,
                socket,
                numbers: Numbers::starting_at(net.dice.u64(..)),
                waiting,
                spare,
                frozen_until,
            }
        });
        Self { processes: processes.collect(), callers: Vec::new() }
    }

    pub(super) fn frozen_until(&mut self, owner: Owner) -> Option<&mut Duration> {
        match owner {
            Owner::Caller(caller) => self.frozen_until(Owner::Group(self.callers[caller].group)),
            Owner::Group(group) => Some(&mut self.processes[group].frozen_until),
            _ => None,
        }
    }

    pub(super) fn add(&mut self, group: usize, around: &mut Surroundings) {
        let (process, net) = (&mut self.processes[group], &mut *around.net);
        if let Pace::Arriving(gap) = process.group.pace {
            let gap = gap.mul_f64(-(1.0 - net.dice.f64()).ln());
            net.after(gap, Event::NewClient(group));
        }
        let caller = process.spare.pop().unwrap_or_else(|| {
            let (owner, is_named) =
                (Owner::Caller(self.callers.len()), process.group.link == Link::Named);
            let socket =
                process.socket.unwrap_or_else(|| net.socket(owner, 0, Port::Front, is_named));
            let (call, number, first_attempt, attempt, began) = Default::default();
            self.callers.push(Caller {
                group,
                socket,
                call,
                number,
                first_attempt,
                attempt,
                began,
            });
            self.callers.len() - 1
        });
        if process.socket.is_none() {
            net.renew(self.callers[caller].socket);
        }
        self.call(caller, around);
    }

    /// The process is killed, and the next one takes up its loops.
    pub(super) fn restart(&mut self, group: usize, around: &mut Surroundings) {
        let process = &mut self.processes[group];
        process.numbers = Numbers::starting_at(around.net.dice.u64(..));
        process.socket.into_iter().for_each(|socket| around.net.renew(socket));
        for index in 0..self.callers.len() {
            if self.callers[index].group == group && self.callers[index].call.is_some() {
                self.give_up_attempt(index, around.net);
                self.finish(index, around);
            }
        }
    }

    pub(super) fn receive(&mut self, owner: Owner, mut msg: Msg, around: &mut Surroundings) {
        let caller = match owner {
            Owner::Group(group) => {
                let Process { group, waiting, .. } = &self.processes[group];
                let number = match group.link {
                    Link::Proxied => {
                        msg.pop().map(|hop| u64::from_be_bytes(hop.to_array().unwrap()))
                    }
                    _ => open_reply(msg.iter_mut().map(Frame::share).collect()).and_then(|it| it.0),
                };
                number.and_then(|number| waiting.get(&number).copied())
            }
            Owner::Caller(caller) => Some(caller),
            _ => None,
        };
        let Some(index) = caller else { return };
        let Caller { group, call, first_attempt, began, .. } = &self.callers[index];
        let Some(reply) = call.as_ref().and_then(|call| call.accept(msg)) else { return };
        around.ledger.answered(
            around.scenario,
            *group,
            *first_attempt,
            &reply,
            *began..around.net.now,
        );
        self.finish(index, around);
    }

    pub(super) fn on_timeout(&mut self, index: usize, attempt: usize, around: &mut Surroundings) {
        let caller = &mut self.callers[index];
        let Some(call) = caller.call.as_mut().filter(|_| caller.attempt == attempt) else { return };
        let will_retry = call.on_timeout().is_some();
        around.ledger.timed_out(around.scenario, caller.group, !will_retry, around.net.now);
        let outbox = &around.net.sockets[caller.socket].outbox;
        let process = &mut self.processes[caller.group];
        let is_unsent = outbox.iter().any(|unsent| Attempt::of(unsent) == attempt);
        if process.group.link == Link::Shared && is_unsent && call.on_unsent() {
            process.waiting.remove(&caller.number);
            caller.number = process.take_number(index, around.net.now);
            caller.call = caller.call.take().map(|call| call.numbered(caller.number));
        }
        self.give_up_attempt(index, around.net);
        if will_retry { self.attempt(index, around) } else { self.finish(index, around) }
    }

    /// Each group and starting time of the calls that are still open.
    pub(super) fn open_calls(&self) -> impl Iterator<Item = (usize, Duration)> {
        self.callers
            .iter()
            .filter(|it| it.call.is_some())
            .map(|caller| (caller.group, caller.began))
    }

    fn call(&mut self, index: usize, around: &mut Surroundings) {
        let (caller, scenario) = (&mut self.callers[index], around.scenario);
        let process = &mut self.processes[caller.group];
        let Group { link, timeout, attempts, is_astray, .. } = process.group;
        (caller.first_attempt, caller.began) = (around.ledger.attempts.len(), around.net.now);
        let mut body = Msg::new();
        if scenario.kind == Kind::Majordomo {
            body.append(mdp::CLIENT);
            body.append(service(
                scenario,
                if is_astray { caller.first_attempt as u32 + 1 } else { 0 },
            ));
        }
        body.append(Frame::from_static(&PADDING[..scenario.body_size]));
        let patience = Patience { timeout, attempts: Some(attempts), retry_delay: Duration::ZERO };
        let mut call = Call::new(body, patience).unwrap();
        if link == Link::Shared || link == Link::Named && scenario.correlate {
            caller.number = process.take_number(index, around.net.now);
            call = call.numbered(caller.number);
        }
        caller.call = Some(call);
        self.attempt(index, around);
    }

    fn attempt(&mut self, index: usize, Surroundings { net, ledger, .. }: &mut Surroundings) {
        let caller = &mut self.callers[index];
        let (process, Some(call)) = (&mut self.processes[caller.group], &mut caller.call) else {
            return;
        };
        let mut request = call.attempt();
        if process.group.link == Link::Proxied {
            process.waiting.remove(&caller.number);
            caller.number = process.take_number(index, net.now);
            request.push(caller.number.to_be_bytes());
        }
        // The next socket under a fixed identity may be sent the reply, and must then refuse it.
        let life = (process.group.link != Link::Named).then_some(net.sockets[caller.socket].life);
        caller.attempt =
            ledger.add(Attempt::new(caller.first_attempt, caller.socket, life), &mut request);
        net.send(caller.socket, request);
        net.after(call.timeout(), Event::Timeout { caller: index, attempt: caller.attempt });
    }

    fn give_up_attempt(&mut self, index: usize, net: &mut Network) {
        let Caller { group, socket, attempt, .. } = self.callers[index];
        match self.processes[group].group.link {
            Link::Own | Link::Named => net.renew(socket),
            Link::Shared => {
                net.sockets[socket].outbox.retain(|unsent| Attempt::of(unsent) != attempt)
            }
            Link::Proxied => {}
        }
    }

    fn finish(&mut self, index: usize, around: &mut Surroundings) {
        let caller = &mut self.callers[index];
        let process = &mut self.processes[caller.group];
        caller.call = None;
        process.waiting.remove(&caller.number);
        if let Pace::Looping(_) = process.group.pace {
            return self.call(index, around);
        }
        if process.socket.is_none() {
            around.net.close(caller.socket);
        }
        process.spare.push(index);
    }
}

impl Process {
    fn take_number(&mut self, caller: usize, now: Duration) -> u64 {
        let number = self.numbers.take(now);
        self.waiting.insert(number, caller);
        number
    }
}
