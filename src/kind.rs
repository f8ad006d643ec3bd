//! The twelve socket kinds as types, [`Any`] for one chosen at run time, and what each can do.
//!
//! Programs name the aliases in the crate's root, such as [`Router`](crate::Router). The traits
//! here are for code that is generic over sockets.

use std::ffi::c_int;
use std::str::FromStr;

use crate::endpoint::Side;
use crate::error::{Error, ErrorKind};
use crate::ffi::sys;

mod sealed {
    pub trait Sealed {
        const TYPE: Option<super::SocketType>;
    }
}

/// A socket kind. Only this crate implements it.
pub trait Kind: sealed::Sealed + Send + Unpin + 'static {}

/// The kinds that can send.
#[diagnostic::on_unimplemented(message = "a socket of kind `{Self}` cannot send")]
pub trait Sends: Kind {}

/// The kinds that can go on sending without receiving: all that send, but REQ and REP.
#[diagnostic::on_unimplemented(message = "a socket of kind `{Self}` cannot send without receiving")]
pub trait SendsFreely: Sends {}

impl SendsFreely for Any {}
impl SendsFreely for Dealer {}
impl SendsFreely for Pair {}
impl SendsFreely for Pub {}
impl SendsFreely for Push {}
impl SendsFreely for Router {}
impl SendsFreely for Stream {}
impl SendsFreely for XPub {}
impl SendsFreely for XSub {}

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

/// The kind of an [`AnySocket`](crate::AnySocket). It has every ability as far as the compiler
/// knows, and using one that the socket lacks is an error at run time.
#[derive(Debug)]
pub enum Any {}

impl sealed::Sealed for Any {
    const TYPE: Option<SocketType> = None;
}

impl Kind for Any {}

macro_rules! abilities {
    ($($ability:ident)*) => {
        /// The traits above, as values.
        #[derive(Debug, Clone, Copy)]
        pub(crate) enum Ability {
            $($ability,)*
        }

        $(impl $ability for Any {})*
    };
}

abilities!(Sends Receives Identifies Probes Routes Conflates Publishes Subscribes Filters Handshakes);

macro_rules! kinds {
    ($($kind:ident = $code:ident, $name:literal, $side:ident: $($ability:ident)*;)*) => {
        /// A socket's kind as a value. It parses from its name, in any case: `"router".parse()`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[doc(alias = "ZMQ_TYPE")]
        pub enum SocketType {
            $(#[doc = $name] $kind,)*
        }

        impl SocketType {
            const ALL: &[Self] = &[$(Self::$kind),*];

            /// `None` for [`Any`].
            pub(crate) const fn of<K: Kind>() -> Option<Self> {
                K::TYPE
            }

            #[inline]
            pub(crate) fn has(self, ability: Ability) -> bool {
                match self { $(Self::$kind => matches!(ability, $(Ability::$ability)|*),)* }
            }

            pub(crate) fn code(self) -> c_int {
                match self { $(Self::$kind => sys::$code,)* }
            }

            pub(crate) fn from_code(code: c_int) -> Option<Self> {
                Self::ALL.iter().copied().find(|kind| kind.code() == code)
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
                const TYPE: Option<SocketType> = Some(SocketType::$kind);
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
    /// Whether a socket of this kind can send: all but SUB and PULL.
    #[inline]
    pub fn sends(self) -> bool {
        self.has(Ability::Sends)
    }

    /// Whether a socket of this kind can receive: all but PUB and PUSH.
    #[inline]
    pub fn receives(self) -> bool {
        self.has(Ability::Receives)
    }

    /// Fails unless this kind has `ability`, which `what` needs.
    pub(crate) fn require(self, ability: Ability, what: &str) -> Result<(), Error> {
        self.require_that(|kind| kind.has(ability), what)
    }

    pub(crate) fn require_that(self, fits: impl Fn(Self) -> bool, what: &str) -> Result<(), Error> {
        if fits(self) {
            return Ok(());
        }
        let cause = format!("{what} is not for {self}, only for {}", Self::names(fits));
        Err(Error::new(ErrorKind::Unsupported, cause))
    }

    fn names(wanted: impl Fn(Self) -> bool) -> String {
        let kinds = Self::ALL.iter().filter(|&&kind| wanted(kind));
        kinds.map(Self::to_string).collect::<Vec<_>>().join(", ")
    }
}

/// Reads `ROUTER`, `router` or `ZMQ_ROUTER`.
impl FromStr for SocketType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let capitals = text.to_ascii_uppercase();
        let name = capitals.strip_prefix("ZMQ_").unwrap_or(&capitals);
        Self::ALL.iter().copied().find(|kind| kind.to_string() == name).ok_or_else(|| {
            let known = Self::names(|_| true);
            Error::invalid(format!("{text:?} is not a socket kind; the kinds are {known}"))
        })
    }
}
