//! How long a client waits, and how often it tries.

use std::time::Duration;

use crate::service::nonzero;
use crate::{Error, ErrorKind, Result};

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_millis(2500);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Patience {
    pub(crate) timeout: Duration,
    pub(crate) retry_delay: Duration,
    pub(crate) attempts: Option<u32>,
}

impl Default for Patience {
    fn default() -> Self {
        Self { timeout: DEFAULT_TIMEOUT, retry_delay: Duration::ZERO, attempts: Some(3) }
    }
}

impl Patience {
    pub(super) fn check(&self) -> Result<()> {
        nonzero("timeout", self.timeout)?;
        match self.attempts {
            Some(0) => Err(Error::new(ErrorKind::InvalidInput, "attempts must be at least 1")),
            _ => Ok(()),
        }
    }
}

/// The settings of a client with a field `patience`.
macro_rules! patience_settings {
    () => {
        /// How long each attempt waits for its reply.
        #[must_use]
        pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
            self.patience.timeout = timeout;
            self
        }

        /// How long to wait between two attempts.
        #[must_use]
        pub fn retry_delay(mut self, delay: std::time::Duration) -> Self {
            self.patience.retry_delay = delay;
            self
        }

        /// How many times a request is sent in all; `None` is until it is answered.
        #[must_use]
        pub fn attempts(mut self, attempts: impl Into<Option<u32>>) -> Self {
            self.patience.attempts = attempts.into();
            self
        }
    };
}

pub(super) use patience_settings;
