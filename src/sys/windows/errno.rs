//! libzmq's error numbers are the C runtime's, and `io::Error`'s are Windows's own. Read as one of
//! those, "address in use" would be "too many semaphores".

use std::io::{self, ErrorKind as Kind};

use windows_sys::Win32::Foundation::ERROR_TOO_MANY_OPEN_FILES;
use windows_sys::Win32::Networking::WinSock::{WSAEAFNOSUPPORT, WSAEMFILE, WSAENOBUFS};

/// The first row of a kind gives that kind its number.
const ERRORS: &[(i32, Kind, &str)] = &[
    (libc::EACCES, Kind::PermissionDenied, "Permission denied"),
    (libc::EADDRINUSE, Kind::AddrInUse, "Address already in use"),
    (libc::EADDRNOTAVAIL, Kind::AddrNotAvailable, "Cannot assign requested address"),
    (libc::EAGAIN, Kind::WouldBlock, "Resource temporarily unavailable"),
    (libc::EBUSY, Kind::ResourceBusy, "Resource busy"),
    (libc::ECONNABORTED, Kind::ConnectionAborted, "Connection aborted"),
    (libc::ECONNREFUSED, Kind::ConnectionRefused, "Connection refused"),
    (libc::ECONNRESET, Kind::ConnectionReset, "Connection reset by peer"),
    (libc::EEXIST, Kind::AlreadyExists, "File exists"),
    (libc::EHOSTUNREACH, Kind::HostUnreachable, "No route to host"),
    (libc::EINTR, Kind::Interrupted, "Interrupted system call"),
    (libc::EINVAL, Kind::InvalidInput, "Invalid argument"),
    (libc::EISDIR, Kind::IsADirectory, "Is a directory"),
    (libc::ENAMETOOLONG, Kind::InvalidInput, "File name too long"),
    (libc::ENETDOWN, Kind::NetworkDown, "Network is down"),
    (libc::ENETUNREACH, Kind::NetworkUnreachable, "Network is unreachable"),
    (libc::ENOENT, Kind::NotFound, "No such file or directory"),
    (libc::ENOMEM, Kind::OutOfMemory, "Cannot allocate memory"),
    (libc::ENOSPC, Kind::StorageFull, "No space left on device"),
    (libc::ENOTCONN, Kind::NotConnected, "The socket is not connected"),
    (libc::ENOTDIR, Kind::NotADirectory, "Not a directory"),
    (libc::ENOTSUP, Kind::Unsupported, "Operation not supported"),
    (libc::EPERM, Kind::PermissionDenied, "Operation not permitted"),
    (libc::EPIPE, Kind::BrokenPipe, "Broken pipe"),
    (libc::ETIMEDOUT, Kind::TimedOut, "Connection timed out"),
    (libc::EAFNOSUPPORT, Kind::Unsupported, "Address family not supported by protocol"),
    (libc::EPROTONOSUPPORT, Kind::Unsupported, "Protocol not supported"),
    (libc::EBADF, Kind::Other, "Bad descriptor"),
    (libc::EFAULT, Kind::Other, "The socket call failed"),
    (libc::EINPROGRESS, Kind::Other, "Operation now in progress"),
    (libc::EIO, Kind::Other, "Input/output error"),
    (libc::EMFILE, Kind::Other, "Too many open files"),
    (libc::EMSGSIZE, Kind::Other, "Message too long"),
    (libc::ENETRESET, Kind::Other, "Network dropped connection on reset"),
    (libc::ENFILE, Kind::Other, "Too many open files in system"),
    (libc::ENOBUFS, Kind::Other, "No buffer space available"),
    (libc::ENODEV, Kind::Other, "No such device"),
    (libc::ENOTSOCK, Kind::Other, "Not a socket"),
    (libc::EPROTO, Kind::Other, "Protocol error"),
];

/// Winsock's own numbers, which libzmq sometimes passes on.
const WINSOCK: std::ops::Range<i32> = 10_000..12_000;

pub(crate) fn to_io(errno: i32) -> io::Error {
    match ERRORS.iter().find(|row| row.0 == errno) {
        Some(&(_, kind, text)) => io::Error::new(kind, Numbered { errno, text }),
        None if WINSOCK.contains(&errno) => io::Error::from_raw_os_error(errno),
        None => io::Error::other(Numbered { errno, text: "Unknown error" }),
    }
}

pub(crate) fn of(error: &io::Error) -> Option<i32> {
    match error.raw_os_error() {
        None => error.get_ref()?.downcast_ref().map(|&Numbered { errno, .. }| errno),
        Some(code) if code == WSAEMFILE || code == ERROR_TOO_MANY_OPEN_FILES as i32 => {
            Some(libc::EMFILE)
        }
        Some(WSAEAFNOSUPPORT) => Some(libc::EAFNOSUPPORT),
        Some(WSAENOBUFS) => Some(libc::ENOBUFS),
        Some(_) => ERRORS.iter().find(|row| row.1 == error.kind()).map(|row| row.0),
    }
}

#[derive(Debug)]
struct Numbered {
    errno: i32,
    text: &'static str,
}

impl std::fmt::Display for Numbered {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (errno {})", self.text, self.errno)
    }
}

impl std::error::Error for Numbered {}
