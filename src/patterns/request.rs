//! The shape of a request, and the caller's code that answers one.

use std::fmt;

use crate::service::Counter;
use crate::{BoxError, Error, Frame, Msg, Result};

/// Whether the frames are one or more addresses, a delimiter, and a body.
#[inline]
pub(super) fn has_envelope(frames: &[Frame]) -> bool {
    let delimiter = frames.iter().position(|frame| frame.is_empty());
    delimiter.is_some_and(|index| index > 0 && index + 1 < frames.len())
}

pub(super) struct Responder(Box<dyn FnMut(Msg) -> Result<Msg, BoxError> + Send>);

impl Responder {
    pub(super) fn new<R: Into<Msg>>(
        mut respond: impl FnMut(Msg) -> Result<R, BoxError> + Send + 'static,
    ) -> Self {
        Self(Box::new(move |request| respond(request).map(Into::into)))
    }

    /// Shows the caller the body alone, and puts the envelope back in front of its reply.
    ///
    /// An error is counted in `failed`, and gives no reply. If it ended the service, a client's
    /// retries of one bad request would end all the others too.
    pub(super) fn answer(&mut self, mut request: Msg, failed: &Counter) -> Result<Option<Msg>> {
        let envelope = request.take_envelope();
        let mut body = match (self.0)(request).map_err(Error::from) {
            Ok(body) => body,
            Err(error) if error.is_shutdown() => return Err(error),
            Err(error) => {
                failed.reject(format_args!("a request whose handler failed: {error}"));
                return Ok(None);
            }
        };
        // A REQ client would ignore a bare envelope, and go on waiting.
        if body.is_empty() {
            body.append("");
        }
        Ok(Some(envelope.reply(body)))
    }
}

impl fmt::Debug for Responder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
