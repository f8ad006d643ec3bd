//! A pair of servers of which one is active.

mod machine;
mod running;
mod state;

use std::fmt;
use std::time::Duration;

pub use self::machine::Conflict;
pub use self::state::{Role, StarState, StateFormat};
use super::SocketSpec;
use super::request::Responder;
use crate::service::{Control, Link, Order, ServiceHandle, service_methods, stats};
use crate::{BoxError, Context, HandlerResult, Msg, Pub, Result, Router, kind};

/// One server of a primary and backup pair. Only the active one answers; use it with
/// [`Client::failover`](super::Client::failover).
///
/// The passive server takes over when its peer has missed two heartbeats and a client then asks
/// it, or when its peer restarts. A server that comes back stays passive. Requests to a server
/// that is not active are dropped, and the two share no data.
///
/// If both have become active, as after a freeze, one steps down and the other goes on. An error
/// or a panic in the handler is logged and counted, and only that request goes unanswered; an error
/// from a callback ends the server. Both run on the thread that sends the heartbeats, so they
/// should take less than one.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::Context;
/// use zmqkit::patterns::{BinaryStar, Client, Role};
///
/// let (ctx, beat) = (Context::new()?, Duration::from_millis(100));
/// let (front, state, peer) = ("inproc://primary", "inproc://state-1", "inproc://state-2");
/// let primary = BinaryStar::bind(&ctx, Role::Primary, front, state, peer, |_| Ok("served"))?;
/// let _primary = primary.heartbeat(beat).spawn()?;
///
/// // The backup never starts, so the primary serves once it has waited for it.
/// let client = Client::failover(&ctx, front, "inproc://backup")?;
/// assert_eq!(client.timeout(beat).retry_delay(beat).attempts(None).request("work")?, "served");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a server does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("bstar", "bstarsrv"))]
pub struct BinaryStar {
    role: Role,
    frontend: Router,
    state: Pub,
    peer: Link<kind::Sub>,
    heartbeat: Duration,
    format: StateFormat,
    responder: Responder,
    callbacks: Callbacks,
    control: Control<BinaryStarStats>,
}

struct Callbacks {
    active: Box<dyn FnMut() -> HandlerResult + Send>,
    passive: Box<dyn FnMut() -> HandlerResult + Send>,
}

impl fmt::Debug for Callbacks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

stats! {
    /// What a [`BinaryStar`] server has done so far.
    BinaryStarStats from Counters {
        /// Where it stands now.
        state: StarState,
        /// States heard from its peer.
        heartbeats: u64,
        /// Requests given to the handler.
        requests: u64,
        /// Those for which it returned an error or panicked.
        failed: u64,
        /// Requests dropped because it was not active.
        refused: u64,
        /// Replies whose client had left or had a full queue.
        dropped_replies: u64,
        /// Messages dropped for their shape.
        malformed: u64,
        /// Times that it found both servers active.
        conflicts: u64,
    }
}

impl BinaryStar {
    /// Binds `frontend` for clients and `state` for its heartbeats, and connects to the other
    /// server's `state` at `peer`. `respond` gets each request's body and returns the reply's.
    ///
    /// `frontend` gets `mandatory`, and `state` gets `no_drop` off.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made or bound, or an endpoint is malformed.
    pub fn bind<R: Into<Msg>>(
        ctx: &Context,
        role: Role,
        frontend: impl Into<SocketSpec<kind::Router>>,
        state: impl Into<SocketSpec<kind::Pub>>,
        peer: impl Into<SocketSpec<kind::Sub>>,
        respond: impl FnMut(Msg) -> Result<R, BoxError> + Send + 'static,
    ) -> Result<Self> {
        let control = Control::<BinaryStarStats>::new(ctx);
        control.counters.state.set(StarState::from(role) as u64);
        Ok(Self {
            role,
            frontend: frontend.into().plan(ctx, |socket| socket.mandatory(true)).bind()?,
            state: state.into().plan(ctx, |socket| socket.no_drop(false)).bind()?,
            peer: Link::connect(&peer.into().plan(ctx, |socket| socket.subscribe("")))?,
            heartbeat: Duration::from_secs(1),
            format: StateFormat::default(),
            responder: Responder::new(respond),
            callbacks: Callbacks { active: Box::new(|| Ok(())), passive: Box::new(|| Ok(())) },
            control,
        })
    }

    /// How often the server publishes its state. By default 1 s; give both servers the same.
    pub fn heartbeat(mut self, interval: Duration) -> Self {
        self.heartbeat = interval;
        self
    }

    /// How the server writes its state. By default as a digit.
    pub fn state_format(mut self, format: StateFormat) -> Self {
        self.format = format;
        self
    }

    /// Calls `callback` when the server becomes active, before it answers anything.
    #[doc(alias = "bstar_new_active")]
    pub fn on_active(mut self, callback: impl FnMut() -> HandlerResult + Send + 'static) -> Self {
        self.callbacks.active = Box::new(callback);
        self
    }

    /// Calls `callback` when the server becomes passive.
    #[doc(alias = "bstar_new_passive")]
    pub fn on_passive(mut self, callback: impl FnMut() -> HandlerResult + Send + 'static) -> Self {
        self.callbacks.passive = Box::new(callback);
        self
    }

    /// Where clients connect, with any wildcard filled in.
    pub fn frontend_endpoint(&self) -> &str {
        self.frontend.endpoint()
    }

    /// Where the other server subscribes, with any wildcard filled in.
    pub fn state_endpoint(&self) -> &str {
        self.state.endpoint()
    }

    service_methods!(BinaryStarStats);
}

impl ServiceHandle<BinaryStarStats> {
    /// Makes a server whose peer is away active: for a backup that has started alone, and would
    /// otherwise never serve.
    ///
    /// It takes effect once the peer has been silent for two heartbeats, as `state` in the stats
    /// then shows. If the peer is heard first, the order is dropped with a warning.
    pub fn promote(&self) {
        self.remote.give(Order::Promote);
    }
}
