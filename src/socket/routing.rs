//! What only the sockets that address their peers can do.

use super::Endpoints;
use crate::error::{Error, Result};
use crate::ffi::Errno;
use crate::kind::{self, Ability, Routes};

impl<K: Routes> Endpoints<K> {
    /// Connects, and gives that peer `identity`, so that it can be sent to at once.
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect), and [`AddrInUse`](crate::ErrorKind::AddrInUse) if a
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
}

impl Endpoints<kind::Stream> {
    /// Closes the connection to one peer. libzmq completes this while the socket is next waited
    /// on, and may cut the last 8 KB if the peer is not reading.
    ///
    /// # Errors
    ///
    /// [`HostUnreachable`](crate::ErrorKind::HostUnreachable) if there is no such peer, and
    /// [`WouldBlock`](crate::ErrorKind::WouldBlock) while its queue is full.
    pub fn close_peer(&mut self, identity: impl AsRef<[u8]>) -> Result<()> {
        let sent = self.core.write_message(&mut (identity.as_ref(), "").into());
        sent.and_then(|sent| if sent { Ok(()) } else { Err(Error::from(Errno::AGAIN)) })
            .map_err(|error| self.core.failed("close a connection", error))
    }
}
