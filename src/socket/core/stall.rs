//! When a refused send is worth repeating, for kinds that cannot be asked about one peer's room.
//!
//! Room comes with a command. The vendored libzmq counts those it has handled, which tells
//! exactly. With any other, a receive may handle one unseen, so the send is also repeated after
//! a time that grows.

use std::ffi::c_int;
use std::time::{Duration, Instant};

use crate::ffi::RawSocket;
use crate::ffi::extensions::COMMANDS_HANDLED;

const FIRST_RETRY: Duration = Duration::from_millis(10);
const LONGEST_RETRY: Duration = Duration::from_secs(1);

/// What is known since a send was refused.
pub(super) enum Stall {
    None,
    Counted {
        commands: c_int,
    },
    /// Room may have come, and nobody has been told. A refusal for another peer does not undo that.
    Ended,
    Timed {
        retry_at: Instant,
        delay: Duration,
    },
}

impl Stall {
    pub(super) fn begin(&mut self, socket: &mut RawSocket) {
        if let Ok(commands) = socket.get_int(COMMANDS_HANDLED) {
            *self = match *self {
                Self::Counted { commands: before } if before != commands => Self::Ended,
                Self::Ended => Self::Ended,
                _ => Self::Counted { commands },
            };
            return;
        }
        let now = Instant::now();
        let delay = match *self {
            Self::Timed { retry_at, delay } if retry_at <= now => LONGEST_RETRY.min(8 * delay),
            Self::Timed { .. } => return,
            _ => FIRST_RETRY,
        };
        *self = Self::Timed { retry_at: now + delay, delay };
    }

    /// The descriptor has had an edge.
    pub(super) fn woken(&mut self) {
        *self = match self {
            Self::Counted { .. } | Self::Ended => Self::Ended,
            Self::None | Self::Timed { .. } => Self::None,
        };
    }

    /// Commands are likely to have come with the message.
    #[inline]
    pub(super) fn received(&mut self) {
        if matches!(self, Self::Timed { .. }) {
            *self = Self::None;
        }
    }

    /// Whether only an edge, or time, can tell that room may have come.
    pub(super) fn needs_edges(&self) -> bool {
        matches!(self, Self::Timed { .. })
    }

    /// Whether a send is worth trying.
    pub(super) fn has_ended(&self, socket: &mut RawSocket) -> bool {
        match *self {
            Self::Timed { retry_at, .. } => retry_at <= Instant::now(),
            Self::Counted { commands } => socket.get_int(COMMANDS_HANDLED) != Ok(commands),
            Self::None | Self::Ended => true,
        }
    }

    /// The same, for a caller that after true has every waiting writer try again.
    pub(super) fn is_over(&mut self, socket: &mut RawSocket) -> bool {
        let has_ended = self.has_ended(socket);
        if has_ended && !self.needs_edges() {
            *self = Self::None;
        }
        has_ended
    }

    #[cfg(feature = "tokio")]
    pub(super) fn may_have_missed_room(&mut self, socket: &mut RawSocket) -> bool {
        self.needs_edges() || self.is_over(socket)
    }

    pub(super) fn time_to_retry(&self) -> Option<Duration> {
        match self {
            Self::Timed { retry_at, .. } => {
                Some(retry_at.saturating_duration_since(Instant::now()))
            }
            _ => None,
        }
    }
}
