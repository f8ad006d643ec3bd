//! The crate's one error type.

use std::borrow::Cow;
use std::sync::Arc;
use std::{fmt, io};

use zloop::BoxError;

use crate::ffi::{Errno, sys};
use crate::sys::errno;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What was attempted, on which endpoint, and why it failed. Match on its [`kind`](Self::kind).
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    errno: Option<i32>,
    /// Completes "cannot ...".
    action: Option<Cow<'static, str>>,
    endpoint: Option<String>,
    cause: Cow<'static, str>,
    wrapped: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The classes of [`Error`] that a program may want to tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A `try_send` found no peer with room.
    #[doc(alias = "EAGAIN")]
    WouldBlock,
    /// The time allowed ran out.
    TimedOut,
    /// Ctrl-C, or the stop of the calling actor, ended a wait. See [`interrupt`](crate::interrupt).
    Interrupted,
    /// The context was shut down.
    #[doc(alias = "ETERM")]
    Terminated,
    /// The peer is unknown or has left.
    #[doc(alias = "EHOSTUNREACH")]
    HostUnreachable,
    /// An actor's pipe, a monitor or a channel has ended, and nothing more will come.
    Closed,
    /// A REQ or REP socket was used out of turn.
    #[doc(alias = "EFSM")]
    OutOfTurn,
    /// A close could not deliver everything; see
    /// [`Socket::close_and_wait`](crate::Socket::close_and_wait). With the system's libzmq, also:
    /// the peer left in the middle of a send.
    MessageLost,
    /// An argument is malformed or out of range.
    InvalidInput,
    /// A file or a peer supplied something malformed.
    InvalidData,
    /// The endpoint or identity is taken.
    AddrInUse,
    /// This machine has no such address or interface.
    AddrNotAvailable,
    /// There is no such endpoint or file.
    NotFound,
    /// The system or a peer's authenticator refused.
    PermissionDenied,
    /// The context is out of sockets, or the process out of descriptors.
    LimitReached,
    /// Memory ran out.
    OutOfMemory,
    /// This kind of socket cannot do this, or the linked libzmq cannot, or not safely.
    Unsupported,
    /// An actor's thread panicked.
    Panicked,
    /// Anything else.
    Other,
}

impl Error {
    /// An error of your own, for code that returns this crate's [`Result`].
    #[cold]
    pub fn new(kind: ErrorKind, cause: impl Into<Cow<'static, str>>) -> Self {
        let cause = cause.into();
        Self(Box::new(Details {
            kind,
            errno: None,
            action: None,
            endpoint: None,
            cause,
            wrapped: None,
        }))
    }

    /// Wraps any other error, which [`downcast_ref`](Self::downcast_ref) finds again.
    pub fn other(error: impl Into<BoxError>) -> Self {
        Self::wrapping(ErrorKind::Other, error.into())
    }

