//! What only Linux can tell a test, or do for it.

use std::sync::mpsc;
use std::{fs, thread};

/// The process's open descriptors. Meaningful only in an `isolated` test.
pub fn open_descriptors() -> Vec<i32> {
    let names = fs::read_dir("/proc/self/fd").unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| name.to_str().unwrap().parse().unwrap()).collect()
}

/// The calling thread's id, for `await_asleep`.
pub fn thread_id() -> i32 {
    rustix::thread::gettid().as_raw_nonzero().get()
}

/// Returns once that thread of this process is asleep in the kernel.
pub fn await_asleep(thread: i32) {
    let stat = format!("/proc/self/task/{thread}/stat");
    while !fs::read_to_string(&stat).unwrap().contains(") S ") {
        thread::yield_now();
    }
}

/// Runs `work` on a new thread, and returns once that has gone to sleep.
pub fn spawn_until_asleep<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> thread::JoinHandle<T> {
    let (tell, told) = mpsc::channel();
    let thread = thread::spawn(move || {
        tell.send(thread_id()).unwrap();
        work()
    });
    await_asleep(told.recv().unwrap());
    thread
}

/// Makes SIGUSR1 interrupt system calls and do nothing else. For `isolated` tests.
pub fn catch_sigusr1() {
    signal_hook::flag::register(signal_hook::consts::SIGUSR1, std::sync::Arc::default()).unwrap();
}

/// Sends SIGUSR1 to one thread of this process.
pub fn poke(thread: i32) {
    // SAFETY: only sends a signal.
    unsafe { libc::syscall(libc::SYS_tgkill, std::process::id(), thread, libc::SIGUSR1) };
}
