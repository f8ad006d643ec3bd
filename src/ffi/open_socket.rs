//! The life of a libzmq socket, and so of its descriptor.

use std::ffi::c_void;
use std::ptr::NonNull;
use std::sync::Arc;

use super::{Errno, RawContext, check, sys};
use crate::sys::fd::{BorrowedFd, RawFd};

/// Closes a socket when dropped, and until then lends its descriptor to any thread.
#[derive(Debug)]
pub(crate) struct OpenSocket {
    socket: NonNull<c_void>,
    /// Kept, because after a shutdown libzmq no longer tells.
    descriptor: RawFd,
    _context: Arc<RawContext>,
}

// SAFETY: a socket may be closed on any thread, after the full memory barrier that a move implies.
unsafe impl Send for OpenSocket {}
// SAFETY: a shared reference gives only the descriptor.
unsafe impl Sync for OpenSocket {}

impl OpenSocket {
    /// # Safety
    ///
    /// `socket` must be a new socket of `context`, and must not be used after this is dropped.
    pub(super) unsafe fn new(
        socket: NonNull<c_void>,
        context: Arc<RawContext>,
    ) -> Result<Self, Errno> {
        let mut open = Self { socket, descriptor: 0, _context: context };
        let (value, mut len) = ((&raw mut open.descriptor).cast(), size_of::<RawFd>());
        // SAFETY: the socket is open and ours alone; at most `len` bytes are written.
        check(unsafe { sys::zmq_getsockopt(socket.as_ptr(), sys::ZMQ_FD, value, &mut len) })?;
        Ok(open)
    }

    #[inline]
    pub(crate) fn descriptor(&self) -> BorrowedFd<'_> {
        // SAFETY: libzmq keeps it open until the socket is closed.
        unsafe { BorrowedFd::borrow_raw(self.descriptor) }
    }
}

impl Drop for OpenSocket {
    fn drop(&mut self) {
        // SAFETY: the socket is open and never used again. Its context is released after this.
        unsafe { sys::zmq_close(self.socket.as_ptr()) };
    }
}
