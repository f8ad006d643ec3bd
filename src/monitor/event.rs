//! What a monitor reports.

use std::fmt;
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::sys;
use crate::frame::Msg;

/// Something that happened to one of a socket's tcp or ipc endpoints.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocketEvent {
    /// What happened.
    pub kind: SocketEventKind,
    /// The endpoint that the socket bound or connected to.
    pub endpoint: String,
}

/// What can happen to an endpoint. Each `errno` reads with [`Error::from_errno`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SocketEventKind {
    /// An outgoing connection is up. Its handshake comes next.
    Connected,
    /// An outgoing connection is under way.
    ConnectDelayed,
    /// An outgoing connection failed, and will be tried again.
    ConnectRetried {
        /// The wait before that.
        after: Duration,
    },
    /// A bind succeeded.
    Listening,
    /// A bind failed.
    BindFailed {
        /// Why.
        errno: i32,
    },
    /// An incoming connection is up. Its handshake comes next.
    Accepted,
    /// An incoming connection could not be accepted.
    AcceptFailed {
        /// Why.
        errno: i32,
    },
    /// A listener, or a connection that never came up, was closed.
    Closed,
    /// A listener could not be closed.
    CloseFailed {
        /// Why.
        errno: i32,
    },
    /// A connection ended.
    Disconnected,
    /// The peer is admitted, and messages can flow.
    HandshakeSucceeded,
    /// The peer was not admitted, or did not admit us.
    HandshakeFailed(HandshakeFailure),
    /// The socket was dropped. No event follows.
    MonitorStopped,
    /// An event from a later libzmq.
    Unknown {
        /// Its `ZMQ_EVENT_` number.
        code: u16,
        /// Its value.
        value: u32,
    },
}

/// Why a handshake failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum HandshakeFailure {
    /// The connection broke or timed out. A peer of the wrong kind, or a server that cannot read
    /// our keys, looks like this too.
    Broken {
        /// The system's reason.
        errno: i32,
    },
    /// The authenticator refused.
    Refused {
        /// 300 for "try later", 400 for "no access" and 500 for an internal error.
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

impl SocketEvent {
    pub(super) fn decode(msg: &Msg) -> Result<Self> {
        let malformed =
            || Error::new(ErrorKind::InvalidData, format!("malformed monitor event {msg:?}"));
        let [head, endpoint] = &msg[..] else { return Err(malformed()) };
        let &[c0, c1, v0, v1, v2, v3] = &head[..] else { return Err(malformed()) };
        let kind = SocketEventKind::decode(
            u16::from_ne_bytes([c0, c1]),
            u32::from_ne_bytes([v0, v1, v2, v3]),
        );
        Ok(Self { kind, endpoint: String::from_utf8_lossy(endpoint).into_owned() })
    }
}

impl SocketEventKind {
    fn decode(code: u16, value: u32) -> Self {
        let errno = value.cast_signed();
        match code.into() {
            sys::ZMQ_EVENT_CONNECTED => Self::Connected,
            sys::ZMQ_EVENT_CONNECT_DELAYED => Self::ConnectDelayed,
            sys::ZMQ_EVENT_CONNECT_RETRIED => {
                Self::ConnectRetried { after: Duration::from_millis(value.into()) }
            }
            sys::ZMQ_EVENT_LISTENING => Self::Listening,
            sys::ZMQ_EVENT_BIND_FAILED => Self::BindFailed { errno },
            sys::ZMQ_EVENT_ACCEPTED => Self::Accepted,
            sys::ZMQ_EVENT_ACCEPT_FAILED => Self::AcceptFailed { errno },
            sys::ZMQ_EVENT_CLOSED => Self::Closed,
            sys::ZMQ_EVENT_CLOSE_FAILED => Self::CloseFailed { errno },
            sys::ZMQ_EVENT_DISCONNECTED => Self::Disconnected,
            sys::ZMQ_EVENT_MONITOR_STOPPED => Self::MonitorStopped,
            sys::ZMQ_EVENT_HANDSHAKE_SUCCEEDED => Self::HandshakeSucceeded,
            sys::ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL => {
                Self::HandshakeFailed(HandshakeFailure::Broken { errno })
            }
            sys::ZMQ_EVENT_HANDSHAKE_FAILED_AUTH => {
                Self::HandshakeFailed(HandshakeFailure::Refused { status: value as u16 })
            }
            sys::ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL => {
                Self::HandshakeFailed(HandshakeFailure::from_protocol_error(value))
            }
            _ => Self::Unknown { code, value },
        }
    }
}

impl HandshakeFailure {
    fn from_protocol_error(code: u32) -> Self {
        match code.cast_signed() {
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
            Self::Broken { .. } => f.write_str(
                "the peer hung up during the handshake; check its socket kind, mechanism and keys",
            ),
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

// No libzmq can be made to send these, so they are tested here.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_event_is_a_value() {
        let head = [&0x8000_u16.to_ne_bytes()[..], &7_u32.to_ne_bytes()].concat();
        let event = SocketEvent::decode(&(head, "tcp://x").into()).unwrap();
        assert_eq!(event.kind, SocketEventKind::Unknown { code: 0x8000, value: 7 });
        assert_eq!(event.endpoint, "tcp://x");
    }

    #[test]
    fn a_malformed_event_is_an_error() {
        for msg in [Msg::from(("abc", "tcp://x")), "sixsix".into(), Msg::new()] {
            assert_eq!(SocketEvent::decode(&msg).unwrap_err().kind(), ErrorKind::InvalidData);
        }
    }
}
