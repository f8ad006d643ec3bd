//! Watching a socket's connections.

mod connect;
mod event;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use zloop::{BoxError, MessageSource, Source};

pub use event::{SocketEvent, SocketEventKind};

pub use crate::socket::core::{ConnectionCause, HandshakeFailure};

use crate::context::unique_inproc_endpoint;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::OpenSocket;
use crate::frame::Msg;
use crate::kind::{Kind, SocketType};
use crate::socket::core::{Core, Reason, deadline_after};
use crate::socket::{Endpoints, Pair, PollItem};
use crate::sys::lend_descriptor;

/// The events of one socket's tcp and ipc connections. inproc has none.
///
/// An event that says a connection failed or ended has its [`ConnectionCause`], which is also logged.
///
/// It can move to another thread, or be added to a reactor or a poller. Events queue without
/// limit, at about 300 bytes each, so an unread monitor never stalls libzmq. A dropped one is
/// switched off at its socket's next send or receive.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::{Context, Dealer, Router};
///
/// let ctx = Context::new()?;
/// let mut server = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
/// let mut monitor = server.monitor()?;
///
/// let mut client = Dealer::builder(&ctx).identity("A").connect(server.endpoint())?;
/// monitor.wait_connected(Duration::from_secs(60))?;
/// server.send(["A", "you first"])?;
/// assert_eq!(client.recv()?, "you first");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[doc(alias("zmonitor", "zmq_socket_monitor"))]
pub struct Monitor {
    /// Lends the reader's descriptor without its lock. First, so that the reader decides when it closes.
    open: Arc<OpenSocket>,
    /// The watched socket holds this too, only to keep it open.
    reader: Arc<Mutex<Core>>,
    /// STREAM connections have no handshake to wait for.
    expects_handshake: bool,
    stopped: bool,
}

impl<K: Kind> Endpoints<K> {
    /// Starts reporting what happens to the socket's connections from now on.
    ///
    /// # Errors
    ///
    /// If the socket already has a monitor, or the context has no room for two more sockets.
    pub fn monitor(&mut self) -> Result<Monitor> {
        Monitor::start(&mut self.core).map_err(|error| self.core.failed("start a monitor", error))
    }
}

impl Monitor {
    fn start(socket: &mut Core) -> Result<Self> {
        let reader = Pair::builder(&socket.context).hwm(None).linger(Duration::ZERO).build()?;
        let expects_handshake = socket.socket_type != SocketType::Stream;
        let reader = reader.into_core();
        let monitor = Self {
            open: reader.raw.keep_open(),
            reader: Arc::new(Mutex::new(reader)),
            expects_handshake,
            stopped: false,
        };
        let endpoint = unique_inproc_endpoint("monitor");
        socket.start_monitor(&endpoint, monitor.reader.clone())?;
        Ok(monitor)
    }

    /// Waits for the next event.
    ///
    /// # Errors
    ///
    /// [`Closed`](ErrorKind::Closed) after
    /// [`MonitorStopped`](SocketEventKind::MonitorStopped), or if the wait is ended.
    pub fn recv(&mut self) -> Result<SocketEvent> {
        self.recv_until(None)
    }

    /// Like [`recv`](Self::recv), but waits at most `timeout`.
    ///
    /// # Errors
    ///
    /// Also [`TimedOut`](ErrorKind::TimedOut).
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<SocketEvent> {
        self.recv_until(deadline_after(timeout))
    }

