//! The clock, and sockets that behave as libzmq's do: they queue, reconnect, and name their peers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::time::Duration;

use fastrand::Rng;

use super::scenario::{Scenario, Trouble};
use crate::Msg;
use crate::patterns::broker::{Chore, Port};

const RECONNECT_INTERVAL: Duration = Duration::from_millis(100);

pub(super) type Identity = [u8; 5];

pub(super) enum Event {
    /// A socket tries to connect. Its events are void once its `life` has changed.
    Dial {
        socket: usize,
        life: u32,
    },
    ToSocket {
        socket: usize,
        life: u32,
        input: Input,
    },
    /// `None` is the connection's end.
    ToBroker {
        connection: usize,
        msg: Option<Msg>,
    },
    Announcement(Msg),
    StartBroker(usize),
    WakeBroker(usize),
    Alarm {
        site: usize,
        run: u32,
        chore: Chore,
    },
    StartWorker(usize),
    JobDone {
        worker: usize,
        life: u32,
    },
    Beat(usize),
    NewClient(usize),
    Timeout {
        caller: usize,
        attempt: usize,
    },
    Trouble(Trouble),
    Calm,
}

pub(super) enum Input {
    Connected,
    Disconnected,
    Message(Msg),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Worker(usize),
    Caller(usize),
    Group(usize),
    /// The first broker, as its peer's client.
    Borrower,
}

/// One that connects.
pub(super) struct Socket {
    pub(super) owner: Owner,
    site: usize,
    port: Port,
    is_named: bool,
    pub(super) life: u32,
    pub(super) connection: Option<usize>,
    /// What waits for a connection.
    pub(super) outbox: Vec<Msg>,
}

pub(super) struct Connection {
    pub(super) socket: usize,
    pub(super) life: u32,
    pub(super) site: usize,
    pub(super) port: Port,
    pub(super) identity: Identity,
    pub(super) descriptor: u32,
    pub(super) is_open: bool,
}

/// A broker's bound sockets.
#[derive(Default)]
struct Listener {
    routes: BTreeMap<Identity, usize>,
    /// For `Port::Front`, and for the others.
    next_numbers: [u32; 2],
    free_descriptors: BTreeSet<u32>,
}

pub(super) struct Network {
    pub(super) now: Duration,
    pub(super) dice: Rng,
    pub(super) sockets: Vec<Socket>,
    pub(super) connections: Vec<Connection>,
    listeners: [Option<Listener>; 2],
    latency: Duration,
    repeats_identities: bool,
    /// Events that are one latency away need no sorting.
    in_flight: VecDeque<(Duration, Event)>,
    timers: BinaryHeap<Reverse<(Duration, usize)>>,
    timed: Vec<Option<Event>>,
    /// Where in `timed` the last event was, if it was there.
    last_timed: Option<usize>,
}

impl Network {
    pub(super) fn new(scenario: &Scenario) -> Self {
        Self {
            now: Duration::ZERO,
            dice: Rng::with_seed(!scenario.seed),
            sockets: Vec::new(),
            connections: Vec::new(),
            listeners: [None, None],
            latency: scenario.latency,
            repeats_identities: scenario.is_system_libzmq,
            in_flight: VecDeque::new(),
            timers: BinaryHeap::new(),
            timed: Vec::new(),
            last_timed: None,
        }
    }

    pub(super) fn at(&mut self, time: Duration, event: Event) {
        self.timers.push(Reverse((time, self.timed.len())));
        self.timed.push(Some(event));
    }

    /// Has the last event come again. Those that are put off twice stay in their order.
    pub(super) fn put_off(&mut self, time: Duration, event: Event) {
        let Some(index) = self.last_timed else { return self.at(time, event) };
        self.timers.push(Reverse((time, index)));
        self.timed[index] = Some(event);
    }

    pub(super) fn after(&mut self, delay: Duration, event: Event) {
        self.at(self.now.saturating_add(delay), event);
    }

    pub(super) fn transmit(&mut self, event: Event) {
        self.in_flight.push_back((self.now + self.latency, event));
    }

    /// Moves the clock on to the next event, unless that is after `end`.
    pub(super) fn next(&mut self, end: Duration) -> Option<Event> {
        let timer = self.timers.peek().map_or(Duration::MAX, |next| next.0.0);
        self.last_timed = None;
        let (time, event) = match self.in_flight.front() {
            Some(&(time, _)) if time < timer => self.in_flight.pop_front()?,
            _ => (timer, self.timed[*self.last_timed.insert(self.timers.pop()?.0.1)].take()?),
        };
        self.now = time.min(end);
        (time <= end).then_some(event)
    }

