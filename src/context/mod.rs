//! The context: libzmq's threads, and the scope of inproc names.

mod builder;
mod inproc;

use std::ffi::c_int;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use builder::{ContextBuilder, Scheduling};
pub(crate) use inproc::{InprocNames, unique_inproc_endpoint};

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{RawContext, RawSocket};

/// Owns libzmq's background threads. Make one for the process, and clone it freely.
///
/// Sockets keep their context alive. When the last clone and the last socket are gone, that drop
/// waits for unsent messages to leave, for at most their socket's
/// [`linger`](crate::SocketBuilder::linger).
///
/// ```
/// use zmqkit::{Context, ErrorKind, Pull};
///
/// let ctx = Context::builder().max_sockets(10_000).build()?;
/// let mut pull = Pull::bind(&ctx, "inproc://work")?;
/// let waiter = std::thread::spawn(move || pull.recv());
/// ctx.shutdown();
/// assert_eq!(waiter.join().unwrap().unwrap_err().kind(), ErrorKind::Terminated);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias("zmq_ctx_new", "zmq_ctx_term", "zsys"))]
pub struct Context(Arc<Shared>);

struct Shared {
    names: Mutex<InprocNames>,
    shut_down: AtomicBool,
    settings: ContextBuilder,
    // Last, so that it drops after the socket in `names`.
    raw: Termination,
}

impl Context {
    /// A context with one I/O thread and room for 1,023 sockets.
    ///
    /// # Errors
    ///
    /// If the process is out of descriptors.
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }

    /// Starts a context with other settings.
    pub fn builder() -> ContextBuilder {
        ContextBuilder::default()
    }

    /// Wakes every call that is waiting on one of the context's sockets, and makes it and all
    /// later ones fail with [`Terminated`](ErrorKind::Terminated). Does not wait.
    #[doc(alias = "zmq_ctx_shutdown")]
    pub fn shutdown(&self) {
        let mut names = self.names();
        names.close();
        self.0.shut_down.store(true, Ordering::SeqCst);
        self.0.raw.context().shutdown();
    }

    /// Whether [`shutdown`](Self::shutdown) has been called.
    #[inline]
    pub fn is_shut_down(&self) -> bool {
        self.0.shut_down.load(Ordering::SeqCst)
    }

    fn start(raw: RawContext, settings: ContextBuilder) -> Result<Self> {
        let raw = Arc::new(raw);
        let names = Mutex::new(InprocNames::new(&raw)?);
        let raw = Termination(Some(raw));
        Ok(Self(Arc::new(Shared { names, shut_down: false.into(), settings, raw })))
    }

    pub(crate) fn socket(&self, kind: c_int) -> Result<RawSocket> {
        RawSocket::new(self.0.raw.context(), kind).map_err(|errno| match Error::from(errno) {
            // libzmq gives the same errno for both limits.
            error if error.kind() != ErrorKind::LimitReached => error,
            error if crate::sys::check_spare_descriptors(2).is_err() => {
                error.because("the process is out of descriptors; raise `ulimit -n`")
            }
            error => error.because(format!(
                "the context's limit of {} sockets is reached; raise it with \
                 `Context::builder().max_sockets(..)`",
                self.0.settings.max_sockets
            )),
        })
    }

    pub(crate) fn is_inherited(&self) -> bool {
        self.0.raw.context().is_inherited()
    }

    pub(crate) fn ipv6(&self) -> bool {
        self.0.settings.ipv6
    }

    pub(crate) fn spins(&self) -> bool {
        self.0.settings.spin
    }

    pub(crate) fn io_threads(&self) -> usize {
        self.0.settings.io_threads
    }

    pub(crate) fn names(&self) -> MutexGuard<'_, InprocNames> {
        self.0.names.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("max_sockets", &self.0.settings.max_sockets)
            .field("shut_down", &self.is_shut_down())
            .finish_non_exhaustive()
    }
}

/// Terminates the context on a thread that can afford to wait out the linger.
struct Termination(Option<Arc<RawContext>>);

impl Termination {
    fn context(&self) -> &Arc<RawContext> {
        self.0.as_ref().expect("taken only on drop")
    }
}

impl Drop for Termination {
    fn drop(&mut self) {
        // A runtime waits for its blocking tasks when it shuts down, and drops those it has not
        // started, so the linger is honoured either way.
        #[cfg(feature = "tokio")]
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let raw = self.0.take();
            runtime.spawn_blocking(|| drop(raw));
        }
    }
}
