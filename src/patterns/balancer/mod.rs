//! The load-balancing broker, and the machinery that the other brokers share with it.

mod backlog;
mod departures;
mod frames;
mod line;
mod name;
mod running;
mod workers;

use std::time::Duration;

pub(super) use self::backlog::{Backlog, Policy, REVIEW_INTERVAL};
pub(super) use self::frames::{admit, deliver, hear};
pub(super) use self::name::Name;
pub(super) use self::workers::{Workers, tick_interval};
use super::SocketSpec;
use super::dialect::pirate;
use crate::service::{Control, service_methods, stats};
use crate::{Context, Result, Router, kind};

pub(super) const QUEUE_LIMIT: usize = 16 << 20;

/// What libzmq queues for each client once the broker's own queue is full. Further requests wait
/// in the kernel, and at the client.
const REQUESTS_PER_CLIENT: u32 = 8;

/// Gives each request to the [`Worker`](super::Worker) that has been idle longest, and routes
/// the reply back.
///
/// Requests wait while no worker is idle, and are served in the order they came, with clients
/// taking turns. Under overload the newest go first, and those whose clients have given up are
/// dropped, until the workers have caught up.
///
/// A request is lost if its worker dies with it, and a reply if its client has left or has a full
/// queue. A [`Client`](super::Client) retries in both cases. Workers that send
/// [heartbeats](super::Worker::heartbeat) get no requests once they fall silent.
///
/// ```
/// use zmqkit::patterns::{Balancer, Worker};
/// use zmqkit::{Context, Req};
///
/// let ctx = Context::new()?;
/// let balancer = Balancer::bind(&ctx, "inproc://clients", "inproc://workers")?;
/// let handle = balancer.handle();
/// let _balancer = balancer.spawn()?;
/// let _worker = Worker::connect(&ctx, "inproc://workers", |_| Ok("OK"))?.spawn()?;
///
/// let mut client = Req::connect(&ctx, "inproc://clients")?;
/// client.send("HELLO")?;
/// assert_eq!(client.recv()?, "OK");
/// assert_eq!(handle.stats().replies, 1);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a balancer does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("lbbroker", "lruqueue", "spqueue", "ppqueue", "paranoid_pirate"))]
pub struct Balancer {
    frontend: Router,
    backend: Router,
    policy: Policy,
    worker_heartbeat: Duration,
    control: Control<BalancerStats>,
}

stats! {
    /// What a [`Balancer`] has done so far.
    BalancerStats from Counters {
        /// Well-formed requests taken in.
        requests: u64,
        /// Well-formed replies from workers.
        replies: u64,
        /// Replies whose client had left or had a full queue.
        dropped_replies: u64,
        /// Waiting requests that were shed: under overload because their client had left, for their
        /// age, or because the broker ended. A Majordomo broker also sheds for want of room.
        dropped_requests: u64,
        /// Workers now waiting. One that has left is counted until its turn comes.
        idle_workers: u64,
        /// Workers that had left, or had a full queue, when their turn or their heartbeat came.
        departed_workers: u64,
        /// Messages dropped for their shape.
        malformed: u64,
        /// Idle workers dropped because their heartbeats had stopped.
        silent_workers: u64,
        /// Requests now waiting for a worker, not counting those still in the socket.
        waiting_requests: u64,
        /// About how much memory they take.
        waiting_bytes: u64,
    }
}

impl Balancer {
    /// Binds `frontend` for clients and `backend` for workers. Both sockets get `mandatory`, and
    /// the backend `handover`. A frontend that comes without a builder gets a `recv_hwm` of 8.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made or bound.
    pub fn bind(
        ctx: &Context,
        frontend: impl Into<SocketSpec<kind::Router>>,
        backend: impl Into<SocketSpec<kind::Router>>,
    ) -> Result<Self> {
        let (frontend, backend) = bind_local(ctx, frontend.into(), backend.into())?;
        let (policy, control) = (Policy::with_limit(QUEUE_LIMIT), Control::new(ctx));
        Ok(Self { frontend, backend, policy, worker_heartbeat: pirate::INTERVAL, control })
    }

    /// The [heartbeat](super::Worker::heartbeat) of the workers that have one. By default 1 s.
    /// An idle worker that misses three is dropped.
    pub fn worker_heartbeat(mut self, interval: Duration) -> Self {
        self.worker_heartbeat = interval;
        self
    }

    /// The memory for waiting requests, besides one of each connected client. Beyond it the
    /// balancer stops reading, which holds clients back and drops nothing. By default 16 MiB.
    pub fn queue_limit(mut self, bytes: usize) -> Self {
        self.policy.queue_limit = bytes;
        self
    }

    queue_settings!();

    /// Where clients connect, with any wildcard filled in.
    pub fn frontend_endpoint(&self) -> &str {
        self.frontend.endpoint()
    }

    /// Where workers connect, with any wildcard filled in.
    pub fn backend_endpoint(&self) -> &str {
        self.backend.endpoint()
    }

    service_methods!(BalancerStats);
}

/// Binds the socket for clients and the one for workers.
pub(super) fn bind_local(
    ctx: &Context,
    frontend: SocketSpec<kind::Router>,
    backend: SocketSpec<kind::Router>,
) -> Result<(Router, Router)> {
    let frontend = frontend.or(Router::builder(ctx).recv_hwm(REQUESTS_PER_CLIENT));
    Ok((
        frontend.plan(ctx, |socket| socket.mandatory(true)).bind()?,
        // Handover lets a named worker come back before its old connection is known to be dead.
        backend.plan(ctx, |socket| socket.mandatory(true).handover(true)).bind()?,
    ))
}

/// The settings of a broker with a field `policy`.
macro_rules! queue_settings {
    () => {
        /// Drops a request that has waited this long for a worker, even if its client is still
        /// there. By default there is no limit.
        pub fn max_age(mut self, age: impl Into<Option<std::time::Duration>>) -> Self {
            self.policy.max_age = age.into();
            self
        }

        /// Serves in the order of arrival even under overload. Clients that time out and retry may
        /// then keep the overload going.
        pub fn keep_order(mut self, on: bool) -> Self {
            self.policy.keep_order = on;
            self
        }
    };
}

pub(super) use queue_settings;