    /// The error for any errno from libzmq or the system.
    #[cold]
    #[doc(alias("zmq_strerror", "zmq_errno"))]
    pub fn from_errno(errno: i32) -> Self {
        use ErrorKind::*;
        let (kind, cause) = match errno {
            sys::ETERM => (Terminated, Some("the context was shut down")),
            sys::EFSM => (OutOfTurn, Some("REQ and REP must send and receive in strict turns")),
            sys::EMTHREAD => (Unsupported, Some("tcp and ipc need a context with an I/O thread")),
            sys::ENOCOMPATPROTO => (Unsupported, Some("this socket kind cannot use the transport")),
            libc::EAGAIN => (WouldBlock, Some("no peer has room")),
            libc::EHOSTUNREACH => (HostUnreachable, Some("no connected peer has that identity")),
            libc::ENODEV => {
                (AddrNotAvailable, Some("this machine has no such interface or address"))
            }
            libc::EADDRINUSE => (AddrInUse, None),
            libc::EADDRNOTAVAIL => (AddrNotAvailable, None),
            libc::EINVAL | libc::ENAMETOOLONG => (InvalidInput, None),
            libc::ENOENT | libc::ENOTDIR => (NotFound, None),
            libc::EACCES | libc::EPERM => (PermissionDenied, None),
            libc::EMFILE | libc::ENFILE => (LimitReached, None),
            libc::ENOMEM => (OutOfMemory, None),
            libc::ETIMEDOUT => (TimedOut, None),
            libc::ENOTSUP | libc::EPROTONOSUPPORT | libc::EAFNOSUPPORT => (Unsupported, None),
            _ => (Other, None),
        };
        let system_text = || errno::to_io(errno).to_string().into();
        let mut error = Self::new(kind, cause.map_or_else(system_text, Cow::Borrowed));
        error.0.errno = Some(errno);
        error
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The errno, if libzmq or the system reported the failure. On Windows too it is the C
    /// library's number, such as `libc::EADDRINUSE`.
    pub fn errno(&self) -> Option<i32> {
        self.0.errno
    }

    /// The endpoint concerned, if there was one.
    pub fn endpoint(&self) -> Option<&str> {
        self.0.endpoint.as_deref()
    }

    /// The error of another type that this one wraps, such as one that a handler returned.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        self.0.wrapped.as_deref()?.downcast_ref()
    }

    /// Whether this is a request to end rather than a failure:
    /// [`Interrupted`](ErrorKind::Interrupted) or [`Terminated`](ErrorKind::Terminated).
    pub fn is_shutdown(&self) -> bool {
        matches!(self.kind(), ErrorKind::Interrupted | ErrorKind::Terminated)
    }

    /// Turns a [request to end](Self::is_shutdown) into success:
    /// `serve().or_else(Error::ignore_shutdown)`.
    ///
    /// # Errors
    ///
    /// Any other error, unchanged.
    pub fn ignore_shutdown(self) -> Result<()> {
        if self.is_shutdown() { Ok(()) } else { Err(self) }
    }

    pub(crate) fn invalid(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::InvalidInput, cause)
    }

    /// Says what was attempted, as a phrase that follows "cannot".
    pub(crate) fn during(mut self, action: impl Into<Cow<'static, str>>) -> Self {
        self.0.action = Some(action.into());
        self
    }

    pub(crate) fn at(mut self, endpoint: &str) -> Self {
        self.0.endpoint = Some(endpoint.to_owned());
        self
    }

    /// Replaces the general cause with a more exact one.
    pub(crate) fn because(mut self, cause: impl Into<Cow<'static, str>>) -> Self {
        self.0.cause = cause.into();
        self
    }

    pub(crate) fn wrapping(kind: ErrorKind, wrapped: BoxError) -> Self {
        let mut error = Self::new(kind, wrapped.to_string());
        error.0.wrapped = Some(wrapped.into());
        error
    }

    /// Finds ours inside a boxed error, directly or as the source of a `SendError`.
    pub(crate) fn find_in(boxed: &BoxError) -> Option<&Self> {
        boxed.downcast_ref().or_else(|| boxed.source()?.downcast_ref())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(action) = &self.0.action {
            write!(f, "cannot {action}")?;
            if let Some(endpoint) = self.endpoint() {
                write!(f, " {endpoint:?}")?;
            }
            f.write_str(": ")?;
        }
        f.write_str(&self.0.cause)
    }
}

/// Readable, because this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} [{:?}]", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.wrapped.as_deref()?.source()
    }
}

/// An error that says no more than its kind, as for a test. It has no [`errno`](Error::errno).
impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        use ErrorKind::*;
        let cause = match kind {
            WouldBlock => "no peer has room",
            TimedOut => "the time ran out",
            Interrupted => "interrupted",
            Terminated => "the context was shut down",
            HostUnreachable => "the peer is unknown or has left",
            Closed => "the other end has closed",
            OutOfTurn => "REQ and REP must send and receive in strict turns",
            MessageLost => "a message was lost",
            InvalidInput => "an argument is malformed or out of range",
            InvalidData => "the data is malformed",
            AddrInUse => "the endpoint or identity is taken",
            AddrNotAvailable => "this machine has no such interface or address",
            NotFound => "there is no such endpoint or file",
            PermissionDenied => "permission was denied",
            LimitReached => "there are no more sockets or descriptors",
            OutOfMemory => "memory ran out",
            Unsupported => "this is not supported",
            Panicked => "a thread panicked",
            Other => "the operation failed",
        };
        Self::new(kind, cause)
    }
}

