//! Tries thread settings on the calling thread. libzmq aborts when its own threads are refused.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::{io, mem};

pub(crate) use libc::{SCHED_FIFO, SCHED_OTHER, SCHED_RR};

fn check(code: c_int) -> io::Result<()> {
    if code == 0 { Ok(()) } else { Err(io::Error::from_raw_os_error(code)) }
}

pub(crate) fn try_policy(policy: c_int, priority: c_int) -> io::Result<()> {
    // SAFETY: the struct holds only integers.
    let mut parameters: libc::sched_param = unsafe { mem::zeroed() };
    parameters.sched_priority = priority;
    // SAFETY: names the calling thread, and only reads the parameters.
    check(unsafe { libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters) })
}

#[cfg(target_os = "linux")]
pub(crate) fn try_affinity(cpus: &[usize]) -> io::Result<()> {
    // SAFETY: the set is an array of integers, and all zeros is the empty set.
    let mut set: libc::cpu_set_t = unsafe { mem::zeroed() };
    for &cpu in cpus {
        if cpu >= 8 * size_of_val(&set) {
            return check(libc::EINVAL);
        }
        // SAFETY: the index was just checked against the size of the set.
        unsafe { libc::CPU_SET(cpu, &mut set) };
    }
    // SAFETY: names the calling thread, and only reads the set, whose size is given.
    check(unsafe { libc::pthread_setaffinity_np(libc::pthread_self(), size_of_val(&set), &set) })
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn try_affinity(_cpus: &[usize]) -> io::Result<()> {
    check(libc::ENOTSUP)
}
