//! An owned libzmq socket. None of its calls waits for a peer.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::NonNull;
use std::sync::Arc;

use super::{Errno, OpenSocket, RawContext, RawFrame, c_string, check, owners, retry, sys};
#[cfg(feature = "tokio")]
use crate::sys::Registration;
use crate::sys::fd::{AsRawFd, BorrowedFd, IntoRawFd, OwnedFd};

/// Whether a frame ends its message.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub(crate) last: bool,
}

/// Not `Sync`, and every call takes `&mut self`: even libzmq's getters change the socket.
#[derive(Debug)]
pub struct RawSocket {
    socket: NonNull<c_void>,
    /// Kept here, and before `open`, so that it cannot outlive the descriptor.
    #[cfg(feature = "tokio")]
    registration: Option<Registration>,
    open: Arc<OpenSocket>,
}

// SAFETY: a socket may change threads across a full memory barrier, which moving it implies.
unsafe impl Send for RawSocket {}

/// Implemented for nothing. It only words the compiler's refusal to share a socket.
#[diagnostic::on_unimplemented(
    message = "a socket cannot be shared between threads or tasks",
    note = "move it to one of them, or call `into_shared()` for a sender that can be cloned"
)]
pub trait Shareable {}

// SAFETY: the condition never holds, so this never applies.
unsafe impl Sync for RawSocket where for<'a> &'a RawSocket: Shareable {}

type EndpointCall = unsafe extern "C" fn(*mut c_void, *const c_char) -> c_int;

impl RawSocket {
    pub(crate) fn new(context: &Arc<RawContext>, kind: c_int) -> Result<Self, Errno> {
        // SAFETY: the context is live, and the clone below keeps it so.
        let socket = NonNull::new(unsafe { sys::zmq_socket(context.as_ptr(), kind) });
        let socket = socket.ok_or_else(Errno::last)?;
        // SAFETY: the socket has just been made in that context.
        let open = Arc::new(unsafe { OpenSocket::new(socket, context.clone()) }?);
        Ok(Self {
            socket,
            #[cfg(feature = "tokio")]
            registration: None,
            open,
        })
    }

    /// The socket closes only when this is dropped too.
    pub(crate) fn keep_open(&self) -> Arc<OpenSocket> {
        self.open.clone()
    }

