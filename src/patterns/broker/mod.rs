//! What the three brokers share.
//!
//! A [`Broker`] only decides. It hears of messages, departures and alarms, and acts through
//! [`Wires`]; `hosting` joins it to a reactor, and the simulation to a clock of its own.

mod backlog;
mod callers;
mod clocks;
mod departures;
mod dispatcher;
mod hosting;
mod lessons;
mod line;
mod name;
mod policy;
mod roster;
mod vacancies;
mod workers;

use std::time::Duration;

pub(super) use self::callers::{Job, Request};
#[cfg(test)]
pub(super) use self::departures::Descriptors;
pub(super) use self::departures::{descriptor_of, next_closed};
pub(super) use self::dispatcher::Dispatcher;
pub(super) use self::hosting::{Host, client_socket};
pub(super) use self::policy::Policy;
pub(super) use self::roster::{Id, Roster};
use crate::{Msg, SendError};

/// A broker's sockets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Port {
    /// For clients, and in Majordomo for workers too.
    Front,
    /// For workers.
    Back,
    /// For the requests of peers.
    Cloud,
    /// For requests to the peer of that number.
    Peer(usize),
    /// For its own announcements.
    State,
    /// For those of the peer of that number.
    PeerState(usize),
}

/// What a broker does after a delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Chore {
    /// Look through the waiting requests.
    Review,
    /// See to the workers' heartbeats.
    Tick,
    /// Tell the peers a new number of idle workers.
    Announce,
    /// Tell them again.
    Repeat,
}

impl Chore {
    pub(crate) const ALL: [Self; 4] = [Self::Review, Self::Tick, Self::Announce, Self::Repeat];
}

/// The world outside a broker.
pub(crate) trait Wires {
    /// The time since the broker started. It costs a look at the clock, so ask only if it matters.
    fn now(&mut self) -> Duration;

    /// Never waits.
    fn send(&mut self, port: Port, msg: Msg) -> Result<(), SendError>;
}

pub(crate) trait Broker {
    fn on_message(&mut self, port: Port, msg: Msg, wires: &mut impl Wires);

    /// The connection of `peer` has ended, and its last message has been heard.
    fn on_left(&mut self, port: Port, peer: &[u8], wires: &mut impl Wires);

    fn on_alarm(&mut self, chore: Chore, wires: &mut impl Wires);

    /// Asked after each event, for each chore whose alarm is not set: the delay to set it to.
    fn alarm(&self, chore: Chore) -> Option<Duration>;

    /// Asked after each event: whether to stop reading from `port`, which holds its senders back.
    fn is_full(&self, port: Port) -> bool;

    /// Last words.
    fn on_stop(&mut self, _wires: &mut impl Wires) {}

    /// Like [`on_left`](Self::on_left) at `Port::Front`, for a peer that may have messages unread.
    fn on_closed(&mut self, peer: &[u8], wires: &mut impl Wires) {
        self.on_left(Port::Front, peer, wires);
    }
}

/// The requests that the same workers serve: those for one Majordomo service, or else all.
pub(crate) type Queue = Id;

/// The queue of a broker without named services.
pub(crate) const ONLY_QUEUE: Queue = 0;
