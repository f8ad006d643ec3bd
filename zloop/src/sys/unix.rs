//! epoll and kqueue, which report edges and forget a descriptor when it is closed.

use std::io;
pub(crate) use std::os::fd::AsFd as AsDescriptor;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd, RawFd};
pub(crate) use std::os::unix::net::UnixStream as Bell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};

use super::Wanted;
use crate::Interrupt;

/// The system's number for something to wait on: a `RawFd`, or on Windows a `RawSocket`.
pub type RawDescriptor = RawFd;

pub(crate) fn raw(descriptor: &impl AsDescriptor) -> RawDescriptor {
    descriptor.as_fd().as_raw_fd()
}

pub(crate) fn bell_and_ringer() -> io::Result<(Bell, Bell)> {
    Bell::pair()
}

/// One descriptor's registration. Dropping it leaves that in place.
pub(crate) struct Watch {
    descriptor: RawFd,
    token: Token,
    interest: Interest,
}

impl Watch {
    /// Fails with `AlreadyExists` where the system can tell that the descriptor is watched.
    pub(crate) fn start(poll: &Registry, descriptor: RawFd, token: Token) -> io::Result<Self> {
        let watch = Self { descriptor, token, interest: Interest::READABLE };
        watch.register(poll, watch.interest).map(|()| watch)
    }

    /// Like `start`, in place of a registration that was left behind.
    pub(crate) fn take_over(poll: &Registry, descriptor: RawFd, token: Token) -> io::Result<Self> {
        let watch = Self { descriptor, token, interest: Interest::READABLE };
        watch.reregister(poll).map(|()| watch)
    }

    pub(crate) fn descriptor(&self) -> RawFd {
        self.descriptor
    }

    /// Makes sure of an edge for what is wanted. Input is always watched: its edges cost nothing.
    #[inline]
    pub(crate) fn arm(&mut self, poll: &Registry, wanted: Wanted, _stream: bool) -> io::Result<()> {
        if wanted.write == self.interest.is_writable() {
            return Ok(());
        }
        self.interest = match wanted.write {
            true => Interest::READABLE | Interest::WRITABLE,
            false => Interest::READABLE,
        };
        self.reregister(poll)
    }

    /// Registers again if the descriptor was closed and its number reused.
    pub(crate) fn renew(&mut self, poll: &Registry, stream: bool) -> io::Result<()> {
        // epoll refuses a second registration. kqueue renews it, with an edge if it is ready, and
        // a descriptor that is only a signal is always writable.
        let refuses_twice = cfg!(any(target_os = "linux", target_os = "android"));
        let interest = if refuses_twice || stream { self.interest } else { Interest::READABLE };
        match self.register(poll, interest) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            result => result,
        }
    }

    pub(crate) fn stop(self, poll: &Registry) {
        // Fails only for a descriptor that is not watched.
        let _ = poll.deregister(&mut SourceFd(&self.descriptor));
    }

    fn register(&self, poll: &Registry, interest: Interest) -> io::Result<()> {
        unless_regular_file(poll.register(&mut SourceFd(&self.descriptor), self.token, interest))
    }

    fn reregister(&self, poll: &Registry) -> io::Result<()> {
        let source = &mut SourceFd(&self.descriptor);
        unless_regular_file(poll.reregister(source, self.token, self.interest))
    }
}

/// epoll refuses regular files, which are always ready and need no edges.
fn unless_regular_file(registered: io::Result<()>) -> io::Result<()> {
    match registered {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        result => result,
    }
}

impl Interrupt {
    /// What a signal handler needs to raise it without grace: set the flag, then write a byte.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    #[doc(hidden)]
    pub fn signal_parts(&self) -> io::Result<(Arc<AtomicBool>, OwnedFd)> {
        Ok((self.raised.clone(), self.ringer.try_clone()?.into()))
    }
}

impl AsDescriptor for Interrupt {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
