//! The load-balancing broker.

use std::time::Duration;

use super::SocketSpec;
use super::broker::{Dispatcher, Host, Policy, Port, client_socket};
use super::dialect::pirate;
use crate::service::{Control, Cx, Service, service_methods, stats};
use crate::{Context, Result, Router, StatsHandle, kind};

pub(super) const QUEUE_LIMIT: usize = 16 << 20;

/// What libzmq queues for each client once the broker's own queue is full. Further requests wait
/// in the kernel, and at the client.
const REQUESTS_PER_CLIENT: u32 = 8;

/// Gives each request to the [`Worker`](super::Worker) that has been idle longest, and routes
/// the reply back.
///
/// Requests wait while no worker is idle, and are served in the order they came. Once a reply has
/// come too late, those that are about to time out are passed over for a while, and those whose
/// clients have given up are dropped.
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
        /// Workers' replies to the requests that they were given.
        replies: u64,
        /// Replies whose client had left or had a full queue, or that their worker was not asked for.
        dropped_replies: u64,
        /// Waiting requests that were shed: because their client had given up, for their age, for
        /// want of room, or because the broker ended.
        dropped_requests: u64,
        /// Workers now waiting. One that has left is counted until its turn or its heartbeat comes,
        /// or until 4,096 such have piled up.
        idle_workers: u64,
        /// Workers that have left, or had a full queue when their turn came.
        departed_workers: u64,
        /// Messages dropped for their shape.
        malformed: u64,
        /// Idle workers dropped because their heartbeats had stopped.
        silent_workers: u64,
        /// Requests now waiting for a worker, not counting those still in the socket.
        waiting_requests: u64,
        /// About how much memory they take.
        waiting_bytes: u64,
        /// The idle workers that are still connected. The system's libzmq does not tell, so with it
        /// this is `idle_workers`.
        available_workers: u64,
    }
}

impl Balancer {
    /// Binds `frontend` for clients and `backend` for workers. Both sockets get `mandatory` and
    /// `report_departures`, and the backend `handover`. A frontend that comes without a builder
    /// gets a `recv_hwm` of 8.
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
    /// balancer stops reading, which holds clients back. By default 16 MiB.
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

    /// Reads the figures of the clients' socket, also once the balancer runs.
    pub fn frontend_stats_handle(&self) -> StatsHandle {
        self.frontend.stats_handle()
    }

    /// Reads the figures of the workers' socket, also once the balancer runs.
    pub fn backend_stats_handle(&self) -> StatsHandle {
        self.backend.stats_handle()
    }

    service_methods!(BalancerStats);
}

impl Service for Balancer {
    const NAME: &'static str = "balancer";
    type Stats = BalancerStats;
    type Running = Host<Dispatcher>;

    fn control(&self) -> &Control<BalancerStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Self::Running, S>) -> Result<Self::Running> {
        let Self { frontend, backend, policy, worker_heartbeat, control } = self;
        let broker = Dispatcher::new(
            &[Port::Front],
            Port::Back,
            policy,
            worker_heartbeat,
            control.counters,
        )?;
        Host::start(cx, broker, [(Port::Front, frontend), (Port::Back, backend)])
    }
}

/// Binds the socket for clients and the one for workers.
pub(super) fn bind_local(
    ctx: &Context,
    frontend: SocketSpec<kind::Router>,
    backend: SocketSpec<kind::Router>,
) -> Result<(Router, Router)> {
    let frontend = frontend.or(Router::builder(ctx).recv_hwm(REQUESTS_PER_CLIENT));
    Ok((
        frontend.plan(ctx, client_socket).bind()?,
        // Handover lets a named worker come back before its old connection is known to be dead.
        backend.plan(ctx, |socket| client_socket(socket).handover(true)).bind()?,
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
