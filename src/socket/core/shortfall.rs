//! What a socket could not deliver, and how its close says so.

use std::fmt;

use log::Level;

use super::{ConnectionCause, HandshakeFailure};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::RawCause;
use crate::kind::SocketType;

/// The worst shortfalls in a socket's life.
#[derive(Default, Clone, Copy)]
pub(super) struct Shortfalls {
    of_all: Option<Shortfall>,
    /// Leaves out the peers that went away while the socket was open.
    of_close: Option<Shortfall>,
}

impl Shortfalls {
    pub(super) fn note(&mut self, shortfall: Shortfall, is_closing: bool) {
        self.of_all = Some(shortfall.or_worse(self.of_all));
        // A refusal may come before or after the close, and is the same loss either way.
        if is_closing || shortfall.is_refusal() {
            self.of_close = Some(shortfall.or_worse(self.of_close));
        }
    }

    /// A socket that may drop messages owes nothing to a peer that left before the close.
    pub(super) fn verdict(self, may_drop: bool) -> Result<()> {
        let worst = if may_drop { self.of_close } else { self.of_all };
        worst.map_or(Ok(()), |shortfall| Err(shortfall.into_error()))
    }
}

/// What became of messages that are not known to have reached a peer's machine, and why.
#[derive(Clone, Copy)]
pub(super) enum Shortfall {
    Lost(RawCause),
    /// The system had them all when the connection ended.
    Unconfirmed(RawCause),
}

impl Shortfall {
    /// A certain loss outranks a doubt. Otherwise the later one counts.
    fn or_worse(self, earlier: Option<Self>) -> Self {
        match (self, earlier) {
            (Self::Unconfirmed(_), Some(lost @ Self::Lost(_))) => lost,
            _ => self,
        }
    }

    pub(super) fn level(self, socket_type: SocketType) -> Level {
        let was_chosen = match self.cause() {
            (ConnectionCause::ClosedHere, linger) => linger == 0,
            _ => is_lossy(socket_type),
        };
        if was_chosen { Level::Debug } else { Level::Warn }
    }

    pub(super) fn log_line(self) -> String {
        match self {
            Self::Lost(_) => format!("unsent messages were dropped: {}", self.why()),
            Self::Unconfirmed(_) => format!("sent messages were not confirmed: {}", self.why()),
        }
    }

    fn into_error(self) -> Error {
        match self {
            Self::Lost(_) => Error::new(ErrorKind::MessageLost, self.why()),
            Self::Unconfirmed(_) => {
                Error::wrapping(ErrorKind::MessageLost, Box::new(Unconfirmed(self.why())))
            }
        }
    }

    fn is_refusal(self) -> bool {
        matches!(self.cause().0, ConnectionCause::Handshake(HandshakeFailure::Refused { .. }))
    }

    /// With `ClosedHere` comes the linger that ran out, or -1.
    fn cause(self) -> (ConnectionCause, i32) {
        let (Self::Lost(raw) | Self::Unconfirmed(raw)) = self;
        (ConnectionCause::decode(raw).unwrap_or(ConnectionCause::PeerClosed), raw.detail)
    }

    fn why(self) -> String {
        match self.cause() {
            (ConnectionCause::ClosedHere, ..0) => "the peer stopped taking them".to_owned(),
            (ConnectionCause::ClosedHere, linger) => format!("the linger of {linger} ms ran out"),
            (cause, _) => cause.to_string(),
        }
    }
}

pub(super) fn is_lossy(socket_type: SocketType) -> bool {
    matches!(socket_type, SocketType::Pub | SocketType::XPub | SocketType::XSub)
}

#[derive(Debug)]
struct Unconfirmed(String);

impl fmt::Display for Unconfirmed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "they were sent, but are not confirmed: {}", self.0)
    }
}

impl std::error::Error for Unconfirmed {}

impl Error {
    /// Whether this is a [`MessageLost`](ErrorKind::MessageLost) from
    /// [`close_and_wait`](crate::Socket::close_and_wait) with nothing lost for certain: all was
    /// sent, but a peer's machine did not confirm the last of it. That may yet arrive, so sending
    /// it again can make duplicates.
    pub fn is_unconfirmed(&self) -> bool {
        self.downcast_ref::<Unconfirmed>().is_some()
    }
}
