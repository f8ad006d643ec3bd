//! What only the sockets that address their peers can do.

use super::Endpoints;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, extensions};
use crate::kind::{Ability, Routes, SocketType};
use crate::stock;

impl<K: Routes> Endpoints<K> {
    /// Connects, and gives that peer `identity`, so that it can be sent to at once.
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect), and [`AddrInUse`](ErrorKind::AddrInUse) if a
    /// peer has the identity. With the system's libzmq an identity can be used only once.
    #[doc(alias("ZMQ_CONNECT_ROUTING_ID", "ZMQ_CONNECT_RID"))]
    pub fn connect_as(
        &mut self,
        identity: impl AsRef<[u8]>,
        endpoint: impl AsRef<str>,
    ) -> Result<()> {
        self.core.require(Ability::Routes, "connect", "`connect_as`")?;
        self.core.connect_as(identity.as_ref(), endpoint.as_ref())
    }

    /// Closes the connection to one peer. The peer is free to connect again.
    ///
    /// A ROUTER sends what is queued for the peer, within the linger, and what has arrived from it
    /// over tcp or ipc can still be received. If the ROUTER made the connection, it makes another:
    /// [`disconnect`](Self::disconnect) ends that for good.
    ///
    /// A STREAM sends what is queued whatever the linger, for as long as the socket is open, and
    /// completes the close while it is next waited on. The system's libzmq may cut the last 8 KB if
    /// the peer is not reading.
    ///
    /// # Errors
    ///
    /// [`HostUnreachable`](ErrorKind::HostUnreachable) if there is no such peer. On a STREAM,
    /// [`WouldBlock`](ErrorKind::WouldBlock) while its queue is full. On a ROUTER,
    /// [`Unsupported`](ErrorKind::Unsupported) with the system's libzmq.
    pub fn close_peer(&mut self, identity: impl AsRef<[u8]>) -> Result<()> {
        let (core, identity, verb) = (&mut self.core, identity.as_ref(), "close a connection");
        core.require(Ability::Routes, verb, "`close_peer`")?;
        let closed = if core.socket_type == SocketType::Stream {
            let sent = core.write_message(&mut (identity, "").into());
            sent.and_then(|sent| if sent { Ok(()) } else { Err(Error::from(Errno::AGAIN)) })
        } else if stock::LACKS_EXTENSIONS {
            Err(Error::new(ErrorKind::Unsupported, "only the vendored libzmq can do that"))
        } else {
            let handled = core.raw.handle_commands();
            handled
                .and_then(|()| core.raw.set(extensions::CLOSE_PEER, identity))
                .map_err(Error::from)
        };
        closed.map_err(|error| core.failed(verb, error))
    }
}
