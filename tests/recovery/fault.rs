//! How a seed can fail.

use std::fmt;

pub(crate) type Result<T = ()> = std::result::Result<T, Fault>;

/// From bad to worse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// A connection that is gone had no `Disconnected` event, or that had no cause.
    Unreported,
    /// A socket's `stats()` do not agree with the ledger.
    Miscounted,
    /// A connection was ended although both ends lived.
    Severed,
    /// A message is missing, and no rule allows it.
    Lost,
    /// A message was damaged, repeated or overtaken.
    Garbled,
    /// A call returned an error that it should not.
    Failed,
    /// Traffic did not resume, or a close did not end.
    Stuck,
    /// A call did not return.
    Hung,
    Crashed,
}

#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) kind: Kind,
    pub(crate) detail: String,
}

impl Kind {
    pub(crate) fn with(self, detail: impl Into<String>) -> Fault {
        Fault { kind: self, detail: detail.into() }
    }

    pub(crate) fn traffic_resumed(self) -> bool {
        self < Self::Failed
    }
}

impl Fault {
    pub(crate) fn during(self, what: &str) -> Self {
        Self { detail: format!("in {what}, {}", self.detail), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.detail)
    }
}
