//! The client for tokio.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep, timeout};

use super::ClientStats;
use super::call::{Call, open_reply};
use super::patience::{Patience, patience_settings};
use crate::patterns::SocketSpec;
use crate::patterns::stamp::{Numbers, unrepeated};
use crate::service::{AsyncLink, Input};
use crate::{Context, Error, ErrorKind, Frame, Msg, Result, kind};

/// A [`Client`](super::Client) that any number of tasks use at once, over one connection.
///
/// Clone it for each task, or share a reference. A clone can have settings of its own. The server
/// can be a [`Balancer`](crate::patterns::Balancer), a REP socket, or anything else that returns a request's
/// envelope with its reply.
///
/// ```
/// use zmqkit::Context;
/// use zmqkit::patterns::{AsyncClient, Balancer, Worker};
///
/// # #[tokio::main] async fn main() -> zmqkit::Result<()> {
/// let ctx = Context::new()?;
/// let _balancer = Balancer::bind(&ctx, "inproc://clients", "inproc://workers")?.spawn()?;
/// let _worker = Worker::connect(&ctx, "inproc://workers", Ok)?.spawn()?;
///
/// let client = AsyncClient::connect(&ctx, "inproc://clients")?;
/// let (one, two) = tokio::try_join!(client.request("one"), client.request("two"))?;
/// assert!(one == "one" && two == "two");
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct AsyncClient {
    connection: Arc<Connection>,
    patience: Patience,
}

/// Closes when the last clone of the client is dropped.
struct Connection {
    endpoint: String,
    desk: Desk,
    started: Instant,
    driver: AbortHandle,
}

/// Where the tasks meet the one that owns the socket.
#[derive(Clone, Default)]
struct Desk(Arc<Mutex<Requests>>);

#[derive(Default)]
struct Requests {
    numbers: Numbers,
    /// Kept here rather than in the socket, so that they can be withdrawn.
    unsent: BTreeMap<u64, Msg>,
    /// The one of them that the socket is being offered just now.
    on_offer: Option<u64>,
    unanswered: HashMap<u64, oneshot::Sender<Msg>>,
    driver: Option<Waker>,
    /// Why the connection has ended for good.
    ended: Option<Error>,
    stats: ClientStats,
}

impl AsyncClient {
    /// A client of one server or broker, making 3 attempts of 2.5 s. It starts a task on the
    /// current runtime. Its socket gets `immediate`, no `linger`, and a `send_hwm` of 1 unless its
    /// builder has another.
    ///
    /// # Errors
    ///
    /// Outside a runtime, if the socket cannot be made, or if the endpoint is malformed.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_io`.
    pub fn connect(ctx: &Context, server: impl Into<SocketSpec<kind::Dealer>>) -> Result<Self> {
        // What the socket has accepted cannot be withdrawn, so it accepts little, and keeps none of
        // that for the next connection.
        let plan = server.into().plan(ctx, |socket| {
            let socket = socket.linger(Duration::ZERO).immediate(true);
            if socket.was_given("send_hwm") { socket } else { socket.send_hwm(1) }
        });
        let desk = Desk::default();
        desk.lock().numbers = Numbers::starting_at(unrepeated());
        let mut driver = Driver { link: AsyncLink::connect(&plan)?, desk: desk.clone() };
        let driver = tokio::spawn(async move {
            let error = poll_fn(|cx| driver.poll(cx)).await;
            driver.desk.lock().ended = error.err();
        });
        let connection = Connection {
            endpoint: plan.endpoint,
            desk,
            started: Instant::now(),
            driver: driver.abort_handle(),
        };
        Ok(Self { connection: Arc::new(connection), patience: Patience::default() })
    }

    patience_settings!();

    /// Sends `request`, and gives its reply. A reply to any attempt counts, even a late one.
    ///
    /// Dropping the future cancels the request: it is not sent if it has not left yet, and its
    /// reply is discarded.
    ///
    /// # Errors
    ///
    /// [`TimedOut`](ErrorKind::TimedOut) after the last attempt; the request may still have been
    /// served. Also if it has no frames, a setting is zero, or the context is shut down.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_time`.
    pub fn request(&self, request: impl Into<Msg>) -> impl Future<Output = Result<Msg>> + Send {
        self.exchange(request.into())
    }

    /// The server's endpoint.
    pub fn endpoint(&self) -> &str {
        &self.connection.endpoint
    }

    /// The counts so far, of all clones together.
    pub fn stats(&self) -> ClientStats {
        self.connection.desk.lock().stats
    }

