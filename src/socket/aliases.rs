//! The names that programs use for sockets.

use super::Socket;
use crate::kind;

/// Talks to exactly one other PAIR, in both directions. Meant for two threads, over inproc.
#[doc(alias("ZMQ_PAIR", "zsock_new_pair"))]
pub type Pair = Socket<kind::Pair>;

/// Sends each message to every subscriber whose topic it starts with. Drops what a slow one has no
/// room for.
#[doc(alias("ZMQ_PUB", "zsock_new_pub"))]
pub type Pub = Socket<kind::Pub>;

/// Receives from publishers what it has [`subscribe`](super::Endpoints::subscribe)d to, which at
/// first is nothing.
#[doc(alias("ZMQ_SUB", "zsock_new_sub"))]
pub type Sub = Socket<kind::Sub>;

/// Sends a request, then receives its reply, in strict turns. Adds and removes the empty
/// delimiter.
#[doc(alias("ZMQ_REQ", "zsock_new_req"))]
pub type Req = Socket<kind::Req>;

/// Receives a request, then sends its reply, in strict turns. Keeps the envelope meanwhile.
#[doc(alias("ZMQ_REP", "zsock_new_rep"))]
pub type Rep = Socket<kind::Rep>;

/// Sends to its peers in turn and receives from all, in any order. Leaves frames as they are.
#[doc(alias("ZMQ_DEALER", "zsock_new_dealer"))]
pub type Dealer = Socket<kind::Dealer>;

/// Puts the sender's identity in front of what it receives, and sends to the peer named by the
/// first frame.
#[doc(alias("ZMQ_ROUTER", "zsock_new_router"))]
pub type Router = Socket<kind::Router>;

/// Receives from PUSH peers, taking from each in turn.
#[doc(alias("ZMQ_PULL", "zsock_new_pull"))]
pub type Pull = Socket<kind::Pull>;

/// Deals messages out to its PULL peers in turn.
#[doc(alias("ZMQ_PUSH", "zsock_new_push"))]
pub type Push = Socket<kind::Push>;

/// A PUB that also receives its peers' [`Subscription`](super::Subscription)s.
#[doc(alias("ZMQ_XPUB", "zsock_new_xpub"))]
pub type XPub = Socket<kind::XPub>;

/// A SUB that can send, so that a proxy can pass subscriptions on.
#[doc(alias("ZMQ_XSUB", "zsock_new_xsub"))]
pub type XSub = Socket<kind::XSub>;

/// Talks to plain tcp or ipc peers. Every message is `[identity, bytes]`; empty bytes announce
/// that a connection has opened or closed.
#[doc(alias("ZMQ_STREAM", "zsock_new_stream"))]
pub type Stream = Socket<kind::Stream>;
