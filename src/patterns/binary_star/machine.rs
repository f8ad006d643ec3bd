//! Who is active: the rules of the guide's bstar.c, and a way out where those give up.

use std::fmt;
use std::time::{Duration, Instant};

use super::Role;
use super::StarState::{self, Active, Backup, Passive, Primary};

/// The pair's states contradict each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Conflict {
    /// Both have been serving: they lost sight of each other while clients could reach both.
    /// This is logged and counted, and one of them steps down.
    BothActive,
    /// Each is waiting for the other to serve. Unless it has just stepped down, this ends the
    /// server that finds out; get it with [`Error::downcast_ref`](crate::Error::downcast_ref).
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

/// A peer that is silent for this many heartbeats has expired.
pub(super) const EXPIRY: u32 = 2;

#[derive(Debug, Clone, Copy)]
pub(super) struct Machine {
    role: Role,
    state: StarState,
    heartbeat: Duration,
    /// When the peer was last heard, or else when this server started.
    heard: Instant,
    /// Since when both have been active.
    rivalry: Option<Instant>,
    has_stepped_down: bool,
}

impl Machine {
    pub(super) fn new(role: Role, heartbeat: Duration, now: Instant) -> Self {
        let state = role.into();
        Self { role, state, heartbeat, heard: now, rivalry: None, has_stepped_down: false }
    }

    pub(super) fn state(&self) -> StarState {
        self.state
    }

    pub(super) fn has_rival(&self) -> bool {
        self.rivalry.is_some()
    }

    pub(super) fn hear(&mut self, peer: StarState, now: Instant) -> Result<(), Conflict> {
        let rivalry = self.rivalry.take().filter(|_| !self.has_expired(now));
        self.heard = now;
        match (self.state, peer) {
            (Active, Active) => self.contend(rivalry.unwrap_or(now), now),
            (Passive, Passive) if !self.has_stepped_down => return Err(Conflict::BothPassive),
            // Both gave way at once.
            (Passive, Passive) if self.role == Role::Primary => self.activate(),
            (Primary, Backup) | (Passive, Primary | Backup) => self.activate(),
            (Primary | Backup, Active) => self.state = Passive,
            _ => {}
        }
        Ok(())
    }

    /// A peer that follows the guide exits on hearing us, so neither gives way at once. If the
    /// peer stays, the backup does; the primary only if the peer will not, or cannot hear it.
    fn contend(&mut self, since: Instant, now: Instant) {
        let beats = if self.role == Role::Backup { 1 } else { 4 };
        match now.saturating_duration_since(since) >= self.heartbeat.saturating_mul(beats) {
            true => self.step_down(),
            false => self.rivalry = Some(since),
        }
    }

    pub(super) fn step_down(&mut self) {
        (self.state, self.rivalry, self.has_stepped_down) = (Passive, None, true);
    }

    /// A client has asked this server, which suggests that it cannot reach the other.
    pub(super) fn vote(&mut self, now: Instant) {
        if self.state != Backup {
            self.promote(now);
        }
    }

    /// Becomes active, unless the peer has been heard lately.
    pub(super) fn promote(&mut self, now: Instant) {
        if self.has_expired(now) {
            self.activate();
        }
    }

    fn activate(&mut self) {
        (self.state, self.has_stepped_down) = (Active, false);
    }

    fn has_expired(&self, now: Instant) -> bool {
        now.saturating_duration_since(self.heard) >= self.heartbeat.saturating_mul(EXPIRY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(2);
    const TICK: Duration = Duration::from_nanos(1);

    fn machine(state: StarState, now: Instant) -> Machine {
        Machine { state, ..Machine::new(Role::Primary, TIMEOUT / EXPIRY, now) }
    }

    /// For each own state: what follows from hearing each state, and from a vote after expiry.
    #[rustfmt::skip]
    const RULES: [([Result<StarState, Conflict>; 4], StarState); 4] = [
        ([Ok(Primary), Ok(Active), Ok(Passive), Ok(Primary)], Active),
        ([Ok(Backup), Ok(Backup), Ok(Passive), Ok(Backup)], Backup),
        ([Ok(Active), Ok(Active), Ok(Active), Ok(Active)], Active),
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
            assert_eq!(explore(machine(state, now), now, now, 3), 15_u64.pow(3));
        }
    }

    #[test]
    fn the_primary_is_left_when_both_were_active_or_both_gave_way() {
        let start = Instant::now();
        for roles in [[Role::Primary, Role::Backup], [Role::Backup, Role::Primary]] {
            for has_given_way in [false, true] {
                let mut pair = roles.map(|role| Machine { role, ..machine(Active, start) });
                if has_given_way {
                    pair.iter_mut().for_each(Machine::step_down);
                }
                for now in (0..8).map(|beat| start + TIMEOUT / EXPIRY * beat) {
                    let [one, other] = pair.map(|machine| machine.state());
                    pair[0].hear(other, now).unwrap();
                    pair[1].hear(one, now).unwrap();
                }
                let expected =
                    roles.map(|role| if role == Role::Primary { Active } else { Passive });
                assert_eq!(pair.map(|machine| machine.state()), expected);
            }
        }
    }

    /// Every state that a pair can reach through heartbeats, crashes, restarts and votes, as long
    /// as only a dead peer expires.
    #[test]
    fn a_connected_pair_never_conflicts_and_always_settles() {
        let now = Instant::now();
        let machine = |state| machine(state, now);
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
