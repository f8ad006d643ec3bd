//! Checks of the services' settings.

use std::time::Duration;

use crate::{Error, ErrorKind, Result};

/// Refuses a zero, with which a timer would spin or a wait could never succeed.
pub(crate) fn nonzero(setting: &str, time: Duration) -> Result<Duration> {
    match time {
        Duration::ZERO => {
            Err(Error::new(ErrorKind::InvalidInput, format!("{setting} must be longer than zero")))
        }
        time => Ok(time),
    }
}
