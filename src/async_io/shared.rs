//! One async socket that many tasks send on.

use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Waker;

use super::{AsyncSocket, SendHalf};
use crate::error::Result;
use crate::ffi::Locked;
use crate::frame::Msg;
use crate::kind::{Sends, SendsFreely};
use crate::socket::SendError;

/// A [`SharedSender`](crate::SharedSender) for tokio: sends on one socket from any number of tasks.
///
/// To receive as well, [`split`](AsyncSocket::split) the socket and share its sending half.
///
/// ```
/// use zmqkit::{Context, Dealer, Router};
///
/// # #[tokio::main] async fn main() -> zmqkit::Result<()> {
/// let ctx = Context::new()?;
/// let (replies, mut requests) = Router::bind(&ctx, "inproc://echo")?.into_async()?.split();
/// let replies = replies.into_shared();
/// tokio::spawn(async move {
///     while let Ok(request) = requests.recv().await {
///         let replies = replies.clone();
///         tokio::spawn(async move { replies.send(request).await });
///     }
/// });
///
/// let mut client = Dealer::connect(&ctx, "inproc://echo")?.into_async()?;
/// client.send("hello").await?;
/// assert_eq!(client.recv().await?, "hello");
/// # Ok(()) }
/// ```
pub struct AsyncSharedSender<K>(Arc<Shared<K>>);

struct Shared<K> {
    /// A socket wakes one writer, so the others wait here, in the order they came.
    turn: tokio::sync::Mutex<()>,
    /// Locked for one attempt at a time, never across a wait.
    state: Mutex<State<K>>,
}

struct State<K> {
    half: SendHalf<K>,
    /// The task that waits for room.
    waiter: Option<Waker>,
}

impl<K: SendsFreely> AsyncSocket<K> {
    /// Turns the socket into a sender that can be cloned. Its input, if any, stays queued.
    pub fn into_shared(self) -> AsyncSharedSender<K> {
        SendHalf::alone(self).into_shared()
    }
}

impl<K: Sends> SendHalf<K> {
    /// Turns the half into a sender that can be cloned.
    pub fn into_shared(self) -> AsyncSharedSender<K> {
        let state = Mutex::new(State { half: self, waiter: None });
        AsyncSharedSender(Arc::new(Shared { turn: tokio::sync::Mutex::new(()), state }))
    }
}

impl<K: Sends> AsyncSharedSender<K> {
    /// Like [`AsyncSocket::send`]. If the future is dropped before it ends, nothing was sent.
    ///
    /// # Errors
    ///
    /// As for `AsyncSocket::send`.
    pub fn send(&self, msg: impl Into<Msg>) -> impl Future<Output = Result<(), SendError>> + Send {
        let mut msg = msg.into();
        async move {
            let _turn = self.0.turn.lock().await;
            poll_fn(|cx| {
                let mut state = self.0.state();
                let sent = state.half.poll_send(&mut msg, cx);
                state.waiter = sent.is_pending().then(|| cx.waker().clone());
                sent
            })
            .await
        }
    }

    /// Like [`AsyncSocket::try_send`].
    ///
    /// # Errors
    ///
    /// As for `AsyncSocket::try_send`.
    pub fn try_send(&self, msg: impl Into<Msg>) -> Result<(), SendError> {
        let (msg, mut state) = (msg.into(), self.0.state());
        let (sent, waiter) = (state.half.try_send(msg), state.waiter.take());
        drop(state);
        // The attempt may have consumed the edge that it waits for.
        waiter.into_iter().for_each(Waker::wake);
        sent
    }

    /// Gives the socket back.
    ///
    /// # Errors
    ///
    /// Gives the sender back if it has other clones, or the receiving half still exists.
    pub fn into_socket(self) -> Result<AsyncSocket<K>, Self> {
        let shared = Arc::try_unwrap(self.0).map_err(Self)?;
        let state = shared.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        state.half.into_socket().map_err(SendHalf::into_shared)
    }
}

impl<K> Shared<K> {
    fn state(&self) -> Locked<'_, State<K>> {
        Locked::new(&self.state)
    }
}

impl<K> Clone for AsyncSharedSender<K> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K> fmt::Debug for AsyncSharedSender<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncSharedSender").finish_non_exhaustive()
    }
}
