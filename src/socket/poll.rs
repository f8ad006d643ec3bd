//! Waiting on borrowed sockets.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use zloop::{InterruptState, Source};

use super::Socket;
use super::core::{Core, deadline_after};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use crate::kind::{Ability, Kind, Receives, Sends};
use crate::sys::fd::{AsFd, BorrowedFd};

/// A borrowed socket or monitor, and what [`poll`] is to wait for on it.
#[derive(Debug)]
#[doc(alias = "zmq_pollitem_t")]
pub struct PollItem<'a>(Target<'a>);

#[derive(Debug)]
enum Target<'a> {
    Socket(&'a mut Core, Directions),
    Input(&'a mut dyn Input),
}

/// Something other than a socket whose input can be waited for.
pub(crate) trait Input: Source + AsFd + Debug {}

impl<T: Source + AsFd + Debug> Input for T {}

#[derive(Debug, Clone, Copy, Default)]
struct Directions {
    read: bool,
    write: bool,
}

impl<'a> PollItem<'a> {
    /// Waits for a message.
    #[doc(alias = "ZMQ_POLLIN")]
    pub fn readable<K: Receives>(socket: &'a mut Socket<K>) -> Self {
        Self::socket(socket, Directions { read: true, write: false })
    }

    /// Waits until a send is worth trying. Most sockets nearly always are, so ask only while there
    /// is something to send.
    #[doc(alias = "ZMQ_POLLOUT")]
    pub fn writable<K: Sends>(socket: &'a mut Socket<K>) -> Self {
        Self::socket(socket, Directions { read: false, write: true })
    }

    /// Waits for either.
    pub fn readable_or_writable<K: Receives + Sends>(socket: &'a mut Socket<K>) -> Self {
        Self::socket(socket, Directions { read: true, write: true })
    }

    /// For what is built on sockets.
    pub(crate) fn input_of(source: &'a mut dyn Input) -> Self {
        Self(Target::Input(source))
    }

    fn socket<K: Kind>(socket: &'a mut Socket<K>, wanted: Directions) -> Self {
        Self(Target::Socket(socket.core(), wanted))
    }

    fn check_directions(&self) -> Result<()> {
        let Target::Socket(core, wanted) = &self.0 else { return Ok(()) };
        if wanted.read {
            core.require(Ability::Receives, "wait", "waiting for input")?;
        }
        if wanted.write {
            core.require(Ability::Sends, "wait", "waiting for room")?;
        }
        Ok(())
    }

    /// If the answer may change without an edge, brings `ask_again` forward.
    fn ask(&mut self, ask_again: &mut Option<Instant>) -> Result<Directions> {
        let (core, wanted) = match &mut self.0 {
            Target::Socket(core, wanted) => (core, *wanted),
            Target::Input(source) => {
                return Ok(Directions { read: source.ready()?.readable, write: false });
            }
        };
        if !wanted.write {
            return Ok(Directions { read: core.is_readable()?, write: false });
        }
        let ready = core.ready()?;
        *ask_again = sooner(*ask_again, ready.ask_again_in.and_then(deadline_after));
        Ok(Directions { read: wanted.read && ready.readable, write: ready.writable })
    }

    fn descriptor(&self) -> BorrowedFd<'_> {
        match &self.0 {
            Target::Socket(core, _) => core.raw.descriptor(),
            Target::Input(source) => source.as_fd(),
        }
    }

    fn woken(&mut self) {
        match &mut self.0 {
            Target::Socket(core, _) => core.woken(),
            Target::Input(source) => source.woken(),
        }
    }
}

/// What [`poll`] found, by the place of each item in its list. A place beyond the list is not ready.
#[derive(Debug, Clone)]
pub struct Readiness(Vec<Directions>);

impl Readiness {
    /// Whether the wait timed out.
    pub fn is_empty(&self) -> bool {
        !self.0.iter().any(|ready| ready.read || ready.write)
    }

    /// Whether this item asked for input, and has some.
    pub fn is_readable(&self, index: usize) -> bool {
        self.0.get(index).is_some_and(|ready| ready.read)
    }

    /// Whether this item asked for room, and a send is worth trying.
    pub fn is_writable(&self, index: usize) -> bool {
        self.0.get(index).is_some_and(|ready| ready.write)
    }
}

/// Waits until one of the sockets is ready or `timeout` has passed, and reports all that are.
/// `None` waits for ever. The sockets are borrowed only for the call.
///
/// Each call asks every socket. For many sockets, or for descriptors and channels, use a
/// [`Poller`](crate::Poller).
///
/// # Errors
///
/// If the wait is interrupted, the context is shut down, or nothing could end the wait.
///
/// ```
/// use zmqkit::{Context, PollItem, Pull, Push, Sub, poll};
///
/// let ctx = Context::new()?;
/// let (mut news, mut jobs) = (Sub::new(&ctx)?, Pull::bind(&ctx, "inproc://jobs")?);
/// Push::connect(&ctx, "inproc://jobs")?.send("job")?;
///
/// let ready = poll([PollItem::readable(&mut news), PollItem::readable(&mut jobs)], None)?;
/// assert!(!ready.is_readable(0) && ready.is_readable(1));
/// assert_eq!(jobs.recv()?, "job");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[doc(alias("zmq_poll", "select"))]
pub fn poll<'a>(
    items: impl IntoIterator<Item = PollItem<'a>>,
    timeout: impl Into<Option<Duration>>,
) -> Result<Readiness> {
    let (mut items, timeout) = (Vec::from_iter(items), timeout.into());
    if items.is_empty() && timeout.is_none() {
        return Err(Error::invalid("there is no socket to wait for").during("wait for ever"));
    }
    items.iter().try_for_each(PollItem::check_directions)?;
    let deadline = timeout.and_then(deadline_after);
    let mut found = Readiness(vec![Directions::default(); items.len()]);
    loop {
        // Read first: what was sent before an actor was stopped is then sure to be seen.
        let (interrupt, mut ask_again) = (interrupt::state(), None);
        if interrupt != InterruptState::Raised {
            for (item, ready) in items.iter_mut().zip(&mut found.0) {
                *ready = item.ask(&mut ask_again)?;
            }
            let is_late = || deadline.is_some_and(|deadline| deadline <= Instant::now());
            if !found.is_empty() || interrupt == InterruptState::Clear && is_late() {
                return Ok(found);
            }
        }
        sleep(&mut items, interrupt, sooner(deadline, ask_again))?;
    }
}

fn sleep(items: &mut [PollItem<'_>], seen: InterruptState, until: Option<Instant>) -> Result<()> {
    let descriptors: Vec<_> = items.iter().map(PollItem::descriptor).collect();
    let mut woken = Vec::new();
    let waited = interrupt::wait_for_any(seen, &descriptors, until, "", |index| woken.push(index));
    woken.into_iter().for_each(|index| items[index].woken());
    match waited {
        Err(error) if error.kind() != ErrorKind::TimedOut => Err(error.during("wait")),
        _ => Ok(()),
    }
}

/// `None` is never.
fn sooner(first: Option<Instant>, second: Option<Instant>) -> Option<Instant> {
    first.into_iter().chain(second).min()
}
