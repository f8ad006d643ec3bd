//! What these tests share.

use std::fmt::Debug;

use zmqkit::security::KeyPair;
use zmqkit::{Dealer, HandshakeFailure, Monitor, SocketBuilder, SocketEventKind};

use crate::common::await_event;

/// The client's pair in the `zmq_curve` manual.
pub(crate) const PUBLIC: &str = "Yne@$w-vo<fVvi]a<NY6T1ed:M$fCG*[IaLV{hID";
pub(crate) const SECRET: &str = "D:)Q[IlAW!ahhC2ac:9*A}h:p?([4%wOTJ%JR%cs";

pub(crate) fn new_keys() -> KeyPair {
    KeyPair::generate().unwrap()
}

/// A socket whose monitor has missed nothing.
pub(crate) fn dial(
    builder: SocketBuilder<zmqkit::kind::Dealer>,
    endpoint: &str,
) -> (Dealer, Monitor) {
    let mut socket = builder.linger(std::time::Duration::ZERO).build().unwrap();
    let monitor = socket.monitor().unwrap();
    socket.connect(endpoint).unwrap();
    (socket, monitor)
}

/// How the next handshake ends.
pub(crate) fn handshake(monitor: &mut Monitor) -> Result<(), HandshakeFailure> {
    use SocketEventKind::{HandshakeFailed, HandshakeSucceeded};
    match await_event(monitor, |kind| matches!(kind, HandshakeSucceeded | HandshakeFailed(_))).kind
    {
        HandshakeFailed(failure) => Err(failure),
        _ => Ok(()),
    }
}

#[track_caller]
pub(crate) fn assert_fails<T: Debug>(result: zmqkit::Result<T>, cause: &str) -> zmqkit::Error {
    let error = result.unwrap_err();
    assert!(error.to_string().contains(cause), "{error:?} does not say {cause:?}");
    error
}

/// What libzmq tells a server's monitor when no authenticator is bound.
pub(crate) const NO_AUTHENTICATOR: HandshakeFailure =
    HandshakeFailure::Broken { errno: libc::EFAULT };
