//! The broker of named services.

mod services;

use std::time::Duration;

pub(super) use self::services::Services;
use super::balancer::queue_settings;
use super::broker::{Host, Policy, Port, client_socket};
use super::dialect::mdp;
use super::{BalancerStats, SocketSpec};
use crate::service::{Control, Cx, Service, service_methods, stats};
use crate::{Context, Result, Router, StatsHandle, kind, stock};

const QUEUE_LIMIT: usize = 64 << 20;

/// What libzmq queues for a peer that sends faster than the broker reads. No limit of the broker's
/// could count that.
const UNREAD_PER_PEER: usize = 1 << 20;

/// A [`Balancer`](super::Balancer) for each named service, on one endpoint: the Majordomo
/// Protocol 0.1 (ZeroMQ RFC 7), with `mmi.service` (RFC 8).
///
/// Workers offer a [`service`](super::Worker::service), and clients ask for it with
/// [`request_service`](super::Client::request_service). A request for a service that has no
/// worker waits for one.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{Client, Majordomo, Worker};
///
/// let ctx = Context::new()?;
/// let broker = Majordomo::bind(&ctx, "tcp://127.0.0.1:*")?;
/// let mut client = Client::connect(&ctx, broker.endpoint())?;
/// let worker = Worker::connect(&ctx, broker.endpoint(), |name| Ok(format!("hi {}", name.text())))?;
/// let _running = (broker.spawn()?, worker.service("greet").spawn()?);
///
/// assert_eq!(client.request_service("greet", "Lucy")?, "hi Lucy");
/// assert!(!client.has_service("dance")?);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a broker does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("mdbroker", "MDP"))]
pub struct Majordomo {
    socket: Router,
    policy: Policy,
    worker_heartbeat: Duration,
    control: Control<MajordomoStats>,
}

stats! {
    /// What a [`Majordomo`] broker has done so far.
    MajordomoStats from Counters {
        /// All its services together, as one balancer.
        balancer: BalancerStats,
    }
}

impl Majordomo {
    /// Binds `endpoint` for both clients and workers. The socket gets `mandatory`, `handover` and
    /// `report_departures`. One that comes without a builder gets a `recv_hwm_bytes` of 1 MiB, with
    /// the vendored libzmq.
    ///
    /// # Errors
    ///
    /// If the socket cannot be made or bound.
    pub fn bind(ctx: &Context, endpoint: impl Into<SocketSpec<kind::Router>>) -> Result<Self> {
        let mut usual = Router::builder(ctx);
        if !stock::LACKS_EXTENSIONS {
            usual = usual.recv_hwm_bytes(UNREAD_PER_PEER);
        }
        let plan =
            endpoint.into().or(usual).plan(ctx, |socket| client_socket(socket).handover(true));
        let (policy, control) = (Policy::with_limit(QUEUE_LIMIT), Control::new(ctx));
        Ok(Self { socket: plan.bind()?, policy, worker_heartbeat: mdp::INTERVAL, control })
    }

    /// The workers' [heartbeat](super::Worker::heartbeat). By default 2.5 s. An idle worker that
    /// misses three is dropped.
    pub fn worker_heartbeat(mut self, interval: Duration) -> Self {
        self.worker_heartbeat = interval;
        self
    }

    /// The memory for all waiting requests, and the names of their services. By default 64 MiB.
    ///
    /// The broker cannot stop reading, since its workers use the same socket. So beyond the limit
    /// it frees a quarter, dropping the oldest requests of the clients that have most waiting.
    pub fn queue_limit(mut self, bytes: usize) -> Self {
        self.policy.queue_limit = bytes;
        self
    }

    queue_settings!();

    /// Where clients and workers connect, with any wildcard filled in.
    pub fn endpoint(&self) -> &str {
        self.socket.endpoint()
    }

    /// Reads the figures of the broker's socket, also once it runs.
    pub fn socket_stats_handle(&self) -> StatsHandle {
        self.socket.stats_handle()
    }

    service_methods!(MajordomoStats);
}

impl Service for Majordomo {
    const NAME: &'static str = "Majordomo broker";
    type Stats = MajordomoStats;
    type Running = Host<Services>;

    fn control(&self) -> &Control<MajordomoStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Self::Running, S>) -> Result<Self::Running> {
        let counters = self.control.counters.balancer.clone();
        let broker = Services::new(self.policy, self.worker_heartbeat, counters)?;
        Host::start(cx, broker, [(Port::Front, self.socket)])
    }

    fn on_stop<S: 'static>(host: &mut Self::Running, cx: &mut Cx<Self::Running, S>) {
        host.on_stop(cx);
    }
}
