//! A [`Broker`] on real sockets, in a reactor.

use std::time::{Duration, Instant};

use super::departures::{Descriptors, descriptor_of, next_closed};
use super::{Broker, Chore, Port, Wires};
use crate::service::{Cx, Link};
use crate::{
    Departure, Error, ErrorKind, HandlerResult, Key, Monitor, Msg, Pub, Result, Router, SendError,
    SocketBuilder, kind, stock,
};

/// The options of a socket that clients or workers connect to.
pub(crate) fn client_socket(socket: SocketBuilder<kind::Router>) -> SocketBuilder<kind::Router> {
    socket.mandatory(true).report_departures(!stock::HIDES_DEPARTURES)
}

pub(crate) struct Host<B> {
    broker: B,
    sockets: Sockets,
    /// Which chores have their alarm set. One runs only while it is needed, so an idle broker sleeps.
    is_set: [bool; Chore::ALL.len()],
    descriptors: Descriptors,
}

struct Sockets {
    started: Instant,
    /// Each with whether it is paused.
    bound: Vec<(Port, Key<Router>, bool)>,
    peers: Vec<Key<Router>>,
    state: Option<Key<Pub>>,
    /// Of `Port::Front`, if that reports no departures.
    monitor: Option<Key<Monitor>>,
}

impl<B: Broker + 'static> Host<B> {
    pub(crate) fn start<S: 'static>(
        cx: &mut Cx<Self, S>,
        broker: B,
        routers: impl IntoIterator<Item = (Port, Router)>,
    ) -> Result<Self> {
        let (mut bound, mut monitor) = (Vec::new(), None);
        for (port, mut socket) in routers {
            if stock::HIDES_DEPARTURES && port == Port::Front {
                let key = *monitor.insert(cx.add(socket.monitor()?)?);
                cx.on_readable(key, Self::on_closings);
            }
            let key = cx.listen(socket, move |host, cx, msg| host.on_message(cx, port, msg))?;
            bound.push((port, key, false));
        }
        let sockets = Sockets { started: cx.now(), bound, peers: Vec::new(), state: None, monitor };
        let (is_set, descriptors) = Default::default();
        let mut host = Self { broker, sockets, is_set, descriptors };
        host.follow_up(cx);
        Ok(host)
    }

    pub(crate) fn announce_on<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        state: Pub,
    ) -> Result<()> {
        cx.add(state).map(|key| self.sockets.state = Some(key))
    }

    /// Peers are numbered in the order they are added.
    pub(crate) fn add_peer<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        cloud: Link<kind::Router>,
        state: Link<kind::Sub>,
    ) -> Result<()> {
        let peer = self.sockets.peers.len();
        state.listen(cx, move |host, cx, msg| host.on_message(cx, Port::PeerState(peer), msg))?;
        let key = cloud.listen(cx, move |host, cx, msg| host.on_message(cx, Port::Peer(peer), msg));
        key.map(|key| self.sockets.peers.push(key))
    }

    pub(crate) fn on_stop<S: 'static>(&mut self, cx: &mut Cx<Self, S>) {
        self.broker.on_stop(&mut Wiring { cx, sockets: &self.sockets, now: None });
    }

    #[inline]
    fn on_message<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        port: Port,
        msg: Msg,
    ) -> HandlerResult {
        let gone = match stock::HIDES_DEPARTURES && port == Port::Front {
            true => self.note_descriptor(cx, &msg)?,
            false => None,
        };
        let wires = &mut Wiring { cx, sockets: &self.sockets, now: None };
        match Departure::parse(&msg) {
            Some(left) => self.broker.on_left(port, left.identity, wires),
            None => self.broker.on_message(port, msg, wires),
        }
        gone.into_iter().for_each(|peer| self.broker.on_closed(&peer, wires));
        self.follow_up(cx);
        Ok(())
    }

    /// Gives a peer that the message shows to be gone.
    fn note_descriptor<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        msg: &Msg,
    ) -> Result<Option<[u8; 5]>, crate::BoxError> {
        let is_new = |&descriptor: &u32| self.descriptors.is_new(&msg[0], descriptor);
        let Some(descriptor) = descriptor_of(msg).filter(is_new) else { return Ok(None) };
        self.on_closings(cx)?;
        Ok(self.descriptors.on_message(&msg[0], descriptor))
    }

    fn on_closings<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        let Some(monitor) = self.sockets.monitor else { return Ok(()) };
        while let Some(descriptor) = next_closed(&mut cx[monitor])? {
            if let Some(peer) = self.descriptors.on_closed(descriptor) {
                self.broker.on_closed(&peer, &mut Wiring { cx, sockets: &self.sockets, now: None });
            }
        }
        self.follow_up(cx);
        Ok(())
    }

    /// Does what the broker wants after an event.
    #[inline]
    fn follow_up<S: 'static>(&mut self, cx: &mut Cx<Self, S>) {
        for (port, key, is_paused) in &mut self.sockets.bound {
            match (std::mem::replace(is_paused, self.broker.is_full(*port)), *is_paused) {
                (false, true) => cx.pause(*key),
                (true, false) => cx.resume(*key),
                _ => {}
            }
        }
        for chore in Chore::ALL {
            let is_set = &mut self.is_set[chore as usize];
            let Some(delay) = self.broker.alarm(chore).filter(|_| !*is_set) else { continue };
            *is_set = true;
            cx.after(delay, move |host, cx| {
                host.is_set[chore as usize] = false;
                host.broker.on_alarm(chore, &mut Wiring { cx, sockets: &host.sockets, now: None });
                host.follow_up(cx);
                Ok(())
            });
        }
    }
}

/// The sockets and the clock, for one event.
struct Wiring<'a, 'b, T, S> {
    cx: &'a mut Cx<'b, T, S>,
    sockets: &'a Sockets,
    now: Option<Duration>,
}

impl<T: 'static, S: 'static> Wires for Wiring<'_, '_, T, S> {
    #[inline]
    fn now(&mut self) -> Duration {
        *self.now.get_or_insert_with(|| self.cx.now() - self.sockets.started)
    }

    /// A shutdown is one more refusal. The reactor ends at its next receive.
    #[inline]
    fn send(&mut self, port: Port, msg: Msg) -> Result<(), SendError> {
        let Sockets { bound, peers, state, .. } = self.sockets;
        let router = match (port, *state) {
            (Port::State, Some(state)) => return self.cx[state].try_send(msg),
            (Port::Peer(peer), _) => peers.get(peer).copied(),
            _ => bound.iter().find(|socket| socket.0 == port).map(|socket| socket.1),
        };
        match router {
            Some(router) => self.cx[router].try_send(msg),
            None => Err(SendError::new(Error::new(ErrorKind::Closed, "no such socket"), msg)),
        }
    }
}
