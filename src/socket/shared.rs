//! One socket that many threads send on.

use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use zloop::{Interrupt, InterruptState};

use super::core::{Core, deadline_after};
use super::{Endpoints, SendError, Socket, units};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Delay, Errno, Locked, sys};
use crate::frame::Msg;
use crate::interrupt;
use crate::kind::{Sends, SendsFreely, SocketType};

/// A parked thread knows nothing of interrupts, and a signal handler cannot wake it. So the last in
/// the line looks at them all this often, and the others sleep until they are woken.
const INTERRUPT_CHECK: Duration = Duration::from_millis(50);

/// Sends on one socket from any number of threads. Clone it, or share it by reference.
///
/// Each thread's messages go out whole and in order, straight into the socket's queue. When that is
/// full, senders wait, and get their turns in the order they came; so on a
/// [`mandatory`](crate::SocketBuilder::mandatory) ROUTER one full peer holds up every sender. The
/// socket closes with the last clone.
///
/// ```
/// use zmqkit::{Context, Pull, Push};
///
/// let ctx = Context::new()?;
/// let mut results = Pull::bind(&ctx, "inproc://results")?;
/// let sender = Push::connect(&ctx, "inproc://results")?.into_shared();
/// for _ in 0..4 {
///     let sender = sender.clone();
///     std::thread::spawn(move || sender.send("done"));
/// }
/// for _ in 0..4 {
///     assert_eq!(results.recv()?, "done");
/// }
/// # Ok::<(), zmqkit::Error>(())
/// ```
pub struct SharedSender<K> {
    shared: Arc<Shared>,
    kind: PhantomData<fn() -> K>,
}

struct Shared {
    /// Never locked across a wait.
    state: Mutex<State>,
    default_timeout: Option<Duration>,
    socket_type: SocketType,
    endpoint: String,
}

struct State {
    /// `None` while the first thread in the line has it, to wait for room.
    core: Option<Core>,
    line: VecDeque<Waiter>,
}

struct Waiter {
    thread: Thread,
    interrupt: Option<Arc<Interrupt>>,
}

impl State {
    /// Wakes those that have been interrupted. Returns whether any can be.
    fn pass_on_interrupts(&self) -> bool {
        let mut is_possible = false;
        for Waiter { thread, interrupt } in &self.line {
            is_possible |= interrupt.is_some();
            let is_raised =
                interrupt.as_ref().is_some_and(|it| it.state() != InterruptState::Clear);
            if is_raised {
                thread.unpark();
            }
        }
        is_possible
    }
}

impl<K: SendsFreely> Socket<K> {
    /// Turns the socket into a sender that can be cloned. Its input, if any, stays queued.
    pub fn into_shared(self) -> SharedSender<K> {
        let mut core = self.into_core();
        let shared = Shared {
            // Fails only after a shutdown, when every send does too.
            default_timeout: core.raw.get_int(sys::ZMQ_SNDTIMEO).ok().and_then(units::time_from),
            socket_type: core.socket_type,
            endpoint: core.endpoint().to_owned(),
            state: Mutex::new(State { core: Some(core), line: VecDeque::new() }),
        };
        SharedSender { shared: Arc::new(shared), kind: PhantomData }
    }
}

