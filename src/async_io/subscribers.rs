//! Waiting for subscribers on tokio.

use std::future::poll_fn;
use std::time::Duration;

use super::AsyncSocket;
use crate::error::Result;
use crate::kind;
use crate::socket::core::Audience;

impl AsyncSocket<kind::XPub> {
    /// Like [`Socket::wait_for_subscribers`](crate::Socket::wait_for_subscribers). Cancel-safe.
    ///
    /// # Errors
    ///
    /// [`TimedOut`](crate::ErrorKind::TimedOut), or if the context is shut down.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_time`.
    pub async fn wait_for_subscribers(&mut self, count: usize, timeout: Duration) -> Result<()> {
        self.await_audience(Audience { topic: None, count }, timeout).await
    }

    /// Like [`Socket::wait_for_subscribers_to`](crate::Socket::wait_for_subscribers_to).
    ///
    /// # Errors
    ///
    /// As for [`wait_for_subscribers`](Self::wait_for_subscribers).
    pub async fn wait_for_subscribers_to(
        &mut self,
        topic: impl AsRef<[u8]>,
        count: usize,
        timeout: Duration,
    ) -> Result<()> {
        self.await_audience(Audience { topic: Some(topic.as_ref()), count }, timeout).await
    }

    async fn await_audience(&mut self, audience: Audience<'_>, timeout: Duration) -> Result<()> {
        let mut found = 0;
        let wait = poll_fn(|cx| {
            self.driver.poll_until(self.socket.core(), cx, |core| {
                found = core.subscribers(audience.topic)?;
                Ok(found >= audience.count)
            })
        });
        let waited = tokio::time::timeout(timeout, wait).await;
        waited.unwrap_or_else(|_| Err(self.core.too_few_subscribers(found, audience)))
    }
}
