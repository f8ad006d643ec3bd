//! What an authenticator's thread shares with the rest of the program.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Decision;
use super::roster::{Roster, Sources};
use super::stamps::Stamps;
use crate::error::Result;
use crate::socket::Pair;

/// Well below what the actor's pipe holds, which carries one empty message for each.
const MAX_UNREAD: usize = 500;

/// A reload can fail for a passing reason, such as a lack of descriptors.
const RETRY_AFTER: Duration = Duration::from_secs(10);

/// Reloads an [`Authenticator`](super::Authenticator) and reads its counts, from any thread. It
/// does not keep the authenticator running.
#[derive(Clone)]
pub struct AuthenticatorHandle(Arc<Shared>);

struct Shared {
    /// Locked for a whole reload, so that an older reading never replaces a newer one.
    files: Mutex<Files>,
    roster: Mutex<Arc<Roster>>,
    journal: Mutex<Journal>,
}

struct Files {
    sources: Sources,
    /// The last reading by `reload_if_changed`, unless another has followed.
    watched: Option<Reading>,
}

struct Reading {
    stamps: Stamps,
    outcome: Result<()>,
    made: Instant,
}

#[derive(Default)]
struct Journal {
    unread: VecDeque<Decision>,
    stats: AuthenticatorStats,
}

/// What an authenticator has decided since it started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuthenticatorStats {
    /// Connections that were admitted.
    pub admitted: u64,
    /// Connections that were refused.
    pub refused: u64,
    /// Decisions that were discarded unread, to make room for newer ones.
    pub discarded: u64,
}

impl AuthenticatorHandle {
    pub(super) fn load(sources: Sources) -> Result<Self> {
        let (roster, outcome) = sources.load();
        outcome?;
        let (files, roster) = (Files { sources, watched: None }.into(), Arc::new(roster).into());
        Ok(Self(Arc::new(Shared { files, roster, journal: Mutex::default() })))
    }

    /// See [`Authenticator::reload`](super::Authenticator::reload).
    ///
    /// # Errors
    ///
    /// The same.
    pub fn reload(&self) -> Result<()> {
        let mut files = lock(&self.0.files);
        files.watched = None;
        self.read(&files.sources)
    }

    /// Like [`reload`](Self::reload), but cheap enough to call every second: it reads the files
    /// only the first time, and when their sizes, times or permissions have changed.
    ///
    /// The next call sees a changed password file, and a certificate that is added, renamed or
    /// deleted. For one that is rewritten in place it looks at 1,000 files a call, in turn.
    ///
    /// # Errors
    ///
    /// Those of the last reading, for as long as it stands. One that failed is repeated every 10 s.
    pub fn reload_if_changed(&self) -> Result<()> {
        let Files { sources, watched } = &mut *lock(&self.0.files);
        watched.take_if(|last| {
            last.stamps.may_have_changed()
                || last.outcome.is_err() && last.made.elapsed() >= RETRY_AFTER
        });
        let reading = watched.get_or_insert_with(|| {
            let stamps = Stamps::take(&sources.password_files, &sources.certificate_folders);
            Reading { stamps, outcome: self.read(sources), made: Instant::now() }
        });
        reading.outcome.clone()
    }

    fn read(&self, sources: &Sources) -> Result<()> {
        let (mut roster, outcome) = sources.load();
        if outcome.is_err() {
            roster.narrow_to(&self.roster());
        }
        *lock(&self.0.roster) = Arc::new(roster);
        outcome.map_err(|error| error.during("reload the authenticator"))
    }

    /// The counts so far.
    pub fn stats(&self) -> AuthenticatorStats {
        lock(&self.0.journal).stats
    }

    pub(super) fn roster(&self) -> Arc<Roster> {
        lock(&self.0.roster).clone()
    }

    /// Never waits. A decision that takes the place of the oldest takes over its ring of `bell`.
    pub(super) fn record(&self, decision: Decision, bell: &mut Pair) {
        let Journal { unread, stats } = &mut *lock(&self.0.journal);
        *if decision.verdict.is_ok() { &mut stats.admitted } else { &mut stats.refused } += 1;
        unread.push_back(decision);
        if unread.len() > MAX_UNREAD || bell.try_send("").is_err() {
            unread.pop_front();
            stats.discarded += 1;
        }
    }

    /// Call it once for each ring of the bell.
    pub(super) fn take_decision(&self) -> Decision {
        lock(&self.0.journal).unread.pop_front().expect("there is a decision for every ring")
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl fmt::Debug for AuthenticatorHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuthenticatorHandle").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
