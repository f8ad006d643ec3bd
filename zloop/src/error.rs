//! Why a reactor or poller failed.

use std::{fmt, io};

/// Any error. Handlers and sources return it, so `?` works on whatever they call.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a reactor or poller failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The system refused to watch or wait for descriptors.
    Io(io::Error),
    /// A handler or a source returned this error.
    Failed(BoxError),
    /// The host's [`Interrupt`](crate::Interrupt) ended a poller's wait.
    Interrupted,
    /// A poller was asked to wait for ever, with no source that could end the wait.
    NothingToWaitFor,
    /// A [`Channel`](crate::Channel) is empty, and has no sender left.
    Closed,
    /// A handler tried to run the reactor that called it.
    AlreadyRunning,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Io(cause) => return write!(f, "cannot watch descriptors: {cause}"),
            Self::Failed(cause) => return cause.fmt(f),
            Self::Interrupted => "the wait was interrupted",
            Self::NothingToWaitFor => {
                "cannot wait for ever: the poller has no source, or all are paused"
            }
            Self::Closed => "the channel is empty, and has no sender left",
            Self::AlreadyRunning => "cannot run the reactor from one of its own handlers",
        })
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io(cause) => Some(cause),
            Self::Failed(cause) => cause.source(),
            _ => None,
        }
    }
}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}
