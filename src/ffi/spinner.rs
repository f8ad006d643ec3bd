//! Lends zloop's spinner to the vendored libzmq.

use std::ffi::c_void;

use super::{Errno, RawSocket, check, extensions, sys};

type HasWork = unsafe extern "C" fn(*mut c_void) -> bool;

unsafe extern "C" fn spin(has_work: HasWork, argument: *mut c_void) {
    // SAFETY: libzmq passes a function with its argument, both good until this returns.
    zloop::spin_on_this_thread(|| unsafe { has_work(argument) });
}

impl RawSocket {
    /// Lets this socket's waits, and the I/O threads of its later connections, spin.
    pub(crate) fn allow_spinning(&mut self) -> Result<(), Errno> {
        let spinner: unsafe extern "C" fn(HasWork, *mut c_void) = spin;
        let (value, len) = ((&raw const spinner).cast(), size_of_val(&spinner));
        // SAFETY: the socket is open and ours alone, and libzmq copies the value.
        check(unsafe { sys::zmq_setsockopt(self.as_ptr(), extensions::SPIN, value, len) }).map(drop)
    }
}
