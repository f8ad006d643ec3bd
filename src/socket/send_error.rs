//! A failed send, with its message.

use std::{fmt, io};

use crate::error::{Error, ErrorKind, Result};
use crate::frame::Msg;

/// A send failed, and here is the message. `?` turns it into an [`Error`].
///
/// The message is whole, except after [`MessageLost`](ErrorKind::MessageLost), or a shutdown
/// between two frames, when it is empty. Only the system's libzmq does either.
pub struct SendError {
    error: Error,
    msg: Msg,
}

impl SendError {
    #[inline]
    pub(crate) fn attempt(
        mut msg: Msg,
        send: impl FnOnce(&mut Msg) -> Result<()>,
    ) -> Result<(), Self> {
        match send(&mut msg) {
            Ok(()) => Ok(()),
            Err(error) => Err(Self::new(error, msg)),
        }
    }

    /// A failed send of your own making, for a test or for a type that stands in for a socket.
    ///
    /// ```
    /// use zmqkit::{ErrorKind, SendError};
    ///
    /// let failed = SendError::new(ErrorKind::WouldBlock, "job");
    /// assert_eq!(failed.kind(), ErrorKind::WouldBlock);
    /// assert_eq!(failed.into_msg(), "job");
    /// ```
    pub fn new(error: impl Into<Error>, msg: impl Into<Msg>) -> Self {
        Self { error: error.into(), msg: msg.into() }
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.error.kind()
    }

    /// Why the send failed.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// The message, to try again or elsewhere.
    pub fn into_msg(self) -> Msg {
        self.msg
    }
}

impl fmt::Display for SendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

/// Leaves the message out: it may be large or secret.
impl fmt::Debug for SendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.error, f)
    }
}

impl std::error::Error for SendError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.error)
    }
}

impl From<SendError> for Error {
    fn from(failed: SendError) -> Self {
        failed.error
    }
}

impl From<SendError> for io::Error {
    fn from(failed: SendError) -> Self {
        failed.error.into()
    }
}
