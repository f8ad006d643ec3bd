//! What a monitor reports.

use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{RawCause, extensions, sys};
use crate::frame::Msg;
use crate::socket::core::{ConnectionCause, HandshakeFailure};

/// Something that happened to one of a socket's tcp or ipc endpoints.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocketEvent {
    /// What happened.
    pub kind: SocketEventKind,
    /// The endpoint that the socket bound or connected to.
    pub endpoint: String,
    /// Why, for an event that says a connection has failed, ended or is not served.
    pub cause: Option<ConnectionCause>,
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
    /// A peer waits, unread, until its identity or the PAIR is free. Only with the vendored libzmq.
    PeerHeldBack,
    /// A peer broke a limit or the protocol, and is disconnected. Only with the vendored libzmq.
    PeerDropped,
}

impl SocketEvent {
    pub(super) fn decode(msg: &Msg) -> Result<Self> {
        let malformed =
            || Error::new(ErrorKind::InvalidData, format!("malformed monitor event {msg:?}"));
        let [head, endpoint, rest @ ..] = &msg[..] else { return Err(malformed()) };
        let &[c0, c1, v0, v1, v2, v3] = &head[..] else { return Err(malformed()) };
        let cause = rest.first().and_then(|frame| {
            let (code, detail) = frame.split_first_chunk()?;
            let (code, detail) =
                (i32::from_ne_bytes(*code), i32::from_ne_bytes(detail.try_into().ok()?));
            ConnectionCause::decode(RawCause { code, detail })
        });
        let (code, value) = (u16::from_ne_bytes([c0, c1]), u32::from_ne_bytes([v0, v1, v2, v3]));
        let kind = SocketEventKind::decode(code, value, cause);
        let cause = match kind {
            SocketEventKind::HandshakeFailed(failure) => {
                cause.or(Some(ConnectionCause::Handshake(failure)))
            }
            _ => cause,
        };
        Ok(Self { kind, endpoint: String::from_utf8_lossy(endpoint).into_owned(), cause })
    }
}

impl SocketEventKind {
    fn decode(code: u16, value: u32, cause: Option<ConnectionCause>) -> Self {
        let errno = value as i32;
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
            extensions::EVENT_NOT_SERVED if cause.is_some() => match cause {
                Some(ConnectionCause::IdentityTaken | ConnectionCause::PairTaken) => {
                    Self::PeerHeldBack
                }
                _ => Self::PeerDropped,
            },
            _ => Self::Unknown { code, value },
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
