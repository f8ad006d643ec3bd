//! Each message between the hub and its peers, and whether it must arrive.

use std::collections::HashMap;

use super::measure::Measure;

/// The hub's life.
pub(crate) const HUB: usize = 0;

/// A set of slots, one bit for each.
pub(crate) type Slots = u8;

/// Where a message is meant to go.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Route {
    Each(Slots),
    Any(Slots),
}

struct Sent {
    tick: u64,
    route: Route,
    arrived: Slots,
    /// Where it may be lost.
    excused: Slots,
}

impl Sent {
    fn is_owed(&self) -> bool {
        match self.route {
            Route::Each(slots) => slots & !self.arrived & !self.excused != 0,
            Route::Any(slots) => self.arrived == 0 && slots & self.excused == 0,
        }
    }
}

struct Life {
    slot: usize,
    sent: Vec<Sent>,
    /// Those before this are no longer owed.
    settled: usize,
    /// Connections that have not ended.
    connections: i32,
}

#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) tick: u64,
    /// The slots that may lose what is sent from now on, on the way to the hub and from it.
    pub(crate) excused_in: Slots,
    pub(crate) excused_out: Slots,
    /// The slots whose connections may end.
    pub(crate) broken: Slots,
    /// Whether a slot's lives must be heard one after the other.
    pub(crate) orders_lives: bool,
    /// The slots whose end the hub's monitor has reported.
    pub(crate) dropped: Slots,
    /// What the hub's close has returned: nothing wrong, or its error.
    pub(crate) closed: Option<Result<(), String>>,
    lives: Vec<Life>,
    /// By sender and slot: the highest number that has arrived, and the latest tick that one was sent in.
    latest: HashMap<(usize, usize), (usize, u64)>,
    newest_life: HashMap<usize, usize>,
    /// How many messages the peers have had from the hub, and the hub from them.
    delivered: u64,
    received: u64,
    /// What the hub counts as sent, and broken connections have lost.
    lost_under_way: u64,
}

impl Ledger {
    /// The first is the hub's, whose slot means nothing.
    pub(crate) fn add_life(&mut self, slot: usize) -> usize {
        self.lives.push(Life { slot, sent: Vec::new(), settled: 0, connections: 0 });
        self.lives.len() - 1
    }

    /// Enters what a socket has said, and returns what is wrong in it. `routes` has one for each of
    /// its `sent` words.
    pub(crate) fn note(&mut self, life: usize, news: &str, routes: &[Route]) -> Vec<Measure> {
        let (mut faults, mut routes) = (Vec::new(), routes.iter());
        for word in news.split_whitespace() {
            let (tick, this) = (self.tick, &mut self.lives[life]);
            match word.split(':').collect::<Vec<_>>()[..] {
                ["sent", count] => {
                    let route = *routes.next().unwrap();
                    let excused = if life == HUB { self.excused_out } else { self.excused_in };
                    let sent = || Sent { tick, route, arrived: 0, excused };
                    this.sent.resize_with(count.parse().unwrap(), sent);
                }
                ["got", sender, number] => {
                    let (sender, number) = (sender.parse().unwrap(), number.parse().unwrap());
                    faults.extend(self.arrive(life, sender, number));
                }
                ["opened"] => this.connections += 1,
                ["greeted"] => {}
                ["ended", slot] if life == HUB => self.dropped |= 1 << slot.parse::<u8>().unwrap(),
                ["ended", ..] => {
                    this.connections -= 1;
                    if life != HUB && self.broken & 1 << this.slot == 0 {
                        faults.push(Measure::Severed);
                        self.break_slots(1 << self.lives[life].slot);
                    }
                }
                ["unexplained"] => faults.push(Measure::Unexplained),
                ["miscounted", ..] => faults.push(Measure::Miscounted),
                ["closed"] => self.closed = Some(Ok(())),
                ["close_failed", why] => self.closed = Some(Err(why.into())),
                _ => faults.push(Measure::Garbled),
            }
        }
        faults
    }

    fn arrive(&mut self, receiver: usize, sender: usize, number: usize) -> Option<Measure> {
        let slot = self.lives[if receiver == HUB { sender } else { receiver }].slot;
        let Some(sent) = self.lives[sender].sent.get_mut(number) else {
            return Some(Measure::Garbled);
        };
        let awaited = match sent.route {
            Route::Each(slots) => slots & !sent.arrived,
            Route::Any(slots) => slots * Slots::from(sent.arrived == 0),
        };
        sent.arrived |= 1 << slot;
        *if receiver == HUB { &mut self.received } else { &mut self.delivered } += 1;
        let (highest, tick) = self.latest.entry((sender, slot)).or_default();
        // What is left of an old connection takes turns with the new one.
        let mut is_late = number < *highest && sent.excused & 1 << slot == 0;
        (*highest, *tick) = (number.max(*highest), sent.tick.max(*tick));
        if receiver == HUB {
            let newest = self.newest_life.entry(slot).or_default();
            is_late |= self.orders_lives && sender < *newest;
            *newest = sender.max(*newest);
        }
        if awaited & 1 << slot == 0 {
            return Some(Measure::Garbled);
        }
        is_late.then_some(Measure::OutOfOrder)
    }

