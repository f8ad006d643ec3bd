//! Tells a round trip, in which spinning earns its CPU, from a one-way feed, in which it does not.

/// A wait can end before the answer is there, so one exchange is good for a few.
const SPINS_FOR_AN_EXCHANGE: u8 = 4;

#[derive(Default)]
pub(super) struct Conversation {
    pub(super) sent: bool,
    pub(super) received: bool,
    spins: u8,
}

impl Conversation {
    /// Whether messages have gone both ways since this was last true.
    pub(super) fn take_exchange(&mut self) -> bool {
        let has_exchanged = self.sent && self.received;
        if has_exchanged {
            (self.sent, self.received) = (false, false);
        }
        has_exchanged
    }

    /// Whether the wait that is about to begin should spin.
    pub(super) fn take_spin(&mut self) -> bool {
        if self.take_exchange() {
            self.spins = SPINS_FOR_AN_EXCHANGE;
        }
        self.spins.checked_sub(1).map(|left| self.spins = left).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spins(conversation: &mut Conversation) -> usize {
        (0..100).filter(|_| conversation.take_spin()).count()
    }

    #[test]
    fn one_way_traffic_never_spins() {
        assert_eq!(spins(&mut Conversation { sent: true, ..Conversation::default() }), 0);
        assert_eq!(spins(&mut Conversation { received: true, ..Conversation::default() }), 0);
    }

    #[test]
    fn an_exchange_is_good_for_a_few_waits() {
        let mut conversation = Conversation { sent: true, received: true, spins: 0 };
        assert_eq!(spins(&mut conversation), 4);
        conversation.received = true;
        assert_eq!(spins(&mut conversation), 0);
    }
}
