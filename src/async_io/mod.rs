//! Sockets and monitors for tokio.

mod close;
mod driver;
mod edges;
mod halves;
mod monitor;
mod shared;
mod socket;
mod subscribers;

pub use halves::{RecvHalf, SendHalf};
pub use monitor::AsyncMonitor;
pub use shared::AsyncSharedSender;
pub use socket::AsyncSocket;

use crate::error::{ErrorKind, Result};

/// A stream ends where its source has ended for good, and passes other errors on.
fn stream_item<T>(received: Result<T>) -> Option<Result<T>> {
    match received {
        Err(error) if matches!(error.kind(), ErrorKind::Terminated | ErrorKind::Closed) => None,
        received => Some(received),
    }
}
