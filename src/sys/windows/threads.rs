//! What threads that outlast a call need.
#![allow(unsafe_code)]

use std::ptr;

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
};

/// Keeps this code in memory for good, if it is part of a DLL.
pub(crate) fn stay_loaded() {
    static HERE: u16 = 0;
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: with these flags the name is only an address in the module, and one handle is written.
    unsafe { GetModuleHandleExW(flags, &HERE, &mut ptr::null_mut()) };
}

/// Ctrl-C gets a thread of its own here.
pub(crate) fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}
