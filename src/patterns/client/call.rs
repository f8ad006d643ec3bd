//! A client's decisions: how a request is framed, which reply is its own, and when to give up.

use std::time::Duration;

use super::patience::Patience;
use crate::patterns::stamp::Stamp;
use crate::{Error, ErrorKind, Frame, Msg, Result};

/// One request, through all its attempts.
#[derive(Debug)]
pub(crate) struct Call {
    body: Msg,
    /// Without one, only a fresh connection keeps a late reply from passing for this one's.
    number: Option<u64>,
    patience: Patience,
    failures: u32,
    /// How many attempts were taken back before they had left.
    unsent: u32,
}

impl Call {
    pub(crate) fn new(body: Msg, patience: Patience) -> Result<Self> {
        patience.check()?;
        if body.is_empty() {
            return Err(Error::new(ErrorKind::InvalidInput, "the request has no frames"));
        }
        Ok(Self { body, number: None, patience, failures: 0, unsent: 0 })
    }

    pub(crate) fn numbered(self, number: u64) -> Self {
        Self { number: Some(number), ..self }
    }

    pub(crate) fn body(&mut self) -> Msg {
        self.body.iter_mut().map(Frame::share).collect()
    }

    /// What a DEALER sends for each attempt.
    pub(crate) fn attempt(&mut self) -> Msg {
        let mut request = self.body();
        request.push(Frame::new());
        if let Some(number) = self.number {
            request.push(Stamp { number, patience: Some(self.timeout()) }.to_frame());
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

    /// The attempt that timed out had not left. Returns whether none has, in which case the next
    /// needs a new number: a broker dates a request by the first number that it sees.
    #[cfg_attr(not(feature = "tokio"), allow(dead_code))]
    pub(crate) fn on_unsent(&mut self) -> bool {
        self.unsent = self.unsent.saturating_add(1);
        self.unsent == self.failures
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
        [_, delimiter, _, ..] if delimiter.is_empty() => Some(Stamp::of(&reply)?.number),
        _ => return None,
    };
    (0..=usize::from(number.is_some())).for_each(|_| drop(reply.pop()));
    Some((number, reply))
}
