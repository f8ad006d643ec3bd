//! What a user would notice, and how much of it ours may show.

use crate::end::errands::HERD;
use crate::options::HEARTBEAT_TIMEOUT;

/// Less is better in each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Measure {
    /// Messages that went missing although their connection was left alone.
    Lost,
    OutOfOrder,
    /// Messages that arrived damaged, twice, or at the wrong peer.
    Garbled,
    /// Connections that ended although both ends lived.
    Severed,
    /// Ends of connections that had no cause.
    Unexplained,
    /// Times that a socket's `stats()` did not agree with the ledger.
    Miscounted,
    /// From a peer's freezing until heartbeats drop it.
    TicksToDrop,
    /// Connections that were kept after a handover, and messages accepted for them.
    Ghosts,
    /// From when a close has no message left to save until it returns.
    TicksToClose,
    /// A close that says `Ok` after a loss, or fails without one.
    WrongCloseResults,
    /// What a closing socket took from a peer that it would never hand to its program.
    SwallowedKib,
    /// Attempts after the first refusal.
    ExtraLogins,
    /// The most clients of a herd that came back in one tick.
    Stampede,
    /// The most threads that the process had, above those before its first socket.
    Threads,
    /// The heap when all is calm again, above that before the first socket.
    HeapKib,
    /// What the heap gained while the same thing happened again and again.
    GrowthKib,
    /// The same for a socket that binds, which must keep a queue for each peer that has left.
    DepartedKib,
}

/// Ours must keep both.
struct Limits {
    /// What the rules allow, whatever stock does.
    ceiling: Option<u64>,
    /// How far above stock it may be: the cost of an intended difference, and the measure's noise.
    above_stock: Option<u64>,
}

impl Measure {
    fn limits(self) -> Limits {
        let (ceiling, above_stock) = match self {
            Self::Lost
            | Self::OutOfOrder
            | Self::Garbled
            | Self::Severed
            | Self::Unexplained
            | Self::Miscounted
            | Self::Ghosts
            | Self::WrongCloseResults
            | Self::ExtraLogins => (Some(0), None),
            Self::TicksToDrop => (Some(4 * HEARTBEAT_TIMEOUT), Some(2 * HEARTBEAT_TIMEOUT)),
            Self::TicksToClose => (Some(75), None),
            // About 512 each: in the kernel, while the output still counts as moving, and allowed after.
            Self::SwallowedKib => (Some(1536), None),
            Self::Stampede => (Some(HERD as u64 * 2 / 3), None),
            Self::Threads => (Some(32), Some(12)),
            Self::HeapKib => (None, Some(4096)),
            Self::GrowthKib => (Some(256), None),
            Self::DepartedKib => (None, Some(512)),
        };
        Limits { ceiling, above_stock }
    }

    /// `stock` is its figure for the same episode, if it got that far.
    pub(crate) fn limit(self, stock: Option<u64>) -> u64 {
        let Limits { ceiling, above_stock } = self.limits();
        let relative = stock.zip(above_stock).map(|(stock, margin)| stock + margin);
        ceiling.into_iter().chain(relative).min().unwrap_or(u64::MAX)
    }
}

#[test]
fn a_limit_is_the_lower_of_the_rule_and_stock_with_its_margin() {
    assert_eq!(Measure::Lost.limit(Some(7)), 0);
    assert_eq!([None, Some(2), Some(90)].map(|stock| Measure::Threads.limit(stock)), [32, 14, 32]);
    assert_eq!([None, Some(4)].map(|stock| Measure::HeapKib.limit(stock)), [u64::MAX, 4100]);
}
