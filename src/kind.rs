//! The twelve socket kinds as types, and what each can do.
//!
//! Programs name the aliases in the crate's root, such as [`Router`](crate::Router). The traits
//! here are for code that is generic over sockets.

use std::ffi::c_int;

use crate::endpoint::Side;
use crate::ffi::sys;

mod sealed {
    pub trait Sealed {
        const TYPE: super::SocketType;
    }
}

/// A socket kind. Only this crate implements it.
pub trait Kind: sealed::Sealed + Send + Unpin + 'static {}

/// The kinds that can send.
#[diagnostic::on_unimplemented(message = "a socket of kind `{Self}` cannot send")]
pub trait Sends: Kind {}

/// The kinds that can receive.
#[diagnostic::on_unimplemented(message = "a socket of kind `{Self}` cannot receive")]
pub trait Receives: Kind {}

/// The kinds that a ROUTER can address by name: REQ, REP, DEALER and ROUTER.
pub trait Identifies: Kind {}

/// The kinds that can introduce themselves to a ROUTER: REQ, DEALER and ROUTER.
pub trait Probes: Kind {}

/// The kinds that address each message to one peer: ROUTER and STREAM.
pub trait Routes: Sends {}

/// The kinds that can keep only their newest message: PUB, SUB, PUSH, PULL and DEALER.
pub trait Conflates: Kind {}

/// PUB and XPUB.
pub trait Publishes: Sends {}

/// SUB and XSUB.
pub trait Subscribes: Receives {}

/// The kinds that match topics: PUB, XPUB and SUB.
pub trait Filters: Kind {}

/// The kinds whose connections start with a handshake, and so can be secured: all but STREAM.
pub trait Handshakes: Kind {}

macro_rules! kinds {
    ($($kind:ident = $code:ident, $name:literal, $side:ident: $($ability:ident)*;)*) => {
        /// A socket's kind as a value.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[doc(alias = "ZMQ_TYPE")]
        pub enum SocketType {
            $(#[doc = $name] $kind,)*
        }

        impl SocketType {
            pub(crate) const fn of<K: Kind>() -> Self {
                K::TYPE
            }

            pub(crate) fn code(self) -> c_int {
                match self { $(Self::$kind => sys::$code,)* }
            }

            /// What czmq does with an endpoint that has neither `@` nor `>`.
            pub(crate) fn usual_side(self) -> Side {
                match self { $(Self::$kind => Side::$side,)* }
            }
        }

        /// The name in capitals, as libzmq writes it.
        impl std::fmt::Display for SocketType {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$kind => $name,)* })
            }
        }

        $(
            #[doc = concat!("The kind of a [`", stringify!($kind), "`](crate::", stringify!($kind), ") socket.")]
            #[derive(Debug)]
            pub enum $kind {}
            impl sealed::Sealed for $kind {
                const TYPE: SocketType = SocketType::$kind;
            }
            impl Kind for $kind {}
            $(impl $ability for $kind {})*
        )*
    };
}

kinds! {
    Pair = ZMQ_PAIR, "PAIR", Connect: Sends Receives Handshakes;
    Pub = ZMQ_PUB, "PUB", Bind: Sends Publishes Filters Conflates Handshakes;
    Sub = ZMQ_SUB, "SUB", Connect: Receives Subscribes Filters Conflates Handshakes;
    Req = ZMQ_REQ, "REQ", Connect: Sends Receives Identifies Probes Handshakes;
    Rep = ZMQ_REP, "REP", Bind: Sends Receives Identifies Handshakes;
    Dealer = ZMQ_DEALER, "DEALER", Connect: Sends Receives Identifies Probes Conflates Handshakes;
    Router = ZMQ_ROUTER, "ROUTER", Bind: Sends Receives Identifies Probes Routes Handshakes;
    Pull = ZMQ_PULL, "PULL", Bind: Receives Conflates Handshakes;
    Push = ZMQ_PUSH, "PUSH", Connect: Sends Conflates Handshakes;
    XPub = ZMQ_XPUB, "XPUB", Bind: Sends Receives Publishes Filters Handshakes;
    XSub = ZMQ_XSUB, "XSUB", Connect: Sends Receives Subscribes Handshakes;
    Stream = ZMQ_STREAM, "STREAM", Connect: Sends Receives Routes;
}

impl SocketType {
    pub(crate) fn sends(self) -> bool {
        !matches!(self, Self::Sub | Self::Pull)
    }

    pub(crate) fn receives(self) -> bool {
        !matches!(self, Self::Pub | Self::Push)
    }
}
