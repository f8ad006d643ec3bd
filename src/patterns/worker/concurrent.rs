//! The worker for tokio.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, Sleep, sleep};

use super::seat::{Seat, Step};
use super::terms::{Terms, worker_settings};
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
        let shared = Arc::new(Shared { plan, interval, respond, counters });
        let links = (0..concurrency).map(|_| AsyncLink::connect(&shared.plan));
        let mut seats = JoinSet::new();
        for link in links.collect::<Result<Vec<_>>>()? {
            let (shared, beat) = (shared.clone(), interval.map(|time| Box::pin(sleep(time))));
            let seat = Seat::new(terms.clone(), shared.counters.clone());
            seats.spawn(Driver { shared, link: Some(link), beat, seat }.serve());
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
    interval: Option<Duration>,
    respond: Respond,
    counters: Arc<Counters>,
}

/// The socket and the clock of one [`Seat`].
struct Driver {
    shared: Arc<Shared>,
    /// `None` until the next heartbeat.
    link: Option<AsyncLink>,
    beat: Option<Pin<Box<Sleep>>>,
    seat: Seat,
}

impl Driver {
    async fn serve(mut self) -> Error {
        loop {
            if let Err(error) = self.turn().await {
                return error;
            }
        }
    }

    async fn turn(&mut self) -> Result<()> {
        let mut step = poll_fn(|cx| self.poll_step(cx)).await?;
        if let Step::Serve(request) = step {
            let reply = self.shared.answer(request).await;
            while let Some(link) = &mut self.link {
                let Some(event) = link.next_event()? else { break };
                let step = self.on_input(event)?;
                self.take(step)?;
            }
            step = self.seat.on_served(reply);
        }
        self.take(step)
    }

    fn poll_step(&mut self, cx: &mut std::task::Context<'_>) -> Poll<Result<Step>> {
        if let Some(Poll::Ready(input)) = self.link.as_mut().map(|link| link.poll_input(cx)) {
            return Poll::Ready(input.and_then(|input| self.on_input(input)));
        }
        let (Some(beat), Some(interval)) = (&mut self.beat, self.shared.interval) else {
            return Poll::Pending;
        };
        std::task::ready!(beat.as_mut().poll(cx));
        beat.as_mut().reset(Instant::now() + interval);
        Poll::Ready(Ok(self.seat.on_beat()))
    }

    fn on_input(&mut self, input: Input) -> Result<Step> {
        Ok(match input {
            Input::Message(msg) => self.seat.on_message(msg),
            Input::Connected => {
                while let Some(link) = self.link.as_mut().filter(|_| self.seat.has_stale_input()) {
                    let Some(stale) = link.socket.try_recv()? else { break };
                    self.seat.on_message(stale);
                }
                self.seat.on_connected()
            }
            Input::Disconnected => {
                self.seat.on_disconnected();
                Step::Wait
            }
        })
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
                    Ok(link) => {
                        self.link = Some(link);
                        self.seat.on_new_socket();
                    }
                    Err(error) if error.is_shutdown() => return Err(error),
                    Err(error) => log::warn!("a worker will try again: {error}"),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn hang_up(&mut self) {
        if let (Some(mut link), Some(farewell)) = (self.link.take(), self.seat.on_closing()) {
            let _ = link.socket.try_send(farewell);
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.hang_up();
    }
}

impl Shared {
    async fn answer(&self, mut request: Msg) -> Option<Msg> {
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
        conclude(envelope, body, &self.counters.failed)
    }
}
