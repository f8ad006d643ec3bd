//! Sends that never wait for a peer.

use super::Counter;
use crate::kind::Sends;
use crate::{Msg, Result, SendError, Socket};

/// Sends without waiting, and gives back a refusal. Only a shutdown is an error.
#[inline]
pub(crate) fn offer<K: Sends>(socket: &mut Socket<K>, msg: Msg) -> Result<Option<SendError>> {
    match socket.try_send(msg) {
        Err(failed) if failed.error().is_shutdown() => Err(failed.into()),
        sent => Ok(sent.err()),
    }
}

/// Sends without waiting, and counts the reply in `dropped` if its peer is full or gone.
/// Returns whether it was sent.
#[inline]
pub(crate) fn send_or_drop<K: Sends>(
    socket: &mut Socket<K>,
    msg: Msg,
    dropped: &Counter,
) -> Result<bool> {
    let Some(refusal) = offer(socket, msg)? else { return Ok(true) };
    dropped.lose(format_args!("a reply: {refusal}"));
    Ok(false)
}
