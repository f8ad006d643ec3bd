//! Where a live socket is bound and connected.

use std::fmt;
use std::marker::PhantomData;
use std::net::TcpListener;

use super::core::Core;
use crate::context::Context;
use crate::endpoint::{self, Side};
use crate::error::Result;
use crate::kind::{Kind, SocketType};

/// What can change on a live socket: its endpoints, its subscriptions and its monitor.
///
/// Blocking and async sockets both dereference to this, so `socket.bind(..)` adds an endpoint
/// where `Router::bind(&ctx, ..)` makes a socket.
///
/// | Endpoint | Meaning |
/// |---|---|
/// | `tcp://127.0.0.1:5555`, `tcp://[::1]:5555` | an address and port |
/// | `tcp://example.org:5555` | a DNS name. A connect looks it up for each attempt, and the vendored libzmq tries every address |
/// | `tcp://*:5555`, `tcp://eth0:5555` | bind on every interface, or on one |
/// | `tcp://127.0.0.1:*` | bind a port that the system chooses |
/// | `tcp://127.0.0.1:*[6000-6100]`, `...:![6000-]` | bind the first free port, or start at a random one; bounds default to 49152 and 65535 |
/// | `ipc:///tmp/name`, `ipc://*`, `ipc://@name` | a Unix socket: at a path, a temporary one, or abstract (Linux); not on Windows |
/// | `inproc://name` | between the sockets of one context |
///
/// White space at the end of an ipc path or an inproc name is ignored.
pub struct Endpoints<K> {
    pub(crate) core: Core,
    kind: PhantomData<K>,
}

impl<K: Kind> Endpoints<K> {
    pub(crate) fn new(core: Core) -> Self {
        Self { core, kind: PhantomData }
    }

    /// Accepts connections at `endpoint`, and returns it with any wildcard filled in.
    ///
    /// An ipc bind replaces a socket file that is already there, but no other file. If that one
    /// is in use it logs a warning, or with
    /// [`ipc_takeover(false)`](crate::SocketBuilder::ipc_takeover) fails. The file is removed
    /// again on unbind or drop.
    ///
    /// # Errors
    ///
    /// If the endpoint is malformed, taken, or not on this machine.
    #[doc(alias("zmq_bind", "zsock_bind"))]
    pub fn bind(&mut self, endpoint: impl AsRef<str>) -> Result<String> {
        self.core.bind(endpoint.as_ref())
    }

    /// Accepts connections from a listener that is already open, such as one from systemd.
    /// Returns its endpoint.
    ///
    /// # Errors
    ///
    /// If the descriptor is not a listening tcp socket.
    #[doc(alias = "ZMQ_USE_FD")]
    pub fn bind_tcp_listener(&mut self, listener: TcpListener) -> Result<String> {
        let address =
            listener.local_addr().map_err(|error| self.core.failed("adopt a listener", error))?;
        self.core.bind_listener(&format!("tcp://{address}"), listener.into())
    }

    /// Like [`bind_tcp_listener`](Self::bind_tcp_listener), for ipc. The file stays the caller's.
    ///
    /// # Errors
    ///
    /// If the descriptor is not a listening Unix socket with a UTF-8 path.
    #[doc(alias = "ZMQ_USE_FD")]
    #[cfg(unix)]
    pub fn bind_ipc_listener(
        &mut self,
        listener: std::os::unix::net::UnixListener,
    ) -> Result<String> {
        let endpoint = listener.local_addr().map_err(crate::Error::from).and_then(|address| {
            let path = address.as_pathname().and_then(|path| path.to_str());
            path.map(|path| format!("ipc://{path}"))
                .ok_or_else(|| crate::Error::invalid("it has no UTF-8 path"))
        });
        let endpoint = endpoint.map_err(|error| self.core.failed("adopt a listener", error))?;
        self.core.bind_listener(&endpoint, listener.into())
    }

    /// Connects to `endpoint` in the background, and again whenever the connection breaks.
    /// Nothing need be bound there yet. See also [`connect_and_wait`](crate::Socket::connect_and_wait).
    ///
    /// A socket stops trying when a peer refuses its credentials, and after one attempt under
    /// [`reconnect_interval(None)`](crate::SocketBuilder::reconnect_interval). Call this again to
    /// make it try again. While the first connection lasts, that gives a DEALER, REQ, PUB or SUB
    /// no second one.
    ///
    /// # Errors
    ///
    /// If the endpoint is malformed. One that does not answer is no error.
    #[doc(alias("zmq_connect", "zsock_connect"))]
    pub fn connect(&mut self, endpoint: impl AsRef<str>) -> Result<()> {
        self.core.connect(endpoint.as_ref())
    }

    /// Binds and connects a comma-separated list, as czmq does: `@` in front binds and `>`
    /// connects. Without either, PUB, XPUB, REP, ROUTER and PULL bind, and the rest connect.
    ///
    /// # Errors
    ///
    /// At the first endpoint that fails. Those before it stay attached.
    #[doc(alias = "zsock_attach")]
    pub fn attach(&mut self, endpoints: impl AsRef<str>) -> Result<()> {
        let mut list = endpoint::split_list(endpoints.as_ref(), self.socket_type().usual_side());
        list.try_for_each(|(side, endpoint)| match side {
            Side::Bind => self.bind(endpoint).map(drop),
            Side::Connect => self.connect(endpoint),
        })
    }

    /// Stops listening at an endpoint that [`bind`](Self::bind) returned. Over tcp and ipc this
    /// also drops the peers that came in there. The port can be bound again at once, as it can
    /// after a drop.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), if the socket is not bound there.
    #[doc(alias("zmq_unbind", "zsock_unbind"))]
    pub fn unbind(&mut self, endpoint: impl AsRef<str>) -> Result<()> {
        self.core.detach(Side::Bind, endpoint.as_ref())
    }

    /// Drops the connection to `endpoint`, with whatever from it has not been received yet.
    /// A message that a poller has announced stays, and `try_recv` takes it.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound), if the socket is not connected there.
    #[doc(alias("zmq_disconnect", "zsock_disconnect"))]
    pub fn disconnect(&mut self, endpoint: impl AsRef<str>) -> Result<()> {
        self.core.detach(Side::Connect, endpoint.as_ref())
    }

    /// The endpoint last bound or connected, with any wildcard filled in. Empty before that.
    #[doc(alias("ZMQ_LAST_ENDPOINT", "zsock_endpoint"))]
    pub fn endpoint(&self) -> &str {
        self.core.endpoint()
    }

    /// The port of [`endpoint`](Self::endpoint), if that is tcp.
    pub fn port(&self) -> Option<u16> {
        self.endpoint().strip_prefix("tcp://")?.rsplit_once(':')?.1.parse().ok()
    }

    /// The socket's kind.
    #[doc(alias("ZMQ_TYPE", "zsock_type_str"))]
    pub fn socket_type(&self) -> SocketType {
        self.core.socket_type
    }

    /// The context that the socket belongs to.
    pub fn context(&self) -> &Context {
        &self.core.context
    }
}

impl<K> fmt::Debug for Endpoints<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.core.fmt(f)
    }
}
