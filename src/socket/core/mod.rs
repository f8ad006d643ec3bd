//! A socket without its type: the one place that talks to libzmq about messages and endpoints.

mod attach;
mod background_log;
mod cause;
mod close;
mod conversation;
mod exit;
mod metering;
mod observer;
mod readiness;
mod shortfall;
mod stall;
mod subscribers;
mod transfer;
mod wait;

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use attach::check_identity;
pub(crate) use cause::Reason;
pub use cause::{ConnectionCause, HandshakeFailure};
pub(crate) use metering::{ByteMarks, Ledger};
pub use metering::{Drops, Peer, PeerStats, SocketStats, Volume};
use observer::Observer;
pub(crate) use readiness::delegate_source;
pub(crate) use subscribers::Audience;
pub(crate) use transfer::check_topic;
pub(crate) use wait::deadline_after;

use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{RawSocket, extensions, sys};
use crate::frame::Msg;
use crate::kind::SocketType;
use crate::stock;

/// The options that change what this layer does, not only what libzmq does.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Behaviour {
    pub(crate) conflate: bool,
    pub(crate) immediate: bool,
    pub(crate) ipv6: bool,
    pub(crate) manual: bool,
    pub(crate) no_drop: bool,
    pub(crate) relaxed: bool,
    pub(crate) repeats_subscriptions: bool,
    /// libzmq reports repeated subscriptions although the program has not asked for them.
    pub(crate) hides_repeats: bool,
    pub(crate) authenticates_on_reconnect: bool,
    pub(crate) peers_may_leave: bool,
    pub(crate) send_bytes: ByteMarks,
    pub(crate) recv_bytes: ByteMarks,
}

pub(crate) struct Core {
    pub(crate) raw: RawSocket,
    pub(crate) socket_type: SocketType,
    pub(crate) behaviour: Behaviour,
    pub(crate) has_subscribed: bool,
    /// `None` with the system's libzmq, which reports nothing.
    pub(crate) observer: Option<Arc<Observer>>,
    pub(crate) ledger: Arc<Ledger>,
    /// Only for an XPUB of the system's libzmq.
    subscriptions: Option<Box<subscribers::Subscriptions>>,
    attachments: attach::Attachments,
    /// Under `conflate`, when the newest message read so far arrived.
    arrival: u64,
    /// Received to find out whether the socket is readable. Asking libzmq instead would leave a
    /// message half read inside it, and it aborts if that peer is then dropped.
    next: Option<Msg>,
    signals: readiness::Signals,
    conversation: conversation::Conversation,
    /// Keeps a monitor's reader open: libzmq's I/O thread blocks if that closes first.
    monitor: Option<Arc<Mutex<Core>>>,
    /// Shared by the two ends of an actor's pipe, and set by the first to close.
    pipe_closed: Option<Arc<AtomicBool>>,
    /// The other end of the pipe has closed, and all it sent has been read.
    finished: bool,
    // Last, so that the socket is closed before the context can end.
    pub(crate) context: Context,
}

impl Core {
    pub(crate) fn new(
        context: &Context,
        socket_type: SocketType,
        behaviour: Behaviour,
    ) -> Result<Self> {
        let mut raw = context.socket(socket_type.code())?;
        let ledger = Arc::new(Ledger::new(socket_type, behaviour));
        let observer = (!stock::LACKS_EXTENSIONS)
            .then(|| Arc::new(Observer::new(socket_type, ledger.clone())));
        let counts_subscriptions = stock::HIDES_SUBSCRIBERS && socket_type == SocketType::XPub;
        observer.clone().map_or(Ok(()), |observer| raw.observe(observer))?;
        if context.spins() && !stock::LACKS_EXTENSIONS {
            raw.allow_spinning()?;
        }
        Ok(Self {
            raw,
            observer,
            ledger,
            subscriptions: counts_subscriptions.then(Box::default),
            arrival: 0,
            socket_type,
            behaviour,
            has_subscribed: false,
            attachments: attach::Attachments::default(),
            next: None,
            signals: readiness::Signals::new(),
            conversation: conversation::Conversation::default(),
            monitor: None,
            pipe_closed: None,
            finished: false,
            context: context.clone(),
        })
    }

    /// Makes each of two connected PAIRs report the other's drop, rather than wait for ever.
    pub(crate) fn link_pipe(&mut self, other: &mut Self) {
        self.pipe_closed = Some(Arc::default());
        other.pipe_closed.clone_from(&self.pipe_closed);
    }

