//! What differs between operating systems: the descriptor, a bell, and how mio watches them.

#[cfg(unix)]
#[path = "unix.rs"]
mod system;
#[cfg(windows)]
#[path = "windows.rs"]
mod system;

pub use system::RawDescriptor;
pub(crate) use system::{AsDescriptor, Bell, Watch, bell_and_ringer, raw};

/// What a loop is waiting for from one source.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub(crate) read: bool,
    pub(crate) write: bool,
}

impl Wanted {
    pub(crate) const INPUT: Self = Self { read: true, write: false };

    pub(crate) fn any(self) -> bool {
        self.read || self.write
    }
}
