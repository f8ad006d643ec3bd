//! What differs between operating systems. Both folders offer the same names.

#[cfg(unix)]
#[path = "unix/mod.rs"]
mod system;
#[cfg(windows)]
#[path = "windows/mod.rs"]
mod system;

/// The standard library's descriptor types, which on Windows are its socket types.
pub(crate) use rustix::fd;
pub(crate) use system::*;

/// Who may read a new file.
#[derive(Clone, Copy)]
pub(crate) enum Readers {
    Anyone,
    OwnerOnly,
}

/// What is at the path of an ipc endpoint, other than the file of a socket that has closed.
#[cfg_attr(windows, allow(dead_code))]
pub(crate) enum Occupant {
    OpenSocket,
    OtherFile,
}
