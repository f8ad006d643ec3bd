//! A client's decisions: how a request is framed, which reply is its own, and when to give up.

use std::time::Duration;

use super::patience::Patience;
use crate::patterns::stamp::{Stamp, wrapping_millis};
use crate::{Error, ErrorKind, Frame, Msg, Result};

/// One request, through all its attempts.
#[derive(Debug)]
pub(crate) struct Call {
    body: Msg,
    /// Without one, only a fresh connection keeps a late reply from passing for this one's.
    number: Option<u64>,
    /// Whether the number goes in a stamp, or alone.
    states_timeout: bool,
    patience: Patience,
    failures: u32,
}

impl Call {
    pub(crate) fn new(body: Msg, patience: Patience) -> Result<Self> {
        patience.check()?;
        if body.is_empty() {
            return Err(Error::new(ErrorKind::InvalidInput, "the request has no frames"));
        }
        Ok(Self { body, number: None, states_timeout: true, patience, failures: 0 })
    }

    pub(crate) fn numbered(self, number: u64) -> Self {
        Self { number: Some(number), ..self }
    }

    #[cfg(feature = "tokio")]
    pub(super) fn state_timeout(self, on: bool) -> Self {
        Self { states_timeout: on, ..self }
    }

    pub(crate) fn body(&mut self) -> Msg {
        self.body.iter_mut().map(Frame::share).collect()
    }

    /// What a DEALER sends for the next attempt. `now` is on any clock that the client keeps to.
    pub(crate) fn attempt(&mut self, now: Duration) -> Msg {
        let (mut request, made) = (self.body(), wrapping_millis(now));
        request.push(Frame::new());
        if let Some(number) = self.number {
            request.push(match self.states_timeout {
                true => Stamp { number, made, patience: Some(self.timeout()) }.to_frame(),
                false => number.to_be_bytes().into(),
            });
        }
        request
    }

    /// How long each attempt waits.
    pub(crate) fn timeout(&self) -> Duration {
        self.patience.timeout
    }

    /// The body of a message that a DEALER has read, if it answers this call.
    pub(crate) fn accept(&self, reply: Msg) -> Option<Msg> {
        open_reply(reply).filter(|(number, _)| *number == self.number).map(|(_, body)| body)
    }

    /// An attempt has gone unanswered. Gives the delay before the next, unless that was the last.
    pub(crate) fn on_timeout(&mut self) -> Option<Duration> {
        self.failures = self.failures.saturating_add(1);
        (self.patience.attempts != Some(self.failures)).then_some(self.patience.retry_delay)
    }

    pub(super) fn gave_up(&self, servers: &str) -> Error {
        let (attempts, timeout) = (self.failures, self.timeout());
        let cause = format!("no reply from {servers} in {attempts} attempt(s) of {timeout:?}");
        Error::new(ErrorKind::TimedOut, cause)
    }
}

/// The number and the body of a reply that a DEALER has read, if it is well formed.
pub(crate) fn open_reply(mut reply: Msg) -> Option<(Option<u64>, Msg)> {
    let number = match &reply[..] {
        [delimiter, _, ..] if delimiter.is_empty() => None,
        [hop, delimiter, _, ..] if delimiter.is_empty() => match hop[..].try_into() {
            Ok(alone) => Some(u64::from_be_bytes(alone)),
            Err(_) => Some(Stamp::of(&reply)?.number),
        },
        _ => return None,
    };
    (0..=usize::from(number.is_some())).for_each(|_| drop(reply.pop()));
    Some((number, reply))
}
