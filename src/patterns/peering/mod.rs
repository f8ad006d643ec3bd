//! Brokers that lend each other workers.

mod directory;
mod loans;
mod site;

use std::time::Duration;

pub(super) use self::site::{Site, Timing};
use super::balancer::{QUEUE_LIMIT, bind_local, queue_settings};
use super::broker::{Host, Policy, Port, client_socket};
use super::dialect::pirate;
use super::{BalancerStats, SocketSpec};
use crate::service::{Control, Cx, Link, Service, service_methods, stats};
use crate::{Context, Error, ErrorKind, Frame, Pub, Result, Router, kind};

/// A [`Balancer`](super::Balancer) that publishes how many of its workers are idle, and passes a
/// request to a peer when none of its own is.
///
/// A peer gets no more requests than it last announced, and a request from a peer is never passed
/// on. Requests wait while nobody has room. Besides what a balancer can lose, those sent to a peer
/// that has just died are lost, or served late if it comes back.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{Client, Peering, Worker};
///
/// let (ctx, any) = (Context::new()?, "tcp://127.0.0.1:*");
/// let east = Peering::bind(&ctx, "east", any, any, any, any)?;
/// let west = Peering::bind(&ctx, "west", any, any, any, any)?;
/// let east = east.peer("west", west.cloud_endpoint(), west.state_endpoint())?;
///
/// let mut client = Client::connect(&ctx, east.frontend_endpoint())?;
/// let worker = Worker::connect(&ctx, west.backend_endpoint(), |_| Ok("from the west"))?;
/// let _running = (east.spawn()?, west.spawn()?, worker.spawn()?);
/// assert_eq!(client.request("work")?, "from the west");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a broker does nothing until `run`, `spawn` or `add_to`"]
#[doc(alias("peering3", "cluster"))]
pub struct Peering {
    name: Frame,
    frontend: Router,
    backend: Router,
    cloud: Router,
    state: Pub,
    peers: Vec<Peer>,
    heartbeat: Duration,
    peer_timeout: Duration,
    policy: Policy,
    worker_heartbeat: Duration,
    control: Control<PeeringStats>,
}

/// Each peer has sockets of its own, so each can have its own keys and none can speak for another.
#[derive(Debug)]
struct Peer {
    name: Frame,
    cloud: Link<kind::Router>,
    state: Link<kind::Sub>,
}

stats! {
    /// What a [`Peering`] broker has done so far.
    PeeringStats from Counters {
        /// The broker as a balancer, with the requests and malformed messages of its peers.
        balancer: BalancerStats,
        /// Requests of its clients that it passed to a peer.
        to_peers: u64,
        /// The replies to those.
        peer_replies: u64,
        /// Requests that peers passed to it.
        from_peers: u64,
        /// Peers heard within the timeout, as of the last heartbeat or announcement.
        live_peers: u64,
    }
}

impl Peering {
    /// Binds `frontend` for clients, `backend` for workers, `cloud` for peers' requests and `state`
    /// for its announcements.
    ///
    /// The first two get a balancer's options. `cloud` gets those of the backend, and `name` as
    /// its `identity`; `state` gets `no_drop` off.
    ///
    /// # Errors
    ///
    /// If `name` is not a valid identity, or a socket cannot be made or bound.
    pub fn bind(
        ctx: &Context,
        name: impl AsRef<[u8]>,
        frontend: impl Into<SocketSpec<kind::Router>>,
        backend: impl Into<SocketSpec<kind::Router>>,
        cloud: impl Into<SocketSpec<kind::Router>>,
        state: impl Into<SocketSpec<kind::Pub>>,
    ) -> Result<Self> {
        let name = checked(name.as_ref())?;
        let (frontend, backend) = bind_local(ctx, frontend.into(), backend.into())?;
        let cloud =
            cloud.into().plan(ctx, |socket| client_socket(socket).identity(&name).handover(true));
        Ok(Self {
            name,
            frontend,
            backend,
            cloud: cloud.bind()?,
            state: state.into().plan(ctx, |socket| socket.no_drop(false)).bind()?,
            peers: Vec::new(),
            heartbeat: Duration::from_millis(500),
            peer_timeout: Duration::from_millis(2500),
            policy: Policy::with_limit(QUEUE_LIMIT),
            worker_heartbeat: pirate::INTERVAL,
            control: Control::new(ctx),
        })
    }

