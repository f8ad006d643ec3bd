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

/// Implements `AsFd`, or on Windows `AsSocket`, with an expression.
macro_rules! lend_descriptor {
    ([$($generics:tt)*] $owner:ty => |$this:ident| $descriptor:expr) => {
        /// Only for waiting on, as [`Source::ready`](zloop::Source::ready) describes. A read from
        /// it loses wake-ups, and after a write libzmq aborts.
        #[cfg(unix)]
        impl<$($generics)*> std::os::fd::AsFd for $owner {
            fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
                let $this = self;
                $descriptor
            }
        }

        /// Only for waiting on, as [`Source::ready`](zloop::Source::ready) describes. Never read
        /// from it or write to it.
        #[cfg(windows)]
        impl<$($generics)*> std::os::windows::io::AsSocket for $owner {
            fn as_socket(&self) -> std::os::windows::io::BorrowedSocket<'_> {
                let $this = self;
                $descriptor
            }
        }
    };
}

pub(crate) use lend_descriptor;
