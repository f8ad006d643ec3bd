//! A context's settings, which libzmq reads only when it starts.

use std::ffi::c_int;
use std::{io, thread};

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{self, RawContext, sys};
use crate::stock;
use crate::sys::{check_spare_descriptors, scheduling};

/// A socket's affinity is a 64-bit mask of them.
const MAX_IO_THREADS: usize = 64;

/// libzmq's limit, less the socket that the context keeps for itself.
const MAX_SOCKETS: usize = 65_534;

/// Settings for a [`Context`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ContextBuilder {
    pub(super) io_threads: usize,
    pub(super) max_sockets: usize,
    pub(super) ipv6: bool,
    pub(super) spin: bool,
    thread_name_prefix: Option<u16>,
    thread_affinity: Vec<usize>,
    thread_scheduling: Option<Scheduling>,
}

/// How the system schedules libzmq's threads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheduling {
    /// `SCHED_OTHER`: ordinary time sharing. Needs libzmq 4.3.5.
    Normal,
    /// `SCHED_FIFO` at this priority, 1 to 99 on Linux. Needs privilege.
    Fifo(u8),
    /// `SCHED_RR` at this priority, 1 to 99 on Linux. Needs privilege.
    RoundRobin(u8),
}

impl Scheduling {
    fn policy_and_priority(self) -> (c_int, c_int) {
        match self {
            Self::Normal => (scheduling::SCHED_OTHER, 0),
            Self::Fifo(priority) => (scheduling::SCHED_FIFO, priority.into()),
            Self::RoundRobin(priority) => (scheduling::SCHED_RR, priority.into()),
        }
    }
}

impl Default for ContextBuilder {
    fn default() -> Self {
        Self {
            io_threads: 1,
            max_sockets: 1023,
            ipv6: false,
            spin: true,
            thread_name_prefix: None,
            thread_affinity: Vec::new(),
            thread_scheduling: None,
        }
    }
}

impl ContextBuilder {
    /// How many threads move tcp and ipc traffic: 0 to 64, by default 1. inproc needs none.
    #[doc(alias("ZMQ_IO_THREADS", "zsys_set_io_threads"))]
    pub fn io_threads(self, io_threads: usize) -> Self {
        Self { io_threads, ..self }
    }

    /// How many sockets may be open at once: 1 to 65,534, by default 1,023. Each takes a
    /// descriptor, and a dropped one counts until libzmq has finished closing it.
    #[doc(alias("ZMQ_MAX_SOCKETS", "zsys_set_max_sockets"))]
    pub fn max_sockets(self, max_sockets: usize) -> Self {
        Self { max_sockets, ..self }
    }

    /// The default for [`SocketBuilder::ipv6`](crate::SocketBuilder::ipv6).
    #[doc(alias("ZMQ_IPV6", "zsys_set_ipv6"))]
    pub fn ipv6(self, ipv6: bool) -> Self {
        Self { ipv6, ..self }
    }

    /// Whether a thread in brisk round trips looks for the answer for up to 200 µs before it
    /// sleeps. By default it does, while that saves more time than it costs; one-way traffic never
    /// spins. This covers the sockets' waits, the I/O threads, and reactors that hold the sockets.
    pub fn spin(self, spin: bool) -> Self {
        Self { spin, ..self }
    }

    /// A number to put in front of the threads' names, to tell contexts apart.
    #[doc(alias = "ZMQ_THREAD_NAME_PREFIX")]
    pub fn thread_name_prefix(self, prefix: u16) -> Self {
        Self { thread_name_prefix: Some(prefix), ..self }
    }

    /// The CPUs that libzmq's threads may run on. Linux only.
    #[doc(alias("ZMQ_THREAD_AFFINITY_CPU_ADD", "ZMQ_THREAD_AFFINITY_CPU_REMOVE"))]
    pub fn thread_affinity(self, cpus: impl IntoIterator<Item = usize>) -> Self {
        Self { thread_affinity: cpus.into_iter().collect(), ..self }
    }