    #[inline]
    fn is_pipe_closed(&self) -> bool {
        self.pipe_closed.as_ref().is_some_and(|closed| closed.load(Ordering::SeqCst))
    }

    /// Starts reporting events on `endpoint`, and holds on to `reader` for as long as it does.
    pub(crate) fn start_monitor(&mut self, endpoint: &str, reader: Arc<Mutex<Self>>) -> Result<()> {
        self.stop_abandoned_monitor();
        if self.monitor.is_some() {
            return Err(Error::new(
                ErrorKind::InvalidInput,
                "it already has a monitor; use or drop that one",
            ));
        }
        self.raw.start_monitor(endpoint, sys::ZMQ_EVENT_ALL)?;
        // At once: an event holds up the I/O thread, and the socket's lock, until it has a reader.
        // libzmq has bound the name itself, so the context's list of names is not involved.
        reader.lock().unwrap_or_else(PoisonError::into_inner).raw.connect(endpoint)?;
        if !stock::LACKS_EXTENSIONS {
            self.raw.set_int(extensions::MONITOR_CAUSES, 1)?;
        }
        self.monitor = Some(reader);
        Ok(())
    }

    #[inline]
    pub(crate) fn stop_abandoned_monitor(&mut self) {
        if self.monitor.as_ref().is_some_and(|reader| Arc::strong_count(reader) == 1) {
            self.raw.stop_monitor();
            self.monitor = None;
        }
    }

    /// The usual mistakes behind an error that libzmq reports only in general terms.
    fn likely_cause(&self, verb: &str, kind: ErrorKind) -> Option<&'static str> {
        use ErrorKind::{OutOfTurn, TimedOut, WouldBlock};
        Some(match (kind, self.socket_type, verb) {
            (ErrorKind::Unsupported, kind, "send") if !kind.sends() => {
                "this kind of socket only receives"
            }
            (ErrorKind::Unsupported, kind, "receive") if !kind.receives() => {
                "this kind of socket only sends"
            }
            (OutOfTurn, SocketType::Req, "send") => {
                "the last request has had no reply; to send after a timeout, build the socket \
                 with `relaxed(true)` or use `patterns::Client`"
            }
            (OutOfTurn, SocketType::Req, _) => "no request is waiting for a reply",
            (OutOfTurn, _, "send") => "no request has been received to reply to",
            (OutOfTurn, ..) => "the last request has not been replied to",
            (TimedOut | WouldBlock, ..) if self.endpoint().is_empty() => {
                "the socket is neither bound nor connected"
            }
            (TimedOut, SocketType::Sub, _) if !self.has_subscribed => {
                "no message arrived in time, and the socket has subscribed to nothing"
            }
            _ => return None,
        })
    }

    /// Why a send was refused, if that may be for want of a peer rather than of room.
    fn lack_of_peers(&self) -> Option<String> {
        use SocketType::{Dealer, Pair, Push, Req};
        let Some(observer) = &self.observer else {
            let waits_for_peers = matches!(self.socket_type, Dealer | Pair | Push | Req);
            return waits_for_peers.then(|| "either no peer is connected, or all are full".into());
        };
        (!self.ledger.has_connection()).then(|| match observer.endpoint(self.endpoint()).cause {
            Some(reason) => format!("no peer is connected: {reason}"),
            None => "no peer is connected".to_owned(),
        })
    }

    /// Adds what was attempted, such as "send", and on which socket.
    #[cold]
    pub(crate) fn failed(&self, verb: &str, error: impl Into<Error>) -> Error {
        let (mut error, socket_type) = (error.into(), self.socket_type);
        if let Some(cause) = self.likely_cause(verb, error.kind()) {
            error = error.because(cause);
        } else if verb == "send"
            && matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock)
        {
            error = self.lack_of_peers().into_iter().fold(error, Error::because);
        }
        match self.endpoint() {
            "" => error.during(format!("{verb} on {socket_type}")),
            endpoint => error.during(format!("{verb} on {socket_type} at")).at(endpoint),
        }
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        // The names are the parent's, and a forked child has no thread to close anything.
        if self.context.is_inherited() {
            return;
        }
        if self.monitor.is_some() {
            self.raw.stop_monitor();
        }
        if let Some(closed) = &self.pipe_closed {
            closed.store(true, Ordering::SeqCst);
        }
        self.ledger.begin_close();
        self.release_names();
        if let Some(observer) = &self.observer {
            observer.begin_close();
        }
    }
}

impl fmt::Debug for Core {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?})", self.socket_type, self.endpoint())
    }
}
