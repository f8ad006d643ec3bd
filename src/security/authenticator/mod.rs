//! Deciding who may connect.

mod addresses;
mod builder;
mod decision;
mod handle;
mod judge;
mod roster;
mod stamps;
mod zap;

use std::time::Duration;

use zloop::{BoxError, MessageSource};

pub use addresses::PeerAddress;
pub use builder::AuthenticatorBuilder;
pub use decision::{AuthRequest, Decision, Mechanism, Peer, Refusal, User, Verdict};
pub use handle::{AuthenticatorHandle, AuthenticatorStats};

use crate::actor::Actor;
use crate::context::Context;
use crate::error::Result;
use crate::ffi::Errno;
use crate::frame::Msg;
use crate::socket::core::delegate_source;

/// Decides, on a thread of its own, who may connect to the context's CURVE and PLAIN servers and
/// to its sockets that [`authenticate_addresses`](crate::SocketBuilder::authenticate_addresses).
/// Once it is dropped they admit nobody new; connections that are up stay up.
///
/// It reports each [`Decision`], and can be added to a reactor or a poller for them. They need
/// not be read: only the latest 500 are kept.
///
/// ```
/// use zmqkit::security::Authenticator;
/// use zmqkit::{Context, Pull, Push};
///
/// let ctx = Context::new()?;
/// let mut auth = Authenticator::builder(&ctx).password("lucy", "sesame").spawn()?;
/// let mut pull = Pull::builder(&ctx).plain_server().bind("tcp://127.0.0.1:*")?;
///
/// let mut push = Push::builder(&ctx).plain_client("lucy", "sesame").connect(pull.endpoint())?;
/// push.send("hello")?;
/// assert_eq!(pull.recv()?.user_id(), Some("lucy"));
/// assert_eq!(auth.recv()?.to_string(), r#"admitted PLAIN user "lucy" from 127.0.0.1"#);
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping the authenticator stops it, and then nobody is admitted"]
#[doc(alias("zauth", "ZAP", "ThreadAuthenticator"))]
pub struct Authenticator {
    actor: Actor,
    handle: AuthenticatorHandle,
}

impl Authenticator {
    /// Starts the rules for the authenticator of `ctx`. A context has one at a time.
    pub fn builder(ctx: &Context) -> AuthenticatorBuilder {
        AuthenticatorBuilder::new(ctx)
    }

    /// Reads the password files and certificate folders again, for all later handshakes.
    ///
    /// # Errors
    ///
    /// The file, the line and the cause of each fault. A reload that fails only takes access away:
    /// whatever is deleted, changed or unreadable stops working, and nothing new starts to.
    pub fn reload(&self) -> Result<()> {
        self.handle.reload()
    }

    /// The counts so far.
    pub fn stats(&self) -> AuthenticatorStats {
        self.handle.stats()
    }

    /// For reloading and counting from other threads.
    pub fn handle(&self) -> AuthenticatorHandle {
        self.handle.clone()
    }

    /// Waits for the next decision.
    ///
    /// # Errors
    ///
    /// If the context is shut down, or the wait is interrupted.
    pub fn recv(&mut self) -> Result<Decision> {
        let ring = self.actor.recv();
        self.answer(ring)
    }

    /// Like [`recv`](Self::recv), but waits at most `timeout`.
    ///
    /// # Errors
    ///
    /// Also [`TimedOut`](crate::ErrorKind::TimedOut).
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<Decision> {
        let ring = self.actor.recv_timeout(timeout);
        self.answer(ring)
    }

    /// Takes a decision if one is waiting.
    ///
    /// # Errors
    ///
    /// If the context is shut down.
    pub fn try_recv(&mut self) -> Result<Option<Decision>> {
        self.actor.try_recv().transpose().map(|ring| self.answer(ring)).transpose()
    }

    /// Stops the thread and waits for it, as a drop does.
    ///
    /// # Errors
    ///
    /// [`Panicked`](crate::ErrorKind::Panicked) if the callback has panicked.
    pub fn stop(self) -> Result<()> {
        self.actor.stop().map(drop)
    }

    /// Trades a message on the actor's pipe for the decision that it announces.
    fn answer(&self, ring: Result<Msg>) -> Result<Decision> {
        ring.map(|_| self.handle.take_decision()).map_err(|error| {
            // The thread can hear of a shutdown, and close the pipe, before this end does.
            let shut_down = self.actor.context().is_shut_down();
            let error = if shut_down { Errno::TERM.into() } else { error };
            error.during("receive a decision")
        })
    }
}

delegate_source!([] Authenticator => actor);

impl MessageSource for Authenticator {
    type Message = Decision;

    fn next_message(&mut self) -> Result<Option<Decision>, BoxError> {
        Ok(self.actor.next_message()?.map(|_| self.handle.take_decision()))
    }
}
