//! A worker's [`Seat`], with a handler that echoes after a while.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::network::{Event, Input, Network, Owner};
use super::scenario::{Crew, Kind, Scenario};
use super::sites::Surroundings;
use crate::patterns::broker::Port;
use crate::patterns::worker::seat::{Seat, Step};
use crate::patterns::worker::terms::Terms;
use crate::{Frame, Msg};

pub(super) struct Worker {
    index: usize,
    crew: Crew,
    terms: Terms,
    socket: usize,
    /// `None` while its process is down.
    seat: Option<Seat>,
    life: u32,
    inbox: VecDeque<Input>,
    job: Option<Msg>,
    pub(super) frozen_until: Duration,
    pub(super) will_fail: bool,
    pub(super) will_reply_twice: bool,
}

/// The name of a Majordomo service. Only the one numbered zero has workers.
pub(super) fn service(scenario: &Scenario, number: u32) -> Frame {
    let mut name = vec![b'.'; scenario.name_size];
    name[..4].copy_from_slice(&number.to_be_bytes());
    name.into()
}

impl Worker {
    pub(super) fn new(index: usize, scenario: &Scenario, net: &mut Network) -> Self {
        let (crew, offers_service) = (scenario.workers[index], scenario.kind == Kind::Majordomo);
        let terms = Terms {
            heartbeat: (crew.has_heartbeat || offers_service).then_some(scenario.timeout),
            service: offers_service.then(|| service(scenario, 0)),
            ..Terms::default()
        };
        if let Some(interval) = terms.heartbeat {
            net.after(interval, Event::Beat(index));
        }
        let port = if offers_service { Port::Front } else { Port::Back };
        Self {
            index,
            crew,
            terms,
            socket: net.socket(Owner::Worker(index), crew.site, port, crew.is_named),
            seat: None,
            life: 0,
            inbox: VecDeque::new(),
            job: None,
            frozen_until: Duration::ZERO,
            will_fail: false,
            will_reply_twice: false,
        }
    }

    pub(super) fn start(&mut self, net: &mut Network) {
        if self.seat.is_none() {
            self.seat = Some(Seat::new(self.terms.clone(), Arc::default()));
            net.renew(self.socket);
        }
    }

    pub(super) fn kill(&mut self, net: &mut Network) {
        (self.seat, self.job, self.life) = (None, None, self.life + 1);
        self.inbox.clear();
        net.close(self.socket);
    }

    pub(super) fn receive(&mut self, input: Input, around: &mut Surroundings) {
        self.inbox.push_back(input);
        self.read(around);
    }

    pub(super) fn on_beat(&mut self, around: &mut Surroundings) {
        around.net.after(around.scenario.timeout, Event::Beat(self.index));
        if let (Some(seat), None) = (&mut self.seat, &self.job) {
            let step = seat.on_beat();
            self.take(step, around);
        }
    }

    pub(super) fn on_job_done(&mut self, life: u32, around: &mut Surroundings) {
        let Some(request) = self.job.take_if(|_| life == self.life) else { return };
        let is_event = |input: &Input| !matches!(input, Input::Message(_));
        while let Some(index) = self.inbox.iter().position(is_event).filter(|_| !self.crew.is_naive)
        {
            self.inbox.remove(index).into_iter().for_each(|event| self.hear(event, around));
        }
        let reply = (!std::mem::take(&mut self.will_fail)).then_some(request);
        let Some(step) = self.seat.as_mut().map(|seat| seat.on_served(reply)) else { return };
        if let (Step::Send(reply), true) = (&step, std::mem::take(&mut self.will_reply_twice)) {
            around.net.send(self.socket, reply.clone());
        }
        self.take(step, around);
        self.read(around);
    }

    fn read(&mut self, around: &mut Surroundings) {
        while let Some(input) = self.job.is_none().then(|| self.inbox.pop_front()).flatten() {
            self.hear(input, around);
        }
    }

    fn hear(&mut self, input: Input, around: &mut Surroundings) {
        let Some(seat) = &mut self.seat else { return };
        let step = match input {
            Input::Message(msg) => seat.on_message(msg),
            Input::Disconnected if self.crew.is_naive => Step::Wait,
            Input::Disconnected => return seat.on_disconnected(),
            Input::Connected => {
                if seat.has_stale_input() {
                    for input in std::mem::take(&mut self.inbox) {
                        match input {
                            Input::Message(stale) => drop(seat.on_message(stale)),
                            event => self.inbox.push_back(event),
                        }
                    }
                }
                seat.on_connected()
            }
        };
        self.take(step, around);
    }

    fn take(&mut self, step: Step, Surroundings { scenario, net, ledger }: &mut Surroundings) {
        let Some(seat) = &mut self.seat else { return };
        match step {
            Step::Serve(request) => {
                let spread = scenario.job.end - scenario.job.start;
                let time = scenario.job.start + spread.mul_f64(net.dice.f64());
                ledger.attempt(&request).work = net.now..net.now + time;
                self.job = Some(request);
                net.after(time, Event::JobDone { worker: self.index, life: self.life });
            }
            Step::Send(msg) => net.send(self.socket, msg),
            Step::HangUp | Step::Renew => {
                seat.on_closing().into_iter().for_each(|farewell| net.send(self.socket, farewell));
                self.inbox.clear();
                net.close(self.socket);
                if let Step::Renew = step {
                    seat.on_new_socket();
                    net.renew(self.socket);
                }
            }
            Step::Wait => {}
        }
    }
}
