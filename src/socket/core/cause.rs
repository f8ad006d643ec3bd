//! Why a connection failed or ended.

use std::{fmt, io};

use crate::error::Error;
use crate::ffi::{RawCause, sys};
use crate::kind::SocketType;

/// Why a tcp or ipc connection failed, ended or is not served. It prints as a phrase.
///
/// The system's libzmq can tell only the [`Handshake`](Self::Handshake) failures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConnectionCause {
    /// The host's name could not be looked up.
    UnknownHost,
    /// Nothing is listening at the endpoint.
    NotListening,
    /// The system does not let this process connect there.
    NotPermitted,
    /// A connect failed in some other way, such as by timing out.
    ConnectFailed {
        /// The system's reason, for [`Error::from_errno`].
        errno: i32,
    },
    /// The system gave a connect the very port that it was meant for. It is tried again.
    SelfConnection,
    /// The peer is not a ZeroMQ socket, or is one of ZeroMQ 2.
    NotZmtp,
    /// The peer's kind does not go with this socket's. An event's
    /// [`cause_text`](crate::SocketEvent::cause_text) names both.
    WrongKind,
    /// The handshake failed in some other way.
    Handshake(HandshakeFailure),
    /// The peer closed the connection.
    PeerClosed,
    /// The connection was reset or lost.
    Broken {
        /// The system's reason, for [`Error::from_errno`].
        errno: i32,
    },
    /// This socket unbound, disconnected or closed it.
    ClosedHere,
    /// The peer stayed silent for the [`heartbeat_timeout`](crate::SocketBuilder::heartbeat_timeout).
    HeartbeatExpired,
    /// The peer sent something that ZMTP, or this kind of socket, does not allow.
    Malformed,
    /// The peer went beyond [`max_frame_size`](crate::SocketBuilder::max_frame_size) or
    /// [`max_message_size`](crate::SocketBuilder::max_message_size).
    TooLarge,
    /// The peer went beyond [`max_frames`](crate::SocketBuilder::max_frames).
    TooManyFrames,
    /// The peer went beyond [`max_subscriptions`](crate::SocketBuilder::max_subscriptions).
    TooManySubscriptions,
    /// The socket has its [`max_connections`](crate::SocketBuilder::max_connections) already.
    TooManyConnections,
    /// Another peer of this ROUTER or REP has the same identity.
    IdentityTaken,
    /// This PAIR has a peer already.
    PairTaken,
}

/// Why a handshake failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HandshakeFailure {
    /// The connection broke or timed out. A server that cannot read our keys looks like this
    /// too, and so does a wrong peer, which the event's [`ConnectionCause`] tells apart.
    Broken {
        /// The system's reason.
        errno: i32,
    },
    /// The authenticator refused. A client that is told so stops trying.
    Refused {
        /// 300 for "try later", 400 for "no access" and 500 for an internal error. 0 if a
        /// peer on another library gave some other reason.
        status: u16,
    },
    /// One end uses NULL, PLAIN or CURVE and the other does not.
    MechanismMismatch,
    /// A CURVE message could not be decrypted: a key is wrong.
    WrongKey,
    /// The authenticator is missing, or its answer was malformed.
    Authenticator {
        /// The `ZMQ_PROTOCOL_ERROR_ZAP_` number.
        code: u32,
    },
    /// The peer broke the protocol in some other way.
    Protocol {
        /// The `ZMQ_PROTOCOL_ERROR_` number.
        code: u32,
    },
}

impl HandshakeFailure {
    pub(crate) fn from_protocol_error(code: u32) -> Self {
        match code as i32 {
            sys::ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH => Self::MechanismMismatch,
            sys::ZMQ_PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC
            | sys::ZMQ_PROTOCOL_ERROR_ZMTP_KEY_EXCHANGE => Self::WrongKey,
            sys::ZMQ_PROTOCOL_ERROR_ZAP_UNSPECIFIED
                ..=sys::ZMQ_PROTOCOL_ERROR_ZAP_INVALID_METADATA => Self::Authenticator { code },
            _ => Self::Protocol { code },
        }
    }
}

impl fmt::Display for HandshakeFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Broken { errno: libc::ETIMEDOUT } => {
                f.write_str("the peer did not finish its handshake in time")
            }
            Self::Broken { .. } => f.write_str(
                "the peer hung up during the handshake; check its socket kind, mechanism and keys",
            ),
            Self::Refused { status: 0 } => f.write_str("the peer refused the connection"),
            Self::Refused { status } => {
                write!(f, "the authenticator refused, with status {status}")
            }
            Self::MechanismMismatch => {
                f.write_str("the two ends use different security mechanisms")
            }
            Self::WrongKey => f.write_str("a CURVE key is wrong"),
            Self::Authenticator { code } => {
                write!(f, "the authenticator is missing or broken ({code:#x})")
            }
            Self::Protocol { code } => write!(f, "the peer broke the protocol ({code:#x})"),
        }
    }
}

