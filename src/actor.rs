//! A thread with a pipe.

use std::any::Any;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::Sender;
use zloop::{BoxError, Interrupt, MessageSource};

use crate::context::{Context, unique_inproc_endpoint};
use crate::error::{Error, ErrorKind, Result};
use crate::frame::Msg;
use crate::interrupt::{self, Scope};
use crate::socket::Pair;
use crate::socket::core::delegate_source;

/// How long a stopped actor may go on with messages that are already waiting for it.
const GRACE: Duration = Duration::from_secs(2);

/// A thread, and a PAIR pipe to it. Dropping the actor stops the thread and joins it.
///
/// The actor dereferences to its end of the pipe, and can be added to a reactor or a poller.
/// Once either end of the pipe is gone, the other's calls fail with
/// [`Closed`](ErrorKind::Closed) rather than wait for ever.
///
/// Stopping interrupts the thread's waits on any socket, poller or reactor, as Ctrl-C does for
/// other threads, but it first gets up to 2 s for messages that have already arrived. Ctrl-C
/// itself does not reach an actor, so owners can stop theirs in order.
///
/// ```
/// use zmqkit::{Actor, Context};
///
/// let mut counter = Actor::spawn(&Context::new()?, |start| {
///     let (mut pipe, mut count) = (start.ready(), 0);
///     while pipe.recv().is_ok() {
///         count += 1;
///     }
///     Ok(count)
/// })?;
/// counter.send("one")?;
/// counter.send("two")?;
/// assert_eq!(counter.stop()?, Some(2));
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[must_use = "dropping an actor stops it"]
#[doc(alias("zactor_t", "zthread"))]
pub struct Actor<T = ()> {
    pipe: Pair,
    stop: Arc<Interrupt>,
    thread: Option<JoinHandle<Result<T>>>,
}

/// Given to an actor's thread, which trades it for the pipe once it has started up.
#[derive(Debug)]
pub struct ActorStart {
    pipe: Pair,
    ready: Sender<()>,
}

impl ActorStart {
    /// The actor's context, for making its sockets.
    pub fn context(&self) -> &Context {
        self.pipe.context()
    }

    /// Lets [`Actor::spawn`] return, and gives the thread's end of the pipe.
    #[must_use = "dropping the pipe tells the owner that the actor has ended"]
    #[doc(alias = "zsock_signal")]
    pub fn ready(self) -> Pair {
        // Cannot fail: `spawn` is waiting for it.
        let _ = self.ready.send(());
        self.pipe
    }
}

impl<T: Send + 'static> Actor<T> {
    /// Runs `task` on a new thread, and returns once it has called [`ActorStart::ready`].
    ///
    /// # Errors
    ///
    /// The error that the task returned before it was ready, or its panic as
    /// [`Panicked`](ErrorKind::Panicked).
    #[doc(alias = "zactor_new")]
    pub fn spawn(
        ctx: &Context,
        task: impl FnOnce(ActorStart) -> Result<T> + Send + 'static,
    ) -> Result<Self> {
        let mut pipe = Pair::bind(ctx, unique_inproc_endpoint("actor"))?;
        let mut other_end = Pair::connect(ctx, pipe.endpoint())?;
        pipe.core().link_pipe(other_end.core());

        let cannot_start = |error| Error::from(error).during("start an actor");
        let stop = Arc::new(Interrupt::new().map_err(cannot_start)?);
        let scope = Scope::Actor(stop.clone());
        let (ready, started) = crossbeam_channel::bounded(1);
        let start = ActorStart { pipe: other_end, ready };
        let thread = thread::Builder::new()
            .name("zmqkit-actor".into())
            .spawn(move || interrupt::within(scope, || task(start)))
            .map_err(cannot_start)?;

        if started.recv().is_err() {
            join(thread)?;
            return Err(
                Error::invalid("its task ended without calling `ready`").during("start an actor")
            );
        }
        Ok(Self { pipe, stop, thread: Some(thread) })
    }
}

impl<T> Actor<T> {
    /// Stops the thread and waits for it. Gives the task's result, or `None` if the task passed
    /// the interruption on with `?`.
    ///
    /// # Errors
    ///
    /// The task's error, or its panic as [`Panicked`](ErrorKind::Panicked).
    #[doc(alias = "zactor_destroy")]
    pub fn stop(mut self) -> Result<Option<T>> {
        self.stop_and_join()
    }

    /// Waits for the task to end by itself, discarding what it sends meanwhile.
    ///
    /// # Errors
    ///
    /// As for [`stop`](Self::stop). If the wait is interrupted, the actor is stopped.
    pub fn join(mut self) -> Result<T> {
        let ended = loop {
            if let Err(error) = self.pipe.core().recv_until(None) {
                break error;
            }
        };
        if ended.kind() == ErrorKind::Interrupted {
            return self.stop_and_join()?.ok_or(ended);
        }
        self.thread.take().map_or(Err(ended), join)
    }

    /// Whether the task has ended.
    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    fn stop_and_join(&mut self) -> Result<Option<T>> {
        self.stop.raise(GRACE);
        match self.thread.take().map(join).transpose() {
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(None),
            result => result,
        }
    }
}

fn join<T>(thread: JoinHandle<Result<T>>) -> Result<T> {
    if thread.thread().id() == thread::current().id() {
        return Err(Error::invalid("an actor cannot wait for itself"));
    }
    thread.join().unwrap_or_else(|panic| {
        Err(Error::new(ErrorKind::Panicked, format!("the actor panicked: {}", panic_text(&*panic))))
    })
}

pub(crate) fn panic_text(panic: &dyn Any) -> &str {
    let formatted = || panic.downcast_ref::<String>().map(String::as_str);
    panic.downcast_ref::<&str>().copied().or_else(formatted).unwrap_or("(no message)")
}

impl<T> Drop for Actor<T> {
    fn drop(&mut self) {
        if let Err(error) = self.stop_and_join().map(drop).or_else(Error::ignore_shutdown) {
            log::warn!("a dropped actor had failed: {error}");
        }
    }
}

impl<T> Deref for Actor<T> {
    type Target = Pair;

    fn deref(&self) -> &Pair {
        &self.pipe
    }
}

impl<T> DerefMut for Actor<T> {
    fn deref_mut(&mut self) -> &mut Pair {
        &mut self.pipe
    }
}

delegate_source!([T: Send + 'static] Actor<T> => pipe);

impl<T: Send + 'static> MessageSource for Actor<T> {
    type Message = Msg;

    fn next_message(&mut self) -> Result<Option<Msg>, BoxError> {
        self.pipe.next_message()
    }
}

impl<T> fmt::Debug for Actor<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Actor").field("has_ended", &self.has_ended()).finish_non_exhaustive()
    }
}
