//! The context's inproc names.
//!
//! Before libzmq terminates, it makes a socket for every connect that was never bound, and
//! aborts if it is out of sockets or descriptors. So one socket is set aside to bind them all.
//!
//! Until its name is bound, both ends of a connection take their commands on the connecting
//! socket. One that is left waiting there would race with the thread that binds, so they are
//! all handled under the lock around these names.

use std::collections::HashSet;
use std::sync::Arc;

use crossbeam_utils::atomic::AtomicCell;

use crate::ffi::{Errno, RawContext, RawSocket, sys};

/// An endpoint that no other call of this function returns.
pub(crate) fn unique_inproc_endpoint(purpose: &str) -> String {
    static SERIAL: AtomicCell<u64> = AtomicCell::new(0);
    format!("inproc://zmqkit.{purpose}.{}", SERIAL.fetch_add(1))
}

pub(crate) struct InprocNames {
    bound: HashSet<String>,
    awaited: HashSet<String>,
    /// `None` once the context is shutting down.
    spare: Option<RawSocket>,
}

impl InprocNames {
    /// Also starts libzmq's threads, which wait for a context's first socket.
    pub(super) fn new(context: &Arc<RawContext>) -> Result<Self, Errno> {
        let mut spare = RawSocket::new(context, sys::ZMQ_PULL)?;
        spare.set_int(sys::ZMQ_LINGER, 0)?;
        Ok(Self { bound: HashSet::new(), awaited: HashSet::new(), spare: Some(spare) })
    }

    pub(crate) fn is_bound(&self, endpoint: &str) -> bool {
        self.bound.contains(endpoint)
    }

    pub(crate) fn bind(&mut self, socket: &mut RawSocket, endpoint: &str) -> Result<(), Errno> {
        self.spare.as_ref().ok_or(Errno::TERM)?;
        socket.bind(endpoint)?;
        self.awaited.remove(endpoint);
        self.bound.insert(endpoint.to_owned());
        Ok(())
    }

    pub(crate) fn connect(&mut self, socket: &mut RawSocket, endpoint: &str) -> Result<(), Errno> {
        self.spare.as_ref().ok_or(Errno::TERM)?;
        socket.connect(endpoint)?;
        if !self.is_bound(endpoint) {
            self.awaited.insert(endpoint.to_owned());
            // A PAIR that has a peer ends the new connection at once.
            socket.handle_commands()?;
        }
        Ok(())
    }

    pub(crate) fn is_awaited(&self, endpoint: &str) -> bool {
        self.awaited.contains(endpoint)
    }

    pub(crate) fn disconnect(
        &mut self,
        socket: &mut RawSocket,
        endpoint: &str,
    ) -> Result<(), Errno> {
        socket.detach(endpoint)?;
        socket.handle_commands()
    }

    /// Frees a name that `socket` has bound. Closing the socket would free it only later.
    pub(crate) fn unbind(&mut self, socket: &mut RawSocket, endpoint: &str) -> Result<(), Errno> {
        self.bound.remove(endpoint);
        socket.detach(endpoint)
    }

    pub(super) fn close(&mut self) {
        let Some(mut spare) = self.spare.take() else { return };
        for endpoint in self.awaited.drain() {
            // Fails only if the name was bound through a raw handle, which settles it too.
            let _ = spare.bind(&endpoint);
        }
    }
}

impl Drop for InprocNames {
    fn drop(&mut self) {
        self.close();
    }
}
