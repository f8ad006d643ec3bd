//! What went wrong with a connection, and what to do about it.

use std::fmt;

use zmqkit::{ConnectionCause, HandshakeFailure, SocketEvent, SocketEventKind, libzmq};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Weight {
    /// It ends when the peer starts.
    Passing,
    /// The peer hung up, and did not say why.
    Vague,
    Certain,
    /// A socket that connects does not try again.
    Final,
}

#[derive(Clone)]
pub(crate) struct Trouble {
    pub(super) weight: Weight,
    endpoint: String,
    cause: String,
    advice: &'static str,
}

const START_PEER: &str = "Start the peer, or check the address. One end binds, the other connects.";
const PROBE_PEER: &str = "`zmqkit probe` shows the kind and the mechanism of the end that binds.";

impl Trouble {
    pub(super) fn is_plain_departure(event: &SocketEvent) -> bool {
        use ConnectionCause::{Broken, ClosedHere, PeerClosed};
        matches!(event.cause, None | Some(PeerClosed | ClosedHere | Broken { .. }))
    }

    pub(crate) fn of(event: &SocketEvent) -> Option<Self> {
        let (cause, (weight, advice)) = match (event.cause, event.kind) {
            (Some(cause), _) => (event.cause_text()?, judge(cause)?),
            _ if libzmq::is_vendored() => return None,
            // The system's libzmq gives no cause for these two.
            (None, SocketEventKind::ConnectRetried { .. }) => (
                "connection refused or lost; `zmqkit probe` tells which".into(),
                (Weight::Vague, START_PEER),
            ),
            (None, SocketEventKind::Disconnected) => (
                "the handshake failed; the peer may be the wrong kind of socket".into(),
                (Weight::Vague, PROBE_PEER),
            ),
            (None, _) => return None,
        };
        Some(Self { weight, endpoint: event.endpoint.clone(), cause, advice })
    }

    /// Whether it says more than that the peer hung up.
    pub(crate) fn is_certain(&self) -> bool {
        matches!(self.weight, Weight::Certain | Weight::Final)
    }
}

fn judge(cause: ConnectionCause) -> Option<(Weight, &'static str)> {
    use ConnectionCause::*;
    use Weight::*;
    Some(match cause {
        ClosedHere | PeerClosed => return None,
        NotListening | SelfConnection => (Passing, START_PEER),
        ConnectFailed { .. } | Broken { .. } => {
            (Passing, "Check the address, the network and any firewall.")
        }
        UnknownHost => (Certain, "Check its spelling, or give an IP address."),
        NotPermitted => (Certain, "Check the socket file's permissions, or the firewall."),
        NotZmtp => (Certain, "Check the port: another kind of program is using it."),
        WrongKind => (Certain, "Use a kind that suits the peer, or check the address."),
        IdentityTaken => (Certain, "Give each peer its own identity, or none."),
        PairTaken => (Certain, "A PAIR takes one peer. For more, use ROUTER and DEALER."),
        Handshake(HandshakeFailure::Refused { .. }) => {
            (Final, "Check the password, or that the server allows the client's certificate.")
        }
        Handshake(HandshakeFailure::MechanismMismatch) => {
            (Certain, "A CURVE client needs --server-cert, a PLAIN one --user, a NULL one neither.")
        }
        Handshake(HandshakeFailure::WrongKey) => {
            (Certain, "The client's --server-cert must be the server's own .key file.")
        }
        Handshake(HandshakeFailure::Broken { .. }) => (Vague, PROBE_PEER),
        _ => (Certain, "Look for the reason in the peer's program."),
    })
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n{}", self.endpoint, self.cause, self.advice)
    }
}
