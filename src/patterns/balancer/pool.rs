//! A broker's own clients and workers.

use std::sync::Arc;

use super::Counters;
use super::idle::IdleWorkers;
use crate::patterns::SocketSpec;
use crate::patterns::request::has_envelope;
use crate::service::{offer, send_or_drop};
use crate::{Context, Monitor, Msg, Result, Router, SocketEventKind, kind};

/// A client that leaves keeps its queue until that is read. When this many have left since a reply
/// last reached one, the waiting requests are mostly ones that nobody wants.
const MOST_DEPARTURES: u32 = 1000;

/// A queued request can hold a whole read buffer of libzmq's. Further ones wait in the kernel.
const REQUESTS_PER_CLIENT: u32 = 32;

/// So that a flood cannot hold the broker in one handler.
const MOST_SHED_AT_ONCE: u32 = 100_000;

/// Binds the socket for clients, with its monitor, and the one for workers.
pub(crate) fn bind_local(
    ctx: &Context,
    frontend: SocketSpec<kind::Router>,
    backend: SocketSpec<kind::Router>,
) -> Result<(Router, Monitor, Router)> {
    let frontend = frontend.or(Router::builder(ctx).recv_hwm(REQUESTS_PER_CLIENT));
    let mut frontend = frontend.plan(ctx, |socket| socket.mandatory(true)).bind()?;
    let monitor = frontend.monitor()?;
    // Handover lets a named worker come back before its old connection is known to be dead.
    Ok((
        frontend,
        monitor,
        backend.plan(ctx, |socket| socket.mandatory(true).handover(true)).bind()?,
    ))
}

pub(crate) struct Pool {
    idle: IdleWorkers,
    departures: u32,
    counters: Arc<Counters>,
}

impl Pool {
    pub(crate) fn new(counters: Arc<Counters>) -> Self {
        Self { idle: IdleWorkers::default(), departures: 0, counters }
    }

    pub(crate) fn idle_workers(&self) -> u64 {
        self.idle.len()
    }

    /// Counts a request, and says whether a worker can be trusted to answer it.
    #[inline]
    pub(crate) fn admit(&self, request: &Msg) -> bool {
        let is_sound = has_envelope(request);
        match is_sound {
            true => self.counters.requests.increment(),
            false => self.counters.malformed.reject("a request without a delimiter and a body"),
        }
        is_sound
    }

    /// Takes a worker's message, which makes that worker idle. Gives the reply in it, if any.
    #[inline]
    pub(crate) fn hear(&mut self, mut msg: Msg) -> Option<Msg> {
        if !matches!(&msg[..], [_, delimiter, _, ..] if delimiter.is_empty()) {
            self.counters.malformed.reject("a worker's message without a delimiter and a body");
            return None;
        }
        self.idle.push(msg.unwrap()?);
        self.counters.idle_workers.set(self.idle.len());
        // A lone frame is a greeting, whatever it says.
        if msg.len() == 1 {
            return None;
        }
        if !has_envelope(&msg) {
            self.counters.malformed.reject("a reply without its request's envelope");
            return None;
        }
        self.counters.replies.increment();
        Some(msg)
    }

    /// Sends the request to the longest-idle worker that is still there, or else gives it back.
    #[inline]
    pub(crate) fn assign(&mut self, backend: &mut Router, mut request: Msg) -> Result<Option<Msg>> {
        while let Some(worker) = self.idle.pop() {
            self.counters.idle_workers.set(self.idle.len());
            request.wrap(worker);
            let Some(refusal) = offer(backend, request)? else { return Ok(None) };
            log::debug!("passed over a worker: {refusal}");
            self.counters.departed_workers.increment();
            request = refusal.into_msg();
            request.unwrap();
        }
        Ok(Some(request))
    }

    #[inline]
    pub(crate) fn deliver(&mut self, socket: &mut Router, reply: Msg) -> Result<()> {
        if send_or_drop(socket, reply, &self.counters.dropped_replies)? {
            self.departures = 0;
        }
        Ok(())
    }

    /// Takes an event of the frontend, and says whether waiting requests should now be shed.
    pub(crate) fn is_deserted(&mut self, event: SocketEventKind) -> bool {
        if event != SocketEventKind::Disconnected {
            return false;
        }
        self.departures = (self.departures + 1) % MOST_DEPARTURES;
        self.departures == 0
    }

    /// Drops what waits in `frontend`, and counts it with the one request that the caller held.
    pub(crate) fn shed(&self, frontend: &mut Router) -> Result<()> {
        log::warn!("{MOST_DEPARTURES} clients have left unanswered; dropping the waiting requests");
        self.counters.dropped_requests.increment();
        for _ in 0..MOST_SHED_AT_ONCE {
            let Some(request) = frontend.try_recv()? else { break };
            if self.admit(&request) {
                self.counters.dropped_requests.increment();
            }
        }
        Ok(())
    }
}
