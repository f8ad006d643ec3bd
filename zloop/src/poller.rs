//! Waiting for several sources without handlers.

use std::time::{Duration, Instant};
use std::{fmt, slice};

use crate::key::Id;
use crate::registry::{Registry, source_access};
use crate::sys::Wanted;
use crate::{Error, Host, InterruptState, Key, Source, SystemHost, Token, timers};

/// Waits until some of its sources are ready, and reports all that are, so none can starve.
///
/// The poller owns its sources; `poller[key]` lends one out. A source is reported on every wait
/// for as long as it is ready, and one that is idle costs nothing.
#[doc(alias("zpoller", "zmq_poll"))]
pub struct Poller<H = SystemHost> {
    registry: Registry<Wanted>,
    /// How many sources could end a wait.
    interested: usize,
    host: H,
}

impl<H: Host + Default> Poller<H> {
    /// A poller with no sources.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    pub fn new() -> Result<Self, H::Error> {
        Self::with_host(H::default())
    }
}

impl<H: Host> Poller<H> {
    /// A poller that takes its interrupt from `host`.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    pub fn with_host(host: H) -> Result<Self, H::Error> {
        Ok(Self { registry: Registry::new().map_err(Error::Io)?, interested: 0, host })
    }

    /// Takes a source and watches it for input.
    ///
    /// # Errors
    ///
    /// If the system refuses to watch its descriptor.
    pub fn add<T: Source>(&mut self, source: T) -> Result<Key<T>, H::Error> {
        let key = self.registry.add(source, Wanted::INPUT).map_err(Error::Io)?;
        self.interested += 1;
        Ok(key)
    }

    /// Gives a source back, unless it has already been removed.
    pub fn remove<T: Source>(&mut self, key: Key<T>) -> Option<T> {
        let (source, interest) = self.registry.remove(key)?;
        self.interested -= usize::from(interest.any());
        Some(source)
    }

    /// Stops reporting the source's input, which queues meanwhile.
    pub fn pause<T>(&mut self, key: Key<T>) {
        self.change(key.id, |interest| interest.read = false);
    }

    /// Reports the source's input again.
    pub fn resume<T>(&mut self, key: Key<T>) {
        self.change(key.id, |interest| interest.read = true);
    }

    /// Starts or stops reporting that the source is writable. Most sources nearly always are,
    /// so turn this on only while there is something to write.
    pub fn watch_writable<T>(&mut self, key: Key<T>, watch: bool) {
        self.change(key.id, |interest| interest.write = watch);
    }

    fn change(&mut self, id: Id, change: impl FnOnce(&mut Wanted)) {
        if let Some(entry) = self.registry.touch(id) {
            self.interested -= usize::from(entry.extra.any());
            change(&mut entry.extra);
            self.interested += usize::from(entry.extra.any());
        }
    }

    /// Waits until at least one source is ready.
    ///
    /// # Errors
    ///
    /// If a source fails, the wait is interrupted, or there is nothing to wait for.
    #[doc(alias = "zpoller_wait")]
    pub fn wait(&mut self) -> Result<Events, H::Error> {
        if self.interested == 0 {
            return Err(Error::NothingToWaitFor.into());
        }
        Ok(self.wait_until(None)?)
    }

    /// Waits until a source is ready, or returns no events after `timeout`.
    ///
    /// # Errors
    ///
    /// If a source fails or the wait is interrupted.
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<Events, H::Error> {
        Ok(self.wait_until(Some(timers::later(Instant::now(), timeout)))?)
    }

    fn wait_until(&mut self, deadline: Option<Instant>) -> Result<Events, Error> {
        loop {
            let interrupt = self.registry.watch(self.host.interrupt())?;
            let timeout = match interrupt {
                InterruptState::Clear => {
                    deadline.map(|at| at.saturating_duration_since(Instant::now()))
                }
                InterruptState::Draining => Some(Duration::ZERO),
                InterruptState::Raised => return Err(Error::Interrupted),
            };
            self.registry.wait(timeout)?;
            let mut events = Vec::new();
            for _ in 0..self.registry.queued() {
                if let Some(id) = self.registry.next_dirty() {
                    // A source that is ready or failing is asked again on the next wait.
                    let event = self.ask(id);
                    if !matches!(event, Ok(None)) {
                        self.registry.touch(id);
                    }
                    events.extend(event?);
                }
            }
            if events.is_empty() && interrupt == InterruptState::Draining {
                return Err(Error::Interrupted);
            }
            if !events.is_empty() || timeout == Some(Duration::ZERO) {
                return Ok(Events(events));
            }
        }
    }

    fn ask(&mut self, id: Id) -> Result<Option<Event>, Error> {
        let Some(interest) = self.registry.entry(id).map(|entry| entry.extra) else {
            return Ok(None);
        };
        self.registry.sync(id, interest)?;
        let Some(entry) = self.registry.entry(id) else { return Ok(None) };
        let source = &mut entry.source;
        let readable = match interest.read {
            true => source.is_readable().map_err(Error::Failed)? || source.is_finished(),
            false => source.maintain().map(|()| false).map_err(Error::Failed)?,
        };
        let writable = interest.write && self.registry.is_writable(id).map_err(Error::Failed)?;
        Ok((readable || writable).then_some(Event { token: Token(id), readable, writable }))
    }
}

source_access!([H] Poller<H>);

impl<H> fmt::Debug for Poller<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Poller").field("sources", &self.registry.len()).finish_non_exhaustive()
    }
}

/// One ready source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// Which source: compare it with [`Key::token`].
    pub token: Token,
    /// A read will not block: there is input, or the source has ended.
    pub readable: bool,
    /// A write is worth trying.
    pub writable: bool,
}

/// The sources that were ready when a wait ended.
#[derive(Debug, Clone)]
pub struct Events(Vec<Event>);

impl Events {
    /// Whether the wait timed out.
    #[doc(alias = "zpoller_expired")]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether this source has input.
    pub fn is_readable<T>(&self, key: Key<T>) -> bool {
        self.iter().any(|event| event.token == key.token() && event.readable)
    }

    /// Whether this source has room.
    pub fn is_writable<T>(&self, key: Key<T>) -> bool {
        self.iter().any(|event| event.token == key.token() && event.writable)
    }

    /// One event for each ready source.
    pub fn iter(&self) -> slice::Iter<'_, Event> {
        self.0.iter()
    }
}

impl<'a> IntoIterator for &'a Events {
    type Item = &'a Event;
    type IntoIter = slice::Iter<'a, Event>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
