//! Gives dropped sockets their linger when the program ends.
//!
//! Ending a context does that too, but a `static` or a detached thread keeps it from ever ending.
//! The hook may run after its thread's locals are gone, so it must not ask for the current thread.

use std::sync::{Condvar, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use super::background_log;
use crate::background::PerProcess;
use crate::ffi;

/// Whatever the linger: nobody has asked for this wait, so it must not look like a hang. A little
/// over the default, so that running out is logged.
const LONGEST_WAIT: Duration = Duration::from_millis(2100);

static CLOSING: PerProcess<Closing> = PerProcess::new();

#[derive(Default)]
struct Closing {
    sockets: Mutex<usize>,
    all_closed: Condvar,
}

impl Closing {
    fn sockets(&self) -> MutexGuard<'_, usize> {
        self.sockets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn socket_closing() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| ffi::at_exit(await_closing_sockets));
    *CLOSING.get().sockets() += 1;
}

pub(super) fn socket_closed() {
    let closing = CLOSING.get();
    let mut sockets = closing.sockets();
    *sockets -= 1;
    if *sockets == 0 {
        closing.all_closed.notify_all();
    }
}

extern "C" fn await_closing_sockets() {
    let closing = CLOSING.get();
    drop(closing.all_closed.wait_timeout_while(closing.sockets(), LONGEST_WAIT, |left| *left > 0));
    background_log::flush();
}
