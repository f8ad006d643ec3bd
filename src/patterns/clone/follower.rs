//! Joins snapshots and updates into one history, and notices when they do not fit.

use std::collections::HashMap;
use std::mem;

use super::codec::{Record, SNAPSHOT_END};
use super::view::Map;

/// What the replica must do next.
#[derive(Debug)]
pub(super) enum Step {
    /// Apply the next update, which may lie outside the subtree.
    Apply(Record),
    /// Replace the map.
    Install { map: Map, sequence: u64 },
    /// Ask the server for its sequence number.
    Check,
    /// Updates were missed: ask for a new snapshot.
    Reload,
    /// The server restarted or is silent: start again, with new sockets and a new follower.
    Reconnect,
}

/// Follows one connection to one run of a server, starting with a snapshot.
pub(super) struct Follower {
    subtree: Vec<u8>,
    phase: Phase,
    /// The first and last sequence number of the latest unbroken run of updates.
    run: Option<(u64, u64)>,
    /// Heartbeats since the server last sent what is awaited.
    quiet: u32,
    patience: u32,
}

enum Phase {
    /// Updates are merged by key meanwhile, so that a long snapshot cannot overflow a queue.
    Loading {
        map: Map,
        updates: HashMap<Vec<u8>, (u64, Vec<u8>)>,
    },
    Live {
        sequence: u64,
        check: Check,
    },
}

enum Check {
    Idle,
    /// Asked when the replica was at this number.
    Asked(u64),
    /// The server was at this number.
    Answered(u64),
}

impl Phase {
    fn loading() -> Self {
        Self::Loading { map: Map::new(), updates: HashMap::new() }
    }
}

impl Follower {
    /// `patience` is how many heartbeats the server has for each answer.
    pub(super) fn new(subtree: &[u8], patience: u32) -> Self {
        Self { subtree: subtree.to_vec(), phase: Phase::loading(), run: None, quiet: 0, patience }
    }

    pub(super) fn on_update(&mut self, update: Record) -> Option<Step> {
        let number = update.sequence;
        self.run = Some(match self.run {
            Some((_, last)) if number < last => return Some(Step::Reconnect),
            Some((_, last)) if number == last => return None,
            Some((first, last)) if number == last + 1 => (first, number),
            _ => (number, number),
        });
        let mut step = None;
        if let Phase::Live { sequence, .. } = &mut self.phase {
            self.quiet = 0;
            if number <= *sequence {
                return None;
            } else if number == *sequence + 1 {
                *sequence = number;
                return Some(Step::Apply(update));
            }
            step = self.reload();
        }
        let is_wanted = update.key.starts_with(&self.subtree);
        if let (Phase::Loading { updates, .. }, true) = (&mut self.phase, is_wanted) {
            updates.insert(update.key.into(), (number, update.value.into()));
        }
        step
    }

    /// Takes a message from the snapshot socket.
    pub(super) fn on_answer(&mut self, record: Record) -> Option<Step> {
        self.quiet = 0;
        let (number, is_end) = (record.sequence, record.key == SNAPSHOT_END);
        match &mut self.phase {
            Phase::Loading { map, .. } if !is_end => {
                if record.key.starts_with(&self.subtree) {
                    map.insert(record.key.into(), record.value.into());
                }
                None
            }
            Phase::Loading { map, updates } => {
                let (mut map, (first, last)) = (mem::take(map), self.run.unwrap_or_default());
                if first > number + 1 {
                    return Some(Step::Reload);
                }
                let newer = updates.drain().filter(|(_, (sequence, _))| *sequence > number);
                map.extend(newer.map(|(key, (_, value))| (key, value)));
                let sequence = number.max(last);
                self.phase = Phase::Live { sequence, check: Check::Idle };
                Some(Step::Install { map, sequence })
            }
            Phase::Live { check, .. } => match *check {
                Check::Asked(ours) if is_end && number < ours => Some(Step::Reconnect),
                Check::Asked(_) if is_end => {
                    *check = Check::Answered(number);
                    None
                }
                _ => None,
            },
        }
    }

