//! A connect that waits for its peer.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::SocketEventKind;
use crate::endpoint::without_trailing_space;
use crate::error::{Error, ErrorKind, Result};
use crate::kind::{Kind, SocketType};
use crate::socket::Socket;
use crate::socket::core::deadline_after;
use crate::stock;

impl<K: Kind> Socket<K> {
    /// Connects, and blocks until the peer has completed its handshake: the honest replacement
    /// for a sleep. For inproc it only checks that the name is bound.
    ///
    /// # Errors
    ///
    /// As for [`connect`](crate::Endpoints::connect), [`monitor`](crate::Endpoints::monitor) and
    /// [`Monitor::wait_connected`](super::Monitor::wait_connected), and
    /// [`AddrInUse`](ErrorKind::AddrInUse) if this ROUTER has a peer of that identity already.
    /// After that or a timeout the socket goes on trying, and the call can be repeated.
    pub fn connect_and_wait(&mut self, endpoint: impl AsRef<str>, timeout: Duration) -> Result<()> {
        let endpoint = without_trailing_space(endpoint.as_ref());
        let connected = if endpoint.starts_with("inproc://") {
            self.0.connect(endpoint)?;
            let unbound = || Error::new(ErrorKind::NotFound, "nothing is bound to that name yet");
            self.context().names().is_bound(endpoint).then_some(()).ok_or_else(unbound)
        } else {
            self.await_handshake(endpoint, deadline_after(timeout))
        };
        self.core().stop_abandoned_monitor();
        connected.and_then(|()| Ok(self.core().raw.handle_commands()?)).map_err(|error| {
            error.during(format!("connect {} to", self.socket_type())).at(endpoint)
        })
    }

    fn await_handshake(&mut self, endpoint: &str, deadline: Option<Instant>) -> Result<()> {
        use SocketType::{Dealer, Pair, Pub, Req, Sub};
        let mut monitor = self.monitor()?;
        let is_repeat = self.core().is_connected_to(endpoint);
        self.0.connect(endpoint)?;

        let observer = self.core().observer.as_ref().filter(|_| is_repeat);
        let known = observer.map(|observer| observer.endpoint(endpoint)).unwrap_or_default();
        // These make no second connection, or could not use it.
        if known.connections > 0 && matches!(self.socket_type(), Dealer | Pair | Pub | Req | Sub) {
            return Ok(());
        }
        monitor.wait_for_peer(|reported| is_same(endpoint, reported), known.cause, deadline)?;

        // The socket judges the peer's identity only now.
        self.core().raw.handle_commands()?;
        while let Some(event) = monitor.try_recv()? {
            let is_held = event.kind == SocketEventKind::PeerHeldBack && event.endpoint == endpoint;
            if let Some(cause) = event.cause.filter(|_| is_held && !is_repeat) {
                return Err(Error::new(ErrorKind::AddrInUse, cause.to_string()));
            }
        }
        Ok(())
    }
}

/// After its first connection, the system's libzmq reports a name's address in place of the name.
fn is_same(given: &str, reported: &str) -> bool {
    let address = |endpoint: &str| endpoint.strip_prefix("tcp://")?.parse::<SocketAddr>().ok();
    let has_its_port = |address: SocketAddr| given.ends_with(&format!(":{}", address.port()));
    given == reported
        || stock::REPORTS_ADDRESS_FOR_NAME
            && address(given).is_none()
            && address(reported).is_some_and(has_its_port)
}
