//! What an authenticator's thread shares with the rest of the program.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Decision;
use super::roster::{Roster, Sources};
use crate::error::Result;
use crate::socket::Pair;

/// Well below what the actor's pipe holds, which carries one empty message for each.
const MAX_UNREAD: usize = 500;

/// Reloads an [`Authenticator`](super::Authenticator) and reads its counts, from any thread. It
/// does not keep the authenticator running.
#[derive(Clone)]
pub struct AuthenticatorHandle(Arc<Shared>);

struct Shared {
    /// Locked for a whole reload, so that an older reading never replaces a newer one.
    sources: Mutex<Sources>,
    roster: Mutex<Arc<Roster>>,
    journal: Mutex<Journal>,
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
        let (sources, roster) = (sources.into(), Arc::new(roster).into());
        Ok(Self(Arc::new(Shared { sources, roster, journal: Mutex::default() })))
    }

    /// See [`Authenticator::reload`](super::Authenticator::reload).
    ///
    /// # Errors
    ///
    /// The same.
    pub fn reload(&self) -> Result<()> {
        let sources = lock(&self.0.sources);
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
