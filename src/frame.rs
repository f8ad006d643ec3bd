//! One part of a message.

use std::alloc::{Layout, handle_alloc_error};
use std::borrow::Borrow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;
use std::{fmt, str};

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, RawFrame};

/// A multipart message of [`Frame`]s. Its methods are on [`zmsg::Msg`].
///
/// Text and bytes convert into a message of one frame, and arrays and tuples into one with a
/// frame for each element, so `send("hi")` and `send((id, "", body))` both work.
pub type Msg = zmsg::Msg<Frame>;

/// The way back to a requester. Its methods are on [`zmsg::Envelope`].
pub type Envelope = zmsg::Envelope<Frame>;

/// libzmq keeps this many bytes inside the frame itself, where a copy is cheaper than a handover.
const INLINE_LEN: usize = 33;

/// One part of a message: libzmq's own buffer, read as a byte slice.
///
/// Sending and receiving a frame copies no payload, nor does making one from a `Vec`, a `Box`, a
/// `String`, an `Arc` or static data. Buffers may be shared, so a frame is replaced rather than
/// written to. Its bytes can start at any address, so never cast them to wider numbers: use
/// [`to_array`](Self::to_array), or `to_numbers` with the `bytemuck` feature.
///
/// A kept frame holds only its own bytes, and its connection's properties. With the system's
/// libzmq a small one keeps a receive buffer of about 18 KB alive, so to store many, store clones.
///
/// ```
/// use zmqkit::Frame;
///
/// let payload = vec![7; 4096];
/// let address = payload.as_ptr();
/// assert_eq!(Frame::from(payload).as_ptr(), address);
/// assert_eq!(Frame::from("hello"), "hello");
/// ```
#[doc(alias("zmq_msg_t", "zframe_t", "Message"))]
pub struct Frame(pub(crate) RawFrame);

impl Frame {
    /// An empty frame.
    #[inline]
    #[doc(alias("zmq_msg_init", "zframe_new_empty"))]
    pub fn new() -> Self {
        Self(RawFrame::empty())
    }

    /// A frame that points at static data.
    #[doc(alias = "zmq_send_const")]
    pub fn from_static(bytes: &'static (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self(RawFrame::from_static(bytes.as_ref()))
    }

    /// A frame that points at `owner`'s bytes, such as a memory map's.
    ///
    /// The owner is dropped once, after the last use of the bytes, and its destructor may do
    /// anything. It runs on your thread if your drop, send or receive lets go of the frame.
    /// Otherwise it runs on one background thread, where a slow destructor delays those behind it.
    #[doc(alias("zmq_msg_init_data", "zframe_frommem"))]
    pub fn from_owner(owner: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::or_abort(RawFrame::from_owner(owner), 0)
    }

    /// A frame of `len` zeros.
    ///
    /// # Errors
    ///
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory), if it cannot be allocated.
    #[doc(alias = "zmq_msg_init_size")]
    pub fn try_zeroed(len: usize) -> Result<Self> {
        Self::try_filled(len, |_| {})
    }

    /// A frame of `len` bytes, zeroed and then written in place by `fill`.
    ///
    /// # Errors
    ///
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory), if it cannot be allocated.
    pub fn try_filled(len: usize, fill: impl FnOnce(&mut [u8])) -> Result<Self> {
        let refused = |errno| Error::from(errno).during(format!("make a frame of {len} bytes"));
        RawFrame::filled(len, fill).map(Self).map_err(refused)
    }

    /// A second frame on the same buffer. Unlike `clone`, it copies no payload and keeps the
    /// properties. It needs `&mut` because libzmq marks the original as shared.
    ///
    /// Like an `Arc`, it aborts the process if one buffer gets two billion frames.
    #[doc(alias = "zmq_msg_copy")]
    pub fn share(&mut self) -> Self {
        Self(self.0.share())
    }

    /// The bytes as text.
    ///
    /// # Errors
    ///
    /// If they are not UTF-8. `Display` shows any frame.
    #[doc(alias = "zframe_strdup")]
    pub fn to_str(&self) -> Result<&str, str::Utf8Error> {
        str::from_utf8(self)
    }

    /// The bytes as an array, as for a number: `u32::from_be_bytes(frame.to_array()?)`.
    ///
    /// # Errors
    ///
    /// [`InvalidData`](ErrorKind::InvalidData), unless the frame has exactly `N` bytes.
    pub fn to_array<const N: usize>(&self) -> Result<[u8; N]> {
        self[..].try_into().map_err(|_| {
            let cause = format!("the frame has {} bytes, not {N}", self.len());
            Error::new(ErrorKind::InvalidData, cause).during("read a frame as an array")
        })
    }

    /// A property of the connection that the frame arrived on. See [`zmsg::Msg::property`].
    #[doc(alias("zmq_msg_gets", "zframe_meta"))]
    pub fn property(&self, name: &str) -> Option<&str> {
        self.0.property(name)?.to_str().ok()
    }

    /// Also true of any two frames that came over none.
    #[inline]
    pub(crate) fn came_over_same_connection_as(&self, other: &Self) -> bool {
        self.0.properties_address() == other.0.properties_address()
    }

    /// Running out of memory here ends the process, as it does for a `Vec`.
    #[inline]
    fn or_abort(frame: Result<RawFrame, Errno>, len: usize) -> Self {
        let layout = || Layout::array::<u8>(len).unwrap_or(Layout::new::<u8>());
        Self(frame.unwrap_or_else(|_| handle_alloc_error(layout())))
    }
}

