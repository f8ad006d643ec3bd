//! Plain tcp and Unix sockets that never block, so that the suite can serve them tick by tick.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};

use rustix::net::{Shutdown, SocketFlags, accept_with, shutdown, sockopt};

pub(crate) struct Listener {
    socket: OwnedFd,
    pub(crate) endpoint: String,
}

impl Listener {
    pub(crate) fn bind(endpoint: &str) -> Self {
        let (socket, endpoint): (OwnedFd, _) = match endpoint.split_once("://").unwrap() {
            ("ipc", path) => {
                let _ = fs::remove_file(path);
                (UnixListener::bind(path).unwrap().into(), endpoint.to_owned())
            }
            (_, address) => {
                let listener = TcpListener::bind(address).unwrap();
                let endpoint = format!("tcp://{}", listener.local_addr().unwrap());
                (listener.into(), endpoint)
            }
        };
        rustix::io::ioctl_fionbio(&socket, true).unwrap();
        Self { socket, endpoint }
    }

    pub(crate) fn accept(&self) -> Option<Wire> {
        accept_with(&self.socket, SocketFlags::CLOEXEC).ok().map(Wire::new)
    }
}

impl Drop for Listener {
    /// Frees the port at once, even if a process that is being started has a copy of the socket.
    fn drop(&mut self) {
        shutdown(&self.socket, Shutdown::Both).unwrap();
    }
}

/// One connection, with the output that the kernel has not taken yet.
pub(crate) struct Wire {
    stream: File,
    unsent: Vec<u8>,
    /// The other side has finished sending, and all of it has been read.
    pub(crate) has_ended: bool,
    /// A write has failed.
    pub(crate) is_broken: bool,
}

impl Wire {
    pub(crate) fn dial(endpoint: &str) -> io::Result<Self> {
        Ok(Self::new(match endpoint.split_once("://").unwrap() {
            ("ipc", path) => UnixStream::connect(path)?.into(),
            (_, address) => TcpStream::connect(address)?.into(),
        }))
    }

    fn new(socket: OwnedFd) -> Self {
        rustix::io::ioctl_fionbio(&socket, true).unwrap();
        // Fails for ipc, which has no such delay.
        let _ = sockopt::set_tcp_nodelay(&socket, true);
        Self { stream: socket.into(), unsent: Vec::new(), has_ended: false, is_broken: false }
    }

    /// Keeps the kernel from growing its buffers, so that a flood soon fills them.
    pub(crate) fn with_small_buffers(self) -> Self {
        sockopt::set_socket_recv_buffer_size(&self.stream, 64 << 10).unwrap();
        sockopt::set_socket_send_buffer_size(&self.stream, 128 << 10).unwrap();
        self
    }

    pub(crate) fn read(&mut self, at_most: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.has_ended |= match (&self.stream).take(at_most as u64).read_to_end(&mut bytes) {
            Ok(len) => len < at_most,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        };
        bytes
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        self.unsent.extend_from_slice(bytes);
        self.flush();
    }

    /// Returns whether nothing is left to write.
    pub(crate) fn flush(&mut self) -> bool {
        while !self.unsent.is_empty() {
            match self.stream.write(&self.unsent) {
                Ok(len) => drop(self.unsent.drain(..len)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
                Err(_) => (self.unsent, self.is_broken) = (Vec::new(), true),
            }
        }
        true
    }

    pub(crate) fn end_output(&self) {
        let _ = shutdown(&self.stream, Shutdown::Write);
    }
}

impl Drop for Wire {
    /// Ends the connection even if a process that is being started has a copy of the socket.
    fn drop(&mut self) {
        let _ = shutdown(&self.stream, Shutdown::Both);
    }
}
