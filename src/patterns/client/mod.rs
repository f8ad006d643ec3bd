//! A client that times out, retries, and fails over.

pub(super) mod call;
#[cfg(feature = "tokio")]
mod concurrent;
pub(super) mod patience;

use std::time::{Duration, Instant};

use self::call::Call;
#[cfg(feature = "tokio")]
pub use self::concurrent::AsyncClient;
pub(super) use self::patience::DEFAULT_TIMEOUT;
use self::patience::{Patience, patience_settings};
use super::SocketSpec;
use super::dialect::{add_header, mdp, strip_header};
use super::stamp::{Numbers, unrepeated};
use crate::service::Plan;
use crate::{Context, Dealer, Error, ErrorKind, Msg, Req, Result, interrupt, kind};

/// Sends a request and waits for its reply, and sends it again if none comes in time.
///
/// A request may therefore be served more than once. Each retry uses a fresh socket, so that a
/// late reply is never taken for another request's. A fixed `identity` can defeat that, so give
/// such a builder `correlate(true)` too, which numbers each request in one more envelope frame.
/// Majordomo has no place for a number.
///
/// ```
/// use std::time::Duration;
/// use zmqkit::patterns::Client;
/// use zmqkit::{Context, ErrorKind, Router};
///
/// let ctx = Context::new()?;
/// let silent = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
/// let mut client =
///     Client::connect(&ctx, silent.endpoint())?.timeout(Duration::from_millis(10)).attempts(2);
///
/// assert_eq!(client.request("anyone?").unwrap_err().kind(), ErrorKind::TimedOut);
/// assert_eq!(client.stats().retries, 1);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[doc(alias("lpclient", "bstarcli", "lazy_pirate"))]
pub struct Client {
    /// The one in use is first.
    servers: Vec<Plan<kind::Req>>,
    /// `None` after an attempt that got no reply.
    connection: Option<Connection>,
    patience: Patience,
    numbers: Numbers,
    started: Instant,
    stats: ClientStats,
}

#[derive(Debug)]
enum Connection {
    Plain(Req),
    /// REQ's own numbers say nothing of a timeout, and the system's libzmq repeats them in each run.
    Numbering(Dealer),
}

/// What a [`Client`] has done so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct ClientStats {
    /// Requests made, however many attempts each took.
    pub requests: u64,
    /// Those that were answered.
    pub replies: u64,
    /// Attempts after a request's first.
    pub retries: u64,
}

impl Client {
    /// A client of one server or broker, making 3 attempts of 2.5 s. Its sockets get no `linger`.
    ///
    /// # Errors
    ///
    /// If the socket cannot be made, or the endpoint is malformed.
    pub fn connect(ctx: &Context, server: impl Into<SocketSpec<kind::Req>>) -> Result<Self> {
        let server = plan(ctx, server.into());
        Ok(Self {
            connection: Some(Connection::open(&server)?),
            numbers: Numbers::starting_at(unrepeated()),
            started: Instant::now(),
            servers: vec![server],
            patience: Patience::default(),
            stats: ClientStats::default(),
        })
    }

