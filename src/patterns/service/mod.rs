//! What all services share: how they are run, stopped and counted.

mod hosting;
mod stats;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub(super) use self::hosting::{Cx, Service, install};
pub(super) use self::stats::{Counter, Measure, stats};
use crate::crossbeam_channel::{self, Receiver, Sender};
use crate::kind::Sends;
use crate::{Context, Error, ErrorKind, Msg, Result, SendError, Socket};

/// Stops a service and reads its stats `T`, from any thread. Dropping it does nothing.
pub struct Handle<T> {
    read: Arc<dyn Fn() -> T + Send + Sync>,
    stop: Sender<()>,
}

impl<T> Handle<T> {
    /// Has the service end and close its sockets, or end at once if it has yet to run.
    pub fn stop(&self) {
        // If this fails, a stop is already waiting or the service has ended.
        let _ = self.stop.try_send(());
    }

    /// The figures so far. They stay readable after the service has ended.
    pub fn stats(&self) -> T {
        (self.read)()
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self { read: self.read.clone(), stop: self.stop.clone() }
    }
}

impl<T: fmt::Debug> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Handle").field(&self.stats()).finish()
    }
}

/// The service's side of its [`Handle`]s.
#[derive(Debug)]
pub(super) struct Control<T: Measure> {
    pub(super) context: Context,
    pub(super) counters: T::Meter,
    pub(super) stops: Receiver<()>,
    stop: Sender<()>,
}

impl<T: Measure<Meter: Clone>> Control<T> {
    pub(super) fn new(context: &Context) -> Self {
        let (stop, stops) = crossbeam_channel::bounded(1);
        Self { context: context.clone(), counters: Default::default(), stops, stop }
    }

    pub(super) fn handle(&self) -> Handle<T> {
        let counters = self.counters.clone();
        Handle { read: Arc::new(move || T::read(&counters)), stop: self.stop.clone() }
    }
}

/// Gives a [`Service`] with a field `control` its public methods.
macro_rules! service_methods {
    ($stats:ty) => {
        /// A handle for other threads.
        pub fn handle(&self) -> $crate::patterns::Handle<$stats> {
            self.control.handle()
        }

        /// Serves on this thread until it is stopped or interrupted, or the context is shut down.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, the process is out of threads or descriptors, or the
        /// service fails as its own documentation describes.
        pub fn run(self) -> $crate::Result<$crate::Exit> {
            let (stops, mut reactor) = (self.control.stops.clone(), $crate::Reactor::new()?);
            $crate::patterns::service::install(self, stops, &mut reactor, $crate::Reactor::stop)?;
            reactor.run(&mut ())
        }

        /// Serves on a thread of its own, until the actor is dropped. The actor's `stop` and
        /// `join` give what [`run`](Self::run) returned.
        ///
        /// # Errors
        ///
        /// If the process is out of threads or descriptors.
        pub fn spawn(self) -> $crate::Result<$crate::Actor<$crate::Exit>> {
            $crate::Actor::spawn(&self.control.context.clone(), |start| {
                let _pipe = start.ready();
                self.run()
            })
        }

        /// Serves as part of `reactor`. A stop leaves the reactor running. A failure closes the
        /// service and is returned by the reactor's `run`, which can be called again.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, or the process is out of threads or descriptors.
        pub fn add_to<S: 'static>(self, reactor: &mut $crate::Reactor<S>) -> $crate::Result<()> {
            let stops = self.control.stops.clone();
            $crate::patterns::service::install(self, stops, reactor, |_| {})
        }
    };
}

pub(super) use service_methods;

/// Sends without waiting, and gives back a refusal. Only a shutdown is an error.
#[inline]
pub(super) fn offer<K: Sends>(socket: &mut Socket<K>, msg: Msg) -> Result<Option<SendError>> {
    match socket.try_send(msg) {
        Err(failed) if failed.error().is_shutdown() => Err(failed.into()),
        sent => Ok(sent.err()),
    }
}

/// Sends without waiting, and counts the message in `dropped` if its peer is full or gone.
#[inline]
pub(super) fn send_or_drop<K: Sends>(
    socket: &mut Socket<K>,
    msg: Msg,
    dropped: &Counter,
) -> Result<()> {
    if let Some(refusal) = offer(socket, msg)? {
        log::debug!("dropped a message: {refusal}");
        dropped.increment();
    }
    Ok(())
}

/// Refuses a zero, with which a timer would spin or a wait could never succeed.
pub(super) fn nonzero(setting: &str, time: Duration) -> Result<Duration> {
    match time {
        Duration::ZERO => {
            Err(Error::new(ErrorKind::InvalidInput, format!("{setting} must be longer than zero")))
        }
        time => Ok(time),
    }
}
