//! One async socket in two tasks.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use futures_core::Stream;
use futures_sink::Sink;

use super::driver::OutOfTurn;
use super::{AsyncSocket, stream_item};
use crate::error::{Error, Result};
use crate::ffi::Locked;
use crate::frame::Msg;
use crate::kind::{Receives, Sends};
use crate::socket::SendError;

/// Locked for one attempt at a time, never across a wait.
type Shared<K> = Arc<Mutex<AsyncSocket<K>>>;

fn lock<K>(socket: &Shared<K>) -> Locked<'_, AsyncSocket<K>> {
    Locked::new(socket)
}

/// The sending half of an [`AsyncSocket`]. Also a `Sink`.
#[derive(Debug)]
pub struct SendHalf<K>(Shared<K>);

/// The receiving half of an [`AsyncSocket`]. Also a `Stream`.
#[derive(Debug)]
pub struct RecvHalf<K>(Shared<K>);

impl<K: Sends + Receives> AsyncSocket<K> {
    /// Splits the socket into halves that two tasks can use at once. It closes when both are gone.
    pub fn split(self) -> (SendHalf<K>, RecvHalf<K>) {
        let shared = Arc::new(Mutex::new(self));
        (SendHalf(shared.clone()), RecvHalf(shared))
    }
}

impl<K: Sends> SendHalf<K> {
    /// Like [`AsyncSocket::send`].
    ///
    /// # Errors
    ///
    /// As for `AsyncSocket::send`.
    pub fn send(
        &mut self,
        msg: impl Into<Msg>,
    ) -> impl Future<Output = Result<(), SendError>> + Send {
        let mut msg = msg.into();
        poll_fn(move |cx| self.poll_send(&mut msg, cx))
    }

    pub(super) fn poll_send(
        &mut self,
        msg: &mut Msg,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError>> {
        lock(&self.0).poll_send(msg, cx)
    }

    /// A half with no other.
    pub(super) fn alone(socket: AsyncSocket<K>) -> Self {
        Self(Arc::new(Mutex::new(socket)))
    }

    /// Fails while the other half exists.
    pub(super) fn into_socket(self) -> Result<AsyncSocket<K>, Self> {
        let socket = Arc::try_unwrap(self.0).map_err(Self)?;
        Ok(socket.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Like [`AsyncSocket::try_send`].
    ///
    /// # Errors
    ///
    /// As for `AsyncSocket::try_send`.
    pub fn try_send(&mut self, msg: impl Into<Msg>) -> Result<(), SendError> {
        lock(&self.0).try_send(msg)
    }

    /// Puts the socket together again.
    ///
    /// # Errors
    ///
    /// Gives both halves back if they are of different sockets.
    pub fn reunite(self, other: RecvHalf<K>) -> Result<AsyncSocket<K>, (Self, RecvHalf<K>)> {
        if !Arc::ptr_eq(&self.0, &other.0) {
            return Err((self, other));
        }
        drop(other);
        let socket = Arc::into_inner(self.0).expect("a socket has only two halves");
        Ok(socket.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<K: Receives> RecvHalf<K> {
    /// Like [`AsyncSocket::recv`], except that a REQ or REP waits for its turn.
    ///
    /// # Errors
    ///
    /// If the context is shut down.
    pub async fn recv(&mut self) -> Result<Msg> {
        poll_fn(|cx| lock(&self.0).poll_recv(OutOfTurn::Wait, cx)).await
    }

    /// Like [`AsyncSocket::try_recv`].
    ///
    /// # Errors
    ///
    /// As for `AsyncSocket::try_recv`.
    pub fn try_recv(&mut self) -> Result<Option<Msg>> {
        lock(&self.0).try_recv()
    }
}

impl<K: Receives> Stream for RecvHalf<K> {
    type Item = Result<Msg>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Msg>>> {
        lock(&self.0).poll_recv(OutOfTurn::Wait, cx).map(stream_item)
    }
}

impl<K: Sends> Sink<Msg> for SendHalf<K> {
    type Error = Error;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut *lock(&self.0)).poll_ready(cx)
    }

    fn start_send(self: Pin<&mut Self>, msg: Msg) -> Result<()> {
        Pin::new(&mut *lock(&self.0)).start_send(msg)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut *lock(&self.0)).poll_flush(cx)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut *lock(&self.0)).poll_close(cx)
    }
}
