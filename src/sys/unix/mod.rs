//! Linux, macOS and the BSDs.

pub(crate) mod errno;
#[cfg(feature = "tokio")]
mod registration;
pub(crate) mod scheduling;
mod signals;
pub(crate) mod socket_file;
mod threads;

use std::fs::File;
pub(crate) use std::fs::rename as replace_file;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

#[cfg(feature = "tokio")]
pub(crate) use registration::Registration;
pub(crate) use rustix::event::poll;
pub(crate) use signals::Signals;
pub(crate) use threads::{stay_loaded, without_signals};

use super::Readers;

pub(crate) const HAS_IPC: bool = true;

/// Fails unless the process can open this many more descriptors.
pub(crate) fn check_spare_descriptors(count: usize) -> io::Result<()> {
    (0..count.div_ceil(2)).map(|_| UnixStream::pair()).collect::<io::Result<Vec<_>>>().map(drop)
}

#[cfg(not(target_vendor = "apple"))]
pub(crate) fn is_listening(socket: &OwnedFd) -> bool {
    rustix::net::sockopt::socket_acceptconn(socket).unwrap_or(false)
}

/// The system will not tell.
#[cfg(target_vendor = "apple")]
pub(crate) fn is_listening(socket: &OwnedFd) -> bool {
    listens_where_bound(socket)
}

/// Only a listener, or what can become one, accepts `listen`. An unbound tcp socket must not get
/// that far: the call would open a port on every interface.
#[cfg(any(target_vendor = "apple", test))]
fn listens_where_bound(socket: &OwnedFd) -> bool {
    let is_bound = rustix::net::getsockname(socket).is_ok_and(|address| {
        !std::net::SocketAddr::try_from(address).is_ok_and(|address| address.port() == 0)
    });
    is_bound && rustix::net::listen(socket, libc::SOMAXCONN).is_ok()
}

/// Fails if the file exists. It has its permissions from the start.
pub(crate) fn create_file(path: &Path, readers: Readers) -> io::Result<File> {
    let mode = match readers {
        Readers::Anyone => 0o644,
        Readers::OwnerOnly => 0o600,
    };
    File::options().write(true).create_new(true).mode(mode).open(path)
}

#[cfg(test)]
mod tests {
    use std::net::{SocketAddr, TcpListener, TcpStream};

    use rustix::net::{AddressFamily, SocketType, getsockname, socket};

    use super::listens_where_bound;

    #[test]
    fn asking_does_not_start_an_unbound_socket_listening() {
        let unbound = socket(AddressFamily::INET, SocketType::STREAM, None).unwrap();
        assert!(!listens_where_bound(&unbound));
        assert_eq!(SocketAddr::try_from(getsockname(&unbound).unwrap()).unwrap().port(), 0);

        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        assert!(!listens_where_bound(&stream.into()));
        assert!(listens_where_bound(&listener.into()));
    }
}
