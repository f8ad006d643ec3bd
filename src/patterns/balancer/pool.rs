//! A broker's own clients and workers.

use std::sync::Arc;

use super::Counters;
use super::idle::IdleWorkers;
use crate::patterns::SocketSpec;
use crate::patterns::request::has_envelope;
use crate::patterns::service::{offer, send_or_drop};
use crate::{Context, Msg, Result, Router, kind};

/// Binds the sockets for clients and for workers.
pub(crate) fn bind_local(
    ctx: &Context,
    frontend: SocketSpec<kind::Router>,
    backend: SocketSpec<kind::Router>,
) -> Result<(Router, Router)> {
    // Handover lets a named worker come back before its old connection is known to be dead.
    Ok((
        frontend.plan(ctx, |socket| socket.mandatory(true)).bind()?,
        backend.plan(ctx, |socket| socket.mandatory(true).handover(true)).bind()?,
    ))
}

pub(crate) struct Pool {
    idle: IdleWorkers,
    counters: Arc<Counters>,
}

impl Pool {
    pub(crate) fn new(counters: Arc<Counters>) -> Self {
        Self { idle: IdleWorkers::default(), counters }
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
    pub(crate) fn deliver(&self, socket: &mut Router, reply: Msg) -> Result<()> {
        send_or_drop(socket, reply, &self.counters.dropped_replies)
    }
}
