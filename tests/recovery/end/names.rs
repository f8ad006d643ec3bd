//! A name server that can be silent. This replaces the C library's look-up.

use std::ffi::{CStr, c_char, c_int};
use std::sync::{Condvar, Mutex};

use libc::addrinfo;

/// Names that end so are never passed on.
pub(super) const DOMAIN: &str = ".invalid";

static IS_SILENT: Mutex<bool> = Mutex::new(false);
static CHANGED: Condvar = Condvar::new();

pub(super) fn set_silent(is_silent: bool) {
    *IS_SILENT.lock().unwrap() = is_silent;
    CHANGED.notify_all();
}

type LookUp = unsafe extern "C" fn(
    *const c_char,
    *const c_char,
    *const addrinfo,
    *mut *mut addrinfo,
) -> c_int;

#[unsafe(no_mangle)]
unsafe extern "C" fn getaddrinfo(
    host: *const c_char,
    service: *const c_char,
    hints: *const addrinfo,
    found: *mut *mut addrinfo,
) -> c_int {
    // SAFETY: the arguments are as the C library's function takes them, and that has this type.
    unsafe {
        if host.is_null() || !CStr::from_ptr(host).to_bytes().ends_with(DOMAIN.as_bytes()) {
            let real = libc::dlsym(libc::RTLD_NEXT, c"getaddrinfo".as_ptr());
            return std::mem::transmute::<*mut _, LookUp>(real)(host, service, hints, found);
        }
        if hints.as_ref().is_none_or(|hints| hints.ai_flags & libc::AI_NUMERICHOST == 0) {
            drop(CHANGED.wait_while(IS_SILENT.lock().unwrap(), |is_silent| *is_silent));
        }
    }
    libc::EAI_NONAME
}
