//! The handlers for SIGINT and SIGTERM.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::net::{RecvFlags, recv};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{SigId, flag, low_level};
use zloop::Interrupt;

pub(crate) struct Signals {
    pub(crate) interrupt: Arc<Interrupt>,
    /// The interrupt's own flag.
    pub(crate) raised: Arc<AtomicBool>,
    /// Set before `raised`, and never cleared.
    pub(crate) terminated: Arc<AtomicBool>,
    ringer: OwnedFd,
    /// The actions that kill the process if a signal finds `raised` set.
    kill_on_repeat: Vec<SigId>,
}

impl Signals {
    pub(crate) fn install() -> io::Result<Self> {
        let interrupt = Arc::new(Interrupt::new()?);
        let (raised, ringer) = interrupt.signal_parts()?;
        let ringers = [ringer.try_clone()?, ringer.try_clone()?];
        let terminated = Arc::<AtomicBool>::default();
        let mut kill_on_repeat = Vec::new();
        for (signal, ringer) in [SIGINT, SIGTERM].into_iter().zip(ringers) {
            // Actions run in this order, so only a second signal finds a flag set.
            kill_on_repeat.push(flag::register_conditional_default(signal, raised.clone())?);
            if signal == SIGTERM {
                flag::register_conditional_default(signal, terminated.clone())?;
                flag::register(signal, terminated.clone())?;
            }
            flag::register(signal, raised.clone())?;
            low_level::pipe::register(signal, ringer)?;
        }
        Ok(Self { interrupt, raised, terminated, ringer, kill_on_repeat })
    }

    /// Leaves a second SIGTERM as the only signal that kills.
    pub(crate) fn survive_repeats(&self) {
        for &action in &self.kill_on_repeat {
            low_level::unregister(action);
        }
    }

    /// Leaves the interrupt's descriptor readable only if it is raised.
    pub(crate) fn match_bell_to_flag(&self) {
        let silence = || recv(&*self.interrupt, &mut [0; 256], RecvFlags::DONTWAIT);
        while silence().is_ok_and(|(rings, _)| rings > 0) {}
        if self.raised.load(Ordering::SeqCst) {
            // If this fails, rings are already waiting.
            let _ = rustix::io::write(&self.ringer, &[0]);
        }
    }
}
