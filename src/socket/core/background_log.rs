//! Logging for libzmq's threads. A logger may block, or send on a socket, so they never call it.

use std::fmt;
use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Sender, bounded};
use log::Level;

/// Lines beyond this many are dropped while the logger is busy.
const BACKLOG: usize = 1024;

const FLUSH_PATIENCE: Duration = Duration::from_secs(1);

enum Job {
    Line(Level, String),
    /// Dropped once all that came before is logged.
    Mark(#[allow(dead_code)] Sender<()>),
}

static JOBS: OnceLock<Sender<Job>> = OnceLock::new();

/// The thread is started by the first line that the program's level lets through.
pub(super) fn write(level: Level, line: fmt::Arguments<'_>) {
    if level <= log::max_level() {
        let _ = JOBS.get_or_init(start).try_send(Job::Line(level, line.to_string()));
    }
}

/// Waits for the lines written so far, unless the logger is stuck.
pub(super) fn flush() {
    let (mark, passed) = bounded(0);
    if JOBS.get().is_some_and(|jobs| jobs.send_timeout(Job::Mark(mark), FLUSH_PATIENCE).is_ok()) {
        let _ = passed.recv_timeout(FLUSH_PATIENCE);
    }
}

fn start() -> Sender<Job> {
    let (jobs, queue) = bounded(BACKLOG);
    // Without a thread the queue is dropped, and lines with it.
    let _ = thread::Builder::new().name("zmqkit-log".into()).spawn(move || {
        for job in queue {
            if let Job::Line(level, line) = job {
                log::log!(target: "zmqkit::connection", level, "{line}");
            }
        }
    });
    jobs
}
