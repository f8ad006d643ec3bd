//! Forwarding between two sockets. Written here because libzmq 4.3.5's steerable proxy swaps
//! PAUSE and RESUME, and cannot be stopped while it is blocked.

mod handle;
mod repeats;
mod running;

pub use self::handle::{ProxyHandle, ProxyStats, Traffic};
use crate::kind::{Receives, Sends};
use crate::service::{Control, service_methods};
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
    control: Control<ProxyStats>,
}

impl Proxy {
    /// A proxy between two sockets that are already bound or connected.
    pub fn new<F: Receives, B: Sends>(frontend: Socket<F>, backend: Socket<B>) -> Self {
        let control = Control::new(frontend.context());
        Self {
            frontend: frontend.into_core(),
            backend: backend.into_core(),
            capture: None,
            control,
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
        ProxyHandle { counters: self.control.counters.clone(), remote: self.control.remote.clone() }
    }

    service_methods!();
}
