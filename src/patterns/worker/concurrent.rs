//! The worker for tokio.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, Sleep, sleep};

use super::terms::{Pulse, Step, Terms, worker_settings};
use super::{Counters, WorkerStats};
use crate::patterns::request::{conclude, guarded};
use crate::patterns::{ServiceHandle, SocketSpec};
use crate::service::{AsyncLink, Control, Input, Order, Plan};
use crate::{BoxError, Context, Error, ErrorKind, Exit, Msg, Result, kind};

type Reply = Pin<Box<dyn Future<Output = Result<Msg, BoxError>> + Send>>;
type Respond = Box<dyn Fn(Msg) -> Reply + Send + Sync>;

/// A [`Worker`](super::Worker) whose handler is async, and serves several requests at once.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{AsyncClient, AsyncWorker, Balancer};
///
/// # #[tokio::main] async fn main() -> zmqkit::Result<()> {
/// let ctx = Context::new()?;
/// let _balancer = Balancer::bind(&ctx, "inproc://clients", "inproc://workers")?.spawn()?;
/// let worker = AsyncWorker::connect(&ctx, "inproc://workers", |request| async move {
///     tokio::task::yield_now().await;
///     Ok(request.text().to_uppercase())
/// })?;
/// tokio::spawn(worker.concurrency(4).run());
///
/// assert_eq!(AsyncClient::connect(&ctx, "inproc://clients")?.request("hello").await?, "HELLO");
/// # Ok(()) }
/// ```
#[must_use = "a worker does nothing until `run`"]
pub struct AsyncWorker {
    plan: Plan<kind::Dealer>,
    terms: Terms,
    concurrency: usize,
    respond: Respond,
    control: Control<WorkerStats>,
}

impl AsyncWorker {
    /// A worker for a broker's backend. `respond` gets each request's body and gives the reply's.
    /// Its sockets get `immediate` off. Give them no `identity`, since there are several.
    ///
    /// # Errors
    ///
    /// If a socket cannot be made, or the endpoint is malformed.
    pub fn connect<R: Into<Msg>, F: Future<Output = Result<R, BoxError>> + Send + 'static>(
        ctx: &Context,
        backend: impl Into<SocketSpec<kind::Dealer>>,
        respond: impl Fn(Msg) -> F + Send + Sync + 'static,
    ) -> Result<Self> {
        let plan = backend.into().plan(ctx, |socket| socket.immediate(false));
        plan.check()?;
        let respond: Respond = Box::new(move |request| {
            let reply = respond(request);
            Box::pin(async move { reply.await.map(Into::into) })
        });
        let (terms, control) = (Terms::default(), Control::new(ctx));
        Ok(Self { plan, terms, concurrency: 16, respond, control })
    }

    /// The most requests in progress at once. By default 16.
    ///
    /// A broker gives a connection one request at a time, so this is the number of connections.
    /// Over tcp and ipc each takes three of the context's
    /// [`max_sockets`](crate::ContextBuilder::max_sockets).
    pub fn concurrency(mut self, requests: usize) -> Self {
        self.concurrency = requests;
        self
    }

    worker_settings!();

    /// A handle for other tasks and threads.
    pub fn handle(&self) -> ServiceHandle<WorkerStats> {
        self.control.handle()
    }

    /// Serves until it is stopped or the context is shut down, on tasks of its own. Those two, and
    /// dropping the future, abandon the requests in progress. The log says why it ended.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or the sockets cannot be made.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_io` and `enable_time`.
    pub async fn run(self) -> Result<Exit> {
        let ended = match self.serve().await {
            Err(error) if error.kind() == ErrorKind::Terminated => Ok(Exit::Terminated),
            ended => ended,
        };
        ended
            .inspect(|exit| log::info!("the worker has ended: {exit:?}"))
            .inspect_err(|error| log::error!("the worker has ended: {error}"))
    }

    async fn serve(self) -> Result<Exit> {
        let Self { plan, terms, concurrency, respond, control } = self;
        if concurrency == 0 {
            return Err(Error::new(ErrorKind::InvalidInput, "concurrency must be at least 1"));
        }
        let (interval, counters) = (terms.interval()?, control.counters.clone());
        let shared = Arc::new(Shared { plan, terms, interval, respond, counters });
        let links = (0..concurrency).map(|_| AsyncLink::connect(&shared.plan));
        let mut seats = JoinSet::new();
        for link in links.collect::<Result<Vec<_>>>()? {
            let (shared, beat) = (shared.clone(), interval.map(|time| Box::pin(sleep(time))));
            seats.spawn(Seat { shared, link: Some(link), beat, pulse: Pulse::default() }.serve());
        }
        let ended = poll_fn(|cx| {
            control.remote.orders.wake_for_next(cx.waker());
            if control.remote.orders.has(Order::Stop) {
                return Poll::Ready(Ok(Exit::Stopped));
            }
            seats.poll_join_next(cx).map(|ended| match ended {
                Some(Ok(error)) => Err(error),
                Some(Err(lost)) => Err(Error::other(lost)),
                None => Ok(Exit::Idle),
            })
        });
        let ended = ended.await;
        seats.shutdown().await;
        ended
    }
}