    /// Only a later update reveals a gap, so when none comes, the server is asked if `can_check`.
    pub(super) fn on_heartbeat(&mut self, can_check: bool) -> Option<Step> {
        self.quiet = self.quiet.saturating_add(1);
        match &mut self.phase {
            Phase::Loading { .. } | Phase::Live { check: Check::Asked(_), .. } => {
                (self.quiet > self.patience).then_some(Step::Reconnect)
            }
            // The first heartbeat after a message may follow it closely.
            _ if self.quiet < 2 || !can_check => None,
            Phase::Live { sequence, check: Check::Answered(theirs) } if *theirs > *sequence => {
                self.reload()
            }
            Phase::Live { sequence, check } => {
                (*check, self.quiet) = (Check::Asked(*sequence), 0);
                Some(Step::Check)
            }
        }
    }

    fn reload(&mut self) -> Option<Step> {
        (self.phase, self.quiet) = (Phase::loading(), 0);
        Some(Step::Reload)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(key: &str, sequence: u64) -> Record {
        Record { key: key.into(), sequence, value: sequence.to_string().into() }
    }

    fn live_at(sequence: u64) -> Follower {
        let mut follower = Follower::new(b"", 3);
        assert!(matches!(
            follower.on_answer(record(SNAPSHOT_END, sequence)),
            Some(Step::Install { .. })
        ));
        follower
    }

    /// The first step that heartbeats alone cause, and how many it took.
    fn wait(follower: &mut Follower, can_check: bool) -> Option<(u32, Step)> {
        (1..100).find_map(|beats| Some((beats, follower.on_heartbeat(can_check)?)))
    }

    #[test]
    fn updates_during_a_snapshot_are_merged_unless_some_are_missing() {
        let mut follower = Follower::new(b"a", 3);
        for (key, sequence) in [("a1", 3), ("a2", 6), ("a3", 7), ("b", 8)] {
            assert!(follower.on_update(record(key, sequence)).is_none());
        }
        follower.on_answer(record("a0", 1));
        assert!(matches!(follower.on_answer(record(SNAPSHOT_END, 4)), Some(Step::Reload)));

        for (key, sequence) in [("a1", 5), ("a2", 2), ("b", 4)] {
            assert!(follower.on_answer(record(key, sequence)).is_none());
        }
        let Some(Step::Install { map, sequence: 8 }) = follower.on_answer(record(SNAPSHOT_END, 5))
        else {
            panic!("nothing to install")
        };
        let expected = [("a1", "5"), ("a2", "6"), ("a3", "7")];
        assert_eq!(map, Map::from(expected.map(|(key, value)| (key.into(), value.into()))));
    }

    #[test]
    fn old_updates_are_skipped_a_jump_reloads_and_a_step_back_reconnects() {
        let mut follower = live_at(5);
        assert!(follower.on_update(record("k", 4)).is_none());
        assert!(matches!(follower.on_update(record("k", 6)), Some(Step::Apply(_))));
        assert!(follower.on_update(record("k", 6)).is_none());
        assert!(matches!(follower.on_update(record("k", 8)), Some(Step::Reload)));
        assert!(matches!(follower.on_update(record("k", 1)), Some(Step::Reconnect)));
    }

    #[test]
    fn silence_leads_to_a_check_and_its_answer_to_what_is_needed() {
        assert!(wait(&mut live_at(5), false).is_none());
        assert!(matches!(wait(&mut Follower::new(b"", 3), false), Some((4, Step::Reconnect))));

        let answered = |theirs: Option<u64>| {
            let mut follower = live_at(5);
            assert!(matches!(wait(&mut follower, true), Some((2, Step::Check))));
            let at_once =
                theirs.and_then(|theirs| follower.on_answer(record(SNAPSHOT_END, theirs)));
            at_once.or_else(|| Some(wait(&mut follower, true)?.1))
        };
        assert!(matches!(answered(Some(5)), Some(Step::Check)));
        assert!(matches!(answered(Some(6)), Some(Step::Reload)));
        assert!(matches!(answered(Some(4)), Some(Step::Reconnect)));
        assert!(matches!(answered(None), Some(Step::Reconnect)));
    }
}
