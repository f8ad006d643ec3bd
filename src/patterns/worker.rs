//! A worker for the balancer and for peering brokers.

use std::sync::Arc;
use std::time::Duration;

use super::SocketSpec;
use super::request::{Responder, has_envelope};
use crate::service::{
    Control, Cx, Link, LinkKeys, Service, offer, send_or_drop, service_methods, stats,
};
use crate::{
    BoxError, Context, Dealer, Frame, HandlerResult, Key, Msg, Result, SocketEventKind, kind,
};

/// Answers the requests that a [`Balancer`](super::Balancer) or a [`Peering`](super::Peering)
/// broker gives it, one at a time.
///
/// It greets the broker on every new connection, so it finds a restarted one by itself. An error
/// from its handler is logged and counted, and that request goes unanswered.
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
    link: Link<kind::Dealer>,
    greeting: Frame,
    responder: Responder,
    control: Control<WorkerStats>,
}

stats! {
    /// What a [`Worker`] has done so far.
    WorkerStats from Counters {
        /// Requests given to the handler.
        requests: u64,
        /// Those for which it returned an error.
        failed: u64,
        /// Replies that the socket had no room for.
        dropped_replies: u64,
        /// Messages dropped for their shape.
        malformed: u64,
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
        Ok(Self { link, greeting: "READY".into(), responder, control })
    }

    /// The frame that announces the worker: `READY` by default. This crate's brokers take any,
    /// but some of the guide's need the byte 1.
    pub fn greeting(mut self, frame: impl Into<Frame>) -> Self {
        self.greeting = frame.into();
        self
    }

    service_methods!(WorkerStats);
}

impl Service for Worker {
    type Running = Running;

    fn start<S: 'static>(self, cx: &mut Cx<Running, S>) -> Result<Running> {
        let LinkKeys { socket, monitor } =
            self.link.watch(cx, Running::on_request, Running::on_event)?;
        if monitor.is_none() {
            cx.after(Duration::ZERO, Running::greet);
        }
        let Self { greeting, responder, control, .. } = self;
        Ok(Running { socket, greeting, responder, counters: control.counters })
    }
}

pub(crate) struct Running {
    socket: Key<Dealer>,
    greeting: Frame,
    responder: Responder,
    counters: Arc<Counters>,
}

impl Running {
    fn on_event<S: 'static>(
        &mut self,
        cx: &mut Cx<Self, S>,
        event: SocketEventKind,
    ) -> HandlerResult {
        if event == SocketEventKind::HandshakeSucceeded { self.greet(cx) } else { Ok(()) }
    }

    fn greet<S: 'static>(&mut self, cx: &mut Cx<Self, S>) -> HandlerResult {
        // A full queue holds replies, which announce the worker just as well.
        offer(&mut cx[self.socket], ("", &self.greeting).into())?;
        Ok(())
    }

    fn on_request<S: 'static>(&mut self, cx: &mut Cx<Self, S>, mut request: Msg) -> HandlerResult {
        if !request.pop().is_some_and(|delimiter| delimiter.is_empty()) || !has_envelope(&request) {
            self.counters.malformed.reject("a request without an envelope");
            // The broker takes the worker for busy until it hears from it.
            return self.greet(cx);
        }
        self.counters.requests.increment();
        let Some(mut reply) = self.responder.answer(request, &self.counters.failed)? else {
            return self.greet(cx);
        };
        reply.push("");
        send_or_drop(&mut cx[self.socket], reply, &self.counters.dropped_replies)?;
        Ok(())
    }
}
