//! The server's map, and snapshots of it that can be read slowly while it changes.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;

use super::codec::{Record, SNAPSHOT_END};
use crate::Frame;

#[derive(Default)]
pub(super) struct Store {
    /// Keys are never removed, which snapshots rely on.
    entries: BTreeMap<Vec<u8>, Version>,
    sequence: u64,
}

struct Version {
    sequence: u64,
    value: Frame,
}

/// The store as it was at one sequence number. It copies nothing but what is overwritten before
/// it has been read.
pub(super) struct Snapshot {
    sequence: u64,
    subtree: Vec<u8>,
    /// Where the keys still to be read begin.
    from: Bound<Vec<u8>>,
    overwritten: HashMap<Vec<u8>, Version>,
}

impl Store {
    pub(super) fn len(&self) -> u64 {
        self.entries.len() as u64
    }

    /// Stores a value under the next sequence number, and gives the update to publish.
    pub(super) fn set<'a>(
        &mut self,
        Record { key, value, .. }: Record,
        snapshots: impl Iterator<Item = &'a mut Snapshot>,
    ) -> Record {
        self.sequence += 1;
        // A copy, since a small received frame keeps a whole receive buffer alive.
        let version = Version { sequence: self.sequence, value: value.clone() };
        if let Some(mut old) = self.entries.insert(key.to_vec(), version) {
            for snapshot in snapshots.filter(|snapshot| snapshot.awaits(&key, old.sequence)) {
                let kept = Version { sequence: old.sequence, value: old.value.share() };
                snapshot.overwritten.insert(key.to_vec(), kept);
            }
        }
        Record { key, sequence: self.sequence, value }
    }

    pub(super) fn snapshot(&self, subtree: &[u8]) -> Snapshot {
        let (subtree, from) = (subtree.to_vec(), Bound::Included(subtree.to_vec()));
        Snapshot { sequence: self.sequence, subtree, from, overwritten: HashMap::new() }
    }
}

impl Snapshot {
    /// Takes the next entry, if any is left.
    pub(super) fn next(&mut self, store: &mut Store) -> Option<Record> {
        let rest = store.entries.range_mut::<Vec<u8>, _>((self.from.as_ref(), Bound::Unbounded));
        let mut rest = rest.take_while(|(key, _)| key.starts_with(&self.subtree));
        let record = rest.find_map(|(key, current)| {
            let Version { sequence, value } = match current.sequence <= self.sequence {
                true => Version { sequence: current.sequence, value: current.value.share() },
                // A newer key that was not kept did not exist yet.
                false => self.overwritten.remove(key)?,
            };
            Some(Record { key: key.into(), sequence, value })
        })?;
        self.from = Bound::Excluded(record.key.to_vec());
        Some(record)
    }

    /// What follows the last entry.
    pub(super) fn end(&self) -> Record {
        Record { key: SNAPSHOT_END.into(), sequence: self.sequence, value: Frame::new() }
    }

    fn awaits(&self, key: &[u8], sequence: u64) -> bool {
        let is_read = matches!(&self.from, Bound::Excluded(last) if key <= &last[..]);
        sequence <= self.sequence && key.starts_with(&self.subtree) && !is_read
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snapshot_is_the_store_as_it_was_whatever_is_written_meanwhile() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut write = |store: &mut Store, snapshot: Option<&mut Snapshot>| {
                let key = format!("{}/{}", random.char('a'..='c'), random.u8(..12)).into();
                let record =
                    Record { key, sequence: 0, value: random.u64(..).to_be_bytes().into() };
                let update = store.set(record, snapshot.into_iter());
                (update.key, (update.sequence, update.value))
            };
            let mut store = Store::default();
            let mut expected: BTreeMap<_, _> = (0..30).map(|_| write(&mut store, None)).collect();
            let subtree = [&b""[..], b"b/"][seed as usize % 2];
            expected.retain(|key, _| key.starts_with(subtree));

            let (mut snapshot, mut read) = (store.snapshot(subtree), Vec::new());
            loop {
                (0..3).for_each(|_| drop(write(&mut store, Some(&mut snapshot))));
                let Some(record) = snapshot.next(&mut store) else { break };
                read.push((record.key, (record.sequence, record.value)));
            }
            assert_eq!(read, Vec::from_iter(expected), "seed {seed}");
            assert_eq!((snapshot.end().sequence, snapshot.overwritten.len()), (30, 0));
        }
    }
}
