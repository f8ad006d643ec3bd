//! The states of a Binary Star server, and their frames.

use std::fmt;

use crate::Msg;
use crate::service::{Counter, Measure};

/// Which of the pair a server is. The primary becomes active when both start together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// Serves by preference.
    Primary,
    /// Serves only after the primary has, or when it is promoted.
    Backup,
}

/// Where a [`BinaryStar`](super::BinaryStar) server stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum StarState {
    /// A primary that has yet to settle with its peer.
    Primary = 1,
    /// A backup that has yet to settle with its peer.
    Backup,
    /// It serves clients.
    Active,
    /// It stands by.
    Passive,
}

/// How a server writes its state. It reads both forms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum StateFormat {
    /// `1` to `4`, as the guide's programs do.
    #[default]
    Digits,
    /// `PRIMARY`, `BACKUP`, `ACTIVE` and `PASSIVE`.
    Names,
}

impl StarState {
    pub(super) const ALL: [Self; 4] = [Self::Primary, Self::Backup, Self::Active, Self::Passive];

    pub(super) fn encode(self, format: StateFormat) -> &'static str {
        let (digit, name) = match self {
            Self::Primary => ("1", "PRIMARY"),
            Self::Backup => ("2", "BACKUP"),
            Self::Active => ("3", "ACTIVE"),
            Self::Passive => ("4", "PASSIVE"),
        };
        match format {
            StateFormat::Digits => digit,
            StateFormat::Names => name,
        }
    }

    pub(super) fn decode(msg: &Msg) -> Option<Self> {
        let formats = [StateFormat::Digits, StateFormat::Names];
        Self::ALL
            .into_iter()
            .find(|state| formats.iter().any(|&format| *msg == state.encode(format)))
    }
}

impl From<Role> for StarState {
    fn from(role: Role) -> Self {
        match role {
            Role::Primary => Self::Primary,
            Role::Backup => Self::Backup,
        }
    }
}

/// The name in capitals.
impl fmt::Display for StarState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.encode(StateFormat::Names))
    }
}

impl Measure for StarState {
    type Meter = Counter;

    fn read(meter: &Counter) -> Self {
        let code = u64::read(meter);
        Self::ALL.into_iter().find(|&state| state as u64 == code).unwrap_or(Self::Primary)
    }
}
