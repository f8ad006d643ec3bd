//! What the test programs share.
#![allow(dead_code, unreachable_pub, unused_imports)]

#[cfg(target_os = "linux")]
mod linux;
mod process;
pub mod raw_peer;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, thread};

#[cfg(target_os = "linux")]
pub use linux::*;
pub use process::{Process, example, program, python};
pub use raw_peer::RawPeer;
pub use system::*;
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
    let (limit, (alive, dropped)) = (limit * slowness(), mpsc::channel());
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

/// How many times longer a hang takes to tell: `$ZMQKIT_TEST_SLOWNESS`, for emulators.
fn slowness() -> u32 {
    env::var("ZMQKIT_TEST_SLOWNESS").map_or(1, |factor| factor.parse().unwrap())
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
    let mut command = program(&env::current_exe().unwrap());
    command.args([&test_name(), "--exact", "--include-ignored", "--nocapture"]);
    Some(Process::spawn(command.env("ZMQKIT_TEST_CHILD", "1")))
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

/// Runs `work` on a new thread, and gives it time to go to sleep. Only Linux tells when it has.
#[cfg(not(target_os = "linux"))]
pub fn spawn_until_asleep<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> thread::JoinHandle<T> {
    let (tell, told) = mpsc::channel();
    let thread = thread::spawn(move || {
        tell.send(()).unwrap();
        work()
    });
    told.recv().unwrap();
    thread::sleep(10 * MOMENT);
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
