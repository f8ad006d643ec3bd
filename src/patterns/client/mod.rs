//! A client that times out, retries, and fails over.

#[cfg(feature = "tokio")]
mod concurrent;
mod patience;

use std::time::{Duration, Instant};

#[cfg(feature = "tokio")]
pub use self::concurrent::AsyncClient;
use self::patience::{Patience, patience_settings};
use super::SocketSpec;
use super::dialect::{add_header, mdp, strip_header};
use crate::service::Plan;
use crate::{Context, Error, ErrorKind, Frame, Msg, Req, Result, interrupt, kind};

/// Sends a request and waits for its reply, and sends it again if none comes in time.
///
/// A request may therefore be served more than once. Each retry uses a fresh socket, so that a
/// late reply is never taken for another request's; a fixed `identity` would defeat that.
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
    socket: Option<Req>,
    patience: Patience,
    stats: ClientStats,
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
            socket: Some(server.connect()?),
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
        self.patience.check()?;
        let (mut request, mut attempts) = (request.into(), 0_u32);
        self.stats.requests += 1;
        loop {
            match self.attempt(request.iter_mut().map(Frame::share).collect()) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::MessageLost) =>
                {
                    log::debug!("a request went unanswered: {error}");
                }
                result => return result.inspect(|_| self.stats.replies += 1),
            }
            self.servers.rotate_left(1);
            attempts = attempts.saturating_add(1);
            if self.patience.attempts == Some(attempts) {
                let servers: Vec<_> = self.servers.iter().map(|server| &*server.endpoint).collect();
                return Err(self.patience.gave_up(&servers.join(" or "), attempts));
            }
            interrupt::sleep(self.patience.retry_delay)?;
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

    fn attempt(&mut self, request: Msg) -> Result<Msg> {
        let mut socket = self.socket.take().map_or_else(|| self.servers[0].connect(), Ok)?;
        let started = Instant::now();
        socket.send_timeout(request, self.patience.timeout)?;
        let reply = socket.recv_timeout(self.patience.timeout.saturating_sub(started.elapsed()))?;
        self.socket = Some(socket);
        Ok(reply)
    }
}

/// An abandoned request must not be sent after its socket is dropped.
fn plan(ctx: &Context, server: SocketSpec<kind::Req>) -> Plan<kind::Req> {
    server.plan(ctx, |socket| socket.linger(Duration::ZERO))
}
