//! A socket in tokio's care.
#![allow(unsafe_code)]

use std::io;
use std::os::windows::io::BorrowedSocket;
use std::task::{Context, Poll};

use tokio::io::Interest;
use tokio::net::TcpStream;

/// tokio watches only what it owns, so this is a duplicate. It is never read or written.
#[derive(Debug)]
pub(crate) struct Registration(TcpStream);

impl Registration {
    /// Registers with the current runtime.
    ///
    /// # Safety
    ///
    /// Nothing is required here. On Unix the descriptor must outlive the registration.
    pub(crate) unsafe fn new(socket: BorrowedSocket<'_>) -> io::Result<Self> {
        TcpStream::from_std(socket.try_clone_to_owned()?.into()).map(Self)
    }

    /// Ready once for each time that the socket has been found readable.
    pub(crate) fn poll_edge(&self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.poll_read_ready(cx).map_ok(|()| {
            // Only a call that would block makes tokio forget the event and ask for another.
            let would_block = || Err::<(), _>(io::ErrorKind::WouldBlock.into());
            let _ = self.0.try_io(Interest::READABLE, would_block);
        })
    }
}
