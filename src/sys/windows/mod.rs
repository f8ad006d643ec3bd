//! Windows, with either toolchain.

pub(crate) mod errno;
mod files;
#[cfg(feature = "tokio")]
mod registration;
mod signals;
mod threads;

use std::os::windows::io::OwnedSocket;
use std::time::Duration;
use std::{io, thread};

pub(crate) use files::{create_file, replace_file};
#[cfg(feature = "tokio")]
pub(crate) use registration::Registration;
use rustix::event::{PollFd, Timespec};
pub(crate) use signals::Signals;
pub(crate) use threads::{stay_loaded, without_signals};

pub(crate) const HAS_IPC: bool = false;

/// There is no limit but memory.
pub(crate) fn check_spare_descriptors(_count: usize) -> io::Result<()> {
    Ok(())
}

pub(crate) fn is_listening(socket: &OwnedSocket) -> bool {
    rustix::net::sockopt::socket_acceptconn(socket).unwrap_or(false)
}

/// `WSAPoll` refuses to wait for nothing.
pub(crate) fn poll(
    sockets: &mut [PollFd<'_>],
    timeout: Option<&Timespec>,
) -> rustix::io::Result<usize> {
    if !sockets.is_empty() {
        return rustix::event::poll(sockets, timeout);
    }
    thread::sleep(timeout.and_then(|&time| time.try_into().ok()).unwrap_or(Duration::MAX));
    Ok(0)
}

/// libzmq would accept these settings and ignore them.
pub(crate) mod scheduling {
    use std::ffi::c_int;
    use std::io;

    pub(crate) const SCHED_OTHER: c_int = 0;
    pub(crate) const SCHED_FIFO: c_int = 1;
    pub(crate) const SCHED_RR: c_int = 2;

    pub(crate) fn try_policy(_policy: c_int, _priority: c_int) -> io::Result<()> {
        Err(super::errno::to_io(libc::ENOTSUP))
    }

    pub(crate) fn try_affinity(_cpus: &[usize]) -> io::Result<()> {
        Err(super::errno::to_io(libc::ENOTSUP))
    }
}

/// Without ipc there is never one.
pub(crate) mod socket_file {
    use crate::sys::Occupant;

    pub(crate) enum SocketFile {}

    impl SocketFile {
        pub(crate) fn at(_path: &str) -> Option<Self> {
            None
        }

        pub(crate) fn remove(self) {
            match self {}
        }
    }

    pub(crate) fn occupant(_path: &str) -> Option<Occupant> {
        None
    }

    pub(crate) fn fits(_path: &str) -> bool {
        false
    }
}
