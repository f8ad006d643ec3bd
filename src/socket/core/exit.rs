//! Gives dropped sockets their linger when the program ends.
//!
//! Ending a context does that too, but a `static` or a detached thread keeps it from ever ending.

use std::process;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use super::background_log;
use crate::ffi;

/// Whatever the linger: nobody has asked for this wait, so it must not look like a hang. A little
/// over the default, so that running out is logged.
const LONGEST_WAIT: Duration = Duration::from_millis(2100);

static CLOSING: Mutex<usize> = Mutex::new(0);
static ALL_CLOSED: Condvar = Condvar::new();

/// The process that has libzmq's threads, which a forked child has not.
static OWNER: OnceLock<u32> = OnceLock::new();

pub(super) fn socket_closing() {
    OWNER.get_or_init(|| {
        ffi::at_exit(await_closing_sockets);
        process::id()
    });
    *closing() += 1;
}

pub(super) fn socket_closed() {
    let mut closing = closing();
    *closing -= 1;
    if *closing == 0 {
        ALL_CLOSED.notify_all();
    }
}

extern "C" fn await_closing_sockets() {
    if OWNER.get() == Some(&process::id()) {
        drop(ALL_CLOSED.wait_timeout_while(closing(), LONGEST_WAIT, |closing| *closing > 0));
        background_log::flush();
    }
}

fn closing() -> MutexGuard<'static, usize> {
    CLOSING.lock().unwrap_or_else(PoisonError::into_inner)
}
