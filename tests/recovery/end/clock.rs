//! Time, as an end's process sees it: it moves only when the suite says that a tick has passed.
//!
//! So libzmq's heartbeats, lingers and reconnects count ticks, in each of which every thread has had
//! its turn, and a slow machine cannot make one late. These functions replace the C library's, for
//! the system's libzmq too.

use std::ffi::{c_int, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use rustix::time::ClockId;

/// The suite also sleeps this long, so that the kernel's own timers keep up.
pub(crate) const TICK: Duration = Duration::from_millis(20);

/// Far ahead of the real clock, since a deadline in the kernel's past would turn a wait into a spin.
const TICK_ZERO: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// Lets a loop that spins for some microseconds end.
const NANOS_PER_READING: u64 = 1000;

/// In nanoseconds. Zero in the suite's own process, which keeps the real time.
static NOW: AtomicU64 = AtomicU64::new(0);

/// When each tick began, in the kernel's time.
static BEGINNINGS: Mutex<Vec<Duration>> = Mutex::new(Vec::new());

fn kernel_time() -> Duration {
    rustix::time::clock_gettime(ClockId::Boottime).try_into().unwrap()
}

pub(super) fn advance_to(tick: u32) {
    BEGINNINGS.lock().unwrap().resize(tick as usize + 1, kernel_time());
    NOW.fetch_max((TICK_ZERO + TICK * tick).as_nanos() as u64, SeqCst);
}

/// Whether shared libraries get this clock too.
pub(super) fn is_exported() -> bool {
    // SAFETY: only looks a name up.
    let found = unsafe { libc::dlsym(libc::RTLD_DEFAULT, c"clock_gettime".as_ptr()) };
    found.cast_const() == clock_gettime as *const _
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: libc::clockid_t, time: *mut libc::timespec) -> c_int {
    if clock != libc::CLOCK_MONOTONIC || NOW.load(SeqCst) == 0 {
        // SAFETY: the caller's arguments, for the call that it meant.
        return unsafe { libc::syscall(libc::SYS_clock_gettime, clock, time) as c_int };
    }
    let now = Duration::from_nanos(NOW.fetch_add(NANOS_PER_READING, SeqCst));
    // SAFETY: the caller gives room for the answer.
    unsafe { ((*time).tv_sec, (*time).tv_nsec) = (now.as_secs() as _, now.subsec_nanos() as _) };
    0
}

/// A close asks the kernel how long ago tcp last sent data, so that must be in ticks too.
#[unsafe(no_mangle)]
unsafe extern "C" fn getsockopt(
    socket: c_int,
    level: c_int,
    name: c_int,
    value: *mut c_void,
    len: *mut libc::socklen_t,
) -> c_int {
    // SAFETY: the caller's arguments, for the call that it meant.
    let result = unsafe { libc::syscall(libc::SYS_getsockopt, socket, level, name, value, len) };
    if result == 0 && (level, name) == (libc::IPPROTO_TCP, libc::TCP_INFO) {
        // SAFETY: the kernel has just filled in the struct, which every caller here gives whole.
        let age = unsafe { &mut (*value.cast::<libc::tcp_info>()).tcpi_last_data_sent };
        let then = kernel_time().saturating_sub(Duration::from_millis((*age).into()));
        let ticks = BEGINNINGS.lock().unwrap().iter().filter(|&&began| began > then).count();
        *age = (TICK * ticks as u32).as_millis() as u32;
    }
    result as c_int
}

/// A thread that spins could not see how much time its yields lose on a busy machine.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> c_int {
    0
}
