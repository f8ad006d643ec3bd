//! An owned `zmq_msg_t`.

use std::ffi::{CStr, c_void};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{ptr, slice};

use super::owners::Loan;
use super::{Errno, c_string, check, owners, sys};

/// An initialised message whose bytes never change, since other frames may share them.
///
/// It holds no pointer to itself, so it can move; short contents move with it. libzmq leaves
/// the bytes it does not use uninitialised, hence `MaybeUninit`.
pub(crate) struct RawFrame(MaybeUninit<sys::zmq_msg_t>);

// Both are implied by the byte array inside, and both hold. A frame belongs to no thread, its
// reference counts are atomic, and every owner it can hold is `Send`. Through `&self` it is only
// read; `zmq_msg_copy`, which writes to its source, needs `&mut self`.
const _: fn() = || {
    fn is_thread_safe<T: Send + Sync>() {}
    is_thread_safe::<RawFrame>();
};

/// The start of the vendored libzmq's `msg_t`, which `fixes/speed/frame_layout.cpp` vouches for.
/// Reading it here spares a message five calls. Another libzmq may differ, and is always asked.
#[repr(C)]
struct Layout {
    properties: *const c_void,
    /// The bytes if they are `INLINE`, or a pointer to a `Content` if they are `ON_HEAP`.
    body: MaybeUninit<[u8; 41 - size_of::<usize>()]>,
    inline_len: MaybeUninit<u8>,
    storage: u8,
    flags: u8,
}

#[repr(C)]
struct Content {
    data: *mut c_void,
    len: usize,
    free_and_hint: [*mut c_void; 2],
    count: AtomicU32,
}

const INLINE: u8 = 101;
const ON_HEAP: u8 = 102;
const IN_READ_BUFFER: u8 = 105;
const MORE: u8 = 1;

impl RawFrame {
    #[inline]
    pub(crate) fn empty() -> Self {
        // An empty message owns nothing, so its bytes can be copied. That spares a call, and the
        // stall of moving a struct that has just been written a byte at a time.
        static EMPTY: LazyLock<MaybeUninit<sys::zmq_msg_t>> = LazyLock::new(|| {
            let mut message = MaybeUninit::uninit();
            // SAFETY: initialises the message, and cannot fail.
            unsafe { sys::zmq_msg_init(message.as_mut_ptr()) };
            message
        });
        Self(*EMPTY)
    }

    #[inline]
    pub(crate) fn copy_of(bytes: &[u8]) -> Result<Self, Errno> {
        if bytes.is_empty() {
            return Ok(Self::empty());
        }
        // SAFETY: the new buffer has this length, and nothing else points into it.
        unsafe {
            Self::written_by(bytes.len(), |data| {
                data.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
            })
        }
    }

    pub(crate) fn filled(len: usize, fill: impl FnOnce(&mut [u8])) -> Result<Self, Errno> {
        // SAFETY: the new buffer has `len` bytes.
        let mut frame = unsafe { Self::written_by(len, |data| data.write_bytes(0, len)) }?;
        // SAFETY: they are initialised and not shared yet, and the frame does not move while the
        // slice exists.
        fill(unsafe {
            slice::from_raw_parts_mut(sys::zmq_msg_data(frame.as_mut_ptr()).cast(), len)
        });
        Ok(frame)
    }

    /// # Safety
    ///
    /// `write` must write all `len` bytes at the pointer that it is given.
    #[inline]
    unsafe fn written_by(len: usize, write: impl FnOnce(*mut u8)) -> Result<Self, Errno> {
        // A slice ends at `isize::MAX`, and libzmq adds a header.
        if len > isize::MAX as usize / 2 {
            return Err(Errno(libc::ENOMEM));
        }
        let mut message = MaybeUninit::uninit();
        // SAFETY: initialises the message. After a failure it must not be closed, and is not.
        check(unsafe { sys::zmq_msg_init_size(message.as_mut_ptr(), len) })?;
        // Before the message moves: a move waits for the writes so far, and once is enough.
        // SAFETY: the message is initialised.
        write(unsafe { Self::contents(message.as_mut_ptr()) }.0.cast());
        Ok(Self(message))
    }

