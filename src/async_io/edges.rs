//! Waiting for an edge on a socket's descriptor.
//!
//! The descriptor says only "commands have come", and says it by becoming readable, to a reader
//! and a writer alike. tokio keeps one waker for that, so ours wakes both.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker, ready};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::task::coop::poll_proceed;

use crate::error::{Error, Result};
use crate::ffi::RawSocket;

/// An alarm this much later than wanted will do.
const ALARM_SLACK: Duration = Duration::from_millis(1);

/// A call seldom makes a system call, so as with a buffered stream several share one unit of budget.
const CALLS_FOR_A_CHARGE: u8 = 4;

/// Counts calls of any result, so that a loop of them, even of failures, lets other tasks run too.
#[derive(Debug, Default)]
pub(super) struct Budget {
    calls: u8,
}

impl Budget {
    /// To be called before an attempt.
    #[inline]
    pub(super) fn poll_proceed(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.calls >= CALLS_FOR_A_CHARGE {
            ready!(poll_proceed(cx)).made_progress();
            self.calls = 0;
        }
        Poll::Ready(())
    }

    /// An attempt that has to wait is not counted.
    #[inline]
    pub(super) fn count<T>(&mut self, attempt: Poll<T>) -> Poll<T> {
        self.calls += u8::from(attempt.is_ready());
        attempt
    }
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    Reader,
    Writer,
}

#[derive(Debug, Default)]
struct Waiters(Mutex<[Option<Waker>; 2]>);

impl Waiters {
    fn slots(&self) -> MutexGuard<'_, [Option<Waker>; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_one(&self, role: Role) {
        let waiter = self.slots()[role as usize].take();
        waiter.into_iter().for_each(Waker::wake);
    }
}

impl Wake for Waiters {
    fn wake(self: Arc<Self>) {
        let waiters = std::mem::take(&mut *self.slots());
        waiters.into_iter().flatten().for_each(Waker::wake);
    }
}

#[derive(Debug)]
pub(super) struct Edges {
    waiters: Arc<Waiters>,
    wake_both: Waker,
    /// When a thread will next wake the writer.
    alarm: Option<Instant>,
}

impl Edges {
    pub(super) fn new(socket: &mut RawSocket) -> Result<Self> {
        Handle::try_current()
            .map_err(|_| Error::invalid("this thread is not in a tokio runtime"))?;
        socket.register()?;
        let waiters = Arc::<Waiters>::default();
        Ok(Self { wake_both: waiters.clone().into(), waiters, alarm: None })
    }

    /// Call it after an attempt has failed. Ready means "try again": the edge is cleared first,
    /// so none that comes during that attempt is lost.
    pub(super) fn poll(
        &self,
        socket: &RawSocket,
        role: Role,
        cx: &Context<'_>,
    ) -> Poll<Result<()>> {
        let Some(descriptor) = socket.registration() else {
            return Poll::Ready(Err(Error::invalid(
                "the socket could not be registered with tokio",
            )));
        };
        self.waiters.slots()[role as usize] = Some(cx.waker().clone());
        let both = &mut Context::from_waker(&self.wake_both);
        descriptor.poll_edge(both).map(|ready| {
            self.waiters.slots()[role as usize] = None;
            Ok(ready?)
        })
    }

    pub(super) fn wake(&self, role: Role) {
        self.waiters.wake_one(role);
    }

    /// A thread keeps the time, because the runtime may have been built without timers.
    pub(super) fn wake_writer_in(&mut self, delay: Duration) {
        let now = Instant::now();
        if self.alarm.is_some_and(|alarm| now < alarm && alarm <= now + delay + ALARM_SLACK) {
            return;
        }
        let waiters = Arc::downgrade(&self.waiters);
        let sleeper = thread::Builder::new().name("zmqkit-alarm".into()).spawn(move || {
            thread::sleep(delay);
            waiters.upgrade().inspect(|waiters| waiters.wake_one(Role::Writer));
        });
        match sleeper {
            Ok(_detached) => self.alarm = Some(now + delay),
            Err(_) => self.wake(Role::Writer),
        }
    }
}
