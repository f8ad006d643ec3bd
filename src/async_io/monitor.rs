//! A monitor for tokio.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::Stream;

use super::edges::{Budget, Edges, Role};
use super::stream_item;
use crate::error::Result;
use crate::monitor::{Monitor, SocketEvent};

/// A [`Monitor`] whose waits are tokio futures. Also a `Stream`, which ends with its socket.
#[derive(Debug)]
pub struct AsyncMonitor {
    monitor: Monitor,
    edges: Edges,
    budget: Budget,
}

impl Monitor {
    /// Hands the monitor to the current tokio runtime.
    ///
    /// # Errors
    ///
    /// As for [`Socket::into_async`](crate::Socket::into_async).
    pub fn into_async(self) -> Result<AsyncMonitor> {
        let edges = Edges::new(&mut self.reader().raw)
            .map_err(|error| error.during("make a monitor async"))?;
        Ok(AsyncMonitor { monitor: self, edges, budget: Budget::default() })
    }
}

impl AsyncMonitor {
    /// Gives the blocking monitor back.
    pub fn into_blocking(self) -> Monitor {
        self.monitor.reader().raw.deregister();
        self.monitor
    }

    /// Like [`Monitor::recv`]. Cancel-safe.
    ///
    /// # Errors
    ///
    /// As for `Monitor::recv`.
    pub async fn recv(&mut self) -> Result<SocketEvent> {
        poll_fn(|cx| self.poll_recv(cx)).await
    }

    /// Like [`Monitor::try_recv`].
    ///
    /// # Errors
    ///
    /// As for `Monitor::try_recv`.
    pub fn try_recv(&mut self) -> Result<Option<SocketEvent>> {
        self.monitor.try_recv()
    }

    /// Like [`Monitor::wait_connected`]. For a timeout, use tokio's.
    ///
    /// # Errors
    ///
    /// As for `Monitor::wait_connected`.
    pub async fn wait_connected(&mut self) -> Result<String> {
        loop {
            let event = self.recv().await?;
            if self
                .monitor
                .announces_peer(event.kind)
                .map_err(|error| error.during("wait for a peer"))?
            {
                return Ok(event.endpoint);
            }
        }
    }

    fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Result<SocketEvent>> {
        ready!(self.budget.poll_proceed(cx));
        loop {
            if let Some(event) = self.monitor.try_recv().transpose() {
                return self.budget.count(Poll::Ready(event));
            }
            ready!(self.edges.poll(&self.monitor.reader().raw, Role::Reader, cx))?;
        }
    }
}

impl Stream for AsyncMonitor {
    type Item = Result<SocketEvent>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.get_mut().poll_recv(cx).map(stream_item)
    }
}
