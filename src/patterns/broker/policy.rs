//! The settings of a broker's queue.

use std::time::Duration;

use crate::patterns::stamp::unrepeated;
use crate::service::nonzero;
use crate::{Result, stock};

/// What the user has decided about waiting requests, and what the libzmq in use calls for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Policy {
    pub(crate) queue_limit: usize,
    pub(crate) max_age: Option<Duration>,
    pub(crate) keep_order: bool,
    /// The broker can stop reading from its clients.
    pub(crate) holds_back: bool,
    /// It is sure to learn when one leaves.
    pub(crate) sees_departures: bool,
    /// Mixed into generated identities, so that no envelope is one of an earlier run.
    pub(crate) disguise: Option<u32>,
}

impl Policy {
    pub(crate) fn with_limit(queue_limit: usize) -> Self {
        Self {
            queue_limit,
            max_age: None,
            keep_order: false,
            holds_back: true,
            sees_departures: !stock::HIDES_DEPARTURES,
            disguise: stock::REPEATS_RANDOM_NUMBERS.then(|| unrepeated() as u32),
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        self.max_age.map(|age| nonzero("max_age", age)).transpose().map(|_| self)
    }
}