    /// A client of a [`BinaryStar`](super::BinaryStar) pair. It changes server after each
    /// timeout, and stays with the one that answers. It makes 6 attempts of 1 s, 2 s apart, which
    /// gives the other server time to miss its peer.
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect), for either server.
    pub fn failover(
        ctx: &Context,
        primary: impl Into<SocketSpec<kind::Req>>,
        backup: impl Into<SocketSpec<kind::Req>>,
    ) -> Result<Self> {
        let (mut client, backup) = (Self::connect(ctx, primary)?, plan(ctx, backup.into()));
        backup.check()?;
        client.servers.push(backup);
        Ok(client.timeout(Duration::from_secs(1)).retry_delay(Duration::from_secs(2)).attempts(6))
    }

    patience_settings!();

    /// Sends `request`, and returns its reply. The client stays usable after any error.
    ///
    /// # Errors
    ///
    /// [`TimedOut`](ErrorKind::TimedOut) after the last attempt; the request may still have been
    /// served. Also if it has no frames, a setting is zero, or the wait is ended.
    pub fn request(&mut self, request: impl Into<Msg>) -> Result<Msg> {
        let request: Msg = request.into();
        let has_no_place = request.first().is_some_and(|frame| *frame == mdp::CLIENT);
        let mut call = Call::new(request, self.patience)?;
        if !has_no_place && self.servers.iter().any(Plan::wants_numbers) {
            call = call.numbered(self.numbers.take(self.started.elapsed()));
        }
        self.stats.requests += 1;
        loop {
            match self.attempt(&mut call) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::MessageLost) =>
                {
                    log::debug!("a request went unanswered: {error}");
                }
                result => return result.inspect(|_| self.stats.replies += 1),
            }
            self.servers.rotate_left(1);
            let Some(delay) = call.on_timeout() else {
                let servers: Vec<_> = self.servers.iter().map(|server| &*server.endpoint).collect();
                return Err(call.gave_up(&servers.join(" or ")));
            };
            interrupt::sleep(delay)?;
            self.stats.retries += 1;
        }
    }

    /// Like [`request`](Self::request), to a service of a [`Majordomo`](super::Majordomo) broker.
    ///
    /// # Errors
    ///
    /// Also [`InvalidData`](ErrorKind::InvalidData), if the reply is not from that service.
    #[doc(alias("mdclient", "mdcli_send"))]
    pub fn request_service(
        &mut self,
        service: impl AsRef<[u8]>,
        request: impl Into<Msg>,
    ) -> Result<Msg> {
        let (header, mut request) = ([mdp::CLIENT, service.as_ref()], request.into());
        if request.is_empty() {
            return Err(Error::new(ErrorKind::InvalidInput, "the request has no frames"));
        }
        add_header(&mut request, &header);
        let mut reply = self.request(request)?;
        if !strip_header(&mut reply, &header) {
            let (endpoint, service) = (self.endpoint(), service.as_ref().escape_ascii());
            let cause =
                format!("{endpoint} sent no Majordomo 0.1 reply from the service \"{service}\"");
            return Err(Error::new(ErrorKind::InvalidData, cause));
        }
        Ok(reply)
    }

    /// Asks a [`Majordomo`](super::Majordomo) broker whether any worker offers `service`.
    ///
    /// # Errors
    ///
    /// As for [`request_service`](Self::request_service), and
    /// [`Unsupported`](ErrorKind::Unsupported) if the broker does not say.
    #[doc(alias = "mmi.service")]
    pub fn has_service(&mut self, service: impl AsRef<[u8]>) -> Result<bool> {
        match &*self.request_service(mdp::LOOK_UP, service.as_ref())?.text() {
            "200" => Ok(true),
            "404" => Ok(false),
            other => {
                let cause = format!("the broker answered mmi.service with {other:?}");
                Err(Error::new(ErrorKind::Unsupported, cause))
            }
        }
    }

    /// The server that the next request goes to. After a reply, the one that sent it.
    pub fn endpoint(&self) -> &str {
        &self.servers[0].endpoint
    }

    /// The counts so far.
    pub fn stats(&self) -> ClientStats {
        self.stats
    }

    fn attempt(&mut self, call: &mut Call) -> Result<Msg> {
        let open = || Connection::open(&self.servers[0]);
        let mut connection = self.connection.take().map_or_else(open, Ok)?;
        let (began, timeout) = (Instant::now(), call.timeout());
        let time_left = || timeout.saturating_sub(began.elapsed());
        let reply = match &mut connection {
            Connection::Plain(socket) => {
                socket.send_timeout(call.body(), timeout)?;
                socket.recv_timeout(time_left())?
            }
            Connection::Numbering(socket) => {
                socket.send_timeout(call.attempt(), timeout)?;
                loop {
                    match call.accept(socket.recv_timeout(time_left())?) {
                        Some(reply) => break reply,
                        None if time_left().is_zero() => {
                            return Err(Error::new(ErrorKind::TimedOut, "only other replies came"));
                        }
                        None => log::debug!("dropped the reply to an earlier request"),
                    }
                }
            }
        };
        self.connection = Some(connection);
        Ok(reply)
    }
}

impl Connection {
    fn open(server: &Plan<kind::Req>) -> Result<Self> {
        match server.wants_numbers() {
            true => server.as_dealer().connect().map(Self::Numbering),
            false => server.connect().map(Self::Plain),
        }
    }
}

/// An abandoned request must not be sent after its socket is dropped.
fn plan(ctx: &Context, server: SocketSpec<kind::Req>) -> Plan<kind::Req> {
    server.plan(ctx, |socket| socket.linger(Duration::ZERO))
}
