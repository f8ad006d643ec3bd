//! Drops the owners of frames, and never inside libzmq or under a socket's lock.
//!
//! A destructor may use or drop any socket, end a context, or block. libzmq lets go of a frame in
//! the middle of its work, and often on a thread that all of those wait for.

use std::any::TypeId;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::background::Background;

type Owner = Box<dyn Send>;

/// An owner, and how many bytes it has lent.
pub(super) struct Loan<T> {
    pub(super) owner: T,
    pub(super) len: usize,
}

/// While owners of this many bytes wait for slow destructors, libzmq waits too.
const BACKLOG_BYTES: usize = 4 << 20;

/// What an owner counts for at least.
const SMALLEST_OWNER: usize = 1024;

const FLUSH_PATIENCE: Duration = Duration::from_secs(2);

static OWNERS: Background<Owner> = Background::new("zmqkit-owners", BACKLOG_BYTES, drop_owner);

// None has a destructor, so they work while the thread ends.
thread_local! {
    static DELAYS: Cell<usize> = const { Cell::new(0) };
    static HAS_DELAYED: Cell<bool> = const { Cell::new(false) };
    static DELAYED: Cell<ManuallyDrop<Vec<Owner>>> =
        const { Cell::new(ManuallyDrop::new(Vec::new())) };
}

/// The owners that this thread lets go of are dropped when its last `Delay` ends.
pub(crate) struct Delay(PhantomData<*const ()>);

impl Delay {
    #[inline]
    pub(crate) fn begin() -> Self {
        DELAYS.set(DELAYS.get() + 1);
        Self(PhantomData)
    }
}

impl Drop for Delay {
    #[inline]
    fn drop(&mut self) {
        DELAYS.set(DELAYS.get() - 1);
        if HAS_DELAYED.get() {
            drop_delayed();
        }
    }
}

#[cold]
fn drop_delayed() {
    if DELAYS.get() == 0 {
        HAS_DELAYED.set(false);
        ManuallyDrop::into_inner(DELAYED.take()).into_iter().for_each(drop_owner);
    }
}

/// Makes a call to libzmq, and then drops the owners that it let go of.
#[inline]
pub(super) fn dropped_after<T>(call: impl FnOnce() -> T) -> T {
    let _delay = Delay::begin();
    call()
}

/// The guard of a lock that an owner's destructor may need too, so that none runs under it.
pub(crate) struct Locked<'a, T> {
    guard: MutexGuard<'a, T>,
    // After the guard, so that it is dropped later.
    _delay: Delay,
}

impl<'a, T> Locked<'a, T> {
    #[inline]
    pub(crate) fn new(mutex: &'a Mutex<T>) -> Self {
        Self { guard: mutex.lock().unwrap_or_else(PoisonError::into_inner), _delay: Delay::begin() }
    }
}

impl<T> Deref for Locked<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for Locked<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}

/// For libzmq's free function.
pub(super) fn release<T: Send + 'static>(loan: Box<Loan<T>>) {
    if only_frees_memory::<T>() {
        drop(loan);
    } else if DELAYS.get() == 0 {
        let size = loan.len.max(SMALLEST_OWNER);
        OWNERS.push(loan, size);
    } else {
        let mut delayed = DELAYED.take();
        delayed.push(loan);
        DELAYED.set(delayed);
        HAS_DELAYED.set(true);
    }
}

/// Waits until the owners that libzmq has let go of are dropped, unless one is stuck.
pub(crate) fn await_owners() {
    OWNERS.flush(FLUSH_PATIENCE);
}

fn only_frees_memory<T: 'static>() -> bool {
    let plain = [
        TypeId::of::<Arc<[u8]>>(),
        TypeId::of::<Box<[u8]>>(),
        TypeId::of::<String>(),
        TypeId::of::<Vec<u8>>(),
    ];
    !mem::needs_drop::<T>() || plain.contains(&TypeId::of::<T>())
}

fn drop_owner(owner: Owner) {
    // A panic must not end the call that happened to free the frame, nor may its payload's
    // destructor.
    if let Err(payload) = catch_unwind(AssertUnwindSafe(|| drop(owner))) {
        mem::forget(payload);
    }
}