impl fmt::Debug for AsyncWorker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("AsyncWorker");
        shown.field("endpoint", &self.plan.endpoint).field("concurrency", &self.concurrency);
        shown.finish_non_exhaustive()
    }
}

struct Shared {
    plan: Plan<kind::Dealer>,
    terms: Terms,
    interval: Option<Duration>,
    respond: Respond,
    counters: Arc<Counters>,
}

/// One connection, which the broker takes for one worker.
struct Seat {
    shared: Arc<Shared>,
    /// `None` until the next heartbeat.
    link: Option<AsyncLink>,
    beat: Option<Pin<Box<Sleep>>>,
    pulse: Pulse,
}

impl Seat {
    async fn serve(mut self) -> Error {
        loop {
            let step = match poll_fn(|cx| self.poll_step(cx)).await {
                Ok(Step::Serve(request)) => self.shared.answer(request).await,
                other => other,
            };
            if let Err(error) = step.and_then(|step| self.take(step)) {
                return error;
            }
        }
    }

    fn poll_step(&mut self, cx: &mut std::task::Context<'_>) -> Poll<Result<Step>> {
        let Shared { terms, interval, counters, .. } = &*self.shared;
        if let Some(Poll::Ready(input)) = self.link.as_mut().map(|link| link.poll_input(cx)) {
            return Poll::Ready(input.map(|input| match input {
                Input::Connected => Step::Send(terms.greeting()),
                Input::Message(msg) => terms.on_message(msg, &mut self.pulse, counters),
            }));
        }
        let (Some(beat), Some(interval)) = (&mut self.beat, *interval) else {
            return Poll::Pending;
        };
        std::task::ready!(beat.as_mut().poll(cx));
        beat.as_mut().reset(Instant::now() + interval);
        Poll::Ready(Ok(match &self.link {
            Some(link) => terms.on_beat(&mut self.pulse, link.is_up()),
            None => Step::Renew,
        }))
    }

    fn take(&mut self, step: Step) -> Result<()> {
        match (step, &mut self.link) {
            (Step::Send(msg), Some(link)) => match link.socket.try_send(msg) {
                Err(refusal) if refusal.error().is_shutdown() => return Err(refusal.into()),
                Err(refusal) => {
                    self.shared.counters.dropped_replies.lose(format_args!("a reply: {refusal}"));
                }
                Ok(()) => {}
            },
            (Step::HangUp, _) => self.hang_up(),
            (Step::Renew, _) => {
                self.hang_up();
                self.shared.counters.reconnects.increment_shared();
                match AsyncLink::connect(&self.shared.plan) {
                    Ok(link) => self.link = Some(link),
                    Err(error) if error.is_shutdown() => return Err(error),
                    Err(error) => log::warn!("a worker will try again: {error}"),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn hang_up(&mut self) {
        let link = self.link.take().filter(AsyncLink::is_up);
        if let (Some(mut link), Some(farewell)) = (link, self.shared.terms.farewell()) {
            // Without it the broker finds out at its next heartbeat.
            let _ = link.socket.try_send(farewell);
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.hang_up();
    }
}

impl Shared {
    async fn answer(&self, mut request: Msg) -> Result<Step> {
        let envelope = request.take_envelope();
        let body = match guarded(|| (self.respond)(request)) {
            Ok(mut reply) => {
                poll_fn(|cx| match guarded(|| reply.as_mut().poll(cx)) {
                    Ok(polled) => polled.map_err(Error::from),
                    Err(panic) => Poll::Ready(Err(panic)),
                })
                .await
            }
            Err(panic) => Err(panic),
        };
        Ok(self.terms.on_served(conclude(envelope, body, &self.counters.failed)?))
    }
}
