//! The vendored libzmq's reports about a socket. `vendor/include/cause.hpp` has the same numbers.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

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

/// Called on any of libzmq's threads, so it must not wait for them.
pub(crate) trait Observe: Send + Sync + 'static {
    fn notice(&self, notice: Notice, cause: RawCause, endpoint: &str);
}

/// An `observer_t`.
#[repr(C)]
struct RawObserver {
    notify: unsafe extern "C" fn(*const c_void, c_int, RawCause, *const c_char),
    state: *const c_void,
}

impl RawSocket {
    /// Call it once, before the first bind or connect. Only the vendored libzmq accepts it.
    pub(crate) fn observe<T: Observe>(&mut self, observer: Arc<T>) -> Result<(), Errno> {
        unsafe extern "C" fn notify<T: Observe>(
            state: *const c_void,
            notice: c_int,
            cause: RawCause,
            endpoint: *const c_char,
        ) {
            use Notice::*;
            let call = || match [Established, Ended, Trouble, Undelivered, Unconfirmed, Closed]
                .get(notice as usize)
            {
                Some(&notice) => {
                    // SAFETY: the count taken below keeps the observer, and the string is libzmq's
                    // for the length of the call.
                    let (observer, endpoint) =
                        unsafe { (&*state.cast::<T>(), CStr::from_ptr(endpoint)) };
                    observer.notice(notice, cause, &endpoint.to_string_lossy());
                }
                // SAFETY: this is `released`, the last call, which gives that count back.
                None => drop(unsafe { Arc::from_raw(state.cast::<T>()) }),
            };
            // A panic must not unwind into libzmq.
            std::mem::forget(catch_unwind(AssertUnwindSafe(call)));
        }

        let raw = RawObserver { notify: notify::<T>, state: Arc::into_raw(observer).cast() };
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
