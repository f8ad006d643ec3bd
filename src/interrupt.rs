//! Ctrl-C, for programs that ask for it.
//!
//! After [`enable`], SIGINT or SIGTERM makes every blocking receive and poll fail with
//! [`Interrupted`](crate::ErrorKind::Interrupted), now and from then on, and ends every reactor
//! with [`Exit::Interrupted`](crate::Exit::Interrupted). A send fails only if it would have to
//! wait. The `try_` calls and async sockets are not affected. A second signal kills the process.
//!
//! To shut down in order there are three tools: [`Reactor::on_interrupt`], [`shield`], and
//! [`Actor`](crate::Actor)s, which ignore Ctrl-C and are interrupted when their owner stops them.
//!
//! ```no_run
//! use zmqkit::{Context, Error, Rep};
//!
//! fn serve(mut socket: Rep) -> zmqkit::Result<()> {
//!     loop {
//!         let request = socket.recv()?;
//!         socket.send(request)?;
//!     }
//! }
//!
//! zmqkit::interrupt::enable()?;
//! serve(Rep::bind(&Context::new()?, "tcp://127.0.0.1:5555")?).or_else(Error::ignore_shutdown)?;
//! # Ok::<(), Error>(())
//! ```
//!
//! [`Reactor::on_interrupt`]: zloop::Reactor::on_interrupt

use std::cell::RefCell;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use signal_hook::consts::{SIGINT, SIGTERM};
use zloop::{Interrupt, InterruptState};

use crate::error::{Error, ErrorKind, Result};

/// Within what every system's `poll` accepts.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

static CTRL_C: OnceLock<Arc<Interrupt>> = OnceLock::new();

/// What interrupts a thread's waits.
#[derive(Clone)]
pub(crate) enum Scope {
    CtrlC,
    Nothing,
    Actor(Arc<Interrupt>),
}

thread_local! {
    static SCOPE: RefCell<Scope> = const { RefCell::new(Scope::CtrlC) };
}

/// Handles SIGINT and SIGTERM for the rest of the process's life. Call it before any thread
/// starts to wait; calling it again does nothing.
///
/// # Errors
///
/// If the process is out of descriptors.
#[doc(alias("zsys_handler_set", "zsys_catch_interrupts", "ctrl_c"))]
pub fn enable() -> Result<()> {
    static ENABLING: Mutex<()> = Mutex::new(());
    let _one_at_a_time = ENABLING.lock().unwrap_or_else(PoisonError::into_inner);
    if CTRL_C.get().is_none() {
        let interrupt = install().map_err(|error| Error::from(error).during("handle Ctrl-C"))?;
        CTRL_C.get_or_init(|| Arc::new(interrupt));
    }
    Ok(())
}

fn install() -> io::Result<Interrupt> {
    let interrupt = Interrupt::new()?;
    let parts = [interrupt.signal_parts()?, interrupt.signal_parts()?];
    for (signal, (raised, bell)) in [SIGINT, SIGTERM].into_iter().zip(parts) {
        // Actions run in this order, so only a second signal finds the flag set.
        signal_hook::flag::register_conditional_default(signal, raised.clone())?;
        signal_hook::flag::register(signal, raised)?;
        signal_hook::low_level::pipe::register(signal, bell)?;
    }
    Ok(interrupt)
}

/// Whether the calling thread has been interrupted. For long work between waits.
#[doc(alias = "zsys_interrupted")]
pub fn is_raised() -> bool {
    state() != InterruptState::Clear
}

/// Like [`thread::sleep`](std::thread::sleep), but ends early on Ctrl-C, or when the calling actor
/// is stopped.
///
/// # Errors
///
/// [`Interrupted`](ErrorKind::Interrupted) if it ends early.
#[doc(alias = "zclock_sleep")]
pub fn sleep(time: Duration) -> Result<()> {
    let deadline = Instant::now().checked_add(time);
    loop {
        match wait(state(), None, deadline, "") {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::TimedOut => return Ok(()),
            Err(error) => return Err(error.during("sleep")),
        }
    }
}

/// Returns when `descriptor` is readable, or sooner. `seen` is the thread's state from before the
/// caller last found nothing to do.
pub(crate) fn wait(
    seen: InterruptState,
    descriptor: Option<BorrowedFd<'_>>,
    deadline: Option<Instant>,
    too_late: &'static str,
) -> Result<()> {
    if seen != InterruptState::Clear {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    let timeout = match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    {
        Some(Duration::ZERO) => return Err(Error::new(ErrorKind::TimedOut, too_late)),
        left => left.and_then(|left| Timespec::try_from(left.min(LONGEST_SLEEP)).ok()),
    };
    let (interrupt, timeout) = (current(), timeout.as_ref());
    let watch = |descriptor| PollFd::from_borrowed_fd(descriptor, PollFlags::IN);
    let polled = match (descriptor, interrupt.as_deref().map(AsFd::as_fd)) {
        (Some(first), Some(second)) => poll(&mut [watch(first), watch(second)], timeout),
        (Some(only), None) | (None, Some(only)) => poll(&mut [watch(only)], timeout),
        (None, None) => poll(&mut [], timeout),
    };
    match polled {
        Ok(_) | Err(rustix::io::Errno::INTR) => Ok(()),
        Err(errno) => Err(Error::from_errno(errno.raw_os_error())),
    }
}

/// Runs `work` with the calling thread's waits immune to interruption, for a last exchange
/// after Ctrl-C. Give those waits a timeout.
pub fn shield<T>(work: impl FnOnce() -> T) -> T {
    within(Scope::Nothing, work)
}

pub(crate) fn within<T>(scope: Scope, work: impl FnOnce() -> T) -> T {
    struct Restore(Scope);
    impl Drop for Restore {
        fn drop(&mut self) {
            let _ = SCOPE.try_with(|scope| scope.replace(self.0.clone()));
        }
    }
    let _restore = SCOPE.try_with(|current| Restore(current.replace(scope)));
    work()
}

/// Lends out what interrupts the calling thread, if anything does.
#[inline]
fn with_current<T>(use_it: impl FnOnce(&Arc<Interrupt>) -> T) -> Option<T> {
    let lend = |scope: &RefCell<Scope>| match &*scope.borrow() {
        Scope::CtrlC => CTRL_C.get().map(use_it),
        Scope::Nothing => None,
        Scope::Actor(stop) => Some(use_it(stop)),
    };
    SCOPE.try_with(lend).ok().flatten()
}

pub(crate) fn current() -> Option<Arc<Interrupt>> {
    with_current(Arc::clone)
}

#[inline]
pub(crate) fn state() -> InterruptState {
    with_current(|interrupt| interrupt.state()).unwrap_or(InterruptState::Clear)
}
