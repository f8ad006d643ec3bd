//! Closing an async socket.

use std::future::poll_fn;
use std::pin::Pin;

use futures_sink::Sink;

use super::AsyncSocket;
use crate::error::{Error, Result};
use crate::kind::{Kind, Sends};

impl<K: Sends> AsyncSocket<K> {
    /// Like [`Socket::close_and_wait`](crate::Socket::close_and_wait), after flushing the `Sink`.
    /// That flush waits for room as any send does, before the linger begins.
    ///
    /// # Errors
    ///
    /// As for `Socket::close_and_wait`.
    pub async fn close_and_wait(mut self) -> Result<()> {
        poll_fn(|cx| Pin::new(&mut self).poll_flush(cx)).await?;
        let socket = self.into_blocking();
        tokio::task::spawn_blocking(|| socket.close_and_wait()).await.map_err(Error::other)?
    }
}

impl<K: Kind> AsyncSocket<K> {
    /// Like [`Socket::close_now`](crate::Socket::close_now).
    pub fn close_now(self) {
        self.into_blocking().close_now();
    }
}
