//! A socket's own figures, which must agree with what the suite has seen.

use zmqkit::{SocketStats, SocketType};

use crate::options::Options;

/// The word for a ledger, unless each of the `accepted` messages is sent, queued or dropped.
pub(super) fn audit(options: &Options, stats: &SocketStats, accepted: usize) -> Option<String> {
    let fates = [
        stats.sent.map(|sent| sent.messages),
        stats.send_queue.map(|queue| queue.messages),
        stats.send_drops.map(|drops| drops.total()),
        stats.unmatched,
    ];
    // An XSUB subscribes by sending.
    let is_xsub = options.kind == SocketType::XSub;
    let accepted = if is_xsub { options.topics } else { accepted } as u64;
    let is_balanced = match fates.into_iter().sum::<Option<u64>>() {
        None => !cfg!(vendored),
        // These count a message once for each connection that it is for.
        Some(sum) if options.publishes() || is_xsub => sum >= accepted,
        Some(sum) => sum == accepted,
    };
    let counted = stats.accepted.messages;
    (!is_balanced || counted != accepted)
        .then(|| format!("miscounted:{accepted}:{counted}:{fates:?}").replace(' ', ""))
}

/// How many it has sent and received. Empty with the system's libzmq, which cannot tell.
pub(super) fn traffic(stats: &SocketStats) -> String {
    let words = stats.sent.map(|sent| format!("{} {}", sent.messages, stats.received.messages));
    words.unwrap_or_default()
}