    pub(super) fn socket(
        &mut self,
        owner: Owner,
        site: usize,
        port: Port,
        is_named: bool,
    ) -> usize {
        let (life, connection, outbox) = (0, None, Vec::new());
        self.sockets.push(Socket { owner, site, port, is_named, life, connection, outbox });
        self.sockets.len() - 1
    }

    /// Closes the socket, and connects a new one in its place.
    pub(super) fn renew(&mut self, socket: usize) {
        self.close(socket);
        self.transmit(Event::Dial { socket, life: self.sockets[socket].life });
    }

    pub(super) fn close(&mut self, socket: usize) {
        let socket = &mut self.sockets[socket];
        socket.life += 1;
        socket.outbox.clear();
        if let Some(connection) = socket.connection.take() {
            self.transmit(Event::ToBroker { connection, msg: None });
        }
    }

    pub(super) fn send(&mut self, socket: usize, msg: Msg) {
        match self.sockets[socket].connection {
            Some(connection) => self.transmit(Event::ToBroker { connection, msg: Some(msg) }),
            None => self.sockets[socket].outbox.push(msg),
        }
    }

    pub(super) fn dial(&mut self, socket: usize) {
        let Socket { site, port, is_named, life, .. } = self.sockets[socket];
        let Some(listener) = &mut self.listeners[site] else {
            return self.after(RECONNECT_INTERVAL, Event::Dial { socket, life });
        };
        let counter = &mut listener.next_numbers[usize::from(port != Port::Front)];
        *counter = counter.wrapping_add(u32::from(!is_named));
        let [a, b, c, d] = if is_named { socket as u32 } else { *counter }.to_be_bytes();
        let (identity, connection) = ([is_named.into(), a, b, c, d], self.connections.len());
        let descriptor =
            listener.free_descriptors.pop_first().unwrap_or(listener.routes.len() as u32);
        listener.routes.insert(identity, connection);
        let is_open = true;
        self.connections.push(Connection {
            socket,
            life,
            site,
            port,
            identity,
            descriptor,
            is_open,
        });
        self.sockets[socket].connection = Some(connection);
        std::mem::take(&mut self.sockets[socket].outbox)
            .into_iter()
            .for_each(|msg| self.send(socket, msg));
        if let Owner::Worker(_) = self.sockets[socket].owner {
            self.tell(connection, Input::Connected);
        }
    }

    pub(super) fn listen(&mut self, site: usize) {
        let first = if self.repeats_identities { 7 } else { self.dice.u32(..) };
        let next_numbers = [first, first.wrapping_add(1 << 31)];
        self.listeners[site] = Some(Listener { next_numbers, ..Listener::default() });
    }

    pub(super) fn stop_listening(&mut self, site: usize) {
        for connection in self.listeners[site].take().unwrap_or_default().routes.into_values() {
            let Connection { socket, life, .. } = self.connections[connection];
            self.connections[connection].is_open = false;
            if self.sockets[socket].life == life {
                self.sockets[socket].connection = None;
                self.tell(connection, Input::Disconnected);
                let delay = RECONNECT_INTERVAL.mul_f64(0.1 + self.dice.f64());
                self.after(delay, Event::Dial { socket, life });
            }
        }
    }

    /// The broker's end of a connection has seen it end.
    pub(super) fn hang_up(&mut self, connection: usize) {
        let Connection { site, identity, descriptor, is_open, .. } =
            &mut self.connections[connection];
        *is_open = false;
        if let Some(listener) = &mut self.listeners[*site] {
            listener.routes.remove(identity);
            listener.free_descriptors.insert(*descriptor);
        }
    }

    pub(super) fn route(&self, site: usize, identity: &[u8]) -> Option<usize> {
        self.listeners[site].as_ref()?.routes.get(identity).copied()
    }

    pub(super) fn peers(&self, site: usize) -> usize {
        self.listeners[site].as_ref().map_or(0, |listener| listener.routes.len())
    }

    /// From a broker to the socket at the other end.
    pub(super) fn tell(&mut self, connection: usize, input: Input) {
        let Connection { socket, life, .. } = self.connections[connection];
        self.transmit(Event::ToSocket { socket, life, input });
    }
}
