//! The counters that the vendored libzmq keeps for a pipe. `vendor/include/meter.hpp` has the same
//! layout and numbers.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A `figure_t`.
#[repr(C)]
#[derive(Default)]
struct Figure([AtomicUsize; 8 / size_of::<usize>()]);

impl Figure {
    fn get(&self) -> u64 {
        match &self.0[..] {
            [low, high] => {
                let high = high.load(Ordering::Acquire);
                widen(low.load(Ordering::Relaxed) as u32, high as u32)
            }
            whole => whole[0].load(Ordering::Acquire) as u64,
        }
    }
}

/// `high` is the count over 2^31. It is written second, so it may be one step behind either way.
fn widen(low: u32, high: u32) -> u64 {
    let least = (u64::from(high) << 31).saturating_sub(1 << 30);
    least + u64::from(low.wrapping_sub(least as u32))
}

/// A `tally_t`: what one end has written, or read.
#[repr(C)]
#[derive(Default)]
pub(crate) struct Tally {
    messages: Figure,
    bytes: Figure,
    /// libzmq reads it plainly, so only its calls from that end's thread may write it.
    next_look: AtomicUsize,
}

impl Tally {
    pub(crate) fn messages(&self) -> u64 {
        self.messages.get()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.get()
    }

    fn look_again_after(&self, bytes: u64) {
        let step = bytes.min(i32::MAX as u64 / 2);
        self.next_look.store(self.bytes().wrapping_add(step) as usize, Ordering::Relaxed);
    }
}

/// One of a pipe's ends. A tcp or ipc pipe's socket has the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum End {
    First,
    Second,
}

impl End {
    pub(crate) fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

/// A `meter_t`. Each is written by one thread, so it has a cache line of its own.
#[repr(C, align(64))]
pub(super) struct RawMeter {
    written: Tally,
    read: Tally,
    calls: &'static Calls,
    end: End,
}

/// Both ends' counters, and what the layer above keeps with them.
#[repr(C)]
pub(crate) struct Metered<M> {
    ends: [RawMeter; 2],
    pub(crate) state: M,
}

impl<M> Metered<M> {
    pub(crate) fn written(&self, end: End) -> &Tally {
        &self.ends[end as usize].written
    }

    pub(crate) fn read(&self, end: End) -> &Tally {
        &self.ends[end as usize].read
    }
}

/// What became of messages that one end wanted the other to have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loss {
    PeerFull,
    PeerGone,
    Conflated { bytes: u64 },
    Cleared,
}

#[derive(Clone, Copy)]
pub(crate) enum Fact {
    Identity,
    OfferedIdentity,
    User,
    Kind,
    Host,
    /// The last of a connection's facts.
    Address,
}

/// The answer to a look at a queue.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Look<T> {
    pub(crate) verdict: T,
    /// How many more bytes may pass this end before the next.
    pub(crate) again_after: u64,
}

/// Called on any of libzmq's threads, so it must not wait for them, nor drop a frame.
pub(crate) trait Metering: Default + Send + Sync + 'static {
    /// What the socket at an end is observed by.
    type Owner;

    /// The endpoint is empty if the other end has given it.
    fn attach(pipe: Arc<Metered<Self>>, end: End, owner: &Self::Owner, endpoint: &str);
    /// Whether the writer at `end` must stop.
    fn is_full(pipe: &Metered<Self>, end: End) -> Look<bool>;
    /// Whether the reader at `end` must wake the writer.
    fn has_made_room(pipe: &Metered<Self>, end: End) -> Look<bool>;
    fn lose(pipe: &Metered<Self>, end: End, loss: Loss);
    fn learn(pipe: &Metered<Self>, end: End, fact: Fact, value: &[u8]);
    fn describe(pipe: &Metered<Self>) -> Vec<u8>;
    /// Neither end writes or reads any more.
    fn close(pipe: &Metered<Self>);
}

/// A `meter_t::calls_t`.
#[repr(C)]
pub(super) struct Calls {
    open: extern "C" fn() -> *const RawMeter,
    close: unsafe extern "C" fn(*const RawMeter),
    attach: unsafe extern "C" fn(*const RawMeter, *const c_void, *const c_char),
    is_full: unsafe extern "C" fn(*const RawMeter) -> bool,
    has_made_room: unsafe extern "C" fn(*const RawMeter) -> bool,
    lose: unsafe extern "C" fn(*const RawMeter, c_int, usize),
    learn: unsafe extern "C" fn(*const RawMeter, c_int, *const u8, usize),
    describe: unsafe extern "C" fn(*const RawMeter, *mut u8, usize) -> usize,
}

/// A panic must not unwind into libzmq.
pub(super) fn shielded<T: Default>(call: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(call)).map_err(std::mem::forget).unwrap_or_default()
}

