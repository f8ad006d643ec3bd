//! What the vendored libzmq reports about one socket: kept for those who ask, and logged.

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use log::Level;

use super::cause::{ConnectionCause, PORT_PROBED, Reason};
use super::metering::{Ledger, Peer, Pipe, PipeState};
use super::shortfall::{Shortfall, Shortfalls};
use super::{background_log, exit};
use crate::ffi::{Notice, Observe, RawCause};
use crate::kind::SocketType;

type Whom<'a> = crate::ffi::Whom<'a, PipeState>;

/// At each multiple of this, the endpoints without a connection are forgotten.
const ENDPOINTS_KEPT: usize = 1024;

pub(crate) struct Observer {
    socket_type: SocketType,
    pub(super) ledger: Arc<Ledger>,
    state: Mutex<State>,
    closed: Condvar,
}

#[derive(Default)]
struct State {
    endpoints: HashMap<String, Endpoint>,
    phase: Phase,
    shortfalls: Shortfalls,
}

#[derive(Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Open,
    Closing,
    Closed,
}

#[derive(Default, Clone, Copy)]
pub(crate) struct Endpoint {
    pub(crate) connections: usize,
    /// The last thing that went wrong since a handshake succeeded.
    pub(crate) cause: Option<Reason>,
}

impl Observer {
    pub(super) fn new(socket_type: SocketType, ledger: Arc<Ledger>) -> Self {
        Self { socket_type, ledger, state: Mutex::default(), closed: Condvar::new() }
    }

    pub(crate) fn endpoint(&self, endpoint: &str) -> Endpoint {
        self.state().endpoints.get(endpoint).copied().unwrap_or_default()
    }

    /// Call it just before the socket is closed.
    pub(super) fn begin_close(&self) {
        self.state().phase = Phase::Closing;
        exit::socket_closing();
    }

    /// Waits for the linger's end, and returns what became of messages that were not delivered.
    pub(super) fn await_close(&self) -> Shortfalls {
        let closed = self.closed.wait_while(self.state(), |state| state.phase != Phase::Closed);
        closed.unwrap_or_else(PoisonError::into_inner).shortfalls
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_connection(&self, notice: Notice, cause: Option<Reason>, whom: &Whom<'_>) {
        if let Some(pipe) = whom.pipe.filter(|_| notice == Notice::Ended) {
            pipe.connection_ended();
        }
        let (mut state, name) = (self.state(), whom.endpoint);
        if state.endpoints.len() % ENDPOINTS_KEPT == 0 && !state.endpoints.contains_key(name) {
            state.endpoints.retain(|_, endpoint| endpoint.connections > 0);
        }
        let endpoint = state.endpoints.entry(name.to_owned()).or_default();
        match notice {
            Notice::Established => endpoint.connections += 1,
            Notice::Ended => endpoint.connections = endpoint.connections.saturating_sub(1),
            _ => {}
        }
        let is_news = std::mem::replace(&mut endpoint.cause, cause) != cause;
        let Some(reason @ Reason { cause, .. }) = cause else { return };
        let level = match cause {
            // A connect that fails does so many times a second.
            _ if !is_news => Level::Debug,
            ConnectionCause::PeerClosed | ConnectionCause::ClosedHere => Level::Debug,
            ConnectionCause::NotListening | ConnectionCause::Broken { .. } => Level::Info,
            _ => Level::Warn,
        };
        let what = match (notice, cause) {
            (Notice::Ended, _) => "a connection ended",
            (_, ConnectionCause::IdentityTaken | ConnectionCause::PairTaken) => {
                "a peer is held back"
            }
            _ => "a connection failed",
        };
        self.log(level, whom, format_args!("{what}: {reason}"));
    }

    fn note_shortfall(&self, shortfall: Shortfall, whom: &Whom<'_>) {
        self.log(shortfall.level(self.socket_type), whom, format_args!("{}", shortfall.log_line()));
        let mut state = self.state();
        let is_closing = state.phase == Phase::Closing;
        state.shortfalls.note(shortfall, is_closing);
    }

    fn log(&self, level: Level, whom: &Whom<'_>, text: std::fmt::Arguments<'_>) {
        if level <= log::max_level() {
            let peer = whom.pipe.map(Pipe::peer).unwrap_or_default().at(whom.address);
            let place = Peer::place(whom.endpoint, peer);
            background_log::write(level, format_args!("{}{place}: {text}", self.socket_type));
        }
    }
}

impl Observe for Observer {
    type Pipe = PipeState;

    fn unaddressed(&self) {
        self.ledger.note_unaddressed();
    }

    fn notice(&self, notice: Notice, cause: RawCause, whom: Whom<'_>) {
        match notice {
            Notice::Trouble if cause.code == PORT_PROBED => {
                self.log(Level::Debug, &whom, format_args!("a caller hung up without a word"));
            }
            Notice::Established | Notice::Ended | Notice::Trouble => {
                self.note_connection(notice, Reason::decode(cause), &whom);
            }
            Notice::Undelivered => self.note_shortfall(Shortfall::Lost(cause), &whom),
            Notice::Unconfirmed => self.note_shortfall(Shortfall::Unconfirmed(cause), &whom),
            // A connection that was accepted during the close repeats this.
            Notice::Closed => {
                self.ledger.end_close();
                if std::mem::replace(&mut self.state().phase, Phase::Closed) == Phase::Closing {
                    self.closed.notify_all();
                    exit::socket_closed();
                }
            }
        }
    }
}
