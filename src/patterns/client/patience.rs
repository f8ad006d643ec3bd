//! How long a client waits, and how often it tries.

use std::time::Duration;

use crate::service::nonzero;
use crate::{Error, ErrorKind, Result};

#[derive(Debug, Clone, Copy)]
pub(super) struct Patience {
    pub(super) timeout: Duration,
    pub(super) retry_delay: Duration,
    pub(super) attempts: Option<u32>,
}

impl Default for Patience {
    fn default() -> Self {
        Self {
            timeout: Duration::from_millis(2500),
            retry_delay: Duration::ZERO,
            attempts: Some(3),
        }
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

    pub(super) fn gave_up(&self, servers: &str, attempts: u32) -> Error {
        let cause =
            format!("no reply from {servers} in {attempts} attempt(s) of {:?}", self.timeout);
        Error::new(ErrorKind::TimedOut, cause)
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