    /// How libzmq's threads are scheduled. By default, like the thread that builds the context.
    /// Unix only.
    #[doc(alias("ZMQ_THREAD_SCHED_POLICY", "ZMQ_THREAD_PRIORITY"))]
    pub fn thread_scheduling(self, scheduling: Scheduling) -> Self {
        Self { thread_scheduling: Some(scheduling), ..self }
    }

    /// Starts the context and its threads.
    ///
    /// # Errors
    ///
    /// If a setting is out of range or not permitted, or the process is out of descriptors.
    pub fn build(&self) -> Result<Context> {
        self.check_ranges()
            .and_then(|()| self.check_thread_settings())
            .and_then(|()| self.start())
            .map_err(|error| error.during("start a context"))
    }

    fn check_ranges(&self) -> Result<()> {
        let Self { io_threads, max_sockets, .. } = *self;
        if io_threads > MAX_IO_THREADS {
            return Err(Error::invalid(format!(
                "io_threads is {io_threads}; the most is {MAX_IO_THREADS}"
            )));
        }
        if !(1..=MAX_SOCKETS).contains(&max_sockets) {
            return Err(Error::invalid(format!(
                "max_sockets is {max_sockets}; it must be 1 to {MAX_SOCKETS}"
            )));
        }
        Ok(())
    }

    /// libzmq aborts if its threads are refused these, so a scratch thread tries them first.
    fn check_thread_settings(&self) -> Result<()> {
        let refused = |setting: String, error: io::Error| {
            let cause = format!("the system refuses {setting}: {error}");
            Error::from(error).because(cause)
        };
        let trial = || {
            if self.thread_scheduling == Some(Scheduling::Normal) && ffi::version() < [4, 3, 5] {
                let cause = "before 4.3.5, libzmq takes thread_scheduling Normal to mean nice -20";
                return Err(Error::new(ErrorKind::Unsupported, cause));
            }
            if let Some(scheduling) = self.thread_scheduling {
                let (policy, priority) = scheduling.policy_and_priority();
                scheduling::try_policy(policy, priority)
                    .map_err(|error| refused(format!("thread_scheduling {scheduling:?}"), error))?;
            }
            match &self.thread_affinity[..] {
                [] => Ok(()),
                cpus => scheduling::try_affinity(cpus)
                    .map_err(|error| refused(format!("thread_affinity {cpus:?}"), error)),
            }
        };
        if self.thread_scheduling.is_none() && self.thread_affinity.is_empty() {
            return Ok(());
        }
        thread::scope(|scope| {
            let scratch = thread::Builder::new().spawn_scoped(scope, trial)?;
            scratch.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn start(&self) -> Result<Context> {
        // Unless it has our fix, which is for epoll, libzmq aborts if it runs out of descriptors
        // while starting. Each thread needs up to 3, the context 2 and its spare socket 2.
        if stock::ABORTS_WITHOUT_DESCRIPTORS {
            check_spare_descriptors(3 * (self.io_threads + 1) + 4)?;
        }

        let mut raw = RawContext::new()?;
        raw.set(sys::ZMQ_IO_THREADS, self.io_threads as c_int)?;
        raw.set(sys::ZMQ_MAX_SOCKETS, self.max_sockets as c_int + 1)?;
        raw.set(sys::ZMQ_IPV6, self.ipv6.into())?;
        if let Some(prefix) = self.thread_name_prefix {
            raw.set(sys::ZMQ_THREAD_NAME_PREFIX, prefix.into())?;
        }
        for &cpu in &self.thread_affinity {
            raw.set(sys::ZMQ_THREAD_AFFINITY_CPU_ADD, cpu as c_int)?;
        }
        if let Some((policy, priority)) =
            self.thread_scheduling.map(Scheduling::policy_and_priority)
        {
            raw.set(sys::ZMQ_THREAD_SCHED_POLICY, policy)?;
            raw.set(sys::ZMQ_THREAD_PRIORITY, priority)?;
        }
        Context::start(raw, self.clone())
    }
}