    /// For polling only: reading it loses wake-ups, and writing to it aborts.
    #[inline]
    pub(crate) fn descriptor(&self) -> BorrowedFd<'_> {
        self.open.descriptor()
    }

    /// For the calls in this module's other files.
    pub(super) fn as_ptr(&mut self) -> *mut c_void {
        self.socket.as_ptr()
    }

    pub(crate) fn set(&mut self, option: c_int, value: &[u8]) -> Result<(), Errno> {
        // SAFETY: the value is valid for its length, and libzmq copies it.
        unsafe { self.set_raw(option, value.as_ptr().cast(), value.len()) }
    }

    pub(crate) fn set_int(&mut self, option: c_int, value: c_int) -> Result<(), Errno> {
        // SAFETY: as in `set`. Some options are read in place, so the int must be aligned.
        unsafe { self.set_raw(option, (&raw const value).cast(), size_of::<c_int>()) }
    }

    /// # Safety
    ///
    /// `value` must be readable for `len` bytes.
    unsafe fn set_raw(
        &mut self,
        option: c_int,
        value: *const c_void,
        len: usize,
    ) -> Result<(), Errno> {
        // SAFETY: the socket is open and ours alone; the caller vouches for the value.
        check(unsafe { sys::zmq_setsockopt(self.socket.as_ptr(), option, value, len) }).map(drop)
    }

    pub(crate) fn get_int(&mut self, option: c_int) -> Result<c_int, Errno> {
        let (mut value, mut len): (c_int, _) = (0, size_of::<c_int>());
        // SAFETY: the socket is open and ours alone; at most `len` bytes are written.
        retry(|| unsafe {
            sys::zmq_getsockopt(self.socket.as_ptr(), option, (&raw mut value).cast(), &mut len)
        })?;
        Ok(value)
    }

    /// Reads an option into `value`, and returns the part that libzmq wrote.
    pub(crate) fn get<'a>(
        &mut self,
        option: c_int,
        value: &'a mut [u8],
    ) -> Result<&'a [u8], Errno> {
        let (socket, mut len) = (self.socket.as_ptr(), value.len());
        // SAFETY: the socket is open and ours alone; at most `len` bytes are written.
        check(unsafe { sys::zmq_getsockopt(socket, option, value.as_mut_ptr().cast(), &mut len) })?;
        Ok(&value[..len])
    }

    /// The last tcp or ipc endpoint, with its wildcards filled in.
    pub(crate) fn last_endpoint(&mut self) -> Result<String, Errno> {
        let mut text = [0_u8; 1024];
        let text = self.get(sys::ZMQ_LAST_ENDPOINT, &mut text)?;
        Ok(String::from_utf8_lossy(text.split(|&byte| byte == 0).next().unwrap_or_default()).into())
    }

    pub(crate) fn bind(&mut self, endpoint: &str) -> Result<(), Errno> {
        self.with_endpoint(sys::zmq_bind, endpoint)
    }

    /// Binds `endpoint` to a non-blocking listener of the same family, which libzmq then owns.
    pub(crate) fn bind_listener(&mut self, endpoint: &str, listener: OwnedFd) -> Result<(), Errno> {
        self.set_int(
            sys::ZMQ_USE_FD,
            c_int::try_from(i128::from(listener.as_raw_fd())).or(Err(Errno::INVAL))?,
        )?;
        let bound = self.bind(endpoint);
        if bound.is_ok() {
            let _owned_by_libzmq = listener.into_raw_fd();
        }
        // Left set, the next bind would adopt the descriptor a second time. This fails only
        // after a shutdown, when every bind does too.
        self.set_int(sys::ZMQ_USE_FD, -1).and(bound)
    }

    pub(crate) fn connect(&mut self, endpoint: &str) -> Result<(), Errno> {
        self.with_endpoint(sys::zmq_connect, endpoint)
    }

    /// Unbinds or disconnects, which to libzmq are the same.
    pub(crate) fn detach(&mut self, endpoint: &str) -> Result<(), Errno> {
        self.with_endpoint(sys::zmq_disconnect, endpoint)
    }

    fn with_endpoint(&mut self, call: EndpointCall, endpoint: &str) -> Result<(), Errno> {
        let endpoint = c_string(endpoint)?;
        // SAFETY: the socket is open and ours alone; the string ends in a NUL and is copied.
        retry(|| unsafe { call(self.socket.as_ptr(), endpoint.as_ptr()) }).map(drop)
    }

    /// Handles the socket's waiting commands.
    ///
    /// `ZMQ_EVENTS` would too, but it also fetches the first frame of a message, and libzmq
    /// aborts if that peer is dropped before the rest is read. A disconnect from no endpoint
    /// handles the commands and then fails.
    pub(crate) fn handle_commands(&mut self) -> Result<(), Errno> {
        // SAFETY: the socket is open and ours alone; the string ends in a NUL.
        match retry(|| unsafe { sys::zmq_disconnect(self.socket.as_ptr(), c"".as_ptr()) }) {
            Err(Errno::TERM) => Err(Errno::TERM),
            _ => Ok(()),
        }
    }

    /// Starts reporting the mask of `events` on `endpoint`, in place of any earlier monitor.
    pub(crate) fn start_monitor(&mut self, endpoint: &str, events: c_int) -> Result<(), Errno> {
        let (socket, endpoint) = (self.socket.as_ptr(), c_string(endpoint)?);
        // SAFETY: the socket is open and ours alone; the string ends in a NUL and is copied.
        check(unsafe { sys::zmq_socket_monitor(socket, endpoint.as_ptr(), events) }).map(drop)
    }

    pub(crate) fn stop_monitor(&mut self) {
        // SAFETY: the socket is open and ours alone; null means "stop". It fails only after a
        // shutdown, which has stopped the monitor already.
        unsafe { sys::zmq_socket_monitor(self.socket.as_ptr(), std::ptr::null(), 0) };
    }

    /// Leaves the frame empty on success, and with its bytes on failure.
    #[inline]
    pub(crate) fn send(&mut self, frame: &mut RawFrame, part: Part) -> Result<(), Errno> {
        let more = if part.last { 0 } else { sys::ZMQ_SNDMORE };
        let flags = sys::ZMQ_DONTWAIT | more;
        // SAFETY: the socket is open, the frame is initialised, and both are ours alone.
        let send = || unsafe { sys::zmq_msg_send(frame.as_mut_ptr(), self.socket.as_ptr(), flags) };
        owners::dropped_after(|| retry(send)).map(drop)
    }

    #[inline]
    pub(crate) fn recv(&mut self, frame: &mut RawFrame) -> Result<(), Errno> {
        let socket = self.socket.as_ptr();
        // SAFETY: the socket is open, the frame is initialised, and both are ours alone.
        let recv = || unsafe { sys::zmq_msg_recv(frame.as_mut_ptr(), socket, sys::ZMQ_DONTWAIT) };
        owners::dropped_after(|| retry(recv)).map(drop)
    }
}

#[cfg(feature = "tokio")]
impl RawSocket {
    /// Registers the descriptor with the current runtime, in place of any earlier registration.
    pub(crate) fn register(&mut self) -> std::io::Result<()> {
        self.deregister();
        // SAFETY: the descriptor stays open until `open` is dropped, which is after this.
        self.registration = Some(unsafe { Registration::new(self.descriptor()) }?);
        Ok(())
    }

    pub(crate) fn registration(&self) -> Option<&Registration> {
        self.registration.as_ref()
    }

    pub(crate) fn deregister(&mut self) {
        self.registration = None;
    }
}

/// Seals [`RawHandle`].
pub trait HasRawSocket {
    fn raw_socket(&mut self, _: Seal) -> &mut RawSocket;
}

/// A bound lets other crates call a sealed trait's methods, but they cannot make this.
#[derive(Debug)]
pub struct Seal(());

/// The way out to libzmq's C API, for an option that `zmqkit` leaves out.
pub trait RawHandle: HasRawSocket {
    /// The `void *` that `zmq_socket` returned.
    ///
    /// # Safety
    ///
    /// Use the pointer only until the socket is next used or dropped, and from one thread.
    /// Do not close it, read `ZMQ_EVENTS`, poll it, or leave a message half sent or half
    /// received. None of the guards in `docs/safety.md` applies to what you do with it.
    unsafe fn raw_handle(&mut self) -> *mut c_void {
        self.raw_socket(Seal(())).socket.as_ptr()
    }
}
