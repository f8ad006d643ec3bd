//! What a loop takes from its surroundings: the time, an error type and interruptions.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::sys::{self, Bell};
use crate::{BoxError, Error, Exit};

/// The surroundings of a reactor or poller. Implement it to inject a clock or an interrupt.
pub trait Host {
    /// What the loop's methods return on failure.
    type Error: From<Error>;

    /// The time that timers follow. It must never go back.
    fn now(&self) -> Instant {
        Instant::now()
    }

    /// What may interrupt the calling thread's waits. Asked on every turn.
    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        None
    }

    /// Tells errors that are an orderly end of the reactor from failures.
    fn exit_for(&self, _error: &BoxError) -> Option<Exit> {
        None
    }
}

/// The monotonic clock, and no interrupt.
#[derive(Debug, Clone, Copy, Default)]
pub struct SystemHost;

impl Host for SystemHost {
    type Error = Error;
}

/// A request to stop waiting. Once raised it stays raised, and any number of loops can watch it.
///
/// Its descriptor becomes readable when it is raised.
#[derive(Debug)]
pub struct Interrupt {
    pub(crate) raised: Arc<AtomicBool>,
    grace_ends: OnceLock<Instant>,
    pub(crate) bell: Bell,
    pub(crate) ringer: Bell,
}

/// How far an [`Interrupt`] has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InterruptState {
    /// Carry on.
    Clear,
    /// Finish the work that is ready, but wait for no more.
    Draining,
    /// Stop now.
    Raised,
}

impl Interrupt {
    /// An interrupt that has not been raised.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    pub fn new() -> io::Result<Self> {
        let (bell, ringer) = sys::bell_and_ringer()?;
        ringer.set_nonblocking(true)?;
        Ok(Self { raised: Arc::default(), grace_ends: OnceLock::new(), bell, ringer })
    }

    /// Ends every wait. Work that needs no waiting goes on for up to `grace`.
    pub fn raise(&self, grace: Duration) {
        self.grace_ends.get_or_init(|| crate::timers::later(Instant::now(), grace));
        if !self.raised.swap(true, Ordering::SeqCst) {
            // Cannot fail: the other end is open, and its buffer is empty.
            let _ = (&self.ringer).write(&[0]);
        }
    }

    /// How far it has got.
    #[inline]
    pub fn state(&self) -> InterruptState {
        if !self.raised.load(Ordering::SeqCst) {
            InterruptState::Clear
        } else if self.grace_ends.get().is_some_and(|&end| Instant::now() < end) {
            InterruptState::Draining
        } else {
            InterruptState::Raised
        }
    }
}
