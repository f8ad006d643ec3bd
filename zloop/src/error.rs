//! Why a reactor or poller failed.

use std::io;

/// Any error. Handlers and sources return it, so `?` works on whatever they call.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a reactor or poller failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused to watch or wait for descriptors.
    #[error("cannot watch descriptors: {0}")]
    Io(#[from] io::Error),
    /// A handler or a source returned this error.
    #[error(transparent)]
    Failed(BoxError),
    /// The host's [`Interrupt`](crate::Interrupt) ended a poller's wait.
    #[error("the wait was interrupted")]
    Interrupted,
    /// A poller was asked to wait for ever, with no source that could end the wait.
    #[error("cannot wait for ever: the poller has no source, or all are paused")]
    NothingToWaitFor,
    /// A [`Channel`](crate::Channel) is empty, and has no sender left.
    #[error("the channel is empty, and has no sender left")]
    Closed,
    /// A handler tried to run the reactor that called it.
    #[error("cannot run the reactor from one of its own handlers")]
    AlreadyRunning,
}