    /// Whether the hub's own counts are right, at a time when nothing is under way. All that it counts
    /// as sent has arrived, unless a connection has broken since the last audit.
    pub(crate) fn audit(&mut self, sent: u64, received: Option<u64>, had_break: bool) -> bool {
        let Some(lost) = sent.checked_sub(self.delivered) else { return false };
        let before = std::mem::replace(&mut self.lost_under_way, lost);
        (lost == before || (had_break && lost > before))
            && received.is_none_or(|received| received == self.received)
    }

    /// From now on their connections may end, with any message on them.
    pub(crate) fn break_slots(&mut self, slots: Slots) {
        self.broken |= slots;
        self.excused_in |= slots;
        self.excused_out |= slots;
    }

    pub(crate) fn mend(&mut self) {
        (self.broken, self.excused_in, self.excused_out) = (0, 0, 0);
    }

    /// Whether something that `sender` sent after that tick has come by way of `slot`.
    pub(crate) fn flows(&self, sender: usize, slot: usize, after: u64) -> bool {
        self.latest.get(&(sender, slot)).is_some_and(|&(_, tick)| tick > after)
    }

    pub(crate) fn connections(&self, life: usize) -> i32 {
        self.lives[life].connections
    }

    pub(crate) fn sent_by(&self, life: usize) -> usize {
        self.lives[life].sent.len()
    }

    /// The hub's messages, from that number on, that have not got everywhere, whether excused or not.
    pub(crate) fn missing_from(&self, number: usize) -> usize {
        let sent = self.lives[HUB].sent[number..].iter();
        sent.filter(|sent| Sent { excused: 0, ..**sent }.is_owed()).count()
    }

    pub(crate) fn owed(&self) -> usize {
        let sent = self.lives.iter().flat_map(|life| &life.sent[life.settled..]);
        sent.filter(|sent| sent.is_owed()).count()
    }

    /// Stops waiting for what has been sent so far, and returns how much of it was owed.
    pub(crate) fn write_off(&mut self) -> usize {
        let owed = self.owed();
        self.lives.iter_mut().for_each(|life| life.settled = life.sent.len());
        owed
    }

    pub(crate) fn total_sent(&self) -> usize {
        self.lives.iter().map(|life| life.sent.len()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hub sends two messages, and then lives 1 and 2, in slots 0 and 1, say these.
    fn after(route: Route, broken: Slots, news: [&str; 2]) -> (Vec<Measure>, usize) {
        let mut ledger = Ledger::default();
        let [_hub, peers @ ..] = [0, 0, 1].map(|slot| ledger.add_life(slot));
        ledger.break_slots(broken);
        ledger.note(HUB, "sent:2", &[route]);
        let faults = peers.iter().zip(news).flat_map(|(&life, news)| ledger.note(life, news, &[]));
        (faults.collect(), ledger.owed())
    }

    #[test]
    fn a_break_excuses_only_its_own_slot() {
        assert_eq!(after(Route::Each(0b11), 0b01, ["", "got:0:0"]), (vec![], 1));
        assert_eq!(after(Route::Any(0b11), 0b00, ["", "got:0:0"]), (vec![], 1));
        assert_eq!(after(Route::Any(0b11), 0b01, ["ended", ""]), (vec![], 0));
        assert_eq!(after(Route::Any(0b11), 0b01, ["", "ended"]).0, [Measure::Severed]);
    }

    #[test]
    fn only_a_break_excuses_a_message_that_is_counted_as_sent_and_missing() {
        let audit = |sent, received, had_break| {
            let mut ledger = Ledger::default();
            let [_hub, peer] = [0, 0].map(|slot| ledger.add_life(slot));
            ledger.note(HUB, "sent:2", &[Route::Any(1)]);
            ledger.note(peer, "got:0:0", &[]);
            ledger.audit(sent, Some(received), had_break)
        };
        assert!(audit(1, 0, false) && audit(2, 0, true));
        assert!(!audit(2, 0, false) && !audit(0, 0, true) && !audit(1, 1, false));
    }

    #[test]
    fn a_message_comes_once_in_order_and_where_it_was_sent() {
        assert_eq!(after(Route::Each(0b01), 0, ["got:0:1 got:0:0", ""]).0, [Measure::OutOfOrder]);
        assert_eq!(after(Route::Each(0b01), 0, ["", "got:0:0"]).0, [Measure::Garbled]);
        assert_eq!(after(Route::Any(0b11), 0, ["got:0:0", "got:0:0"]).0, [Measure::Garbled]);
        assert_eq!(after(Route::Any(0b11), 0, ["got:0:2", "damaged:3"]).0, [Measure::Garbled; 2]);
    }
}
