//! Logging for libzmq's threads. A logger may block, or send on a socket, so they never call it.

use std::fmt;
use std::panic::catch_unwind;
use std::time::Duration;

use log::Level;

use crate::background::Background;
use crate::ffi;

/// Lines beyond this many are dropped while the logger is busy.
const BACKLOG: usize = 1024;

const FLUSH_PATIENCE: Duration = Duration::from_secs(1);

static LINES: Background<(Level, String)> =
    Background::new("zmqkit-log", BACKLOG, |(level, line)| {
        let log = || log::log!(target: "zmqkit::connection", level, "{line}");
        // Dropping a panic's payload could panic too.
        std::mem::forget(catch_unwind(log));
    });

pub(super) fn write(level: Level, line: fmt::Arguments<'_>) {
    if level <= log::max_level() {
        LINES.offer((level, line.to_string()), 1);
    }
}

/// Waits for the lines written so far, and the owners of the frames sent, unless those are stuck.
pub(super) fn flush() {
    ffi::await_owners();
    LINES.flush(FLUSH_PATIENCE);
}
