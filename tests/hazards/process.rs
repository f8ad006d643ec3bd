//! Forks, exits and signals, which zmqkit's own threads must not get in the way of.

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{OnceLock, mpsc};
use std::time::Duration;
use std::{fs, thread};

use zmqkit::{Context, Dealer, Frame, Pull, Push, Router};

use crate::common::{ANY_PORT, PATIENCE, ipc, rerun_in_child};
use crate::support::{next, scene};

/// Bytes that report their drop.
struct Reporting(mpsc::Sender<String>);

impl AsRef<[u8]> for Reporting {
    fn as_ref(&self) -> &[u8] {
        b"lent"
    }
}

impl Drop for Reporting {
    fn drop(&mut self) {
        self.0.send(fs::read_to_string("/proc/thread-self/status").unwrap()).unwrap();
    }
}

/// Has libzmq let go of an owner, and returns the status of the thread that drops it.
fn lend_a_frame(ctx: &Context) -> String {
    let (mut pull, (report, status)) = (Pull::bind(ctx, ANY_PORT).unwrap(), mpsc::channel());
    let mut push = Push::connect(ctx, pull.endpoint().replace("127.0.0.1", "localhost")).unwrap();
    push.send(Frame::from_owner(Reporting(report))).unwrap();
    assert_eq!(next(&mut pull), "lent");
    status.recv_timeout(PATIENCE).unwrap()
}

fn in_forked_child(body: impl FnOnce()) {
    // SAFETY: the child leaves by `_exit`, and the parent's other threads hold no lock of `body`'s.
    unsafe {
        let (child, mut status) = (libc::fork(), -1);
        if child == 0 {
            libc::alarm(PATIENCE.as_secs() as u32);
            libc::_exit(catch_unwind(AssertUnwindSafe(body)).is_err().into());
        }
        assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
    }
}

#[test]
fn a_forked_child_works_with_a_context_of_its_own() {
    scene(|ctx, _| {
        lend_a_frame(ctx);
        in_forked_child(|| drop(lend_a_frame(&Context::new().unwrap())));
    });
}

#[test]
fn a_forked_child_may_drop_what_it_inherits() {
    scene(|ctx, dir| {
        let mut pull = Some(Pull::bind(ctx, ipc(dir, "parent")).unwrap());
        pull.as_mut().unwrap().bind("inproc://parent").unwrap();
        in_forked_child(|| pull = None);
        Push::connect(ctx, ipc(dir, "parent")).unwrap().send("still here").unwrap();
        assert_eq!(next(pull.as_mut().unwrap()), "still here");
    });
}

#[test]
fn a_background_thread_takes_no_signal_and_ends_when_idle() {
    scene(|ctx, _| {
        let status = lend_a_frame(ctx);
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
        let blocked = u64::from_str_radix(field("SigBlk:"), 16).unwrap();
        assert_eq!((field("Name:"), blocked >> (libc::SIGTERM - 1) & 1), ("zmqkit-owners", 1));
        while fs::exists(format!("/proc/self/task/{}", field("Pid:"))).unwrap() {
            thread::sleep(Duration::from_millis(5));
        }
    });
}

/// macOS destroys a thread's locals before it runs the exit hooks.
#[test]
#[cfg(target_env = "gnu")]
fn the_program_may_exit_from_a_thread_whose_locals_are_gone() {
    static KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();
    /// Rust has cleared its own away by the last round of destructors.
    extern "C" fn count_down(rounds: *mut c_void) {
        // SAFETY: the key exists, and its value is only a number.
        unsafe {
            match rounds.addr() {
                1 => libc::exit(42),
                _ => libc::pthread_setspecific(*KEY.get().unwrap(), rounds.wrapping_byte_sub(1)),
            }
        };
    }
    let log_and_end = || {
        log::set_max_level(log::LevelFilter::Trace);
        lend_a_frame(&Context::new().unwrap());
        let mut key = 0;
        // SAFETY: writes one key, whose destructor accepts any value.
        unsafe {
            libc::pthread_key_create(&mut key, Some(count_down));
            libc::pthread_setspecific(*KEY.get_or_init(|| key), std::ptr::without_provenance(3));
        }
    };
    if let Some(mut child) = rerun_in_child(|| thread::spawn(log_and_end).join().unwrap()) {
        let (status, lines) = child.finish();
        assert_eq!(status.code(), Some(42), "{lines:?}");
    }
}

#[test]
fn a_monitor_may_start_while_its_socket_connects() {
    scene(|ctx, _| {
        let server = Router::bind(ctx, ANY_PORT).unwrap();
        // It always has an event to report.
        let mut busy = crate::support::brisk::<zmqkit::kind::Dealer>(ctx).build().unwrap();
        for number in 0..20 {
            busy.connect(format!("ipc://@zmqkit-{}-{number}", std::process::id())).unwrap();
        }
        for _ in 0..100 {
            let mut client = Dealer::connect(ctx, server.endpoint()).unwrap();
            let _monitor = client.monitor().unwrap();
            busy.monitor().unwrap().recv_timeout(PATIENCE).unwrap();
        }
    });
}
