//! A socket for tokio.

use std::fmt;
use std::future::poll_fn;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;
use futures_sink::Sink;

use super::driver::{Driver, OutOfTurn};
use super::stream_item;
use crate::error::{Error, Result};
use crate::frame::Msg;
use crate::kind::{Kind, Receives, Sends};
use crate::socket::{Endpoints, SendError, Socket};

/// A [`Socket`] whose waits are tokio futures, with the same messages and errors.
///
/// It is also a `Stream`, which ends when the context is shut down, and a `Sink`. For a timeout,
/// use tokio's.
///
/// ```
/// use zmqkit::{Context, Rep, Req};
///
/// # #[tokio::main] async fn main() -> zmqkit::Result<()> {
/// let ctx = Context::new()?;
/// let mut server = Rep::bind(&ctx, "tcp://127.0.0.1:*")?.into_async()?;
/// let mut client = Req::connect(&ctx, server.endpoint())?.into_async()?;
///
/// client.send("hello").await?;
/// assert_eq!(server.recv().await?, "hello");
/// # Ok(()) }
/// ```
pub struct AsyncSocket<K> {
    pub(super) socket: Socket<K>,
    pub(super) driver: Driver,
}

impl<K: Kind> Socket<K> {
    /// Hands the socket to the current tokio runtime.
    ///
    /// # Errors
    ///
    /// Outside a runtime.
    ///
    /// # Panics
    ///
    /// tokio panics if the runtime was built without `enable_io`.
    pub fn into_async(mut self) -> Result<AsyncSocket<K>> {
        Ok(AsyncSocket { driver: Driver::new(self.core())?, socket: self })
    }
}

impl<K: Kind> AsyncSocket<K> {
    /// Gives the blocking socket back. If it was used as a `Sink`, flush that first.
    pub fn into_blocking(mut self) -> Socket<K> {
        self.socket.core().raw.deregister();
        self.socket
    }
}

impl<K: Sends> AsyncSocket<K> {
    /// Like [`Socket::send`]. If the future is dropped before it ends, nothing was sent.
    ///
    /// # Errors
    ///
    /// As for `Socket::send`.
    #[inline]
    pub fn send(
        &mut self,
        msg: impl Into<Msg>,
    ) -> impl Future<Output = Result<(), SendError>> + Send {
        let mut msg = msg.into();
        poll_fn(move |cx| self.poll_send(&mut msg, cx))
    }

    /// Like [`Socket::try_send`].
    ///
    /// # Errors
    ///
    /// As for `Socket::try_send`.
    pub fn try_send(&mut self, msg: impl Into<Msg>) -> Result<(), SendError> {
        SendError::attempt(msg.into(), |msg| self.driver.try_send(self.socket.core(), msg))
    }

    #[inline]
    pub(super) fn poll_send(
        &mut self,
        msg: &mut Msg,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError>> {
        let sent = self.driver.poll_send(self.socket.core(), msg, cx);
        sent.map_err(|error| SendError::new(error, std::mem::take(msg)))
    }
}

impl<K: Receives> AsyncSocket<K> {
    /// Like [`Socket::recv`]. Cancel-safe: dropping the future loses no message, and a REQ is
    /// still waiting for its reply afterwards.
    ///
    /// # Errors
    ///
    /// If it is not the socket's turn, or the context is shut down.
    #[inline]
    pub async fn recv(&mut self) -> Result<Msg> {
        poll_fn(|cx| self.poll_recv(OutOfTurn::Fail, cx)).await
    }

    /// Like [`Socket::try_recv`].
    ///
    /// # Errors
    ///
    /// As for `Socket::try_recv`.
    pub fn try_recv(&mut self) -> Result<Option<Msg>> {
        self.driver.try_recv(self.socket.core(), OutOfTurn::Fail)
    }

    #[inline]
    pub(super) fn poll_recv(
        &mut self,
        out_of_turn: OutOfTurn,
        cx: &mut Context<'_>,
    ) -> Poll<Result<Msg>> {
        self.driver.poll_recv(self.socket.core(), out_of_turn, cx)
    }
}

/// On a REQ or REP it waits for the socket's turn.
impl<K: Receives> Stream for AsyncSocket<K> {
    type Item = Result<Msg>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Msg>>> {
        self.get_mut().poll_recv(OutOfTurn::Wait, cx).map(stream_item)
    }
}

/// Holds one message until it is flushed. A message that fails is dropped; `send` gives it back.
impl<K: Sends> Sink<Msg> for AsyncSocket<K> {
    type Error = Error;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        self.poll_flush(cx)
    }

    fn start_send(self: Pin<&mut Self>, msg: Msg) -> Result<()> {
        self.get_mut().driver.start_send(msg)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        let Self { socket, driver } = self.get_mut();
        driver.poll_flush(socket.core(), cx)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        self.poll_flush(cx)
    }
}

impl<K> Deref for AsyncSocket<K> {
    type Target = Endpoints<K>;

    fn deref(&self) -> &Endpoints<K> {
        &self.socket
    }
}

impl<K> DerefMut for AsyncSocket<K> {
    fn deref_mut(&mut self) -> &mut Endpoints<K> {
        &mut self.socket
    }
}

impl<K> fmt::Debug for AsyncSocket<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Async{:?}", self.socket)
    }
}
