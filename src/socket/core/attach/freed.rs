//! Binding an address that this process has only just let go of.
//!
//! The system's libzmq closes a listener some time after the unbind or drop. With any libzmq, a
//! child process that is being started holds a copy of it for a moment.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::ffi::Errno;

/// After this long, an address that is still in use is taken to be somebody else's.
const CLOSING_TIME: Duration = Duration::from_secs(2);

const RETRY_INTERVAL: Duration = Duration::from_micros(200);

/// What a listener holds. A port stands for all its hosts, since a wildcard overlaps with them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Address {
    Port(u16),
    AbstractName(String),
}

impl Address {
    pub(super) fn of(endpoint: &str) -> Option<Self> {
        match endpoint.strip_prefix("ipc://@") {
            Some(name) => Some(Self::AbstractName(name.to_owned())),
            None => {
                endpoint.strip_prefix("tcp://")?.rsplit(':').next()?.parse().ok().map(Self::Port)
            }
        }
    }

    pub(super) fn mark_taken(&self) {
        freed().remove(self);
    }

    pub(super) fn mark_freed(self) {
        let (mut freed, now) = (freed(), Instant::now());
        freed.retain(|_, since| now.duration_since(*since) < CLOSING_TIME);
        freed.insert(self, now);
    }

    fn may_be_closing(&self) -> bool {
        freed().get(self).is_some_and(|since| since.elapsed() < CLOSING_TIME)
    }
}

/// Repeats `bind` for as long as a listener of ours may be what is in its way.
pub(super) fn bind_once_closed(
    endpoint: &str,
    mut bind: impl FnMut() -> Result<(), Errno>,
) -> Result<(), Errno> {
    let (address, mut pause) = (Address::of(endpoint), RETRY_INTERVAL);
    loop {
        let may_be_closing = address.as_ref().is_some_and(Address::may_be_closing);
        match bind() {
            Err(Errno(libc::EADDRINUSE)) if may_be_closing => thread::sleep(pause),
            bound => return bound,
        }
        pause = (2 * pause).min(100 * RETRY_INTERVAL);
    }
}

fn freed() -> MutexGuard<'static, BTreeMap<Address, Instant>> {
    static FREED: Mutex<BTreeMap<Address, Instant>> = Mutex::new(BTreeMap::new());
    FREED.lock().unwrap_or_else(PoisonError::into_inner)
}
