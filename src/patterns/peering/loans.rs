//! The requests that have been passed to peers, and not yet answered.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::patterns::broker::{Job, Request};
use crate::patterns::request::fingerprint;
use crate::patterns::stamp::unrepeated;

/// Nobody says that a peer has lost a request. Beyond this many, the older half is forgotten.
const MOST_LOANS: usize = 1 << 16;

/// The peer, the fingerprint of the envelope, and the loan's number.
type Key = (usize, u64, u64);

pub(super) struct Loans {
    jobs: BTreeMap<Key, Job>,
    count: u64,
    first_alias: u64,
}

impl Loans {
    pub(super) fn new() -> Self {
        Self { jobs: BTreeMap::new(), count: 0, first_alias: unrepeated() }
    }

    /// Gives the request another address, if its reply could be taken for that of an earlier
    /// client under the same identity.
    pub(super) fn tell_apart(&self, peer: usize, Request { msg, job }: &mut Request) {
        let namesake = self.jobs.range(alike(peer, job.envelope)).next();
        if namesake.is_some_and(|(_, earlier)| earlier.caller != job.caller) {
            msg[0] = self.first_alias.wrapping_add(self.count).to_be_bytes().into();
            job.envelope = fingerprint(msg);
        }
    }

    pub(super) fn add(&mut self, peer: usize, job: Job) {
        self.count += 1;
        self.jobs.insert((peer, job.envelope, self.count), job);
    }

    pub(super) fn settle(&mut self, peer: usize, envelope: u64) -> Option<Job> {
        let (&key, _) = self.jobs.range(alike(peer, envelope)).next()?;
        self.jobs.remove(&key)
    }

    pub(super) fn take_excess(&mut self) -> Vec<Job> {
        if self.jobs.len() <= MOST_LOANS {
            return Vec::new();
        }
        let mut keys: Vec<_> = self.jobs.keys().copied().collect();
        keys.sort_unstable_by_key(|&(.., number)| number);
        keys[..MOST_LOANS / 2].iter().filter_map(|key| self.jobs.remove(key)).collect()
    }
}

fn alike(peer: usize, envelope: u64) -> RangeInclusive<Key> {
    (peer, envelope, 0)..=(peer, envelope, u64::MAX)
}