impl From<Errno> for Error {
    fn from(errno: Errno) -> Self {
        Self::from_errno(errno.0)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let errno = errno::of(&error);
        let kind = match (errno, error.kind()) {
            (Some(errno), _) => Self::from_errno(errno).kind(),
            (None, io::ErrorKind::InvalidInput) => ErrorKind::InvalidInput,
            (None, io::ErrorKind::InvalidData) => ErrorKind::InvalidData,
            (None, io::ErrorKind::TimedOut) => ErrorKind::TimedOut,
            (None, _) => ErrorKind::Other,
        };
        let mut error = Self::wrapping(kind, error.into());
        error.0.errno = errno;
        error
    }
}

impl From<zloop::Error> for Error {
    fn from(error: zloop::Error) -> Self {
        match error {
            zloop::Error::Failed(boxed) => boxed.into(),
            zloop::Error::Io(error) => Self::from(error).during("watch descriptors"),
            zloop::Error::Interrupted => {
                Self::new(ErrorKind::Interrupted, "interrupted").during("wait")
            }
            closed @ zloop::Error::Closed => Self::wrapping(ErrorKind::Closed, closed.into()),
            misuse => Self::wrapping(ErrorKind::InvalidInput, misuse.into()),
        }
    }
}

impl From<BoxError> for Error {
    fn from(boxed: BoxError) -> Self {
        // A `SendError`, or anything else that only passes ours on, adds nothing.
        match Self::find_in(&boxed) {
            Some(ours) if ours.to_string() == boxed.to_string() => ours.clone(),
            ours => Self::wrapping(ours.map_or(ErrorKind::Other, Self::kind), boxed),
        }
    }
}

macro_rules! invalid_data_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::wrapping(ErrorKind::InvalidData, error.into())
            }
        }
    )*};
}

invalid_data_from!(
    std::str::Utf8Error,
    std::string::FromUtf8Error,
    std::num::ParseFloatError,
    std::num::ParseIntError,
    zmsg::DecodeError,
    zmsg::EncodeError
);

/// Bad JSON is [`InvalidData`](ErrorKind::InvalidData).
#[cfg(feature = "serde_json")]
impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        if error.is_io() {
            return io::Error::from(error).into();
        }
        Self::wrapping(ErrorKind::InvalidData, error.into())
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match (error.kind(), error.errno()) {
            (ErrorKind::TimedOut, _) => io::ErrorKind::TimedOut,
            (ErrorKind::InvalidInput, _) => io::ErrorKind::InvalidInput,
            (ErrorKind::InvalidData, _) => io::ErrorKind::InvalidData,
            (ErrorKind::Unsupported, _) => io::ErrorKind::Unsupported,
            (_, Some(errno)) => errno::to_io(errno).kind(),
            (ErrorKind::WouldBlock, None) => io::ErrorKind::WouldBlock,
            (ErrorKind::HostUnreachable, None) => io::ErrorKind::HostUnreachable,
            (ErrorKind::AddrInUse, None) => io::ErrorKind::AddrInUse,
            (ErrorKind::AddrNotAvailable, None) => io::ErrorKind::AddrNotAvailable,
            (ErrorKind::NotFound, None) => io::ErrorKind::NotFound,
            (ErrorKind::PermissionDenied, None) => io::ErrorKind::PermissionDenied,
            (ErrorKind::OutOfMemory, None) => io::ErrorKind::OutOfMemory,
            (_, None) => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
