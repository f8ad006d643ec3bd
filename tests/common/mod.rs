//! What the test programs share.
#![allow(dead_code, unreachable_pub, unused_imports)]

mod process;
pub mod raw_peer;

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, fs, thread};

pub use process::{Process, example, python};
pub use raw_peer::RawPeer;
use tempfile::TempDir;
use zmqkit::{Context, SocketEvent, SocketEventKind};

/// Binds a port that the system chooses.
pub const ANY_PORT: &str = "tcp://127.0.0.1:*";

/// For waits that must succeed. Reaching it is a failure, never the way a test passes.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// For waits that must time out.
pub const MOMENT: Duration = Duration::from_millis(20);

/// Ends the process if it is not dropped in time.
pub struct Watchdog(Sender<()>);

#[must_use = "bind it for the length of the test"]
pub fn watchdog() -> Watchdog {
    watchdog_for(2 * PATIENCE)
}

pub fn watchdog_for(limit: Duration) -> Watchdog {
    let (alive, dropped) = mpsc::channel();
    let test = test_name();
    thread::spawn(move || {
        if dropped.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
            // Not `eprintln!`, whose output the harness would swallow.
            let _ = writeln!(std::io::stderr(), "watchdog: {test} hung for {limit:?}");
            std::process::abort();
        }
    });
    Watchdog(alive)
}

/// The usual start of a test: `let (ctx, _watchdog) = setup();`. The context is dropped last, so
/// a test of what that drop does makes its own.
pub fn setup() -> (Context, Watchdog) {
    (Context::new().unwrap(), watchdog())
}

fn test_name() -> String {
    thread::current().name().unwrap_or("a test").to_owned()
}

/// Runs `body` in a process of its own, for tests that could crash or that change or count
/// something process-wide. Call it as the whole of a `#[test]`.
pub fn isolated(body: impl FnOnce()) {
    if let Some(mut child) = rerun_in_child(body) {
        let (status, lines) = child.finish();
        let finished = lines.iter().any(|line| line.contains("test result: ok. 1 passed"));
        assert!(
            status.success() && finished,
            "the child ended with {status}:\n{}",
            lines.join("\n")
        );
    }
}

/// In the test process, starts the current test again as a child and returns it. In that child,
/// runs `body` under a watchdog and returns `None`.
pub fn rerun_in_child(body: impl FnOnce()) -> Option<Process> {
    if env::var_os("ZMQKIT_TEST_CHILD").is_some() {
        let _watchdog = watchdog();
        body();
        return None;
    }
    let mut command = std::process::Command::new(env::current_exe().unwrap());
    command.args([&test_name(), "--exact", "--include-ignored", "--nocapture"]);
    Some(Process::spawn(command.env("ZMQKIT_TEST_CHILD", "1")))
}

/// An ipc endpoint in `dir`. Until something binds it, it is a dead endpoint.
pub fn ipc(dir: &TempDir, name: &str) -> String {
    format!("ipc://{}", dir.path().join(name).display())
}

/// An endpoint to bind for each of tcp, ipc and inproc.
pub fn each_transport(dir: &TempDir) -> [String; 3] {
    [ANY_PORT.to_owned(), ipc(dir, "socket"), "inproc://socket".to_owned()]
}

/// Discards events up to the first that `wanted` accepts.
pub fn await_event(
    monitor: &mut zmqkit::Monitor,
    wanted: impl Fn(SocketEventKind) -> bool,
) -> SocketEvent {
    loop {
        let event = monitor.recv_timeout(PATIENCE).unwrap();
        if wanted(event.kind) {
            return event;
        }
    }
}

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

/// Sends until the socket refuses, and returns how many it took. For inproc, where the room is
/// fixed.
pub fn fill<K: zmqkit::kind::Sends>(
    socket: &mut zmqkit::Socket<K>,
    msg: impl Into<zmqkit::Msg>,
) -> usize {
    let msg = msg.into();
    std::iter::from_fn(|| socket.try_send(&msg).ok()).count()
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