// Each unsafe function here needs an end from `open`, of the same `M`, that is not closed yet.
impl<M: Metering> Metered<M> {
    pub(super) const CALLS: &'static Calls = &Calls {
        open: Self::open,
        close: Self::close,
        attach: Self::attach,
        is_full: Self::is_full,
        has_made_room: Self::has_made_room,
        lose: Self::lose,
        learn: Self::learn,
        describe: Self::describe,
    };

    extern "C" fn open() -> *const RawMeter {
        let ends = [End::First, End::Second].map(|end| RawMeter {
            written: Tally::default(),
            read: Tally::default(),
            calls: Self::CALLS,
            end,
        });
        Arc::into_raw(Arc::new(Self { ends, state: M::default() })).cast()
    }

    /// The pointer that `open` made, and which end this is.
    unsafe fn locate(meter: *const RawMeter) -> (*const Self, End) {
        // SAFETY: the ends are an array at the start of the allocation that the pointer came from.
        unsafe { (meter.sub((*meter).end as usize).cast(), (*meter).end) }
    }

    pub(super) unsafe fn of<'a>(meter: *const RawMeter) -> (&'a Self, End) {
        // SAFETY: libzmq's count keeps it for the length of the call.
        unsafe { (&*Self::locate(meter).0, (*meter).end) }
    }

    unsafe extern "C" fn close(meter: *const RawMeter) {
        // SAFETY: this is the last call, which gives libzmq's count back.
        let pipe = unsafe { Arc::from_raw(Self::locate(meter).0) };
        shielded(move || M::close(&pipe));
    }

    unsafe extern "C" fn attach(meter: *const RawMeter, owner: *const c_void, name: *const c_char) {
        // SAFETY: libzmq holds a count, so another can be taken. The owner is the state of the
        // observer that these calls came with, and the string is libzmq's, both for the call.
        let (pipe, end, owner, name) = unsafe {
            let (pipe, end) = Self::locate(meter);
            Arc::increment_strong_count(pipe);
            (Arc::from_raw(pipe), end, &*owner.cast(), CStr::from_ptr(name))
        };
        shielded(|| M::attach(pipe, end, owner, &name.to_string_lossy()));
    }

    unsafe extern "C" fn is_full(meter: *const RawMeter) -> bool {
        // SAFETY: the caller's promise.
        let (pipe, end) = unsafe { Self::of(meter) };
        let look = shielded(|| M::is_full(pipe, end));
        pipe.written(end).look_again_after(look.again_after);
        look.verdict
    }

    unsafe extern "C" fn has_made_room(meter: *const RawMeter) -> bool {
        // SAFETY: the caller's promise.
        let (pipe, end) = unsafe { Self::of(meter) };
        let look = shielded(|| M::has_made_room(pipe, end));
        pipe.read(end).look_again_after(look.again_after);
        look.verdict
    }

    unsafe extern "C" fn lose(meter: *const RawMeter, loss: c_int, bytes: usize) {
        use Loss::*;
        // SAFETY: the caller's promise.
        let (pipe, end) = unsafe { Self::of(meter) };
        let losses = [PeerFull, PeerGone, Conflated { bytes: bytes as u64 }, Cleared];
        shielded(|| M::lose(pipe, end, losses[loss as usize]));
    }

    unsafe extern "C" fn learn(meter: *const RawMeter, fact: c_int, value: *const u8, len: usize) {
        use Fact::*;
        // SAFETY: the caller's promise. A value that is not empty is libzmq's for the call.
        let ((pipe, end), value) = unsafe {
            (Self::of(meter), if len == 0 { &[] } else { slice::from_raw_parts(value, len) })
        };
        let facts = [Identity, OfferedIdentity, User, Kind, Host, Address];
        shielded(|| M::learn(pipe, end, facts[fact as usize], value));
    }

    unsafe extern "C" fn describe(meter: *const RawMeter, buffer: *mut u8, room: usize) -> usize {
        // SAFETY: the caller's promise.
        let (pipe, _) = unsafe { Self::of(meter) };
        let bytes = shielded(|| M::describe(pipe));
        let len = bytes.len().min(room);
        // SAFETY: the buffer is libzmq's, and has that much room.
        unsafe { buffer.copy_from_nonoverlapping(bytes.as_ptr(), len) };
        len
    }
}

// Only a 32-bit machine gets here, and only after gigabytes.
#[cfg(test)]
mod tests {
    use super::widen;

    #[test]
    fn two_words_give_the_count_though_one_lags() {
        for count in [0, 5, (1 << 31) - 1, 1 << 31, (1 << 32) + 7, (9 << 31) - 3, 1 << 50_u64] {
            for before in [count, u64::saturating_sub(count, 1000), count + 1000] {
                assert_eq!(widen(count as u32, (before >> 31) as u32), count);
            }
        }
    }
}
