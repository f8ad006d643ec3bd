//! Closing a socket in other ways than by dropping it.

use super::Socket;
use crate::error::Result;
use crate::kind::Kind;

impl<K: Kind> Socket<K> {
    /// Closes the socket, and waits until what it has queued has left or its
    /// [`linger`](crate::SocketBuilder::linger) has run out. A drop gives the messages the same
    /// time, but does not wait, and can only log a loss.
    ///
    /// Success means that the peers' machines have the messages, not that their programs have read
    /// them. Over inproc they stay queued for the peer. Windows does not tell, so there it means
    /// only that the system has accepted them. Ctrl-C does not end the wait.
    ///
    /// ```
    /// use zmqkit::{Context, Pull, Push};
    ///
    /// let ctx = Context::new()?;
    /// let mut pull = Pull::bind(&ctx, "tcp://127.0.0.1:*")?;
    /// let mut push = Push::connect(&ctx, pull.endpoint())?;
    /// push.send("goodbye")?;
    /// push.close_and_wait()?;
    /// assert_eq!(pull.recv()?, "goodbye");
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`MessageLost`](crate::ErrorKind::MessageLost), with the cause, if anything was left. That
    /// includes what was on its way to a peer that left earlier, unless this is a publisher
    /// that may drop messages. [`is_unconfirmed`](crate::Error::is_unconfirmed) tells a doubt from
    /// a certain loss.
    ///
    /// The system's libzmq can tell only that a linger above zero has run out.
    #[doc(alias("close", "flush", "zmq_close"))]
    pub fn close_and_wait(self) -> Result<()> {
        self.into_core().close_and_wait()
    }

    /// Closes the socket and drops what it has not sent, whatever its linger.
    pub fn close_now(self) {
        self.into_core().close_now();
    }
}
