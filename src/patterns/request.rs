//! The shape of a request, and the caller's code that answers one.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};

use crate::actor::panic_text;
use crate::service::Counter;
use crate::{BoxError, Envelope, Error, ErrorKind, Frame, Msg, Result};

/// Whether the frames are one or more addresses, a delimiter, and a body.
#[inline]
pub(super) fn has_envelope(frames: &[Frame]) -> bool {
    let delimiter = frames.iter().position(|frame| frame.is_empty());
    delimiter.is_some_and(|index| index > 0 && index + 1 < frames.len())
}

/// A digest of the frames before the delimiter, by which a reply is matched with its request.
#[inline]
pub(super) fn fingerprint(frames: &[Frame]) -> u64 {
    // FNV-1a, with each frame's length in front of it.
    let mix = |digest: u64, part: u64| (digest ^ part).wrapping_mul(0x100_0000_01b3);
    let mut digest = 0xcbf2_9ce4_8422_2325;
    for frame in frames.iter().take_while(|frame| !frame.is_empty()) {
        digest = mix(digest, frame.len() as u64);
        digest = frame.iter().fold(digest, |digest, &byte| mix(digest, byte.into()));
    }
    digest
}

pub(super) struct Responder(Box<dyn FnMut(Msg) -> Result<Msg, BoxError> + Send>);

impl Responder {
    pub(super) fn new<R: Into<Msg>>(
        mut respond: impl FnMut(Msg) -> Result<R, BoxError> + Send + 'static,
    ) -> Self {
        Self(Box::new(move |request| respond(request).map(Into::into)))
    }

    /// Shows the caller the body alone, and puts the envelope back in front of its reply.
    pub(super) fn answer(&mut self, mut request: Msg, failed: &Counter) -> Option<Msg> {
        let envelope = request.take_envelope();
        let body = guarded(|| (self.0)(request)).and_then(|body| Ok(body?));
        conclude(envelope, body, failed)
    }
}

/// Runs the caller's code, and makes an error of its panic.
pub(super) fn guarded<T>(call: impl FnOnce() -> T) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(call)).map_err(|panic| {
        Error::new(ErrorKind::Panicked, format!("it panicked: {}", panic_text(&*panic)))
    })
}

/// Makes a reply of a handler's result.
///
/// A failure is counted in `failed`, and gives no reply. If it ended the service, a client's
/// retries of one bad request would end all the others too. That goes for a shutdown as well, which
/// may be another context's: the service's own sockets tell it of its own.
pub(super) fn conclude(envelope: Envelope, body: Result<Msg>, failed: &Counter) -> Option<Msg> {
    match body {
        // A REQ client would ignore a bare envelope, and go on waiting.
        Ok(body) if body.is_empty() => Some(envelope.reply("")),
        Ok(body) => Some(envelope.reply(body)),
        Err(error) => {
            failed.lose(format_args!("a request whose handler failed: {error}"));
            None
        }
    }
}

impl fmt::Debug for Responder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
