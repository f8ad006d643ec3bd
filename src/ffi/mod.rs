//! The bindings, and handles that own what libzmq allocates. All `unsafe` is here or in `sys`.
//!
//! The handles guarantee lifetimes, ownership and exclusive access. They pass any option on, so
//! the layer above decides which options and sequences of calls libzmq can be trusted with.
#![allow(unsafe_code)]

mod context;
mod curve;
pub(crate) mod extensions;
mod frame;
mod meter;
mod observer;
mod open_socket;
mod owners;
mod socket;
mod spinner;

#[allow(dead_code, non_camel_case_types, unreachable_pub, clippy::all)]
pub(crate) mod sys {
    #[cfg(feature = "bindgen")]
    include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
    // To refresh: build with `--features bindgen` and copy the file from `OUT_DIR`.
    #[cfg(not(feature = "bindgen"))]
    include!("bindings.rs");
}

use std::ffi::{CStr, CString, c_int};

pub(crate) use context::RawContext;
pub(crate) use curve::{curve_public, curve_secret};
pub(crate) use frame::RawFrame;
pub(crate) use meter::{End, Fact, Look, Loss, Metered, Metering, Tally};
pub(crate) use observer::{Notice, Observe, RawCause, Whom, at_exit};
pub(crate) use open_socket::OpenSocket;
pub(crate) use owners::{Delay, Locked, await_owners};
pub use socket::RawHandle;
pub(crate) use socket::{HasRawSocket, Part, RawSocket, Seal};

/// An error number from libzmq or the system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Errno(pub(crate) c_int);

impl Errno {
    pub(crate) const AGAIN: Self = Self(libc::EAGAIN);
    pub(crate) const FSM: Self = Self(sys::EFSM);
    pub(crate) const HOSTUNREACH: Self = Self(libc::EHOSTUNREACH);
    pub(crate) const INTR: Self = Self(libc::EINTR);
    pub(crate) const INVAL: Self = Self(libc::EINVAL);
    pub(crate) const TERM: Self = Self(sys::ETERM);

    fn last() -> Self {
        // SAFETY: only reads this thread's errno.
        Self(unsafe { sys::zmq_errno() })
    }
}

#[inline]
fn check(code: c_int) -> Result<c_int, Errno> {
    if code < 0 { Err(Errno::last()) } else { Ok(code) }
}

/// For calls that do nothing when a signal interrupts them.
#[inline]
fn retry(mut call: impl FnMut() -> c_int) -> Result<c_int, Errno> {
    loop {
        match check(call()) {
            Err(Errno::INTR) => {}
            result => return result,
        }
    }
}

fn c_string(text: &str) -> Result<CString, Errno> {
    CString::new(text).map_err(|_| Errno::INVAL)
}

pub(crate) fn version() -> [c_int; 3] {
    let [mut major, mut minor, mut patch] = [0; 3];
    // SAFETY: writes one int through each pointer.
    unsafe { sys::zmq_version(&mut major, &mut minor, &mut patch) };
    [major, minor, patch]
}

pub(crate) fn has(capability: &CStr) -> bool {
    // SAFETY: only reads the string, which ends in a NUL.
    unsafe { sys::zmq_has(capability.as_ptr()) == 1 }
}
