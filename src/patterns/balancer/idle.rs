//! The workers that are waiting for a request.

use std::collections::{HashSet, VecDeque};

use crate::Frame;

/// Identities, longest idle first, each at most once.
#[derive(Default)]
pub(super) struct IdleWorkers {
    order: VecDeque<Frame>,
    members: HashSet<Frame>,
}

impl IdleWorkers {
    /// A worker that is already waiting keeps its place.
    #[inline]
    pub(super) fn push(&mut self, mut worker: Frame) {
        if self.members.insert(worker.share()) {
            self.order.push_back(worker);
        }
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Frame> {
        self.order.pop_front().inspect(|worker| _ = self.members.remove(worker))
    }

    pub(super) fn len(&self) -> u64 {
        self.order.len() as u64
    }
}
