//! libzmq's error numbers, which here are the system's own.

use std::io;

pub(crate) fn to_io(errno: i32) -> io::Error {
    io::Error::from_raw_os_error(errno)
}

pub(crate) fn of(error: &io::Error) -> Option<i32> {
    error.raw_os_error()
}