/// A handshake that broke because the caller hung up without a byte, as a health check does.
pub(super) const PORT_PROBED: i32 = 21;

/// A cause, with what else is known for putting it into words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Reason {
    pub(crate) cause: ConnectionCause,
    /// Our kind and the peer's, if they do not go together.
    pub(crate) kinds: Option<(SocketType, SocketType)>,
}

impl Reason {
    pub(crate) fn decode(raw: RawCause) -> Option<Self> {
        let cause = ConnectionCause::decode(raw)?;
        let (own, peers) = (raw.detail / 256, raw.detail % 256 - 1);
        let kinds = SocketType::from_code(own).zip(SocketType::from_code(peers));
        Some(Self { cause, kinds: kinds.filter(|_| cause == ConnectionCause::WrongKind) })
    }
}

impl From<ConnectionCause> for Reason {
    fn from(cause: ConnectionCause) -> Self {
        Self { cause, kinds: None }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use SocketType::*;
        let (ConnectionCause::WrongKind, Some((own, peers))) = (self.cause, self.kinds) else {
            return self.cause.fmt(f);
        };
        let needed = match own {
            Pair => "a PAIR",
            Pub | XPub => "a SUB or XSUB",
            Sub | XSub => "a PUB or XPUB",
            Req => "a REP or ROUTER",
            Rep => "a REQ or DEALER",
            Dealer => "a REP, DEALER or ROUTER",
            Router => "a REQ, DEALER or ROUTER",
            Pull => "a PUSH",
            Push => "a PULL",
            Stream => return self.cause.fmt(f),
        };
        let article = |kind| if matches!(kind, XPub | XSub) { "an" } else { "a" };
        write!(
            f,
            "the peer is {} {peers}, and {} {own} needs {needed}",
            article(peers),
            article(own)
        )
    }
}

impl ConnectionCause {
    pub(crate) fn decode(RawCause { code, detail }: RawCause) -> Option<Self> {
        Some(match code {
            1 => Self::UnknownHost,
            2 => match detail {
                libc::ECONNREFUSED | libc::ENOENT => Self::NotListening,
                libc::EACCES | libc::EPERM => Self::NotPermitted,
                errno => Self::ConnectFailed { errno },
            },
            3 => Self::SelfConnection,
            4 => Self::NotZmtp,
            5 => Self::WrongKind,
            6 | PORT_PROBED => Self::Handshake(HandshakeFailure::Broken { errno: detail }),
            7 => Self::Handshake(HandshakeFailure::from_protocol_error(detail as u32)),
            8 | 9 => Self::Handshake(HandshakeFailure::Refused { status: detail as u16 }),
            10 => Self::PeerClosed,
            11 => Self::Broken { errno: detail },
            12 => Self::ClosedHere,
            13 => Self::HeartbeatExpired,
            14 => Self::Malformed,
            15 => Self::TooLarge,
            16 => Self::TooManyFrames,
            17 => Self::TooManySubscriptions,
            18 => Self::TooManyConnections,
            19 => Self::IdentityTaken,
            20 => Self::PairTaken,
            _ => return None,
        })
    }
}

impl fmt::Display for ConnectionCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::UnknownHost => "unknown host: its name cannot be resolved",
            Self::NotListening => "connection refused: nothing is listening there",
            Self::NotPermitted => "permission denied: this process may not connect there",
            Self::ConnectFailed { errno } => {
                return write!(f, "the connect failed: {}", reason(errno));
            }
            Self::SelfConnection => "nothing is listening there, and the connection reached itself",
            Self::NotZmtp => "the peer does not speak ZMTP, so it is not a ZeroMQ socket",
            Self::WrongKind => "the peer is the wrong kind of socket",
            Self::Handshake(failure) => return failure.fmt(f),
            Self::PeerClosed => "the peer closed the connection",
            Self::Broken { errno } => return write!(f, "the connection broke: {}", reason(errno)),
            Self::ClosedHere => "this socket closed the connection",
            Self::HeartbeatExpired => "the heartbeat expired: the peer has stopped answering",
            Self::Malformed => "the peer sent something malformed",
            Self::TooLarge => "the peer sent a frame or a message that is too large",
            Self::TooManyFrames => "the peer sent a message of too many frames",
            Self::TooManySubscriptions => "the peer has too many subscriptions",
            Self::TooManyConnections => "the socket has too many connections",
            Self::IdentityTaken => "the peer's identity is taken by another peer",
            Self::PairTaken => "the PAIR has a peer already",
        })
    }
}

/// The system's words. Ours for some numbers speak of sockets rather than of connections.
fn reason(errno: i32) -> String {
    match errno {
        libc::EHOSTUNREACH => io::Error::from(io::ErrorKind::HostUnreachable).to_string(),
        _ => Error::from_errno(errno).to_string(),
    }
}
