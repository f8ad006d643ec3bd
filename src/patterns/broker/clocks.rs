//! The time that a request spent unread, while the broker was holding its senders back.
//!
//! A stamp has its client's clock. The difference from ours is least for a request that came at
//! once, and whatever another shows beyond that is its delay.

use std::collections::HashMap;
use std::time::Duration;

use super::name::Name;
use crate::patterns::stamp::{Stamp, wrapping_millis};

#[derive(Default)]
pub(super) struct Clocks {
    by_connection: HashMap<Name, Clock>,
    /// When the broker last stopped reading.
    pub(super) last_full: Option<Duration>,
}

struct Clock {
    /// A proxy's connection carries several clients. Their delays then count as none.
    client: u32,
    least_offset: u32,
    kept_until: Duration,
}

impl Clocks {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.by_connection.is_empty()
    }

    pub(super) fn delay(&mut self, connection: &[u8], stamp: Stamp, now: Duration) -> Duration {
        // Clocks drift, and stop while a machine sleeps, so they are compared only for as long as
        // a delay can matter.
        let until = self.last_full.zip(stamp.patience).map(|(full, patience)| full + 2 * patience);
        let Some(kept_until) = until.filter(|&until| now < until) else { return Duration::ZERO };
        let (client, offset) = (stamp.client(), wrapping_millis(now).wrapping_sub(stamp.made));
        let first = || Clock { client, least_offset: offset, kept_until };
        let clock = self.by_connection.entry(Name::new(connection)).or_insert_with(first);
        match u64::try_from(offset.wrapping_sub(clock.least_offset) as i32) {
            Ok(delay) if clock.client == client => {
                clock.kept_until = kept_until;
                Duration::from_millis(delay)
            }
            _ => {
                *clock = first();
                Duration::ZERO
            }
        }
    }

    pub(super) fn forget_old(&mut self, now: Duration) {
        self.by_connection.retain(|_, clock| now < clock.kept_until);
    }
}
