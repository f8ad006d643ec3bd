//! The three ways to run a service.

use std::panic::{self, AssertUnwindSafe};

use super::Service;
use super::hosting::install;
use crate::actor::panic_text;
use crate::{Actor, ErrorKind, Exit, Reactor, Result};

pub(crate) fn run(service: impl Service) -> Result<Exit> {
    match run_after(service, || ()) {
        // The shutdown came while the service was still making its sockets.
        Err(error) if error.kind() == ErrorKind::Terminated => Ok(Exit::Terminated),
        ended => ended,
    }
}

pub(crate) fn spawn<V: Service + Send + 'static>(service: V) -> Result<Actor<Exit>> {
    Actor::spawn(&service.control().context.clone(), |start| {
        // Nobody may ever ask the actor for its result, so the log has to say it.
        let ended = panic::catch_unwind(AssertUnwindSafe(|| run_after(service, || start.ready())));
        match &ended {
            Ok(Ok(exit)) => log::info!("the {} has ended: {exit:?}", V::NAME),
            Ok(Err(error)) => log::error!("the {} has ended: {error}", V::NAME),
            Err(panic) => {
                log::error!("the {} has ended with a panic: {}", V::NAME, panic_text(&**panic));
            }
        }
        ended.unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

pub(crate) fn add_to<S: 'static>(service: impl Service, reactor: &mut Reactor<S>) -> Result<()> {
    install(service, reactor, |_| {}).map(drop)
}

/// Calls `on_start` once the service is set up, and keeps its result until the end.
fn run_after<T>(service: impl Service, on_start: impl FnOnce() -> T) -> Result<Exit> {
    let mut reactor = Reactor::new()?;
    let stop = install(service, &mut reactor, Reactor::stop)?;
    let _kept = on_start();
    let exit = reactor.run(&mut ());
    stop(&mut reactor);
    exit
}

/// Gives a [`Service`] its public methods; with its stats' type, also a `ServiceHandle`.
macro_rules! service_methods {
    ($stats:ty) => {
        /// A handle for other threads.
        pub fn handle(&self) -> $crate::service::ServiceHandle<$stats> {
            self.control.handle()
        }

        $crate::service::service_methods!();
    };
    () => {
        /// Serves on this thread until it is stopped or interrupted, or the context is shut down.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, the process is out of threads or descriptors, or the
        /// service fails as its own documentation describes.
        // Inline, so that only a program that uses the service compiles its reactor.
        #[inline]
        pub fn run(self) -> $crate::Result<$crate::Exit> {
            $crate::service::run(self)
        }

        /// Serves on a thread of its own, until the actor is dropped. If it ends, the log says
        /// why, the actor becomes readable in a poller, and its `stop` and `join` give what
        /// [`run`](Self::run) returned.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, or the process is out of threads or descriptors.
        #[inline]
        pub fn spawn(self) -> $crate::Result<$crate::Actor<$crate::Exit>> {
            $crate::service::spawn(self)
        }

        /// Serves as part of `reactor`. A stop leaves the reactor running. A failure closes the
        /// service and is returned by the reactor's `run`, which can be called again.
        ///
        /// # Errors
        ///
        /// If a setting is out of range, or the process is out of threads or descriptors.
        pub fn add_to<S: 'static>(self, reactor: &mut $crate::Reactor<S>) -> $crate::Result<()> {
            $crate::service::add_to(self, reactor)
        }
    };
}

pub(crate) use service_methods;