    /// Takes an event if one is waiting.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    pub fn try_recv(&mut self) -> Result<Option<SocketEvent>> {
        let msg = self.read(Core::try_recv)?;
        msg.map(|msg| self.decode(&msg)).transpose()
    }

    /// Discards events until one more peer can exchange messages, and returns its endpoint.
    ///
    /// # Errors
    ///
    /// [`PermissionDenied`](ErrorKind::PermissionDenied) as soon as a handshake is refused, and
    /// [`TimedOut`](ErrorKind::TimedOut), with the last thing that went wrong.
    pub fn wait_connected(&mut self, timeout: Duration) -> Result<String> {
        self.wait_for_peer(|_| true, None, deadline_after(timeout))
            .map_err(|error| error.during("wait for a peer"))
    }

    /// `known` is what went wrong before this monitor was started.
    fn wait_for_peer(
        &mut self,
        is_wanted: impl Fn(&str) -> bool,
        mut known: Option<Reason>,
        deadline: Option<Instant>,
    ) -> Result<String> {
        const HUNG_UP: ConnectionCause =
            ConnectionCause::Handshake(HandshakeFailure::Broken { errno: libc::EPIPE });
        loop {
            let event = match self.recv_until(deadline) {
                Err(error) if error.kind() == ErrorKind::TimedOut => {
                    let too_late = "no peer answered in time";
                    let cause =
                        known.map_or(too_late.to_owned(), |cause| format!("{too_late}: {cause}"));
                    return Err(error.because(cause));
                }
                event => event?,
            };
            if !is_wanted(&event.endpoint) {
                continue;
            }
            if self.announces_peer(event.kind)? {
                return Ok(event.endpoint);
            }
            known = match (event.cause, known.map(|known| known.cause)) {
                // Which end finds the fault first varies, and the other sees only a hang-up.
                (
                    Some(ConnectionCause::Handshake(HandshakeFailure::Broken { .. })),
                    Some(ConnectionCause::WrongKind),
                ) => known,
                (Some(_), _) => event.full_cause(),
                // All that the system's libzmq says when it hangs up on an unsuitable kind.
                (None, _) if event.kind == SocketEventKind::Disconnected => Some(HUNG_UP.into()),
                (None, _) => known,
            };
        }
    }

    /// Whether the event means that a peer can exchange messages. A refusal is an error.
    pub(crate) fn announces_peer(&self, event: SocketEventKind) -> Result<bool> {
        use SocketEventKind::*;
        match event {
            HandshakeSucceeded => Ok(true),
            Connected | Accepted => Ok(!self.expects_handshake),
            // It may work the next time.
            HandshakeFailed(HandshakeFailure::Broken { .. }) => Ok(false),
            HandshakeFailed(failure) => {
                Err(Error::new(ErrorKind::PermissionDenied, failure.to_string()))
            }
            _ => Ok(false),
        }
    }

    fn recv_until(&mut self, deadline: Option<Instant>) -> Result<SocketEvent> {
        let msg = self.read(|reader| reader.recv_until(deadline))?;
        self.decode(&msg)
    }

    fn read<T>(&self, read: impl FnOnce(&mut Core) -> Result<T>) -> Result<T> {
        let dropped = || Err(Error::new(ErrorKind::Closed, "its socket was dropped"));
        let result = if self.stopped { dropped() } else { read(&mut self.reader()) };
        result.map_err(|error| error.during("receive from a monitor"))
    }

    fn decode(&mut self, msg: &Msg) -> Result<SocketEvent> {
        SocketEvent::decode(msg)
            .inspect(|event| self.stopped = event.kind == SocketEventKind::MonitorStopped)
    }

    pub(crate) fn reader(&self) -> MutexGuard<'_, Core> {
        self.reader.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> PollItem<'a> {
    /// Waits for an event. A monitor whose socket is gone is readable too, so that a receive can
    /// say so.
    pub fn monitor(monitor: &'a mut Monitor) -> Self {
        Self::input_of(monitor)
    }
}

lend_descriptor!([] Monitor => |monitor| monitor.open.descriptor());

impl Source for Monitor {
    fn descriptor(&self) -> zloop::RawDescriptor {
        self.reader().descriptor()
    }

    fn serial(&self) -> Option<u64> {
        self.reader().serial()
    }

    fn is_readable(&mut self) -> Result<bool, BoxError> {
        self.reader().is_readable()
    }

    fn ask_again_in(&mut self) -> Option<Duration> {
        self.reader().ask_again_in()
    }

    fn woken(&mut self) {
        self.reader().woken();
    }

    fn maintain(&mut self) -> Result<(), BoxError> {
        self.reader().maintain()
    }

    fn is_finished(&self) -> bool {
        self.stopped
    }
}

impl MessageSource for Monitor {
    type Message = SocketEvent;

    fn next_message(&mut self) -> Result<Option<SocketEvent>, BoxError> {
        if self.stopped { Ok(None) } else { Ok(self.try_recv()?) }
    }
}
