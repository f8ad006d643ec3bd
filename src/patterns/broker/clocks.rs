//! The time that a request spent unread, while the broker was holding its senders back.
//!
//! Two stamps of one client show how long after the first request the second was made. If it is
//! read longer after than that, the rest is its delay.

use std::collections::HashMap;
use std::time::Duration;

use super::name::Name;
use crate::patterns::stamp::Stamp;

#[derive(Default)]
pub(super) struct Clocks {
    by_connection: HashMap<Name, Newest>,
    /// When the broker last stopped reading.
    pub(super) last_full: Option<Duration>,
}

/// A connection's newest request.
struct Newest {
    stamp: Stamp,
    made: Duration,
    kept_until: Duration,
}

impl Clocks {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.by_connection.is_empty()
    }

    /// When a request that has just been read was made, at the latest.
    pub(super) fn made(&mut self, connection: &[u8], stamp: Stamp, now: Duration) -> Duration {
        // Clocks drift, and stop while a machine sleeps, so they are compared only for as long as
        // a delay can matter.
        let until = self.last_full.zip(stamp.patience).map(|(full, patience)| full + 2 * patience);
        let Some(kept_until) = until.filter(|&until| now < until) else { return now };
        let fresh = || Newest { stamp, made: now, kept_until };
        let newest = self.by_connection.entry(Name::new(connection)).or_insert_with(fresh);
        // A retry has the stamp of its first attempt, which says nothing of its own age.
        let Some(gap) = stamp.made_after(newest.stamp) else { return now };
        *newest = Newest { made: now.min(newest.made + gap), ..fresh() };
        newest.made
    }

    /// The next connection under that name may bring retries whose first attempts were lost.
    pub(super) fn forget(&mut self, connection: &[u8]) {
        self.by_connection.remove(connection);
    }

    pub(super) fn forget_old(&mut self, now: Duration) {
        self.by_connection.retain(|_, newest| now < newest.kept_until);
    }
}
