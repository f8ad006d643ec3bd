//! What a monitor reports.

use std::fmt;
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{RawCause, extensions, sys};
use crate::frame::Msg;
use crate::kind::SocketType;
use crate::socket::core::{ConnectionCause, HandshakeFailure, Peer, Reason};

/// Something that happened to one of a socket's tcp or ipc endpoints. It prints as a line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SocketEvent {
    /// What happened.
    pub kind: SocketEventKind,
    /// The endpoint that the socket bound or connected to.
    pub endpoint: String,
    /// Why, for an event that says a connection has failed, ended or is not served.
    pub cause: Option<ConnectionCause>,
    /// Who, for an event about one connection. The system's libzmq does not tell.
    pub peer: Option<Peer>,
    /// The socket's kind and the peer's, if they do not go together.
    kinds: Option<(SocketType, SocketType)>,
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
    /// An event for a test of your own code. Set its other fields as you need them.
    ///
    /// ```
    /// use zmqkit::{ConnectionCause, SocketEvent, SocketEventKind};
    ///
    /// let mut event = SocketEvent::new(SocketEventKind::Disconnected, "tcp://127.0.0.1:5555");
    /// event.cause = Some(ConnectionCause::PeerClosed);
    /// event.peer.get_or_insert_default().identity = Some("Lucy".into());
    /// assert_eq!(event.cause_text().unwrap(), "the peer closed the connection");
    /// ```
    pub fn new(kind: SocketEventKind, endpoint: impl Into<String>) -> Self {
        let cause = match kind {
            SocketEventKind::HandshakeFailed(failure) => Some(ConnectionCause::Handshake(failure)),
            _ => None,
        };
        Self { kind, endpoint: endpoint.into(), cause, peer: None, kinds: None }
    }

    /// The [`cause`](Self::cause) in words, with all that the event knows of it: "the peer is a
    /// PUSH, and a SUB needs a PUB or XPUB".
    pub fn cause_text(&self) -> Option<String> {
        self.full_cause().map(|reason| reason.to_string())
    }

    pub(crate) fn full_cause(&self) -> Option<Reason> {
        self.cause.map(|cause| Reason { cause, kinds: self.kinds })
    }

    pub(super) fn decode(msg: &Msg) -> Result<Self> {
        let malformed =
            || Error::new(ErrorKind::InvalidData, format!("malformed monitor event {msg:?}"));
        let [head, endpoint, rest @ ..] = &msg[..] else { return Err(malformed()) };
        let &[c0, c1, v0, v1, v2, v3] = &head[..] else { return Err(malformed()) };
        let (code, value) = (u16::from_ne_bytes([c0, c1]), u32::from_ne_bytes([v0, v1, v2, v3]));
        let (reason, peer) = rest.first().and_then(|frame| decode_details(frame)).unzip();
        let (cause, kinds) = reason.flatten().map(|reason| (reason.cause, reason.kinds)).unzip();
        let kinds = kinds.flatten();
        let peers_kind = kinds.map(|(_, peers)| peers);

        let kind = SocketEventKind::decode(code, value, cause);
        let event = Self::new(kind, String::from_utf8_lossy(endpoint));
        let peer = peer.filter(|_| kind.has_peer());
        let peer = peer.map(|peer| Peer { socket_type: peers_kind.or(peer.socket_type), ..peer });
        Ok(Self { cause: cause.or(event.cause), peer, kinds, ..event })
    }
}

/// The frame that the vendored libzmq adds. `vendor/include/extensions.h` describes it.
fn decode_details(frame: &[u8]) -> Option<(Option<Reason>, Peer)> {
    let (code, rest) = frame.split_first_chunk()?;
    let (detail, rest) = rest.split_first_chunk()?;
    let cause = RawCause { code: i32::from_ne_bytes(*code), detail: i32::from_ne_bytes(*detail) };
    let mut parts = rest.splitn(2, |&byte| byte == 0);
    let address = String::from_utf8_lossy(parts.next()?);
    Some((Reason::decode(cause), Peer::decode(parts.next()?).unwrap_or_default().at(&address)))
}

/// Such as `Disconnected at tcp://0.0.0.0:5555, peer tcp://192.0.2.7:50312: the peer closed the connection`.
impl fmt::Display for SocketEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            SocketEventKind::HandshakeFailed(_) => f.write_str("HandshakeFailed")?,
            kind => write!(f, "{kind:?}")?,
        }
        write!(f, "{}", Peer::place(&self.endpoint, self.peer.clone().unwrap_or_default()))?;
        self.full_cause().map_or(Ok(()), |reason| write!(f, ": {reason}"))
    }
}

impl SocketEventKind {
    fn has_peer(self) -> bool {
        use SocketEventKind::*;
        matches!(self, Connected | Accepted | Disconnected | PeerHeldBack | PeerDropped)
            || matches!(self, HandshakeSucceeded | HandshakeFailed(_))
    }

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
