//! The ways in which a command ends before its work is done, and the exit status of each.

use std::fmt;

use zmqkit::ErrorKind;
use zmqkit::interrupt::{self, Signal};

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub(crate) enum Failure {
    Failed(String),
    Usage(String),
    TimedOut(String),
    Interrupted,
    /// Whoever read standard output has gone.
    OutputClosed,
}

impl Failure {
    /// The last two are what a shell reports for a program that the signal has killed.
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Failed(_) => 1,
            Self::Usage(_) => 2,
            Self::TimedOut(_) => 3,
            Self::Interrupted if interrupt::signal() == Some(Signal::Terminate) => 143,
            Self::Interrupted => 130,
            Self::OutputClosed => 141,
        }
    }

    /// `None` for an end that the user has asked for.
    pub(crate) fn message(&self) -> Option<&str> {
        match self {
            Self::Failed(text) | Self::Usage(text) | Self::TimedOut(text) => Some(text),
            Self::Interrupted | Self::OutputClosed => None,
        }
    }

    /// Adds a line to the message, if there is one.
    pub(crate) fn and(mut self, line: impl fmt::Display) -> Self {
        if let Self::Failed(text) | Self::Usage(text) | Self::TimedOut(text) = &mut self {
            *text = format!("{text}\n{line}");
        }
        self
    }

    /// For a command that has no other end than to be stopped.
    pub(crate) fn unless_stopped(self) -> Result<()> {
        if self.message().is_none() { Ok(()) } else { Err(self) }
    }

    /// For an error in setting a socket up, where bad input can only be the command line's.
    pub(crate) fn in_setup(error: zmqkit::Error) -> Self {
        let text = error.to_string();
        match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::Unsupported => Self::Usage(text),
            ErrorKind::AddrInUse => Self::Failed(text)
                .and("Only one program can bind an endpoint. Connect to it, or choose another."),
            ErrorKind::AddrNotAvailable => Self::Failed(text)
                .and("Bind an address of this machine, or * for all. Connect to any other."),
            ErrorKind::NotFound => Self::Failed(text).and("Make its folder first."),
            ErrorKind::PermissionDenied => Self::Failed(text)
                .and("Choose a port above 1023, or a folder that you may write to."),
            _ => error.into(),
        }
    }
}

impl From<zmqkit::Error> for Failure {
    fn from(error: zmqkit::Error) -> Self {
        match error.kind() {
            ErrorKind::Interrupted => Self::Interrupted,
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message().unwrap_or("stopped"))
    }
}

impl std::error::Error for Failure {}
