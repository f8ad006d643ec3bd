//! The console's handler. Ctrl-C stands for SIGINT; Ctrl-Break and a closing console for SIGTERM.
#![allow(unsafe_code)]

use std::os::windows::io::OwnedSocket;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{io, thread};

use rustix::net::{RecvFlags, SendFlags, recv, send};
use windows_sys::Win32::System::Console::{
    CTRL_BREAK_EVENT, CTRL_C_EVENT, CTRL_LOGOFF_EVENT, SetConsoleCtrlHandler,
};
use windows_sys::core::BOOL;
use zloop::Interrupt;

/// The handler runs on a thread of its own, so it can take a lock.
static HANDLER: Mutex<Option<Handler>> = Mutex::new(None);

struct Handler {
    raised: Arc<AtomicBool>,
    terminated: Arc<AtomicBool>,
    ringer: OwnedSocket,
    survives_repeats: bool,
}

fn handler() -> MutexGuard<'static, Option<Handler>> {
    HANDLER.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Handler {
    /// Returns false if the process is to be killed instead.
    fn raise(&self, terminate: bool) -> bool {
        let repeated = !self.survives_repeats && self.raised.load(Ordering::SeqCst);
        if repeated || terminate && self.terminated.swap(true, Ordering::SeqCst) {
            return false;
        }
        self.raised.store(true, Ordering::SeqCst);
        self.ring();
        true
    }

    fn ring(&self) {
        // If this fails, rings are already waiting.
        let _ = send(&self.ringer, &[0], SendFlags::empty());
    }
}

extern "system" fn on_console_event(event: u32) -> BOOL {
    // A service is told of every user's logging off.
    let handled = event != CTRL_LOGOFF_EVENT
        && handler().as_ref().is_some_and(|handler| handler.raise(event != CTRL_C_EVENT));
    if handled && !matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
        // Windows ends the process when this returns, or else after some seconds.
        loop {
            thread::park();
        }
    }
    handled.into()
}

pub(crate) struct Signals {
    pub(crate) interrupt: Arc<Interrupt>,
    /// The interrupt's own flag.
    pub(crate) raised: Arc<AtomicBool>,
    /// Set before `raised`, and never cleared.
    pub(crate) terminated: Arc<AtomicBool>,
}

impl Signals {
    pub(crate) fn install() -> io::Result<Self> {
        let interrupt = Arc::new(Interrupt::new()?);
        let (raised, ringer) = interrupt.signal_parts()?;
        rustix::io::ioctl_fionbio(&*interrupt, true)?;
        let terminated = Arc::<AtomicBool>::default();
        let signals = Self { interrupt, raised: raised.clone(), terminated: terminated.clone() };
        *handler() = Some(Handler { raised, terminated, ringer, survives_repeats: false });
        // SAFETY: the function has the handler's signature, and may be called on any thread.
        match unsafe { SetConsoleCtrlHandler(Some(on_console_event), true.into()) } {
            0 => Err(io::Error::last_os_error()),
            _ => Ok(signals),
        }
    }

    /// Leaves a second request to terminate as the only event that kills.
    pub(crate) fn survive_repeats(&self) {
        handler().iter_mut().for_each(|handler| handler.survives_repeats = true);
    }

    /// Leaves the interrupt's socket readable only if it is raised.
    pub(crate) fn match_bell_to_flag(&self) {
        let handler = handler();
        let silence = || recv(&*self.interrupt, &mut [0; 256], RecvFlags::empty());
        while silence().is_ok_and(|(rings, _)| rings > 0) {}
        if self.raised.load(Ordering::SeqCst) {
            handler.iter().for_each(Handler::ring);
        }
    }
}