impl zmsg::Metadata for Frame {
    fn property(&self, name: &str) -> Option<&str> {
        self.property(name)
    }
}

impl zmsg::FrameType for Frame {}

impl Default for Frame {
    fn default() -> Self {
        Self::new()
    }
}

/// Copies the bytes, and nothing else. See also [`Frame::share`].
impl Clone for Frame {
    fn clone(&self) -> Self {
        Self::from(&**self)
    }
}

impl Deref for Frame {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.0.bytes()
    }
}

impl AsRef<[u8]> for Frame {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Borrow<[u8]> for Frame {
    fn borrow(&self) -> &[u8] {
        self
    }
}

impl From<&[u8]> for Frame {
    #[inline]
    fn from(bytes: &[u8]) -> Self {
        Self::or_abort(RawFrame::copy_of(bytes), bytes.len())
    }
}

impl From<Vec<u8>> for Frame {
    #[inline]
    fn from(bytes: Vec<u8>) -> Self {
        if bytes.len() <= INLINE_LEN {
            bytes[..].into()
        } else {
            Self::or_abort(RawFrame::from_vec(bytes), 0)
        }
    }
}

macro_rules! frame_from {
    ($($source:ty => |$value:ident| $frame:expr;)*) => {$(
        impl From<$source> for Frame {
            #[inline]
            fn from($value: $source) -> Self {
                $frame
            }
        }
    )*};
}

frame_from! {
    &str => |text| text.as_bytes().into();
    &String => |text| text.as_bytes().into();
    &Vec<u8> => |bytes| bytes[..].into();
    &Frame => |frame| frame.clone();
    String => |text| text.into_bytes().into();
    Box<[u8]> => |bytes| bytes.into_vec().into();
    Arc<[u8]> => |bytes| Self::from_owner(bytes);
}

#[cfg(feature = "bytes")]
frame_from! {
    bytes::Bytes => |bytes| Self::from_owner(bytes);
}

#[cfg(feature = "bytes")]
impl From<Frame> for bytes::Bytes {
    fn from(frame: Frame) -> Self {
        Self::from_owner(frame)
    }
}

impl<const N: usize> From<&[u8; N]> for Frame {
    #[inline]
    fn from(bytes: &[u8; N]) -> Self {
        bytes[..].into()
    }
}

impl<const N: usize> From<[u8; N]> for Frame {
    fn from(bytes: [u8; N]) -> Self {
        bytes[..].into()
    }
}

impl From<Frame> for Vec<u8> {
    fn from(frame: Frame) -> Self {
        frame.to_vec()
    }
}

impl From<Frame> for Msg {
    #[inline]
    fn from(frame: Frame) -> Self {
        let mut msg = Self::new();
        msg.append(frame);
        msg
    }
}

impl From<&Frame> for Msg {
    fn from(frame: &Frame) -> Self {
        frame.clone().into()
    }
}

impl PartialEq for Frame {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Frame {}

macro_rules! compares_with {
    ($([$($generics:tt)*] $other:ty),*) => {$(
        impl<$($generics)*> PartialEq<$other> for Frame {
            fn eq(&self, other: &$other) -> bool {
                **self == *AsRef::<[u8]>::as_ref(other)
            }
        }

        impl<$($generics)*> PartialEq<Frame> for $other {
            fn eq(&self, frame: &Frame) -> bool {
                frame == self
            }
        }
    )*};
}

compares_with!([] str, [] &str, [] String, [] [u8], [] &[u8], [] Vec<u8>);
compares_with!([const N: usize] [u8; N], [const N: usize] &[u8; N]);

impl PartialOrd for Frame {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Frame {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl Hash for Frame {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

/// The text, if the frame is UTF-8 without control characters; otherwise upper-case hex.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_str() {
            Ok(text) if !text.contains(char::is_control) => f.pad(text),
            _ => self.iter().try_for_each(|byte| write!(f, "{byte:02X}")),
        }
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.escape_ascii())
    }
}
