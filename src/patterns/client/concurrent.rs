//! The client for tokio.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use futures_sink::Sink;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout};

use super::ClientStats;
use super::patience::{Patience, patience_settings};
use crate::patterns::SocketSpec;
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
    driver: AbortHandle,
}

/// Where the tasks meet the one that owns the socket.
#[derive(Clone, Default)]
struct Desk(Arc<Mutex<Requests>>);

#[derive(Default)]
struct Requests {
    /// Kept here rather than in the socket, so that they can be withdrawn.
    unsent: BTreeMap<u64, Msg>,
    unanswered: HashMap<u64, oneshot::Sender<Msg>>,
    driver: Option<Waker>,
    /// Why the connection has ended for good.
    ended: Option<Error>,
    stats: ClientStats,
}

impl AsyncClient {
    /// A client of one server or broker, making 3 attempts of 2.5 s. It starts a task on the
    /// current runtime. Its socket gets no `linger`, and `immediate` off.
    ///
    /// # Errors
    ///
    /// Outside a runtime, if the socket cannot be made, or if the endpoint is malformed.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_io`.
    pub fn connect(ctx: &Context, server: impl Into<SocketSpec<kind::Dealer>>) -> Result<Self> {
        let plan = server.into().plan(ctx, |socket| socket.linger(Duration::ZERO).immediate(false));
        let desk = Desk::default();
        let mut driver = Driver { link: AsyncLink::connect(&plan)?, desk: desk.clone() };
        let driver = tokio::spawn(async move {
            let error = poll_fn(|cx| driver.poll(cx)).await;
            driver.desk.lock().ended = error.err();
        });
        let connection =
            Connection { endpoint: plan.endpoint, desk, driver: driver.abort_handle() };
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

    async fn exchange(&self, mut request: Msg) -> Result<Msg> {
        self.patience.check()?;
        if request.is_empty() {
            return Err(Error::new(ErrorKind::InvalidInput, "the request has no frames"));
        }
        let (ticket, mut reply) = Ticket::draw(&self.connection.desk)?;
        request.wrap(ticket.number.to_be_bytes());
        let (Patience { timeout: limit, retry_delay, .. }, mut attempts) = (self.patience, 0_u32);
        loop {
            ticket.submit(request.iter_mut().map(Frame::share).collect(), attempts > 0);
            if let Ok(answer) = timeout(limit, &mut reply).await {
                return answer.map_err(|_| ticket.desk.lock().end());
            }
            ticket.desk.lock().unsent.remove(&ticket.number);
            attempts = attempts.saturating_add(1);
            if self.patience.attempts == Some(attempts) {
                return Err(self.patience.gave_up(self.endpoint(), attempts));
            }
            if !retry_delay.is_zero() {
                sleep(retry_delay).await;
            }
            if let Ok(answer) = reply.try_recv() {
                return Ok(answer);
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
    fn draw(desk: &'a Desk) -> Result<(Self, oneshot::Receiver<Msg>)> {
        let (mut requests, (answer, reply)) = (desk.lock(), oneshot::channel());
        requests.ended.clone().map_or(Ok(()), Err)?;
        requests.stats.requests += 1;
        let number = requests.stats.requests;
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
        let mut requests = self.desk.lock();
        requests.unsent.remove(&self.number);
        requests.unanswered.remove(&self.number);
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
            while self.link.is_up() {
                let socket = &mut self.link.socket;
                match ready!(Pin::new(&mut *socket).poll_ready(cx)) {
                    Err(error) if error.is_shutdown() => return Poll::Ready(Err(error)),
                    Err(error) => log::warn!("a request will have to be sent again: {error}"),
                    Ok(()) => {}
                }
                let mut requests = self.desk.lock();
                let Some((_, request)) = requests.unsent.pop_first() else {
                    requests.driver = Some(cx.waker().clone());
                    break;
                };
                Pin::new(socket).start_send(request)?;
                has_sent = true;
            }
            if !has_sent {
                return Poll::Pending;
            }
        }
    }

    fn hand_over(&self, mut reply: Msg) {
        let number = match &reply[..] {
            [number, delimiter, _, ..] if delimiter.is_empty() => number[..].try_into().ok(),
            _ => None,
        };
        let Some(number) = number.map(u64::from_be_bytes) else {
            return log::warn!("dropped a reply without its request's envelope");
        };
        reply.unwrap();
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
