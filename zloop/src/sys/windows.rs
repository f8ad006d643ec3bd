//! Windows, where only sockets can be watched, and a registration reports a level once.

use std::io;
use std::mem::ManuallyDrop;
pub(crate) use std::net::TcpStream as Bell;
use std::net::{Ipv4Addr, TcpListener};
pub(crate) use std::os::windows::io::AsSocket as AsDescriptor;
use std::os::windows::io::{
    AsRawSocket, BorrowedSocket, FromRawSocket, IntoRawSocket, OwnedSocket, RawSocket,
};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mio::{Interest, Registry, Token};

use super::Wanted;
use crate::Interrupt;

/// The system's number for something to wait on: a `RawFd`, or on Windows a `RawSocket`.
pub type RawDescriptor = RawSocket;

pub(crate) fn raw(descriptor: &impl AsDescriptor) -> RawDescriptor {
    descriptor.as_socket().as_raw_socket()
}

pub(crate) fn bell_and_ringer() -> io::Result<(Bell, Bell)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let ringer = Bell::connect(listener.local_addr()?)?;
    ringer.set_nodelay(true)?;
    loop {
        // Any process on this machine may have connected first.
        let (bell, peer) = listener.accept()?;
        if peer == ringer.local_addr()? {
            return Ok((bell, ringer));
        }
    }
}

/// One socket's registration, which ends when this is dropped.
pub(crate) struct Watch {
    /// mio registers only its own types. This one is never read, written or closed.
    socket: Option<ManuallyDrop<mio::net::TcpStream>>,
    descriptor: RawSocket,
    token: Token,
}

impl Watch {
    pub(crate) fn start(poll: &Registry, descriptor: RawSocket, token: Token) -> io::Result<Self> {
        let mut watch = Self { socket: None, descriptor, token };
        watch.register(poll, Interest::READABLE).map(|()| watch)
    }

    /// No registration is ever left behind here.
    pub(crate) fn take_over(poll: &Registry, socket: RawSocket, token: Token) -> io::Result<Self> {
        Self::start(poll, socket, token)
    }

    pub(crate) fn descriptor(&self) -> RawSocket {
        self.descriptor
    }

    /// Asks for one more event, which comes at once if the socket is still ready when the loop
    /// next waits. So a stream is watched only for what will be served, and a signal for input.
    pub(crate) fn arm(&mut self, poll: &Registry, wanted: Wanted, stream: bool) -> io::Result<()> {
        let interest = match (stream, wanted.read, wanted.write) {
            (false, ..) | (true, true, false) => Interest::READABLE,
            (true, true, true) => Interest::READABLE | Interest::WRITABLE,
            (true, false, true) => Interest::WRITABLE,
            (true, false, false) => return Ok(()),
        };
        match &mut self.socket {
            Some(socket) => poll.reregister(&mut **socket, self.token, interest),
            None => self.register(poll, interest),
        }
    }

    /// Has `arm` register again, in case the socket was closed and its number reused.
    pub(crate) fn renew(&mut self, _: &Registry, _stream: bool) -> io::Result<()> {
        self.release();
        Ok(())
    }

    pub(crate) fn stop(self, _: &Registry) {}

    #[allow(unsafe_code)]
    fn register(&mut self, poll: &Registry, interest: Interest) -> io::Result<()> {
        if self.descriptor as usize == usize::MAX {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "the source has no socket"));
        }
        // SAFETY: the number is not INVALID_SOCKET. The stream is used only to ask for events,
        // which is harmless on any handle, and `release` takes the number back unclosed.
        let socket = unsafe { mio::net::TcpStream::from_raw_socket(self.descriptor) };
        poll.register(&mut **self.socket.insert(ManuallyDrop::new(socket)), self.token, interest)
    }

    fn release(&mut self) {
        if let Some(socket) = self.socket.take() {
            let _still_the_sources = ManuallyDrop::into_inner(socket).into_raw_socket();
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.release();
    }
}

impl Interrupt {
    /// What a console handler needs to raise it without grace: set the flag, then send a byte.
    ///
    /// # Errors
    ///
    /// If the socket cannot be duplicated.
    #[doc(hidden)]
    pub fn signal_parts(&self) -> io::Result<(Arc<AtomicBool>, OwnedSocket)> {
        Ok((self.raised.clone(), self.ringer.try_clone()?.into()))
    }
}

impl AsDescriptor for Interrupt {
    fn as_socket(&self) -> BorrowedSocket<'_> {
        self.bell.as_socket()
    }
}
