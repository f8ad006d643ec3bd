//! What all services share: how they are run, stopped and counted.

mod hosting;
mod link;
mod sending;
mod stats;

use std::fmt;
use std::sync::Arc;

pub(super) use self::hosting::{Cx, Service, install};
pub(super) use self::link::{Link, LinkKeys};
pub(super) use self::sending::{offer, send_or_drop};
pub(super) use self::stats::{Counter, Measure, stats};
use crate::Context;
use crate::crossbeam_channel::{self, Receiver, Sender};

/// Stops a service and reads its stats `T`, from any thread. Dropping it does nothing.
pub struct ServiceHandle<T> {
    read: Arc<dyn Fn() -> T + Send + Sync>,
    stop: Sender<()>,
}

impl<T> ServiceHandle<T> {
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

impl<T> Clone for ServiceHandle<T> {
    fn clone(&self) -> Self {
        Self { read: self.read.clone(), stop: self.stop.clone() }
    }
}

impl<T: fmt::Debug> fmt::Debug for ServiceHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ServiceHandle").field(&self.stats()).finish()
    }
}

/// The service's side of its [`ServiceHandle`]s.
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

    pub(super) fn handle(&self) -> ServiceHandle<T> {
        let counters = self.counters.clone();
        ServiceHandle { read: Arc::new(move || T::read(&counters)), stop: self.stop.clone() }
    }
}

/// Gives a [`Service`] with a field `control` its public methods.
macro_rules! service_methods {
    ($stats:ty) => {
        /// A handle for other threads.
        pub fn handle(&self) -> $crate::patterns::ServiceHandle<$stats> {
            self.control.handle()
        }

        /// Serves on this thread until it is stopped or interrupted, or the context is shut down.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, the process is out of threads or descriptors, or the
        /// service fails as its own documentation describes.
        pub fn run(self) -> $crate::Result<$crate::Exit> {
            self.into_reactor()?.run(&mut ())
        }

        fn into_reactor(self) -> $crate::Result<$crate::Reactor> {
            let (stops, mut reactor) = (self.control.stops.clone(), $crate::Reactor::new()?);
            $crate::service::install(self, stops, &mut reactor, $crate::Reactor::stop)?;
            Ok(reactor)
        }

        /// Serves on a thread of its own, until the actor is dropped. The actor's `stop` and
        /// `join` give what [`run`](Self::run) returned.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, or the process is out of threads or descriptors.
        pub fn spawn(self) -> $crate::Result<$crate::Actor<$crate::Exit>> {
            $crate::Actor::spawn(&self.control.context.clone(), |start| {
                let mut reactor = self.into_reactor()?;
                let _pipe = start.ready();
                reactor.run(&mut ())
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
            $crate::service::install(self, stops, reactor, |_| {})
        }
    };
}

pub(super) use service_methods;