    async fn exchange(&self, request: Msg) -> Result<Msg> {
        let Connection { desk, started, .. } = &*self.connection;
        let call = Call::new(request, self.patience)?;
        let (mut ticket, mut reply) = Ticket::draw(desk, started.elapsed())?;
        desk.lock().stats.requests += 1;
        let (mut call, mut is_retry) = (call.numbered(ticket.number), false);
        loop {
            ticket.submit(call.attempt(), std::mem::replace(&mut is_retry, true));
            if let Ok(answer) = timeout(call.timeout(), &mut reply).await {
                return answer.map_err(|_| desk.lock().end());
            }
            let was_unsent = desk.withdraw(ticket.number);
            match call.on_timeout() {
                None => return Err(call.gave_up(self.endpoint())),
                Some(Duration::ZERO) => {}
                Some(delay) => sleep(delay).await,
            }
            if let Ok(answer) = reply.try_recv() {
                return Ok(answer);
            }
            if was_unsent && call.on_unsent() {
                (ticket, reply) = Ticket::draw(desk, started.elapsed())?;
                call = call.numbered(ticket.number);
            }
        }
    }
}

impl fmt::Debug for AsyncClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncClient").field("endpoint", &self.endpoint()).finish_non_exhaustive()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Desk {
    fn lock(&self) -> MutexGuard<'_, Requests> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether it is sure not to have left.
    fn withdraw(&self, number: u64) -> bool {
        let mut requests = self.lock();
        let (request, on_offer) = (requests.unsent.remove(&number), requests.on_offer);
        // Before the request, since a frame's owner may use the client.
        drop(requests);
        request.is_some() && on_offer != Some(number)
    }
}

impl Requests {
    fn end(&mut self) -> Error {
        let dropped =
            || Error::new(ErrorKind::Closed, "the runtime that the client was made in has ended");
        self.ended.get_or_insert_with(dropped).clone()
    }
}

/// A request's place at the desk, for as long as its future lives.
struct Ticket<'a> {
    desk: &'a Desk,
    number: u64,
}

impl<'a> Ticket<'a> {
    fn draw(desk: &'a Desk, now: Duration) -> Result<(Self, oneshot::Receiver<Msg>)> {
        let (mut requests, (answer, reply)) = (desk.lock(), oneshot::channel());
        requests.ended.clone().map_or(Ok(()), Err)?;
        let mut number = requests.numbers.take(now);
        // One request can outlast a whole round of the numbers.
        while requests.unanswered.contains_key(&number) {
            number = requests.numbers.take(now);
        }
        requests.unanswered.insert(number, answer);
        Ok((Self { desk, number }, reply))
    }

    fn submit(&self, request: Msg, is_retry: bool) {
        let mut requests = self.desk.lock();
        requests.stats.retries += u64::from(is_retry);
        requests.unsent.insert(self.number, request);
        let driver = requests.driver.take();
        drop(requests);
        driver.into_iter().for_each(Waker::wake);
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.desk.withdraw(self.number);
        self.desk.lock().unanswered.remove(&self.number);
    }
}

struct Driver {
    link: AsyncLink,
    desk: Desk,
}

impl Driver {
    /// Ready only with an error.
    fn poll(&mut self, cx: &mut std::task::Context<'_>) -> Poll<Result<()>> {
        loop {
            while let Poll::Ready(input) = self.link.poll_input(cx) {
                if let Input::Message(reply) = input? {
                    self.hand_over(reply);
                }
            }
            let mut has_sent = false;
            while self.link.is_up() && ready!(self.poll_send_next(cx))? {
                has_sent = true;
            }
            if !has_sent {
                return Poll::Pending;
            }
        }
    }

    /// Gives whether there was a request. It stays at the desk until the socket has accepted it.
    fn poll_send_next(&mut self, cx: &mut std::task::Context<'_>) -> Poll<Result<bool>> {
        let mut requests = self.desk.lock();
        let Some((&number, next)) = requests.unsent.iter_mut().next() else {
            requests.driver = Some(cx.waker().clone());
            return Poll::Ready(Ok(false));
        };
        let copy: Msg = next.iter_mut().map(Frame::share).collect();
        requests.on_offer = Some(number);
        drop(requests);
        let sent = pin!(self.link.socket.send(copy)).poll(cx);
        if sent.is_ready() {
            self.desk.withdraw(number);
        }
        self.desk.lock().on_offer = None;
        match ready!(sent) {
            Err(refusal) if refusal.error().is_shutdown() => {
                return Poll::Ready(Err(refusal.into()));
            }
            Err(refusal) => log::warn!("a request will have to be sent again: {refusal}"),
            Ok(()) => {}
        }
        Poll::Ready(Ok(true))
    }

    fn hand_over(&self, reply: Msg) {
        let Some((Some(number), reply)) = open_reply(reply) else {
            return log::warn!("dropped a reply without its request's envelope");
        };
        let mut requests = self.desk.lock();
        // Otherwise it was cancelled, has timed out, or was answered twice.
        if let Some(answer) = requests.unanswered.remove(&number) {
            requests.stats.replies += 1;
            drop(requests);
            let _ = answer.send(reply);
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        let mut requests = self.desk.lock();
        requests.end();
        requests.unanswered.clear();
    }
}
