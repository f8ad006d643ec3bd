//! The load-balancing broker.

mod idle;
mod pool;

pub(super) use self::pool::{Pool, bind_local};
use super::SocketSpec;
use crate::service::{Control, Cx, Service, service_methods, stats};
use crate::{Context, HandlerResult, Key, Monitor, Msg, Result, Router, SocketEvent, kind};

/// Gives each request to the [`Worker`](super::Worker) that has been idle longest, and routes
/// the reply back.
///
/// Requests wait while no worker is idle, and one meant for a worker that has left goes to the
/// next. A request is lost if its worker dies with it, and a reply if its client has left or has
/// a full queue. A [`Client`](super::Client) retries in both cases.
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
#[doc(alias("lbbroker", "lruqueue", "spqueue"))]
pub struct Balancer {
    frontend: Router,
    departures: Monitor,
    backend: Router,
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
        /// Waiting requests dropped because 1,000 clients had left since a reply last reached one.
        dropped_requests: u64,
        /// Workers now waiting. One that has left is counted until its turn comes.
        idle_workers: u64,
        /// Workers that had left, or had a full queue, when their turn came.
        departed_workers: u64,
        /// Messages dropped for their shape.
        malformed: u64,
    }
}

impl Balancer {
    /// Binds `frontend` for clients and `backend` for workers. Both sockets get `mandatory`, and
    /// the backend `handover`. A frontend that comes without a builder gets a `recv_hwm` of 32.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made or bound.
    pub fn bind(
        ctx: &Context,
        frontend: impl Into<SocketSpec<kind::Router>>,
        backend: impl Into<SocketSpec<kind::Router>>,
    ) -> Result<Self> {
        let (frontend, departures, backend) = bind_local(ctx, frontend.into(), backend.into())?;
        Ok(Self { frontend, departures, backend, control: Control::new(ctx) })
    }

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

impl Service for Balancer {
    type Running = Running;

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        cx.listen(self.departures, Running::on_client_event)?;
        Ok(Running {
            frontend: cx.listen(self.frontend, Running::on_client)?,
            backend: cx.listen(self.backend, Running::on_worker)?,
            pool: Pool::new(self.control.counters),
            waiting: None,
        })
    }
}

pub(crate) struct Running {
    frontend: Key<Router>,
    backend: Key<Router>,
    pool: Pool,
    /// The one request taken in but not assigned. The rest wait in the paused frontend.
    waiting: Option<Msg>,
}

impl Running {
    fn on_client<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        if self.pool.admit(&request) { self.place(cx, request) } else { Ok(()) }
    }

    fn on_client_event<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        event: SocketEvent,
    ) -> HandlerResult {
        if self.pool.is_deserted(event.kind) && self.waiting.take().is_some() {
            self.pool.shed(&mut cx[self.frontend])?;
            cx.resume(self.frontend);
        }
        Ok(())
    }

    fn on_worker<S: 'static>(&mut self, cx: &mut Cx<Self, S>, msg: Msg) -> HandlerResult {
        if let Some(reply) = self.pool.hear(msg) {
            self.pool.deliver(&mut cx[self.frontend], reply)?;
        }
        self.waiting.take().map_or(Ok(()), |request| self.place(cx, request))
    }

    #[inline]
    fn place<S: 'static>(&mut self, cx: &mut Cx<Self, S>, request: Msg) -> HandlerResult {
        self.waiting = self.pool.assign(&mut cx[self.backend], request)?;
        match self.waiting {
            Some(_) => cx.pause(self.frontend),
            None => cx.resume(self.frontend),
        }
        Ok(())
    }
}