impl<K: Sends> SharedSender<K> {
    /// Like [`Socket::send`].
    ///
    /// # Errors
    ///
    /// As for `Socket::send`.
    pub fn send(&self, msg: impl Into<Msg>) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.shared.send(msg, self.shared.default_timeout))
    }

    /// Like [`Socket::send_timeout`]. The time spent behind other senders counts.
    ///
    /// # Errors
    ///
    /// As for `Socket::send_timeout`.
    pub fn send_timeout(&self, msg: impl Into<Msg>, timeout: Duration) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.shared.send(msg, Some(timeout)))
    }

    /// Like [`Socket::try_send`].
    ///
    /// # Errors
    ///
    /// As for `Socket::try_send`.
    pub fn try_send(&self, msg: impl Into<Msg>) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| match &mut self.shared.state().core {
            Some(core) => core.try_send(msg),
            None => Err(self.shared.failed(Errno::AGAIN.into())),
        })
    }

    /// The socket's [`endpoint`](Endpoints::endpoint).
    pub fn endpoint(&self) -> &str {
        &self.shared.endpoint
    }

    /// Gives the socket back.
    ///
    /// # Errors
    ///
    /// Gives the sender back if it has other clones.
    pub fn into_socket(self) -> Result<Socket<K>, Self> {
        let shared =
            Arc::try_unwrap(self.shared).map_err(|shared| Self { shared, kind: PhantomData })?;
        let core = shared.state().core.take().expect("only a send takes the socket away");
        Ok(Socket(Endpoints::new(core)))
    }
}

impl Shared {
    fn state(&self) -> Locked<'_, State> {
        Locked::new(&self.state)
    }

    #[inline]
    fn send(&self, msg: &mut Msg, timeout: Option<Duration>) -> Result<()> {
        let mut state = self.state();
        // While there is room nobody joins the line, which would cost a thread switch a message.
        if state.core.as_mut().map_or(Ok(false), |core| core.offer(msg))? {
            return Ok(());
        }
        // A destructor that sends would wait in line behind its own thread.
        let _delay = Delay::begin();
        state.line.push_back(Waiter { thread: thread::current(), interrupt: interrupt::current() });
        drop(state);
        let mut place = Place { shared: self, core: None };
        let deadline = timeout.and_then(deadline_after);
        place.core.insert(self.await_turn(deadline)?).send_until(msg, deadline)
    }

    fn await_turn(&self, deadline: Option<Instant>) -> Result<Core> {
        let (me, mut has_slept) = (thread::current().id(), false);
        loop {
            let mut state = self.state();
            let is_first = state.line.front().is_some_and(|first| first.thread.id() == me);
            if let Some(core) = state.core.take_if(|_| is_first) {
                return Ok(core);
            }
            // Looking only after a sleep spares a moving line a walk for each message.
            let is_last = state.line.back().is_some_and(|last| last.thread.id() == me);
            let keeps_watch = is_last && (!has_slept || state.pass_on_interrupts());
            drop(state);
            if interrupt::is_raised() {
                return Err(self.failed(Error::new(ErrorKind::Interrupted, "interrupted")));
            }
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return Err(
                    self.failed(Error::new(ErrorKind::TimedOut, "no peer had room in time"))
                );
            }
            match left.into_iter().chain(keeps_watch.then_some(INTERRUPT_CHECK)).min() {
                Some(time) => thread::park_timeout(time),
                None => thread::park(),
            }
            has_slept = true;
        }
    }

    #[cold]
    fn failed(&self, error: Error) -> Error {
        match &*self.endpoint {
            "" => error.during(format!("send on {}", self.socket_type)),
            endpoint => error.during(format!("send on {} at", self.socket_type)).at(endpoint),
        }
    }
}

/// The calling thread's place in the line. Leaving it puts the socket back, and calls the next.
struct Place<'a> {
    shared: &'a Shared,
    core: Option<Core>,
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let (mut state, me) = (self.shared.state(), thread::current().id());
        if self.core.is_some() {
            state.core = self.core.take();
        }
        let Some(index) = state.line.iter().position(|waiter| waiter.thread.id() == me) else {
            return;
        };
        state.line.remove(index);
        // The one may have its turn, and the other the watch.
        let (first, last) = (state.line.front(), state.line.back());
        let woken = [first.filter(|_| index == 0), last.filter(|_| index == state.line.len())];
        woken.into_iter().flatten().for_each(|waiter| waiter.thread.unpark());
    }
}

impl<K> Clone for SharedSender<K> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), kind: PhantomData }
    }
}

impl<K> fmt::Debug for SharedSender<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Shared{:?}({:?})", self.shared.socket_type, self.shared.endpoint)
    }
}
