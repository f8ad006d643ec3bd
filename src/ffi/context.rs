//! An owned `zmq_ctx`.

use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use super::{Errno, check, retry, sys};

/// Terminated when dropped. Every [`RawSocket`](super::RawSocket) holds a counted reference, so
/// that happens once, and after the last socket has closed.
#[derive(Debug)]
pub(crate) struct RawContext(NonNull<c_void>, Creator);

/// The id of the process that has the context's threads.
type Creator = u32;

// SAFETY: libzmq's context may be used and terminated from any thread.
unsafe impl Send for RawContext {}
// SAFETY: making sockets and shutting down take the context's lock. Options, which its threads
// read without one, need `&mut self` and so cannot be set once a socket shares it.
unsafe impl Sync for RawContext {}

impl RawContext {
    pub(crate) fn new() -> Result<Self, Errno> {
        // Its threads, and ours, may outlast the program's last call.
        crate::sys::stay_loaded();
        // SAFETY: has no preconditions.
        let context = NonNull::new(unsafe { sys::zmq_ctx_new() }).ok_or_else(Errno::last)?;
        Ok(Self(context, std::process::id()))
    }

    pub(crate) fn set(&mut self, option: c_int, value: c_int) -> Result<(), Errno> {
        // SAFETY: the context is live, and no other thread can see it.
        check(unsafe { sys::zmq_ctx_set(self.0.as_ptr(), option, value) }).map(drop)
    }

    pub(crate) fn shutdown(&self) {
        // SAFETY: the context is live. The call frees nothing and may be repeated.
        unsafe { sys::zmq_ctx_shutdown(self.0.as_ptr()) };
    }

    /// Whether this process is a forked child of the one that made it.
    pub(crate) fn is_inherited(&self) -> bool {
        self.1 != std::process::id()
    }

    pub(super) fn as_ptr(&self) -> *mut c_void {
        self.0.as_ptr()
    }
}

impl Drop for RawContext {
    fn drop(&mut self) {
        // In a forked child, termination answers EINTR for ever.
        if self.is_inherited() {
            return;
        }
        // SAFETY: this is the only owner. After EINTR the context is still live.
        let _ = retry(|| unsafe { sys::zmq_ctx_term(self.0.as_ptr()) });
        super::await_owners();
    }
}
