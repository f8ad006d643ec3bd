//! A descriptor in tokio's care.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::task::{Context, Poll};

use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

#[derive(Debug)]
pub(crate) struct Registration(AsyncFd<RawFd>);

impl Registration {
    /// Registers with the current runtime.
    ///
    /// # Safety
    ///
    /// The descriptor must stay open until this is dropped.
    pub(crate) unsafe fn new(descriptor: BorrowedFd<'_>) -> io::Result<Self> {
        let descriptor = descriptor.as_raw_fd();
        // SAFETY: the caller keeps it open.
        Ok(Self(unsafe { AsyncFd::register_with_interest(descriptor, Interest::READABLE) }?))
    }

    /// Ready once for each time that the descriptor has become readable.
    pub(crate) fn poll_edge(&self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.poll_read_ready(cx).map_ok(|mut edge| edge.clear_ready())
    }
}
