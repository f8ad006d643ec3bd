//! Work that libzmq's threads must not do, because it is the program's code and may do anything.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;
use std::{process, thread};

use crate::sys;

/// The thread ends when it has had nothing to do for this long.
const IDLE_TIME: Duration = Duration::from_millis(100);

/// A job that takes longer may be waiting for the very thread that wants room.
const LONGEST_JOB: Duration = Duration::from_millis(100);

thread_local! {
    static OWN_NAME: Cell<&'static str> = const { Cell::new("") };
}

/// A queue of jobs, done in order by one thread that exists only while there are any.
///
/// Waiting needs no thread-local with a destructor, so an exit hook may do it.
pub(crate) struct Background<T> {
    name: &'static str,
    /// In the unit of the jobs' sizes. The last job may go beyond it.
    capacity: usize,
    /// Must not panic.
    work: fn(T),
    queue: PerProcess<Queue<T>>,
}

struct Queue<T> {
    state: Mutex<State<T>>,
    job_added: Condvar,
    job_done: Condvar,
}

struct State<T> {
    jobs: VecDeque<(T, usize)>,
    size: usize,
    added: u64,
    done: u64,
    /// The job that has taken too long, by the number of those before it.
    stuck_at: Option<u64>,
    thread: Thread,
    waiters: usize,
}

#[derive(PartialEq)]
enum Thread {
    Absent,
    Idle,
    Busy,
}

impl<T: Send> Background<T> {
    pub(crate) const fn new(name: &'static str, capacity: usize, work: fn(T)) -> Self {
        Self { name, capacity, work, queue: PerProcess::new() }
    }

    /// Adds the job if there is room.
    pub(crate) fn offer(&'static self, job: T, size: usize) {
        let queue = self.queue.get();
        let state = queue.state();
        if state.size < self.capacity {
            self.add(queue, state, job, size);
        }
    }

    /// Adds the job, after waiting for room for as long as the others are getting done.
    pub(crate) fn push(&'static self, job: T, size: usize) {
        let queue = self.queue.get();
        let mut state = queue.state();
        while state.size >= self.capacity && state.stuck_at != Some(state.done) && !self.is_here() {
            let done = state.done;
            state = queue.await_done(state, done + 1, LONGEST_JOB);
            state.stuck_at = Some(done);
        }
        self.add(queue, state, job, size);
    }

    /// Waits for the jobs that have been added so far.
    pub(crate) fn flush(&self, patience: Duration) {
        if !self.is_here() {
            let queue = self.queue.get();
            let state = queue.state();
            let added = state.added;
            drop(queue.await_done(state, added, patience));
        }
    }

    fn is_here(&self) -> bool {
        OWN_NAME.try_with(Cell::get) == Ok(self.name)
    }

    fn add(
        &'static self,
        queue: &'static Queue<T>,
        mut state: MutexGuard<'_, State<T>>,
        job: T,
        size: usize,
    ) {
        state.jobs.push_back((job, size));
        state.size = state.size.saturating_add(size);
        state.added += 1;
        let before = std::mem::replace(&mut state.thread, Thread::Busy);
        drop(state);
        match before {
            Thread::Busy => {}
            Thread::Idle => queue.job_added.notify_one(),
            Thread::Absent => {
                let builder = thread::Builder::new().name(self.name.into());
                // If it cannot be started, the next job tries again.
                if sys::without_signals(|| builder.spawn(|| self.run(queue))).is_err() {
                    queue.state().thread = Thread::Absent;
                }
            }
        }
    }

    fn run(&self, queue: &Queue<T>) {
        OWN_NAME.set(self.name);
        let mut state = queue.state();
        loop {
            while let Some((job, size)) = state.jobs.pop_front() {
                drop(state);
                (self.work)(job);
                state = queue.state();
                state.size = state.size.saturating_sub(size);
                state.done += 1;
                if state.waiters > 0 {
                    queue.job_done.notify_all();
                }
            }
            state.thread = Thread::Idle;
            let woken = queue.job_added.wait_timeout_while(state, IDLE_TIME, |s| s.jobs.is_empty());
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
            if state.jobs.is_empty() {
                state.jobs.shrink_to_fit();
                state.thread = Thread::Absent;
                return;
            }
        }
    }
}

impl<T> Queue<T> {
    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn await_done<'a>(
        &self,
        mut state: MutexGuard<'a, State<T>>,
        count: u64,
        patience: Duration,
    ) -> MutexGuard<'a, State<T>> {
        state.waiters += 1;
        let woken = self.job_done.wait_timeout_while(state, patience, |state| state.done < count);
        state = woken.unwrap_or_else(PoisonError::into_inner).0;
        state.waiters -= 1;
        state
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        let state = State {
            jobs: VecDeque::new(),
            size: 0,
            added: 0,
            done: 0,
            stuck_at: None,
            thread: Thread::Absent,
            waiters: 0,
        };
        Self { state: Mutex::new(state), job_added: Condvar::new(), job_done: Condvar::new() }
    }
}

/// A static of which a forked child gets a new one: it has none of the threads that the parent's
/// was waiting for, or that held its lock.
pub(crate) struct PerProcess<T>(OnceLock<Box<Generation<T>>>);

struct Generation<T> {
    process: u32,
    value: T,
    child: PerProcess<T>,
}

impl<T: Default> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(crate) fn get(&self) -> &T {
        let process = process::id();
        let new = || Box::new(Generation { process, value: T::default(), child: Self::new() });
        let generation = self.0.get_or_init(new);
        if generation.process == process { &generation.value } else { generation.child.get() }
    }
}
