//! What an end knows of its own process.

use std::collections::HashMap;
use std::ffi::OsString;
use std::time::Duration;
use std::{fs, thread};

/// The processor time, in hundredths of a second, after which a thread that never sleeps has had its
/// turn.
const TURN: u64 = 3;

/// Returns once each other thread has done what it can for now, however long it waits for a processor.
pub(super) fn rest() {
    let mut first_seen = HashMap::new();
    let mut pause = Duration::from_micros(50);
    while busy_threads().any(|(id, used)| used < *first_seen.entry(id).or_insert(used) + TURN) {
        thread::sleep(pause);
        pause = (2 * pause).min(Duration::from_millis(4));
    }
}

/// With the processor time that each has used.
fn busy_threads() -> impl Iterator<Item = (OsString, u64)> {
    let this = crate::common::thread_id().to_string();
    let tasks = fs::read_dir("/proc/self/task").unwrap().flatten();
    tasks.filter(move |task| task.file_name() != *this).filter_map(|task| {
        let stat = fs::read_to_string(task.path().join("stat")).ok()?;
        let fields = stat.rsplit_once(") ").filter(|(_, rest)| rest.starts_with(['R', 'D']))?.1;
        let times = fields.split(' ').skip(11).take(2).map(|time| time.parse::<u64>().unwrap());
        Some((task.file_name(), times.sum()))
    })
}

pub(super) fn threads() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

/// What malloc has handed out and not got back.
pub(super) fn heap_kib() -> usize {
    // SAFETY: only reads counters.
    let info = unsafe { libc::mallinfo2() };
    (info.uordblks + info.hblkhd) >> 10
}
