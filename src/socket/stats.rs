//! Looking inside a socket.

use std::fmt;
use std::sync::Arc;

use super::Endpoints;
use super::core::{Ledger, PeerStats, SocketStats};
use crate::error::{Error, ErrorKind, Result};
use crate::kind::Kind;

/// Reads a socket's figures from any thread, without touching the socket.
///
/// Take it before the socket moves into a thread, a reactor or a proxy. It does not keep the socket
/// open, and gives the last figures when that has closed.
#[derive(Clone)]
pub struct StatsHandle(Arc<Ledger>);

impl StatsHandle {
    /// As [`Endpoints::stats`].
    pub fn stats(&self) -> SocketStats {
        self.0.stats()
    }

    /// As [`Endpoints::peers`].
    ///
    /// # Errors
    ///
    /// [`Unsupported`](ErrorKind::Unsupported) with the system's libzmq.
    pub fn peers(&self) -> Result<Vec<PeerStats>> {
        self.0.peers().ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, "only the vendored libzmq can tell")
                .during("list a socket's peers")
        })
    }
}

impl fmt::Debug for StatsHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StatsHandle").field(&self.stats()).finish()
    }
}

impl<K: Kind> Endpoints<K> {
    /// What the socket has sent, received, queued and dropped. It takes a moment for each peer.
    ///
    /// ```
    /// use zmqkit::{Context, Router};
    ///
    /// let mut server = Router::bind(&Context::new()?, "tcp://127.0.0.1:*")?;
    /// server.send(["nobody", "hello"])?;
    /// let stats = server.stats();
    /// assert_eq!(stats.accepted.messages, 1);
    /// if let Some(drops) = stats.send_drops {
    ///     assert_eq!(drops.unknown_peer, 1);
    /// }
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    pub fn stats(&self) -> SocketStats {
        self.core.ledger.stats()
    }

    /// Each peer that is connected now, with its share of the [`stats`](Self::stats).
    ///
    /// # Errors
    ///
    /// [`Unsupported`](ErrorKind::Unsupported) with the system's libzmq.
    pub fn peers(&self) -> Result<Vec<PeerStats>> {
        self.stats_handle().peers()
    }

    /// A handle that reads [`stats`](Self::stats) and [`peers`](Self::peers) from other threads.
    pub fn stats_handle(&self) -> StatsHandle {
        StatsHandle(self.core.ledger.clone())
    }
}
