//! Forwarding between two sockets. Written here because libzmq 4.3.5's steerable proxy swaps
//! PAUSE and RESUME, and cannot be stopped while it is blocked.

mod direction;
mod handle;

use std::rc::Rc;
use std::sync::atomic::Ordering;

use crossbeam_channel::Receiver;
use zloop::{Channel, Exit};

use self::direction::Direction;
pub use self::handle::{ProxyHandle, ProxyStats, Traffic};
use crate::actor::Actor;
use crate::error::{Error, Result};
use crate::event_loop::Reactor;
use crate::kind::{Receives, Sends};
use crate::socket::Socket;
use crate::socket::core::Core;

/// Forwards whole messages from a frontend to a backend, and back if both sockets allow it:
/// ROUTER and DEALER, XSUB and XPUB, or PULL and PUSH.
///
/// When one socket has no room, that direction waits and loses nothing, and the other carries
/// on. A socket that drops rather than waits still does so: see [`Socket::send`].
///
/// ```
/// use zmqkit::{Context, Proxy, Pull, Push};
///
/// let ctx = Context::new()?;
/// let proxy = Proxy::new(Pull::bind(&ctx, "inproc://in")?, Push::bind(&ctx, "inproc://out")?);
/// let handle = proxy.handle();
/// let _running = proxy.spawn()?;
///
/// Push::connect(&ctx, "inproc://in")?.send("through")?;
/// assert_eq!(Pull::connect(&ctx, "inproc://out")?.recv()?, "through");
/// assert_eq!(handle.stats().to_backend.messages, 1);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a proxy does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("zmq_proxy", "zmq_proxy_steerable", "zproxy", "zmq_device"))]
pub struct Proxy {
    frontend: Core,
    backend: Core,
    capture: Option<Core>,
    handle: ProxyHandle,
    nudges: Receiver<()>,
}

impl Proxy {
    /// A proxy between two sockets that are already bound or connected.
    pub fn new<F: Receives, B: Sends>(frontend: Socket<F>, backend: Socket<B>) -> Self {
        let (nudge, nudges) = crossbeam_channel::bounded(1);
        let handle = ProxyHandle { shared: Default::default(), nudge };
        Self {
            frontend: frontend.into_core(),
            backend: backend.into_core(),
            capture: None,
            handle,
            nudges,
        }
    }

    /// Also sends every message of both directions to `socket`. A copy that finds no room is
    /// counted and skipped, so a slow listener never holds up the traffic.
    pub fn capture<K: Sends>(mut self, socket: Socket<K>) -> Self {
        self.capture = Some(socket.into_core());
        self
    }

    /// A handle for other threads.
    pub fn handle(&self) -> ProxyHandle {
        self.handle.clone()
    }

    /// Forwards on this thread until it is stopped or interrupted, or the context is shut down.
    ///
    /// # Errors
    ///
    /// If the process is out of threads or descriptors.
    pub fn run(self) -> Result<Exit> {
        self.into_reactor()?.run(&mut ())
    }

    /// Forwards on a thread of its own, until the actor is dropped. In a poller the actor
    /// becomes readable when the proxy has ended.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn spawn(self) -> Result<Actor<Exit>> {
        Actor::spawn(&self.frontend.context.clone(), |start| {
            let mut reactor = self.into_reactor()?;
            let _pipe = start.ready();
            reactor.run(&mut ())
        })
    }

    /// Forwards as part of `reactor`. Stopping the proxy leaves the reactor running.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn add_to<S: 'static>(self, reactor: &mut Reactor<S>) -> Result<()> {
        self.install(reactor, |_| {})
    }

    fn into_reactor(self) -> Result<Reactor> {
        let mut reactor = Reactor::new()?;
        self.install(&mut reactor, Reactor::stop)?;
        Ok(reactor)
    }

    fn install<S: 'static>(
        self,
        reactor: &mut Reactor<S>,
        after_stop: fn(&mut Reactor<S>),
    ) -> Result<()> {
        let is_two_way = self.backend.socket_type.receives() && self.frontend.socket_type.sends();
        let nudges = Channel::new(self.nudges)
            .map_err(|error| Error::from(error).during("start a proxy"))?;
        let nudges = reactor.add(nudges)?;
        let (frontend, backend) = (reactor.add(self.frontend)?, reactor.add(self.backend)?);
        let capture = self.capture.map(|socket| reactor.add(socket)).transpose()?;
        let shared = self.handle.shared;

        let routes = [(frontend, backend), (backend, frontend)];
        let mut directions = Vec::new();
        for (index, (from, to)) in routes.into_iter().take(1 + usize::from(is_two_way)).enumerate()
        {
            let (shared, held, awaits_room) = (shared.clone(), None.into(), false.into());
            let direction =
                Rc::new(Direction { from, to, capture, shared, index, held, awaits_room });
            directions.push(direction.clone());
            reactor.on_readable(from, move |_, cx| direction.forward(cx));
        }

        reactor.on_message(nudges, move |_, cx, ()| {
            if !shared.stopped.load(Ordering::SeqCst) {
                return directions.iter().try_for_each(|direction| direction.retry(cx));
            }
            directions.iter().for_each(|direction| direction.finish(cx));
            cx.remove(nudges);
            for socket in [frontend, backend].into_iter().chain(capture) {
                cx.remove(socket);
            }
            after_stop(cx);
            Ok(())
        });
        Ok(())
    }
}
