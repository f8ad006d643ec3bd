//! Finding the waiting clients that have left.

use std::collections::{HashMap, HashSet};

use super::Name;
use crate::{Msg, Router, stock};

/// Whether the client is known to be gone. The system's libzmq never tells.
#[inline]
pub(super) fn has_left(socket: &mut Router, client: &[u8]) -> bool {
    !stock::HIDES_DEPARTURES && matches!(socket.has_peer(client), Ok(false))
}

/// Those of `clients`, each with one of its requests, that are sure to be gone.
pub(super) fn departed<'a>(
    socket: &mut Router,
    clients: impl Iterator<Item = (&'a Name, &'a Msg)>,
) -> HashSet<Name> {
    if stock::HIDES_DEPARTURES {
        return superseded(clients);
    }
    clients.map(|(client, _)| client).filter(|client| has_left(socket, client)).cloned().collect()
}

/// libzmq numbers nameless clients in the order they connect, and says which descriptor a message
/// came from. Of those that used the same descriptor, all but the last have closed it. That finds
/// fewer than asking would, but leaves at most one for each descriptor.
fn superseded<'a>(clients: impl Iterator<Item = (&'a Name, &'a Msg)>) -> HashSet<Name> {
    let (mut holders, mut gone) = (HashMap::new(), HashSet::new());
    for (client, request) in clients {
        let descriptor = request.last().and_then(|body| body.property("__fd"));
        let (&[0, a, b, c, d], Some(descriptor)) = (&client[..], descriptor) else { continue };
        let mut this = (u32::from_be_bytes([a, b, c, d]), client);
        let holder = holders.entry(descriptor).or_insert(this);
        // The numbers start anywhere, and wrap.
        if this.0.wrapping_sub(holder.0) < u32::MAX / 2 {
            std::mem::swap(holder, &mut this);
        }
        if this.0 != holder.0 {
            gone.insert(this.1.clone());
        }
    }
    gone
}
