//! Sending updates to the server.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::codec::{Record, key_fault};
use crate::patterns::SocketSpec;
use crate::service::{Dial, Link, redial};
use crate::{
    Context, Error, ErrorKind, Frame, Monitor, Msg, Push, Result, SendError, interrupt, kind,
};

/// How long a `set` that waits for room keeps the socket from the thread that reconnects it.
const SLICE: Duration = Duration::from_millis(50);

/// Sends updates to a [`CloneServer`](super::CloneServer), which applies them in the order sent.
///
/// Updates wait while the server is away or refuses the writer, and a thread keeps trying to
/// connect. There is no acknowledgement: an update has taken effect when it shows in a
/// [`Replica`](super::Replica). Those in flight when a connection breaks are lost.
#[derive(Debug)]
pub struct CloneWriter {
    // First, because closing the socket is what ends the thread.
    shared: Arc<Shared>,
    _redialler: Redialler,
    /// The socket's `default_send_timeout`.
    timeout: Duration,
}

#[derive(Debug)]
struct Shared {
    /// Held while waiting for `outlet`, so that one who takes it again and again lets the other in.
    turnstile: Mutex<()>,
    outlet: Mutex<Outlet>,
}

#[derive(Debug)]
struct Outlet {
    socket: Push,
    /// What was queued while no connection was up, which libzmq discards if it is refused.
    /// `None` while one is up.
    at_risk: Option<Vec<Msg>>,
    /// What libzmq has discarded and not yet taken again. It goes before anything new.
    to_resend: VecDeque<Msg>,
}

/// Joined on drop: it holds the context, whose last holder waits for the linger.
#[derive(Debug)]
struct Redialler(Option<JoinHandle<()>>);

impl CloneWriter {
    /// Connects to the server's collector.
    ///
    /// # Errors
    ///
    /// If the socket cannot be made, or the endpoint is malformed.
    pub fn connect(ctx: &Context, collect: impl Into<SocketSpec<kind::Push>>) -> Result<Self> {
        let plan = collect.into().plan(ctx, |socket| socket);
        let Link { mut socket, monitor, endpoint } = Link::connect(&plan)?;
        let timeout = socket.options()?.default_send_timeout.unwrap_or(Duration::MAX);
        let outlet = Outlet {
            socket,
            at_risk: monitor.is_some().then(Vec::new),
            to_resend: VecDeque::new(),
        };
        let shared = Arc::new(Shared { turnstile: Mutex::new(()), outlet: outlet.into() });
        let watched = Arc::downgrade(&shared);
        let start = |monitor| {
            thread::Builder::new().name("zmqkit-writer".into()).spawn(move || {
                match interrupt::shield(|| keep_connected(&watched, monitor, &endpoint)) {
                    Err(error) if !error.is_shutdown() && error.kind() != ErrorKind::Closed => {
                        log::error!("a writer will not reconnect any more: {error}");
                    }
                    _ => {}
                }
            })
        };
        Ok(Self { shared, _redialler: Redialler(monitor.map(start).transpose()?), timeout })
    }

    /// Queues an update, waiting for room if the server is behind or away.
    ///
    /// # Errors
    ///
    /// If the key is `KTHXBAI` or longer than 255 bytes, or as for [`Socket::send`](Push::send).
    pub fn set(&mut self, key: impl AsRef<[u8]>, value: impl Into<Frame>) -> Result<()> {
        let (mut update, mut left) = (update(key.as_ref(), value.into())?, self.timeout);
        loop {
            let slice = left.min(SLICE);
            left -= slice;
            match self
                .shared
                .lock()
                .send(&mut update, |socket, msg| socket.send_timeout(msg, slice))
            {
                Err(full) if full.kind() == ErrorKind::TimedOut && !left.is_zero() => {}
                sent => return sent,
            }
        }
    }

    /// Like [`set`](Self::set), but never waits.
    ///
    /// # Errors
    ///
    /// Also [`WouldBlock`](ErrorKind::WouldBlock).
    pub fn try_set(&mut self, key: impl AsRef<[u8]>, value: impl Into<Frame>) -> Result<()> {
        self.shared.lock().send(&mut update(key.as_ref(), value.into())?, Push::try_send)
    }
}

fn update(key: &[u8], value: Frame) -> Result<Msg> {
    match key_fault(key) {
        Some(fault) => Err(Error::new(ErrorKind::InvalidInput, fault)),
        None => Ok(Record { key: key.into(), sequence: 0, value }.encode()),
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Outlet> {
        let _next_in_line = self.turnstile.lock().unwrap_or_else(PoisonError::into_inner);
        self.outlet.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Outlet {
    /// After an error `update` is as it was.
    fn send(&mut self, update: &mut Msg, how: impl Sender) -> Result<()> {
        self.resend(how)?;
        self.queue(update, how)
    }

    fn resend(&mut self, how: impl Sender) -> Result<()> {
        while let Some(mut update) = self.to_resend.pop_front() {
            self.queue(&mut update, how).inspect_err(|_| self.to_resend.push_front(update))?;
        }
        Ok(())
    }

    fn queue(&mut self, update: &mut Msg, how: impl Sender) -> Result<()> {
        how(&mut self.socket, update.iter_mut().map(Frame::share).collect())?;
        if let Some(at_risk) = &mut self.at_risk {
            at_risk.push(std::mem::take(update));
        }
        Ok(())
    }

    fn reconnect(&mut self, endpoint: &str) -> Result<()> {
        let discarded = self.at_risk.replace(Vec::new()).unwrap_or_default();
        discarded.into_iter().rev().for_each(|update| self.to_resend.push_front(update));
        redial(&mut self.socket, endpoint)
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        if let Err(error) = self.resend(Push::try_send) {
            log::warn!("a writer ends with {} updates unsent: {error}", self.to_resend.len());
        }
    }
}

/// One of the socket's ways to send.
trait Sender: Fn(&mut Push, Msg) -> Result<(), SendError> + Copy {}

impl<F: Fn(&mut Push, Msg) -> Result<(), SendError> + Copy> Sender for F {}

fn keep_connected(shared: &Weak<Shared>, mut monitor: Monitor, endpoint: &str) -> Result<()> {
    let mut dial = Dial::default();
    loop {
        let wait =
            dial.due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
        let event = monitor.recv_timeout(wait);
        let Some(shared) = shared.upgrade() else { return Ok(()) };
        match event {
            Ok(event) => {
                let was_up = dial.is_up;
                dial.hear(&event, Instant::now());
                if dial.is_up != was_up {
                    shared.lock().at_risk = was_up.then(Vec::new);
                }
                if was_up && !dial.is_up {
                    log::warn!(
                        "a writer lost its connection to {endpoint}, and any updates in flight"
                    );
                }
            }
            Err(error) if error.kind() == ErrorKind::TimedOut => {
                dial.due = None;
                shared.lock().reconnect(endpoint)?;
            }
            Err(error) => return Err(error),
        }
        // What finds no room, as after another refusal, is tried again at the next event or `set`.
        let _ = shared.lock().resend(Push::try_send);
    }
}

impl Drop for Redialler {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}
