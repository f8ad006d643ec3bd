//! The connections that have a request in the broker, and the way back to each.

use std::time::Duration;

use super::{Id, Port, Queue, Roster};
use crate::Msg;

/// A client that leaves within this time of its last request has submitted a job, and not given up.
const AT_ONCE: Duration = Duration::from_millis(200);

pub(crate) struct Request {
    /// With the client's address in front.
    pub(crate) msg: Msg,
    pub(crate) job: Job,
}

/// What is kept of a request until its reply. It holds its caller's record, so it must end in the
/// dispatcher's `deliver` or `abandon`.
pub(crate) struct Job {
    pub(crate) port: Port,
    pub(crate) caller: Id,
    pub(crate) queue: Queue,
    /// The fingerprint that its reply will have.
    pub(crate) envelope: u64,
    /// When it was made and how long its caller waits, if it was queued and has said so.
    pub(super) term: Option<(Duration, Duration)>,
}

/// One connection. Another under the same identity is another caller.
#[derive(Default)]
pub(super) struct Caller {
    jobs: usize,
    /// How many of those wait, and in how much memory.
    pub(super) waiting: usize,
    pub(super) size: usize,
    /// The size of the one that does not count towards the limit.
    pub(super) exempt_size: usize,
    /// When its last request came, if that had to wait.
    pub(super) asked: Option<Duration>,
    /// The envelope of the last reply that it was sent, unless it has asked again since.
    pub(super) answered: Option<u64>,
    pub(super) has_left: bool,
    /// How long it waited before it gave up.
    pub(super) patience: Option<Duration>,
}

impl Roster<Caller> {
    #[inline]
    pub(super) fn begin_job(&mut self, name: &[u8]) -> Id {
        let id = self.enter(name);
        self[id].jobs += 1;
        (self[id].asked, self[id].answered) = (None, None);
        id
    }

    #[inline]
    pub(super) fn end_job(&mut self, job: Job) {
        self[job.caller].jobs -= 1;
        if self[job.caller].jobs == 0 {
            self.remove(job.caller);
        }
    }

    pub(super) fn leave(&mut self, id: Id, now: Duration) {
        self.release_name(id);
        let caller = &mut self[id];
        caller.has_left = true;
        caller.patience = caller.asked.map(|asked| now - asked).filter(|&stay| stay >= AT_ONCE);
    }
}
