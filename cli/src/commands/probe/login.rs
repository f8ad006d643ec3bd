//! Finds the kind of a secured peer, which shows it only to a client of a kind that suits it.

use std::time::{Duration, Instant};

use zmqkit::kind::Any;
use zmqkit::{ConnectionCause, SocketBuilder, SocketEventKind, SocketType};

use crate::console;
use crate::failure::{Failure, Result};
use crate::link::in_time;
use crate::watch::Trouble;

/// The kinds to try, each with the peers that it suits. None of them is dealt messages unasked.
const TRIALS: [(SocketType, &str); 4] = [
    (SocketType::Req, "REP or ROUTER"),
    (SocketType::Sub, "PUB or XPUB"),
    (SocketType::Push, "PULL"),
    (SocketType::Pub, "SUB or XSUB"),
];

pub(super) fn find_kind(
    client: &SocketBuilder<Any>,
    endpoint: &str,
    deadline: Instant,
) -> Result<String> {
    console::mute_connection_log();
    for (ours, theirs) in TRIALS {
        let client = client.clone().socket_type(ours).linger(Duration::ZERO);
        let mut socket = client.reconnect_interval(None).build().map_err(Failure::in_setup)?;
        let mut monitor = socket.monitor()?;
        socket.connect(endpoint).map_err(Failure::in_setup)?;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let Some(event) = in_time(monitor.recv_timeout(left))? else {
                return Err(Failure::TimedOut(format!(
                    "{endpoint}: the login did not end in time"
                ))
                .and("Check that the peer's authenticator is running, or raise --timeout."));
            };
            let named = event.peer.as_ref().and_then(|peer| peer.socket_type);
            let is_admitted = event.kind == SocketEventKind::HandshakeSucceeded;
            let is_wrong_kind = event.cause == Some(ConnectionCause::WrongKind);
            match (named, Trouble::of(&event).filter(Trouble::is_certain)) {
                (Some(kind), _) if is_admitted || is_wrong_kind => return Ok(kind.to_string()),
                _ if is_admitted => return Ok(theirs.into()),
                _ if is_wrong_kind => break,
                (_, Some(trouble)) => return Err(Failure::Failed(trouble.to_string())),
                _ if event.kind == SocketEventKind::Disconnected => break,
                _ => {}
            }
        }
    }
    Err(Failure::Failed(format!("{endpoint}: the peer hung up on each login"))
        .and("Check that --server-cert, if you gave it, is the server's own .key file.")
        .and("Or it is a PUSH, DEALER, REQ or PAIR, whose messages a login would take."))
}
