//! Reading a replica's map from any thread.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Result, interrupt};

/// A condition variable knows nothing of interrupts, so a wait looks for one this often.
const INTERRUPT_CHECK: Duration = Duration::from_millis(50);

pub(super) type Map = BTreeMap<Vec<u8>, Vec<u8>>;

/// A [`Replica`](super::Replica)'s map, for any thread.
///
/// It is empty until the first snapshot. From then on it is always the server's map as it was at
/// some sequence number, also while a new snapshot loads and after the replica has ended.
#[derive(Clone)]
pub struct ReplicaView(Arc<Shared>);

#[derive(Default)]
struct Shared {
    contents: Mutex<Contents>,
    changed: Condvar,
}

#[derive(Default)]
struct Contents {
    map: Map,
    sequence: Option<u64>,
    is_connected: bool,
}

impl ReplicaView {
    /// A copy of the key's value.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<Vec<u8>> {
        self.lock().map.get(key.as_ref()).cloned()
    }

    /// Lends the whole map to `read`. Updates wait meanwhile, and `read` must not use the view.
    pub fn with<T>(&self, read: impl FnOnce(&BTreeMap<Vec<u8>, Vec<u8>>) -> T) -> T {
        read(&self.lock().map)
    }

    /// The number of the last update that the map reflects. `None` before the first snapshot.
    pub fn sequence(&self) -> Option<u64> {
        self.lock().sequence
    }

    /// A copy of the map, with the [`sequence`](Self::sequence) that belongs to it: what
    /// [`CloneServer::start_from`](super::CloneServer::start_from) takes. `None` before the first
    /// snapshot.
    pub fn snapshot(&self) -> Option<(Map, u64)> {
        let contents = self.lock();
        contents.sequence.map(|sequence| (contents.map.clone(), sequence))
    }

    /// Whether the map is following a server. False before the first snapshot, from when the
    /// server is [lost](super::Replica::on_server_lost) until the next, and after the replica has
    /// ended.
    pub fn is_connected(&self) -> bool {
        self.lock().is_connected
    }

    /// Waits until there is a snapshot and `is_ready` accepts the map. Like [`with`](Self::with),
    /// `is_ready` must not use the view.
    ///
    /// # Errors
    ///
    /// [`TimedOut`](ErrorKind::TimedOut), or [`Interrupted`](ErrorKind::Interrupted).
    pub fn wait_until(
        &self,
        timeout: Duration,
        mut is_ready: impl FnMut(&BTreeMap<Vec<u8>, Vec<u8>>) -> bool,
    ) -> Result<()> {
        let (started, mut contents) = (Instant::now(), self.lock());
        while contents.sequence.is_none() || !is_ready(&contents.map) {
            let left = timeout.saturating_sub(started.elapsed());
            if interrupt::is_raised() {
                return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
            } else if left.is_zero() {
                let cause = match contents.sequence {
                    None => "no snapshot arrived in time",
                    Some(_) => "the replica's map did not become as awaited in time",
                };
                return Err(Error::new(ErrorKind::TimedOut, cause));
            }
            let woken = self.0.changed.wait_timeout(contents, left.min(INTERRUPT_CHECK));
            contents = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(())
    }

    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    pub(super) fn change(&self, sequence: u64, change: impl FnOnce(&mut Map)) {
        let mut contents = self.lock();
        change(&mut contents.map);
        (contents.sequence, contents.is_connected) = (Some(sequence), true);
        drop(contents);
        self.0.changed.notify_all();
    }

    /// Returns whether it was connected.
    pub(super) fn disconnect(&self) -> bool {
        std::mem::take(&mut self.lock().is_connected)
    }

    /// A reader's panic cannot have left the map half changed.
    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.0.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for ReplicaView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplicaView").finish_non_exhaustive()
    }
}
