//! When a queue is full of bytes. These decisions touch no socket.
//!
//! libzmq counts, and asks only now and then. A writer stops only while its queue holds at least a
//! `step`, and the reader looks after every `step`, so a writer that has stopped is always woken.

use crate::ffi::Look;

/// A queue without a mark in bytes is reported when it passes this.
pub(super) const WARNING_BYTES: u64 = 256 << 20;

/// A socket's marks for one direction.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ByteMarks {
    pub(crate) each: Option<u64>,
    pub(crate) total: Option<u64>,
}

/// What holds for one queue: the marks of the socket that writes it and of the one that reads it,
/// and how much each of those holds in all.
#[derive(Clone, Copy, Default)]
pub(super) struct Bounds(pub(super) [(ByteMarks, u64); 2]);

impl Bounds {
    pub(super) fn is_unbounded(&self) -> bool {
        self.mark().is_none() && self.totals().next().is_none()
    }

    pub(super) fn before_writing(&self, queued: u64) -> Look<bool> {
        let to_mark = self.mark().map_or(u64::MAX, |mark| mark.saturating_sub(queued));
        // Taking at most 7/8 of what the others leave, one stuck peer cannot starve the rest.
        let is_over_share = queued >= self.step()
            && self.totals().any(|(total, held)| queued / 7 >= total.saturating_sub(held));
        let to_next_look = self.totals().next().map_or(u64::MAX, |_| self.step());
        Look { verdict: to_mark == 0 || is_over_share, again_after: to_mark.min(to_next_look) }
    }

    /// As with the marks in messages, a writer that stopped goes on when half is read.
    pub(super) fn after_reading(&self, queued: u64, stopped_at: Option<u64>) -> Look<bool> {
        let has_room = stopped_at.is_some_and(|full| queued <= full / 2 || queued < self.step());
        Look { verdict: has_room, again_after: self.step() }
    }

    fn mark(&self) -> Option<u64> {
        self.0.iter().filter_map(|(marks, _)| marks.each).reduce(u64::saturating_add)
    }

    fn totals(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.into_iter().filter_map(|(marks, held)| Some((marks.total?, held)))
    }

    fn step(&self) -> u64 {
        let for_totals = self.totals().map(|(total, _)| (total / 1024).min(4096));
        for_totals.chain(self.mark().map(|mark| mark / 8)).min().unwrap_or(u64::MAX).max(1)
    }
}
