//! A worker for any of the brokers.

#[cfg(feature = "tokio")]
mod concurrent;
mod running;
pub(super) mod seat;
pub(super) mod terms;

#[cfg(feature = "tokio")]
pub use self::concurrent::AsyncWorker;
use self::terms::{Terms, worker_settings};
use super::SocketSpec;
use super::request::Responder;
use crate::service::{Control, Link, Plan, service_methods, stats};
use crate::{BoxError, Context, Msg, Result, kind};

/// Answers the requests that a [`Balancer`](super::Balancer), a [`Peering`](super::Peering) or a
/// [`Majordomo`](super::Majordomo) broker gives it, one at a time.
///
/// It greets the broker on every new connection, so it finds a restarted one by itself. An error
/// or a panic in its handler is logged and counted, and only that request goes unanswered.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{Balancer, Client, Worker};
///
/// let ctx = Context::new()?;
/// let _balancer = Balancer::bind(&ctx, "inproc://clients", "inproc://workers")?.spawn()?;
/// let worker = Worker::connect(&ctx, "inproc://workers", |request| {
///     Ok(request.content_size().to_string())
/// })?;
/// let _worker = worker.spawn()?;
///
/// assert_eq!(Client::connect(&ctx, "inproc://clients")?.request("four")?, "4");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a worker does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias = "spworker")]
pub struct Worker {
    plan: Plan<kind::Dealer>,
    link: Link<kind::Dealer>,
    terms: Terms,
    responder: Responder,
    control: Control<WorkerStats>,
}

stats! {
    /// What a [`Worker`] has done so far.
    WorkerStats from Counters {
        /// Requests given to the handler.
        requests: u64,
        /// Those for which it returned an error or panicked.
        failed: u64,
        /// Replies that the socket had no room for, or whose request's connection had ended.
        dropped_replies: u64,
        /// Messages dropped for their shape.
        malformed: u64,
        /// Connections that it gave up for a new one, as when its broker's heartbeats stop.
        reconnects: u64,
    }
}

impl Worker {
    /// Connects to a broker's backend. `respond` gets each request's body and returns the reply's.
    /// The socket gets `immediate` off.
    ///
    /// # Errors
    ///
    /// If the socket cannot be made, or the endpoint is malformed.
    pub fn connect<R: Into<Msg>>(
        ctx: &Context,
        backend: impl Into<SocketSpec<kind::Dealer>>,
        respond: impl FnMut(Msg) -> Result<R, BoxError> + Send + 'static,
    ) -> Result<Self> {
        let plan = backend.into().plan(ctx, |socket| socket.immediate(false));
        let link = Link::connect(&plan)?;
        let (responder, control) = (Responder::new(respond), Control::new(ctx));
        Ok(Self { plan, link, terms: Terms::default(), responder, control })
    }

    worker_settings!();

    service_methods!(WorkerStats);
}
