//! What differs between operating systems.

use std::os::fd::{AsRawFd, BorrowedFd};

use zloop::RawDescriptor;

pub(crate) fn raw(descriptor: BorrowedFd<'_>) -> RawDescriptor {
    descriptor.as_raw_fd()
}
