//! libzmq's C API under the names that `zmq-sys` 0.12 gives it, on zmqkit's libzmq.
//!
//! The `zmq` crate panics on an event that it does not know, and its programs may pause between
//! two frames. So nothing here turns on one of zmqkit's private options.
#![allow(missing_docs, non_camel_case_types)]

use zmqkit_vendor as _;

mod constants;
pub mod errno;
mod functions;

use std::ffi::{c_short, c_uchar, c_void};
#[cfg(unix)]
pub use std::os::fd::RawFd;
#[cfg(windows)]
pub use std::os::windows::io::RawSocket as RawFd;

pub use constants::*;
pub use functions::*;

#[repr(C, align(8))]
#[derive(Debug, Clone, Copy)]
pub struct zmq_msg_t {
    pub __: [c_uchar; 64],
}

/// Only room for a message: one of the `zmq_msg_init` functions must come next.
impl Default for zmq_msg_t {
    #[inline]
    fn default() -> Self {
        Self { __: [0; 64] }
    }
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct zmq_pollitem_t {
    pub socket: *mut c_void,
    pub fd: RawFd,
    pub events: c_short,
    pub revents: c_short,
}

pub type zmq_free_fn = Option<unsafe extern "C" fn(data: *mut c_void, hint: *mut c_void)>;
