//! Asking a ROUTER about its peers.

use super::RawSocket;

#[cfg(vendored)]
unsafe extern "C" {
    fn zmqkit_has_peer(
        socket: *mut std::ffi::c_void,
        identity: *const u8,
        len: usize,
    ) -> std::ffi::c_int;
}

impl RawSocket {
    /// Whether a ROUTER has a peer of that identity. `None` if this libzmq cannot be asked.
    #[cfg(vendored)]
    pub(crate) fn has_peer(&mut self, identity: &[u8]) -> Option<bool> {
        // SAFETY: the socket is open and ours alone; the identity is only read, within its length.
        Some(unsafe { zmqkit_has_peer(self.as_ptr(), identity.as_ptr(), identity.len()) } != 0)
    }

    #[cfg(not(vendored))]
    pub(crate) fn has_peer(&mut self, _: &[u8]) -> Option<bool> {
        None
    }
}
