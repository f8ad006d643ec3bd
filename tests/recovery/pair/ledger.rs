//! What each end has sent, received and been told, and whether the rule of delivery allows it.
//!
//! A seed runs in phases, each from a settled state to the next, and time is counted in ticks.

use std::collections::{BTreeSet, HashMap, HashSet};

use zmqkit::SocketType;

use super::plan::CONNECTOR;
use crate::fault::{Fault, Kind};
use crate::options::{Options, Role};

/// What a phase may do to the connection.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Opens,
    Spares,
    Breaks,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum State {
    Running,
    Closing,
    Closed,
    Killed,
}

/// One socket, from its opening to its end.
pub(crate) struct Life {
    pub(crate) side: usize,
    pub(crate) state: State,
    options: Options,
    sent: Vec<Sent>,
    /// How many of them belong to earlier phases.
    judged: usize,
    /// By sender and number.
    received: HashSet<(usize, usize)>,
    highest: HashMap<usize, usize>,
    /// Connections that have had no `Disconnected` yet.
    pub(crate) connections: i32,
    /// Those of a connector's that have had their handshake.
    greeted: u32,
    /// When it was last told that a connection ended. For a connector, one that had a handshake.
    last_end: Option<u64>,
}

struct Sent {
    tick: u64,
    arrived: bool,
}

pub(crate) struct Ledger {
    pub(crate) lives: Vec<Life>,
    pub(crate) tick: u64,
    phase: Phase,
    phase_start: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) sent: usize,
    pub(crate) arrived: usize,
}

impl Ledger {
    pub(crate) fn new() -> Self {
        Self { lives: Vec::new(), tick: 0, phase: Phase::Opens, phase_start: 0 }
    }

    pub(crate) fn add_life(&mut self, side: usize, options: Options) {
        self.lives.push(Life {
            side,
            state: State::Running,
            options,
            sent: Vec::new(),
            judged: 0,
            received: HashSet::new(),
            highest: HashMap::new(),
            connections: 0,
            greeted: 0,
            last_end: None,
        });
    }

    pub(crate) fn begin(&mut self, phase: Phase) {
        (self.phase, self.phase_start) = (phase, self.tick + 1);
        self.lives.iter_mut().for_each(|life| life.judged = life.sent.len());
    }

    /// Enters one word of what an end has said.
    pub(crate) fn note(&mut self, index: usize, word: &str) -> Result<(), Fault> {
        let (tick, life) = (self.tick, &mut self.lives[index]);
        match word.split(':').collect::<Vec<_>>()[..] {
            ["sent", count] => {
                life.sent.resize_with(count.parse().unwrap(), || Sent { tick, arrived: false });
            }
            ["got", sender, number] => {
                return self.arrive(index, sender.parse().unwrap(), number.parse().unwrap());
            }
            ["opened"] => life.connections += 1,
            ["greeted"] => life.greeted += 1,
            ["ended", ..] => {
                life.connections -= 1;
                if life.side != CONNECTOR || life.greeted > 0 {
                    life.greeted = life.greeted.saturating_sub(1);
                    life.last_end = Some(tick);
                    if life.side == CONNECTOR && self.phase != Phase::Breaks {
                        self.phase = Phase::Breaks;
                        return Err(Kind::Severed.with("the connection ended"));
                    }
                }
            }
            ["unexplained"] => {
                return Err(Kind::Unreported.with("a connection ended with no cause"));
            }
            ["miscounted", ..] => return Err(Kind::Miscounted.with(format!("life {index} {word}"))),
            ["close_failed", ..] => {
                life.state = State::Closed;
                // It also reports what a peer that left earlier did not get.
                let has_lost = life.sent[..life.judged].iter().any(|sent| !sent.arrived);
                if !has_lost || life.last_end.is_none() {
                    return Err(Kind::Failed.with(word));
                }
            }
            ["closed"] => life.state = State::Closed,
            _ => return Err(Kind::Garbled.with(format!("life {index} reports {word}"))),
        }
        Ok(())
    }

    fn arrive(&mut self, index: usize, sender: usize, number: usize) -> Result<(), Fault> {
        let garbled = |how| Err(Kind::Garbled.with(format!("{number} from life {sender} {how}")));
        let is_current = number >= self.lives[sender].judged;
        match self.lives[sender].sent.get_mut(number) {
            Some(sent) => sent.arrived = true,
            None => return garbled("arrived although its send failed"),
        }
        let receiver = &mut self.lives[index];
        if !receiver.received.insert((sender, number)) {
            return garbled("arrived twice");
        }
        let highest = receiver.highest.entry(sender).or_default();
        // What is left of an old connection takes turns with the new one.
        if number < *highest && is_current && self.phase != Phase::Breaks {
            return garbled("was overtaken");
        }
        *highest = number.max(*highest);
        Ok(())
    }

