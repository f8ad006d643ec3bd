//! Ctrl-C, for programs that ask for it.
//!
//! After [`enable`], SIGINT or SIGTERM makes every blocking receive and poll fail with
//! [`Interrupted`](crate::ErrorKind::Interrupted), now and until [`clear`], and ends every reactor
//! with [`Exit::Interrupted`](crate::Exit::Interrupted). A send fails only if it would have to
//! wait. The `try_` calls and async sockets are not affected. A second signal kills the process.
//! On Windows, Ctrl-C stands for SIGINT, and Ctrl-Break or a closing console for SIGTERM.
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
//! A REPL or a kernel, for which Ctrl-C means "drop what you are doing", calls
//! [`enable_resumable`] instead, and [`clear`] after each one:
//!
//! ```no_run
//! use zmqkit::interrupt::{self, Signal};
//! use zmqkit::{Exit, Reactor};
//!
//! interrupt::enable_resumable()?;
//! let mut reactor = Reactor::new()?;
//! while reactor.run(&mut ())? == Exit::Interrupted && interrupt::clear() == Some(Signal::Interrupt) {
//!     println!("interrupted; carrying on");
//! }
//! # Ok::<(), zmqkit::Error>(())
//! ```
//!
//! [`Reactor::on_interrupt`]: zloop::Reactor::on_interrupt

use std::cell::RefCell;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};
use zloop::{Interrupt, InterruptState};

use crate::error::{Error, ErrorKind, Result};
use crate::sys::fd::{AsFd, BorrowedFd};
use crate::sys::{Signals, poll, stay_loaded};

/// Within what every system's `poll` accepts.
const LONGEST_SLEEP: Duration = Duration::from_secs(86_400);

static CTRL_C: OnceLock<Signals> = OnceLock::new();

/// What interrupted the process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Signal {
    /// SIGINT, or Ctrl-C.
    #[doc(alias = "SIGINT")]
    Interrupt,
    /// SIGTERM: the process is asked to end.
    #[doc(alias = "SIGTERM")]
    Terminate,
}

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
    installed().map(drop)
}

/// Like [`enable`], for a program that outlives Ctrl-C: no number of SIGINTs kills the process,
/// however fast they come. A second SIGTERM still does. It may follow `enable`, and overrides it.
///
/// # Errors
///
/// If the process is out of descriptors.
pub fn enable_resumable() -> Result<()> {
    installed().map(Signals::survive_repeats)
}

fn installed() -> Result<&'static Signals> {
    static ENABLING: Mutex<()> = Mutex::new(());
    let _one_at_a_time = ENABLING.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(signals) = CTRL_C.get() {
        return Ok(signals);
    }
    stay_loaded();
    let signals = Signals::install().map_err(|error| Error::from(error).during("handle Ctrl-C"))?;
    Ok(CTRL_C.get_or_init(|| signals))
}

/// The signal that the process has had and not [`clear`]ed. SIGTERM outranks SIGINT.
pub fn signal() -> Option<Signal> {
    let signals = CTRL_C.get()?;
    if signals.terminated.load(Ordering::SeqCst) {
        return Some(Signal::Terminate);
    }
    signals.raised.load(Ordering::SeqCst).then_some(Signal::Interrupt)
}

/// Takes back a SIGINT, so that waits work again, and returns what [`signal`] would have.
///
/// SIGTERM is never taken back, and nor is the stop of an actor. Several SIGINTs before one call
/// count as one. It acts on the whole process, so a thread that has not yet woken may miss the
/// interrupt.
pub fn clear() -> Option<Signal> {
    let signals = CTRL_C.get()?;
    let terminated = || signals.terminated.load(Ordering::SeqCst);
    let was_raised = !terminated() && signals.raised.swap(false, Ordering::SeqCst);
    // Asked again, in case it came just before the swap.
    if terminated() {
        signals.raised.store(true, Ordering::SeqCst);
        signals.match_bell_to_flag();
        return Some(Signal::Terminate);
    }
    signals.match_bell_to_flag();
    was_raised.then_some(Signal::Interrupt)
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
    wait_for_any(seen, descriptor.as_slice(), deadline, too_late, |_| {})
}

/// Like [`wait`], for several descriptors. Calls `readable` with the index of each that is.
pub(crate) fn wait_for_any(
    seen: InterruptState,
    descriptors: &[BorrowedFd<'_>],
    deadline: Option<Instant>,
    too_late: &'static str,
    mut readable: impl FnMut(usize),
) -> Result<()> {
    if seen != InterruptState::Clear {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    let timeout = match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    {
        Some(Duration::ZERO) => return Err(Error::new(ErrorKind::TimedOut, too_late)),
        left => left.and_then(|left| Timespec::try_from(left.min(LONGEST_SLEEP)).ok()),
    };
    let interrupt = current();
    let all = descriptors.iter().copied().chain(interrupt.as_deref().map(AsFd::as_fd));
    let mut all = all.map(|descriptor| PollFd::from_borrowed_fd(descriptor, PollFlags::IN));
    // A wait on one socket allocates nothing.
    let watched: &mut [PollFd<'_>] = match (all.next(), all.next(), all.next()) {
        (None, ..) => &mut [],
        (Some(only), None, _) => &mut [only],
        (Some(first), Some(second), None) => &mut [first, second],
        (Some(first), Some(second), Some(third)) => {
            &mut [first, second, third].into_iter().chain(all).collect::<Vec<_>>()
        }
    };
    match poll(watched, timeout.as_ref()) {
        Ok(_) | Err(rustix::io::Errno::INTR) => {}
        Err(errno) => return Err(std::io::Error::from(errno).into()),
    }
    for index in (0..watched.len()).filter(|&index| !watched[index].revents().is_empty()) {
        if index < descriptors.len() {
            readable(index);
        } else if state() == InterruptState::Clear {
            // A handler on another thread rang after `clear` had silenced the bell.
            CTRL_C.get().into_iter().for_each(Signals::match_bell_to_flag);
        }
    }
    Ok(())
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
        Scope::CtrlC => CTRL_C.get().map(|signals| use_it(&signals.interrupt)),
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
