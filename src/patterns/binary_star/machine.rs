//! Who is active: the rules of the guide's bstar.c.

use std::fmt;
use std::time::{Duration, Instant};

use super::StarState::{self, Active, Backup, Passive, Primary};

/// The pair's states contradict each other. It ends the server that finds out; get it with
/// [`Error::downcast_ref`](crate::Error::downcast_ref).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Conflict {
    /// Both have been serving: they lost sight of each other while clients could reach both.
    BothActive,
    /// Each is waiting for the other to serve.
    BothPassive,
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BothActive => "dual active: both servers of the pair have been serving clients",
            Self::BothPassive => "dual passive: neither server of the pair is serving clients",
        })
    }
}

impl std::error::Error for Conflict {}

#[derive(Debug, Clone, Copy)]
pub(super) struct Machine {
    state: StarState,
    /// When the peer was last heard, or else when this server started.
    heard: Instant,
    peer_timeout: Duration,
}

impl Machine {
    pub(super) fn new(state: StarState, peer_timeout: Duration, now: Instant) -> Self {
        Self { state, heard: now, peer_timeout }
    }

    pub(super) fn state(&self) -> StarState {
        self.state
    }

    pub(super) fn hear(&mut self, peer: StarState, now: Instant) -> Result<(), Conflict> {
        self.heard = now;
        self.state = match (self.state, peer) {
            (Active, Active) => return Err(Conflict::BothActive),
            (Passive, Passive) => return Err(Conflict::BothPassive),
            (Primary, Backup) | (Passive, Primary | Backup) => Active,
            (Primary | Backup, Active) => Passive,
            (unchanged, _) => unchanged,
        };
        Ok(())
    }

    /// A client has asked this server, which suggests that it cannot reach the other.
    pub(super) fn vote(&mut self, now: Instant) {
        let has_expired = now.saturating_duration_since(self.heard) >= self.peer_timeout;
        if has_expired && matches!(self.state, Primary | Passive) {
            self.state = Active;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(2);
    const TICK: Duration = Duration::from_nanos(1);

    /// For each own state: what follows from hearing each state, and from a vote after expiry.
    #[rustfmt::skip]
    const RULES: [([Result<StarState, Conflict>; 4], StarState); 4] = [
        ([Ok(Primary), Ok(Active), Ok(Passive), Ok(Primary)], Active),
        ([Ok(Backup), Ok(Backup), Ok(Passive), Ok(Backup)], Backup),
        ([Ok(Active), Ok(Active), Err(Conflict::BothActive), Ok(Active)], Active),
        ([Ok(Active), Ok(Active), Ok(Passive), Err(Conflict::BothPassive)], Active),
    ];

    /// Follows every sequence of `depth` events. Each comes at once, just before the peer
    /// expires, or just as it does.
    fn explore(machine: Machine, heard: Instant, now: Instant, depth: u32) -> u64 {
        if depth == 0 {
            return 1;
        }
        let (on_hearing, on_late_vote) = RULES[machine.state() as usize - 1];
        let mut paths = 0;
        for now in [now, now.max(heard + TIMEOUT - TICK), now.max(heard + TIMEOUT)] {
            for (peer, expected) in StarState::ALL.into_iter().zip(on_hearing) {
                let mut next = machine;
                assert_eq!(next.hear(peer, now).map(|()| next.state()), expected, "{machine:?}");
                paths += explore(next, now, now, depth - 1);
            }
            let mut next = machine;
            next.vote(now);
            let expected = if now >= heard + TIMEOUT { on_late_vote } else { machine.state() };
            assert_eq!(next.state(), expected, "{machine:?}");
            paths += explore(next, heard, now, depth - 1);
        }
        paths
    }

    #[test]
    fn every_sequence_of_events_follows_the_rules() {
        let now = Instant::now();
        for state in StarState::ALL {
            assert_eq!(explore(Machine::new(state, TIMEOUT, now), now, now, 4), 15_u64.pow(4));
        }
    }

    /// Every state that a pair can reach through heartbeats, crashes, restarts and votes, as long
    /// as only a dead peer expires.
    #[test]
    fn a_connected_pair_never_conflicts_and_always_settles() {
        let now = Instant::now();
        let machine = |state| Machine::new(state, TIMEOUT, now);
        let heard = |own, peer| {
            let mut machine = machine(own);
            machine.hear(peer, now).expect("a conflict");
            machine.state()
        };
        let mut reached: Vec<[Option<StarState>; 2]> = vec![[None, None]];
        let mut visited = 0;
        while let Some(&pair) = reached.get(visited) {
            visited += 1;
            for (side, role) in [Primary, Backup].into_iter().enumerate() {
                let stepped = match (pair[side], pair[1 - side]) {
                    (None, _) => role,
                    (Some(own), Some(peer)) => heard(own, peer),
                    (Some(own), None) => {
                        let mut machine = machine(own);
                        machine.vote(now + TIMEOUT);
                        machine.state()
                    }
                };
                for state in [Some(stepped), None] {
                    let mut next = pair;
                    next[side] = state;
                    if !reached.contains(&next) {
                        reached.push(next);
                    }
                }
            }
            if let [Some(mut one), Some(mut other)] = pair {
                for _ in 0..2 {
                    one = heard(one, other);
                    other = heard(other, one);
                }
                assert!(matches!((one, other), (Active, Passive) | (Passive, Active)), "{pair:?}");
            }
        }
        assert!(reached.contains(&[Some(Passive), Some(Active)]), "no recovery in {reached:?}");
    }
}
