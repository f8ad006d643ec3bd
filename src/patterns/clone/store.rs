//! The server's map, and snapshots of it that can be read slowly while it changes.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::codec::{Record, SNAPSHOT_END, key_fault};
use crate::{Error, ErrorKind, Frame, Result};

/// Leaves room to count on, within the signed number that the frames carry.
const MAX_START: u64 = 1 << 62;

pub(super) struct Store {
    entries: BTreeMap<Vec<u8>, Version>,
    sequence: u64,
    empty_deletes: bool,
}

struct Version {
    sequence: u64,
    value: Frame,
}

/// The store as it was at one sequence number. It copies nothing but what is overwritten or
/// deleted before it has been read.
pub(super) struct Snapshot {
    sequence: u64,
    subtree: Vec<u8>,
    /// Where the keys still to be read begin.
    from: Bound<Vec<u8>>,
    overwritten: BTreeMap<Vec<u8>, Version>,
}

impl Store {
    /// A store that goes on from a saved map.
    pub(super) fn new(
        saved: Vec<(Vec<u8>, Frame)>,
        sequence: u64,
        empty_deletes: bool,
    ) -> Result<Self> {
        let refuse = |cause: String| Err(Error::new(ErrorKind::InvalidInput, cause));
        if sequence > MAX_START {
            return refuse(format!("the saved sequence is {sequence}; the most is {MAX_START}"));
        }
        if let Some(fault) = saved.iter().find_map(|(key, _)| key_fault(key)) {
            return refuse(format!("the saved map has a bad key: {fault}"));
        }
        let kept = saved.into_iter().filter(|(_, value)| !(empty_deletes && value.is_empty()));
        let entries = kept.map(|(key, value)| (key, Version { sequence, value })).collect();
        Ok(Self { entries, sequence, empty_deletes })
    }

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
        let replaced = if self.empty_deletes && value.is_empty() {
            self.entries.remove(&key[..])
        } else {
            // A copy, since a small received frame keeps a receive buffer alive.
            let version = Version { sequence: self.sequence, value: value.clone() };
            self.entries.insert(key.to_vec(), version)
        };
        if let Some(mut old) = replaced {
            for snapshot in snapshots.filter(|snapshot| snapshot.awaits(&key, old.sequence)) {
                let kept = Version { sequence: old.sequence, value: old.value.share() };
                snapshot.overwritten.insert(key.to_vec(), kept);
            }
        }
        Record { key, sequence: self.sequence, value }
    }

    pub(super) fn snapshot(&self, subtree: &[u8]) -> Snapshot {
        let (subtree, from) = (subtree.to_vec(), Bound::Included(subtree.to_vec()));
        Snapshot { sequence: self.sequence, subtree, from, overwritten: BTreeMap::new() }
    }
}

impl Snapshot {
    /// Takes the next entry, if any is left.
    pub(super) fn next(&mut self, store: &mut Store) -> Option<Record> {
        let first_kept = self.overwritten.keys().next();
        let rest = store.entries.range_mut::<Vec<u8>, _>((self.from.as_ref(), Bound::Unbounded));
        let unchanged = rest
            .take_while(|(key, _)| key.starts_with(&self.subtree))
            .take_while(|(key, _)| first_kept.is_none_or(|kept| *key < kept))
            // A newer key that was not kept did not exist yet.
            .find(|(_, current)| current.sequence <= self.sequence);
        let record = match unchanged {
            Some((key, Version { sequence, value })) => {
                Record { key: key.into(), sequence: *sequence, value: value.share() }
            }
            None => {
                let (key, Version { sequence, value }) = self.overwritten.pop_first()?;
                Record { key: key.into(), sequence, value }
            }
        };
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
                let value = if random.bool() { random.u64(..).to_string() } else { String::new() };
                let record = Record { key, sequence: 0, value: value.into() };
                let update = store.set(record, snapshot.into_iter());
                (update.key, (update.sequence, update.value))
            };
            let empty_deletes = seed >= 100;
            let mut store = Store::new(Vec::new(), 0, empty_deletes).unwrap();
            let mut expected: BTreeMap<_, _> = (0..30).map(|_| write(&mut store, None)).collect();
            let subtree = [&b""[..], b"b/"][seed as usize % 2];
            expected.retain(|key, (_, value)| {
                key.starts_with(subtree) && !(empty_deletes && value.is_empty())
            });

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
