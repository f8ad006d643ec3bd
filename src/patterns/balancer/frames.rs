//! What passes between a balancer and its own clients and workers.

use super::{Backlog, Counters, Workers};
use crate::patterns::dialect::{Dialect, pirate};
use crate::patterns::request::has_envelope;
use crate::service::{Cx, offer};
use crate::{ErrorKind, Msg, Result};

/// Counts a request, and says whether a worker can be trusted to answer it.
#[inline]
pub(crate) fn admit(request: &Msg, counters: &Counters) -> bool {
    let is_sound = has_envelope(request);
    match is_sound {
        true => counters.requests.increment(),
        false => counters.malformed.lose("a request without a delimiter and a body"),
    }
    is_sound
}

/// Takes a message from a plain or a Paranoid Pirate worker. Gives the worker's dialect, and the
/// reply if there was one.
#[inline]
pub(crate) fn hear(
    mut msg: Msg,
    workers: &mut Workers,
    counters: &Counters,
) -> Option<(Dialect, Option<Msg>)> {
    let worker = msg.pop()?;
    let dialect = match &msg[..] {
        [delimiter, _, ..] if delimiter.is_empty() => Dialect::Plain,
        [only] if *only == pirate::HEARTBEAT => {
            workers.alive(&worker, Dialect::Pirate);
            return Some((Dialect::Pirate, None));
        }
        [only] if *only == pirate::READY => Dialect::Pirate,
        reply if has_envelope(reply) => Dialect::Pirate,
        _ => {
            counters.malformed.lose("a worker's message that is no greeting, heartbeat or reply");
            return None;
        }
    };
    workers.ready(&worker, dialect);
    if dialect == Dialect::Plain {
        msg.pop();
    }
    // A lone frame is a greeting, whatever it says.
    let is_reply = has_envelope(&msg);
    if is_reply {
        counters.replies.increment();
    } else if msg.len() > 1 {
        counters.malformed.lose("a reply without its request's envelope");
    }
    Some((dialect, (is_reply && workers.was_asked(&worker, &msg)).then_some(msg)))
}

/// Sends a reply back through the socket whose requests wait in `backlog`.
#[inline]
pub(crate) fn deliver<T: 'static, S: 'static>(
    cx: &mut Cx<T, S>,
    backlog: &mut Backlog,
    reply: Msg,
    counters: &Counters,
) -> Result<()> {
    let Some(refusal) = offer(&mut cx[backlog.socket()], reply)? else { return Ok(()) };
    counters.dropped_replies.lose(format_args!("a reply: {refusal}"));
    if let (ErrorKind::HostUnreachable, Some(client)) = (refusal.kind(), refusal.into_msg().first())
    {
        backlog.was_too_late(client, cx.now());
    }
    Ok(())
}