    pub(crate) fn from_static(bytes: &'static [u8]) -> Self {
        let mut message = MaybeUninit::uninit();
        let data = bytes.as_ptr().cast_mut().cast();
        // SAFETY: the bytes live for ever and are never written. Without a callback nothing is
        // allocated, so this cannot fail.
        unsafe {
            sys::zmq_msg_init_data(message.as_mut_ptr(), data, bytes.len(), None, ptr::null_mut())
        };
        Self(message)
    }

    pub(crate) fn from_vec(bytes: Vec<u8>) -> Result<Self, Errno> {
        unsafe extern "C" fn free(data: *mut c_void, capacity: *mut c_void) {
            // SAFETY: these are the pointer and capacity of the vector forgotten below.
            drop(unsafe { Vec::from_raw_parts(data.cast::<u8>(), 0, capacity.addr()) });
        }
        let mut bytes = ManuallyDrop::new(bytes);
        let capacity = ptr::without_provenance_mut(bytes.capacity());
        // SAFETY: the forgotten vector's bytes stay as they are until `free`.
        unsafe { Self::lend(bytes.as_mut_ptr(), bytes.len(), free, capacity) }
    }

    pub(crate) fn from_owner<T: AsRef<[u8]> + Send + 'static>(owner: T) -> Result<Self, Errno> {
        unsafe extern "C" fn free<T: Send + 'static>(_data: *mut c_void, loan: *mut c_void) {
            // SAFETY: this is the box leaked below. `T` is `Send`, so any thread may drop it.
            owners::release(unsafe { Box::from_raw(loan.cast::<Loan<T>>()) });
        }
        // On the heap first: the bytes may be inside the owner itself.
        let loan = Box::into_raw(Box::new(Loan { owner, len: 0 }));
        // SAFETY: the owner stays in place, and is not touched again until `free`.
        let bytes = unsafe { &(*loan).owner }.as_ref();
        // SAFETY: so the bytes borrowed from it stay valid and unchanged until then. The length
        // is no part of it.
        unsafe {
            (*loan).len = bytes.len();
            Self::lend(bytes.as_ptr().cast_mut(), bytes.len(), free::<T>, loan.cast())
        }
    }

    /// # Safety
    ///
    /// `data` must be non-null, and valid and unchanged for `len` bytes until `free(data, hint)`,
    /// which must be sound to call once from any thread.
    unsafe fn lend(
        data: *mut u8,
        len: usize,
        free: unsafe extern "C" fn(*mut c_void, *mut c_void),
        hint: *mut c_void,
    ) -> Result<Self, Errno> {
        let mut message = MaybeUninit::uninit();
        // SAFETY: the caller's promise is the one libzmq asks for.
        let code = unsafe {
            sys::zmq_msg_init_data(message.as_mut_ptr(), data.cast(), len, Some(free), hint)
        };
        // SAFETY: after a failure libzmq will not call `free`, so this is the only call.
        check(code).inspect_err(|_| unsafe { free(data.cast(), hint) })?;
        Ok(Self(message))
    }

    #[inline]
    fn layout(&self) -> Option<&Layout> {
        // SAFETY: libzmq has set every field that is not `MaybeUninit`, and changes them only
        // through `&mut self`.
        cfg!(vendored).then(|| unsafe { &*self.0.as_ptr().cast() })
    }

    /// Where the bytes are, and how many.
    ///
    /// # Safety
    ///
    /// The message must be initialised. It is only read.
    #[inline]
    unsafe fn contents(message: *mut sys::zmq_msg_t) -> (*mut c_void, usize) {
        let layout = message.cast::<Layout>();
        // SAFETY: `storage` says which of the other fields are set.
        unsafe {
            let body = &raw mut (*layout).body;
            match cfg!(vendored).then(|| (*layout).storage) {
                Some(INLINE) => (body.cast(), (*layout).inline_len.assume_init().into()),
                Some(ON_HEAP) => {
                    let content = body.cast::<*const Content>().read();
                    ((*content).data, (*content).len)
                }
                _ => (sys::zmq_msg_data(message), sys::zmq_msg_size(message)),
            }
        }
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: the message is initialised.
        let (data, len) = unsafe { Self::contents(self.0.as_ptr().cast_mut()) };
        if len == 0 {
            return &[];
        }
        // SAFETY: these bytes are initialised and unchanging, and the borrow keeps the message
        // open and in place.
        unsafe { slice::from_raw_parts(data.cast(), len) }
    }

    pub(crate) fn share(&mut self) -> Self {
        let mut twin = Self::empty();
        // SAFETY: two distinct initialised messages, both borrowed exclusively; cannot fail.
        unsafe { sys::zmq_msg_copy(twin.as_mut_ptr(), self.as_mut_ptr()) };
        if !cfg!(vendored) && twin.is_shared_too_often() {
            std::process::abort();
        }
        twin
    }

    /// Whether a count is on its way to wrapping around. The vendored libzmq checks that itself.
    /// Only these two versions are known to have its layout.
    fn is_shared_too_often(&self) -> bool {
        if !matches!(super::version(), [4, 3, 4 | 5]) {
            return false;
        }
        let is_high = |count: &AtomicU32| count.load(Ordering::Relaxed) > 1 << 31;
        // SAFETY: `storage` says whether there is a `Content`, and the properties begin with their
        // count. The frame keeps both, and libzmq changes the counts atomically.
        unsafe {
            let layout = &*self.0.as_ptr().cast::<Layout>();
            let content = layout.body.as_ptr().cast::<*const Content>();
            matches!(layout.storage, ON_HEAP | IN_READ_BUFFER) && is_high(&(**content).count)
                || layout.properties.cast::<AtomicU32>().as_ref().is_some_and(is_high)
        }
    }

    #[inline]
    pub(crate) fn has_more(&self) -> bool {
        match self.layout() {
            Some(layout) => layout.flags & MORE != 0,
            // SAFETY: only reads the initialised message.
            None => unsafe { sys::zmq_msg_more(self.0.as_ptr()) != 0 },
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        // SAFETY: only reads the initialised message.
        unsafe { sys::zmq_msg_get(self.0.as_ptr(), sys::ZMQ_SHARED) == 1 }
    }

    pub(crate) fn property(&self, name: &str) -> Option<&CStr> {
        let name = c_string(name).ok()?;
        // SAFETY: only reads the initialised message and the NUL-terminated name.
        let value = unsafe { sys::zmq_msg_gets(self.0.as_ptr(), name.as_ptr()) };
        // SAFETY: the string is in immutable metadata that the message keeps until it is sent,
        // received into or closed, all of which end this borrow.
        (!value.is_null()).then(|| unsafe { CStr::from_ptr(value) })
    }

    /// The same for all frames from one connection, and unique for as long as one of them lives.
    #[inline]
    pub(crate) fn properties_address(&self) -> usize {
        match self.layout() {
            Some(layout) => layout.properties.addr(),
            None => self.property("Socket-Type").map_or(0, |value| value.as_ptr().addr()),
        }
    }

    #[inline]
    pub(super) fn as_mut_ptr(&mut self) -> *mut sys::zmq_msg_t {
        self.0.as_mut_ptr()
    }
}

impl Drop for RawFrame {
    #[inline]
    fn drop(&mut self) {
        if self.layout().is_some_and(|it| it.storage == INLINE && it.properties.is_null()) {
            return;
        }
        // SAFETY: the message is initialised, and is never used again.
        owners::dropped_after(|| unsafe { sys::zmq_msg_close(self.as_mut_ptr()) });
    }
}
