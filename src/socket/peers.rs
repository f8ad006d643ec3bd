//! Asking a ROUTER about its peers.

use super::Endpoints;
use crate::error::{Error, ErrorKind, Result};
use crate::kind;

impl Endpoints<kind::Router> {
    /// Whether a peer of that identity is connected, without sending it anything.
    ///
    /// One that this socket connects to is counted between connections too, unless `immediate` is on.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](ErrorKind::Unsupported) with the system's libzmq, or if the context is shut
    /// down.
    #[doc(alias = "zmq_socket_get_peer_state")]
    pub fn has_peer(&mut self, identity: impl AsRef<[u8]>) -> Result<bool> {
        let core = &mut self.core;
        let unsupported =
            || Error::new(ErrorKind::Unsupported, "only the vendored libzmq can tell");
        let handled = core.raw.handle_commands().map_err(Error::from);
        handled
            .and_then(|()| core.raw.has_peer(identity.as_ref()).ok_or_else(unsupported))
            .map_err(|error| core.failed("look for a peer", error))
    }
}
