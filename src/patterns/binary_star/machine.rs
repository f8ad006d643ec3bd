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
    use std::collections::HashSet;

    use super::*;

    const TIMEOUT: Duration = Duration::from_secs(2);
    const TICK: Duration = Duration::from_nanos(1);

    fn machine(state: StarState, now: Instant) -> Machine {
        Machine { state, ..Machine::new(Role::Primary, TIMEOUT / EXPIRY, now) }
    }

    /// A heartbeat in ticks, short enough to try each event at each moment.
    const BEAT: u32 = 4;

    #[derive(Debug, Clone, Copy)]
    enum Event {
        Tick,
        Hear(StarState),
        Vote,
        Promote,
        /// On waking from a freeze, if both are active.
        StepDown,
    }

    /// All that the rules depend on. Times are in ticks, and stop where no rule looks further.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
    struct Situation {
        role: Role,
        state: StarState,
        silence: u32,
        rivalry: Option<u32>,
        has_stepped_down: bool,
    }

    impl Situation {
        fn of(machine: &Machine, now: Instant) -> Self {
            let ticks = |since: Instant, most: u32| ((now - since).as_nanos() as u32).min(most);
            Self {
                role: machine.role,
                state: machine.state,
                silence: ticks(machine.heard, EXPIRY * BEAT),
                rivalry: machine.rivalry.map(|since| ticks(since, 4 * BEAT)),
                has_stepped_down: machine.has_stepped_down,
            }
        }

        /// The rules, as the manual's table has them.
        fn next_state(self, event: Event) -> Result<StarState, Conflict> {
            let is_peer_silent = self.silence >= 2 * BEAT;
            let longest_rivalry = if self.role == Role::Backup { BEAT } else { 4 * BEAT };
            // A silence ends a rivalry, and the next begins afresh.
            let must_give_way = !is_peer_silent && self.rivalry >= Some(longest_rivalry);
            Ok(match (self.state, event) {
                (Primary, Event::Hear(Backup)) => Active,
                (Primary | Backup, Event::Hear(Active)) => Passive,
                (Active, Event::Hear(Active)) if must_give_way => Passive,
                (Active, Event::StepDown) => Passive,
                (Passive, Event::Hear(Primary | Backup)) => Active,
                (Passive, Event::Hear(Passive)) => match (self.has_stepped_down, self.role) {
                    (false, _) => return Err(Conflict::BothPassive),
                    (true, Role::Primary) => Active,
                    (true, Role::Backup) => Passive,
                },
                (Primary | Passive, Event::Vote) | (_, Event::Promote) if is_peer_silent => Active,
                (state, _) => state,
            })
        }

        fn after(self, event: Event) -> Result<Self, Conflict> {
            let state = self.next_state(event)?;
            let has_stepped_down =
                state == Passive && (self.has_stepped_down || self.state == Active);
            let (silence, rivalry) = match event {
                Event::Tick => (
                    (self.silence + 1).min(2 * BEAT),
                    self.rivalry.map(|ticks| (ticks + 1).min(4 * BEAT)),
                ),
                Event::Hear(Active) if state == Active => {
                    (0, self.rivalry.filter(|_| self.silence < 2 * BEAT).or(Some(0)))
                }
                Event::Hear(_) => (0, None),
                _ => (self.silence, self.rivalry.filter(|_| state == Active)),
            };
            Ok(Self { state, silence, rivalry, has_stepped_down, ..self })
        }
    }

    /// Tries every event in every situation that a server can reach, until none is new.
    #[test]
    fn every_sequence_of_events_follows_the_rules() {
        let others = [Event::Tick, Event::Vote, Event::Promote, Event::StepDown];
        let events = [StarState::ALL.map(Event::Hear), others].concat();
        let (start, mut reached) = (Instant::now(), HashSet::new());
        let roles = [Role::Primary, Role::Backup];
        let mut unexplored =
            roles.map(|role| (Machine::new(role, TICK * BEAT, start), start)).to_vec();
        while let Some((machine, now)) = unexplored.pop() {
            let situation = Situation::of(&machine, now);
            if !reached.insert(situation) {
                continue;
            }
            for &event in &events {
                let (mut next, mut now, mut outcome) = (machine, now, Ok(()));
                match event {
                    Event::Tick => now += TICK,
                    Event::Hear(peer) => outcome = next.hear(peer, now),
                    Event::Vote => next.vote(now),
                    Event::Promote => next.promote(now),
                    Event::StepDown if machine.has_rival() => next.step_down(),
                    Event::StepDown => continue,
                }
                let outcome = outcome.map(|()| Situation::of(&next, now));
                assert_eq!(outcome, situation.after(event), "{event:?} in {situation:?}");
                unexplored.extend(outcome.map(|_| (next, now)));
            }
        }
        // In either role: unsettled, active alone or with a rival, and passive from either side.
        let kinds =
            reached.iter().map(|it| (it.role, it.state, it.rivalry.is_some(), it.has_stepped_down));
        assert_eq!(kinds.collect::<HashSet<_>>().len(), 2 * 5);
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
