//! Safe, idiomatic ZeroMQ on real libzmq: whole messages between threads, processes and machines,
//! with no broker to run.
//!
//! New to ZeroMQ? Begin the [`manual`] at [`getting_started`](manual::getting_started).
//!
//! ```
//! use zmqkit::{Context, Rep, Req};
//!
//! let ctx = Context::new()?;
//! let mut server = Rep::bind(&ctx, "tcp://127.0.0.1:*")?;
//! let mut client = Req::connect(&ctx, server.endpoint())?;
//!
//! client.send("hello")?;
//! assert_eq!(server.recv()?, "hello");
//! server.send("world")?;
//! assert_eq!(client.recv()?, "world");
//! # Ok::<(), zmqkit::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | send and receive | [`Socket`], [`SocketBuilder`], [`Endpoints`] |
//! | build and route messages | [`zmsg::Msg`], [`Frame`] |
//! | serve several sockets and timers | [`Reactor`], [`Poller`], [`poll`] |
//! | send from many threads, or choose a kind at run time | [`SharedSender`], [`AnySocket`] |
//! | run threads, and end on Ctrl-C | [`Actor`], [`interrupt`] |
//! | watch connections, or forward | [`Monitor`], [`Proxy`] |
//! | see queues, drops and peers | [`SocketStats`], [`PeerStats`], [`Departure`] |
//! | encrypt and authenticate | [`security`] |
//! | balance load, fail over, or replicate | [`patterns`] |
//! | use tokio | `Socket::into_async`, with the `tokio` feature |
#![deny(unsafe_code)]

#[cfg(vendored)]
use zmqkit_vendor as _;

mod actor;
#[cfg(feature = "tokio")]
mod async_io;
mod background;
mod context;
#[cfg(doctest)]
mod doctests;
mod endpoint;
mod error;
mod event_loop;
mod ffi;
mod frame;
pub mod interrupt;
pub mod kind;
pub mod libzmq;
#[cfg(doc)]
pub mod manual;
mod monitor;
#[cfg(feature = "bytemuck")]
mod numbers;
pub mod patterns;
mod proxy;
pub mod security;
mod service;
mod socket;
mod stock;
mod sys;

pub use actor::{Actor, ActorStart};
#[cfg(feature = "tokio")]
pub use async_io::{AsyncMonitor, AsyncSharedSender, AsyncSocket, RecvHalf, SendHalf};
pub use context::{Context, ContextBuilder, Scheduling};
pub use error::{Error, ErrorKind, Result};
pub use event_loop::{Poller, Reactor, ZmqHost};
pub use ffi::RawHandle;
pub use frame::{Envelope, Frame, Msg};
pub use kind::SocketType;
pub use monitor::{ConnectionCause, HandshakeFailure, Monitor, SocketEvent, SocketEventKind};
pub use proxy::{Proxy, ProxyHandle, ProxyStats, Traffic};
pub use socket::core::{Drops, Peer, PeerStats, SocketStats, Volume};
pub use socket::{
    AnySocket, Dealer, Departure, Endpoints, KindOptions, Pair, PollItem, Pub, Pull, Push,
    Readiness, Rep, Req, Router, SendError, SharedSender, Socket, SocketBuilder, SocketOptions,
    StatsHandle, Stream, Sub, Subscription, Verbosity, XPub, XSub, poll,
};
pub use zloop::{
    self, BoxError, Channel, Descriptor, Event, Events, Exit, HandlerResult, Key, ReactorHandle,
    Timer, Token, crossbeam_channel,
};
pub use zmsg;
