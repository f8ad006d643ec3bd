//! The vendored libzmq's reports about a socket. `vendor/include/cause.hpp` has the same numbers.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Arc;

use super::meter::{Calls, Metered, Metering, RawMeter, shielded};
use super::{Errno, RawSocket, check, extensions, sys};

/// A `cause_t`.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct RawCause {
    pub(crate) code: c_int,
    pub(crate) detail: c_int,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notice {
    Established,
    Ended,
    Trouble,
    Undelivered,
    Unconfirmed,
    Closed,
}

/// The connection that a notice is about. Any part may be empty.
pub(crate) struct Whom<'a, M> {
    pub(crate) endpoint: &'a str,
    pub(crate) address: &'a str,
    pub(crate) pipe: Option<&'a Metered<M>>,
}

/// Called on any of libzmq's threads, so it must not wait for them.
pub(crate) trait Observe: Send + Sync + Sized + 'static {
    /// What is kept for each of the socket's pipes. All sockets of a context must have the same.
    type Pipe: Metering<Owner = Self>;

    fn notice(&self, notice: Notice, cause: RawCause, whom: Whom<'_, Self::Pipe>);

    /// A message had nobody to go to.
    fn unaddressed(&self);
}

/// An `observer_t`.
#[repr(C)]
struct RawObserver {
    notify: unsafe extern "C" fn(
        *const c_void,
        c_int,
        RawCause,
        *const c_char,
        *const c_char,
        *const RawMeter,
    ),
    state: *const c_void,
    unaddressed: unsafe extern "C" fn(*const c_void),
    meters: &'static Calls,
}

/// # Safety
///
/// Only for libzmq to call, with the state that `observe` gave it.
unsafe extern "C" fn notify<T: Observe>(
    state: *const c_void,
    notice: c_int,
    cause: RawCause,
    endpoint: *const c_char,
    address: *const c_char,
    meter: *const RawMeter,
) {
    use Notice::*;
    let notices = [Established, Ended, Trouble, Undelivered, Unconfirmed, Closed];
    let Some(&notice) = notices.get(notice as usize) else {
        // SAFETY: this is `released`, the last call, which gives the observer's count back.
        return shielded(|| drop(unsafe { Arc::from_raw(state.cast::<T>()) }));
    };
    // SAFETY: that count keeps the observer. The rest is libzmq's for the length of the call, and
    // a meter is from this observer's calls.
    let (observer, endpoint, address, pipe) = unsafe {
        let pipe = (!meter.is_null()).then(|| Metered::of(meter).0);
        (&*state.cast::<T>(), CStr::from_ptr(endpoint), CStr::from_ptr(address), pipe)
    };
    let (endpoint, address) = (&*endpoint.to_string_lossy(), &*address.to_string_lossy());
    shielded(|| observer.notice(notice, cause, Whom { endpoint, address, pipe }));
}

/// # Safety
///
/// As for [`notify`].
unsafe extern "C" fn unaddressed<T: Observe>(state: *const c_void) {
    // SAFETY: libzmq's count keeps the observer.
    shielded(|| unsafe { &*state.cast::<T>() }.unaddressed());
}

impl RawSocket {
    /// Call it once, before the first bind or connect. Only the vendored libzmq accepts it.
    pub(crate) fn observe<T: Observe>(&mut self, observer: Arc<T>) -> Result<(), Errno> {
        let raw = RawObserver {
            notify: notify::<T>,
            state: Arc::into_raw(observer).cast(),
            unaddressed: unaddressed::<T>,
            meters: Metered::<T::Pipe>::CALLS,
        };
        let (value, len) = ((&raw const raw).cast(), size_of::<RawObserver>());
        // SAFETY: the socket is open and ours alone, and libzmq copies the value.
        let code = unsafe { sys::zmq_setsockopt(self.as_ptr(), extensions::OBSERVER, value, len) };
        // SAFETY: after a failure libzmq has not kept the pointer.
        check(code).map(drop).inspect_err(|_| drop(unsafe { Arc::from_raw(raw.state.cast::<T>()) }))
    }
}

/// Has `hook` called when `main` returns or the program calls `exit`.
pub(crate) fn at_exit(hook: extern "C" fn()) {
    // SAFETY: the hook is a safe function. It fails only for want of memory, and then is not run.
    unsafe { libc::atexit(hook) };
}
