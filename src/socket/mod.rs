//! Typed sockets.

mod aliases;
mod any;
pub(crate) mod builder;
mod close;
pub(crate) mod core;
mod endpoints;
mod options;
mod peers;
mod poll;
mod routing;
mod send_error;
mod shared;
mod stats;
mod topics;
mod units;

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::time::Duration;

use zloop::{BoxError, MessageSource};

use self::core::{Core, deadline_after, delegate_source};
pub use aliases::*;
pub use any::AnySocket;
pub use builder::{KindOptions, SocketBuilder, Verbosity};
pub use endpoints::Endpoints;
pub use options::SocketOptions;
pub use peers::Departure;
pub use poll::{PollItem, Readiness, poll};
pub use send_error::SendError;
pub use shared::SharedSender;
pub use stats::StatsHandle;
pub use topics::Subscription;

use crate::context::Context;
use crate::error::Result;
use crate::ffi::{HasRawSocket, RawHandle, RawSocket, Seal};
use crate::frame::Msg;
use crate::kind::{Kind, Receives, Sends};

/// A ZeroMQ socket of kind `K`. Programs name it by an alias, such as [`Router`] or [`Sub`].
///
/// It sends and receives whole messages, keeps its context alive, and can move between threads.
/// To send from several, use [`into_shared`](Self::into_shared).
/// Options are on the [`builder`](Self::builder); further binds and connects
/// are on [`Endpoints`], which a socket dereferences to.
///
/// ```
/// use zmqkit::{Context, Req, Router};
///
/// let ctx = Context::new()?;
/// let mut server = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
/// let mut client = Req::builder(&ctx).identity("Lucy").connect(server.endpoint())?;
///
/// client.send("hello")?;
/// let mut msg = server.recv()?;
/// assert_eq!(msg, ["Lucy", "", "hello"]);
/// server.send(msg.take_envelope().reply("world"))?;
/// assert_eq!(client.recv()?, "world");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[doc(alias("zmq_socket", "zsock_t"))]
pub struct Socket<K>(pub(crate) Endpoints<K>);

impl<K: Kind> Socket<K> {
    /// Starts a socket with options.
    pub fn builder(ctx: &Context) -> SocketBuilder<K> {
        SocketBuilder::new(ctx)
    }

    /// A socket that is neither bound nor connected yet.
    ///
    /// # Errors
    ///
    /// If the context is shut down or out of sockets.
    #[doc(alias = "zsock_new")]
    pub fn new(ctx: &Context) -> Result<Self> {
        Self::builder(ctx).build()
    }

    /// A socket bound to `endpoint`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new) and [`Endpoints::bind`].
    pub fn bind(ctx: &Context, endpoint: impl AsRef<str>) -> Result<Self> {
        Self::builder(ctx).bind(endpoint)
    }

    /// A socket connected to `endpoint`.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new) and [`Endpoints::connect`].
    pub fn connect(ctx: &Context, endpoint: impl AsRef<str>) -> Result<Self> {
        Self::builder(ctx).connect(endpoint)
    }

    /// A socket attached to a czmq-style list of endpoints.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new) and [`Endpoints::attach`].
    pub fn attach(ctx: &Context, endpoints: impl AsRef<str>) -> Result<Self> {
        Self::builder(ctx).attach(endpoints)
    }

    pub(crate) fn core(&mut self) -> &mut Core {
        &mut self.0.core
    }

    pub(crate) fn into_core(self) -> Core {
        self.0.core
    }
}

impl<K: Sends> Socket<K> {
    /// Queues a whole message, waiting for room if this kind of socket waits.
    ///
    /// Success does not mean that a peer has it yet. PUB, XPUB, REP and ROUTER never wait: they
    /// drop what a peer has no room for, unless [`no_drop`](SocketBuilder::no_drop) or
    /// [`mandatory`](SocketBuilder::mandatory) is on.
    ///
    /// # Errors
    ///
    /// If the message has the wrong shape for the socket, it is not the socket's turn, the peer
    /// is unknown, or the wait is ended, as by the
    /// [`default_send_timeout`](SocketBuilder::default_send_timeout). The error holds the message,
    /// none of which was sent.
    #[inline]
    #[doc(alias("zmq_send", "zmq_msg_send", "zmsg_send", "zstr_send", "send_multipart"))]
    pub fn send(&mut self, msg: impl Into<Msg>) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.core().send(msg))
    }

    /// Like [`send`](Self::send), but waits at most `timeout`.
    ///
    /// # Errors
    ///
    /// Also [`TimedOut`](crate::ErrorKind::TimedOut).
    pub fn send_timeout(
        &mut self,
        msg: impl Into<Msg>,
        timeout: Duration,
    ) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.core().send_until(msg, deadline_after(timeout)))
    }

    /// Like [`send`](Self::send), but never waits.
    ///
    /// # Errors
    ///
    /// Also [`WouldBlock`](crate::ErrorKind::WouldBlock).
    #[inline]
    #[doc(alias = "ZMQ_DONTWAIT")]
    pub fn try_send(&mut self, msg: impl Into<Msg>) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.core().try_send(msg))
    }
}

impl<K: Receives> Socket<K> {
    /// Waits for a whole message. It has at least one frame.
    ///
    /// # Errors
    ///
    /// If it is not the socket's turn, the context is shut down, the wait is interrupted, or the
    /// [`default_recv_timeout`](SocketBuilder::default_recv_timeout) passes.
    #[inline]
    #[doc(alias("zmq_recv", "zmq_msg_recv", "zmsg_recv", "recv_multipart"))]
    pub fn recv(&mut self) -> Result<Msg> {
        self.core().recv()
    }

    /// Like [`recv`](Self::recv), but waits at most `timeout`. This receives a message; to set a
    /// timeout for later calls, use [`default_recv_timeout`](SocketBuilder::default_recv_timeout).
    ///
    /// # Errors
    ///
    /// Also [`TimedOut`](crate::ErrorKind::TimedOut), after which the receive can be repeated.
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<Msg> {
        self.core().recv_until(deadline_after(timeout))
    }

    /// Takes a message if one is waiting.
    ///
    /// # Errors
    ///
    /// If it is not the socket's turn, or the context is shut down.
    #[inline]
    #[doc(alias = "ZMQ_DONTWAIT")]
    pub fn try_recv(&mut self) -> Result<Option<Msg>> {
        self.core().try_recv()
    }
}

impl<K> Deref for Socket<K> {
    type Target = Endpoints<K>;

    fn deref(&self) -> &Endpoints<K> {
        &self.0
    }
}

impl<K> DerefMut for Socket<K> {
    fn deref_mut(&mut self) -> &mut Endpoints<K> {
        &mut self.0
    }
}

delegate_source!([K: Kind] Socket<K> => 0.core);

impl<K: Receives> MessageSource for Socket<K> {
    type Message = Msg;

    #[inline]
    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        self.core().next_message()
    }
}

impl<K> HasRawSocket for Socket<K> {
    fn raw_socket(&mut self, _: Seal) -> &mut RawSocket {
        &mut self.0.core.raw
    }
}

impl<K> RawHandle for Socket<K> {}

impl<K> fmt::Debug for Socket<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