    /// Whether `receiver` has had a message on every topic that `sender` sent at `since` or later.
    pub(crate) fn flows(&self, sender: usize, receiver: usize, since: u64, topics: usize) -> bool {
        let (from, to) = (&self.lives[sender], &self.lives[receiver]);
        let recent = from.sent.iter().enumerate().rev().take_while(|(_, sent)| sent.tick >= since);
        let heard = recent.filter(|&(number, _)| to.received.contains(&(sender, number)));
        from.options.role == Role::Receives
            || heard.map(|(number, _)| number % topics).collect::<BTreeSet<_>>().len() == topics
    }

    pub(crate) fn last_end(&self) -> Option<u64> {
        self.lives.iter().filter_map(|life| life.last_end).max()
    }

    /// The phase's messages that have not arrived and must, by life and number.
    pub(crate) fn owed(&self) -> Vec<(usize, usize)> {
        let mut owed = Vec::new();
        for (index, life) in self.lives.iter().enumerate() {
            let sent = life.sent.iter().enumerate().skip(life.judged);
            let missing = sent.filter(|(_, sent)| !sent.arrived && !self.may_lose(life, sent));
            owed.extend(missing.map(|(number, _)| (index, number)));
        }
        owed
    }

    fn may_lose(&self, life: &Life, sent: &Sent) -> bool {
        let options = &life.options;
        // A REQ that has asked again drops the reply, and a REP drops one that finds no room.
        if life.state == State::Killed || options.role == Role::Answers {
            return true;
        }
        if !options.waits_for_room && options.send_mark.is_some() {
            return true;
        }
        if life.state != State::Running || self.phase == Phase::Spares {
            return false;
        }
        // Nobody has subscribed yet, or has that identity.
        if options.publishes() || !options.waits_for_room {
            return true;
        }
        // Such a queue outlives the connection, so only what had left it can be lost. Any other
        // ends a moment after the event.
        let keeps_queue =
            life.side == CONNECTOR && !options.immediate && options.kind != SocketType::Router;
        life.last_end >= Some(if keeps_queue { sent.tick } else { self.phase_start })
    }

    pub(crate) fn totals(&self) -> Totals {
        let sent = self.lives.iter().flat_map(|life| &life.sent);
        Totals { sent: sent.clone().count(), arrived: sent.filter(|sent| sent.arrived).count() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pair::plan::{BINDER, Plan};

    /// A PUSH that connects to a PULL, and what they say in turn, one tick for each.
    fn after(phase: Phase, words: &[(usize, &str)]) -> Result<Vec<(usize, usize)>, Kind> {
        let is_plain = |push: Options| push.kind == SocketType::Push && !push.immediate;
        let plan = (0..)
            .map(|seed| Plan::new(seed, None))
            .find(|plan| is_plain(plan.ends[CONNECTOR]))
            .unwrap();
        let mut ledger = Ledger::new();
        [BINDER, CONNECTOR].into_iter().for_each(|side| ledger.add_life(side, plan.ends[side]));
        ledger.note(CONNECTOR, "greeted").unwrap();
        ledger.begin(phase);
        for (life, word) in words {
            ledger.tick += 1;
            ledger.note(*life, word).map_err(|fault| fault.kind)?;
        }
        Ok(ledger.owed())
    }

    #[test]
    fn only_an_end_reported_after_the_send_excuses_a_gap() {
        assert_eq!(after(Phase::Breaks, &[(1, "sent:2"), (0, "got:1:1")]), Ok(vec![(1, 0)]));
        assert_eq!(after(Phase::Breaks, &[(1, "sent:1"), (1, "ended")]), Ok(vec![]));
        let failed_handshake = [(1, "ended"), (1, "sent:1"), (1, "ended")];
        assert_eq!(after(Phase::Breaks, &failed_handshake), Ok(vec![(1, 0)]));
    }

    #[test]
    fn a_spared_connection_keeps_its_order_and_its_life() {
        for second in ["got:1:0", "got:1:1", "got:1:2", "damaged:3"] {
            let words = [(1, "sent:2"), (0, "got:1:1"), (0, second)];
            assert_eq!(after(Phase::Spares, &words), Err(Kind::Garbled));
        }
        assert_eq!(after(Phase::Spares, &[(1, "ended")]), Err(Kind::Severed));
    }
}