    /// Connects to the broker called `name`, to borrow its workers. It need not be running yet,
    /// nor list this one in turn.
    ///
    /// `cloud` gets `mandatory`, no `linger`, and this broker's name as its `identity`.
    ///
    /// # Errors
    ///
    /// If the name is invalid or taken, a socket cannot be made, or an endpoint is malformed.
    pub fn peer(
        mut self,
        name: impl AsRef<[u8]>,
        cloud: impl Into<SocketSpec<kind::Router>>,
        state: impl Into<SocketSpec<kind::Sub>>,
    ) -> Result<Self> {
        let (name, ctx) = (checked(name.as_ref())?, &self.control.context);
        if name == self.name || self.peers.iter().any(|peer| peer.name == name) {
            let cause = format!("two brokers are called {name}; each needs a name of its own");
            return Err(Error::new(ErrorKind::InvalidInput, cause));
        }
        let cloud = cloud
            .into()
            .plan(ctx, |socket| socket.identity(&self.name).mandatory(true).linger(Duration::ZERO));
        let state = state.into().plan(ctx, |socket| socket.subscribe(""));
        self.peers.push(Peer {
            name,
            cloud: Link::connect(&cloud)?,
            state: Link::connect(&state)?,
        });
        Ok(self)
    }

    /// How often the number of idle workers is repeated, for late joiners. By default 500 ms.
    /// A change is announced at once.
    pub fn heartbeat(mut self, interval: Duration) -> Self {
        self.heartbeat = interval;
        self
    }

    /// How long a peer may be silent before it gets no more requests. By default 2.5 s.
    pub fn peer_timeout(mut self, timeout: Duration) -> Self {
        self.peer_timeout = timeout;
        self
    }

    /// As for [`Balancer::worker_heartbeat`](super::Balancer::worker_heartbeat).
    pub fn worker_heartbeat(mut self, interval: Duration) -> Self {
        self.worker_heartbeat = interval;
        self
    }

    /// As for [`Balancer::queue_limit`](super::Balancer::queue_limit). The requests of peers have
    /// as much again.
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

    /// Where peers send requests, with any wildcard filled in.
    pub fn cloud_endpoint(&self) -> &str {
        self.cloud.endpoint()
    }

    /// Where peers subscribe, with any wildcard filled in.
    pub fn state_endpoint(&self) -> &str {
        self.state.endpoint()
    }

    service_methods!(PeeringStats);
}

impl Service for Peering {
    const NAME: &'static str = "peering broker";
    type Stats = PeeringStats;
    type Running = Host<Site>;

    fn control(&self) -> &Control<PeeringStats> {
        &self.control
    }

    fn start<S: 'static>(self, cx: &mut Cx<Self::Running, S>) -> Result<Self::Running> {
        let Self { heartbeat, peer_timeout, worker_heartbeat, .. } = self;
        let timing = Timing { heartbeat, peer_timeout, worker_heartbeat };
        let peers = self.peers.iter().map(|peer| peer.name.clone()).collect();
        let site = Site::new(self.name, peers, self.policy, timing, self.control.counters)?;
        let routers =
            [(Port::Front, self.frontend), (Port::Cloud, self.cloud), (Port::Back, self.backend)];
        let mut host = Host::start(cx, site, routers)?;
        host.announce_on(cx, self.state)?;
        for peer in self.peers {
            host.add_peer(cx, peer.cloud, peer.state)?;
        }
        Ok(host)
    }
}

fn checked(name: &[u8]) -> Result<Frame> {
    match name {
        [1..=u8::MAX, ..] if name.len() <= 255 => Ok(name.into()),
        _ => {
            let name = name.escape_ascii();
            let cause =
                format!("a broker's name has 1 to 255 bytes, the first not zero: \"{name}\"");
            Err(Error::new(ErrorKind::InvalidInput, cause))
        }
    }
}
