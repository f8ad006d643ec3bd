//! Subscriptions.

use std::ffi::c_int;
use std::time::Duration;

use super::core::{Audience, Core, check_topic, deadline_after};
use super::{Endpoints, Socket};
use crate::error::{Error, Result};
use crate::ffi::sys;
use crate::frame::Msg;
use crate::kind::{self, Ability, SocketType, Subscribes};

/// What an [`XPub`](crate::XPub) receives when a peer's interest in a topic changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subscription<'a> {
    /// A peer wants the messages that start with this.
    Subscribe(&'a [u8]),
    /// A peer no longer wants them, or has left.
    Unsubscribe(&'a [u8]),
}

impl<'a> Subscription<'a> {
    /// Reads a message from an XPUB. `None` is data, which an XSUB peer can send.
    pub fn parse(msg: &'a Msg) -> Option<Self> {
        let [frame] = &msg[..] else { return None };
        match frame.split_first()? {
            (1, topic) => Some(Self::Subscribe(topic)),
            (0, topic) => Some(Self::Unsubscribe(topic)),
            _ => None,
        }
    }

    /// libzmq's option for it, and the topic.
    fn option(self) -> (c_int, &'a [u8]) {
        match self {
            Self::Subscribe(topic) => (sys::ZMQ_SUBSCRIBE, topic),
            Self::Unsubscribe(topic) => (sys::ZMQ_UNSUBSCRIBE, topic),
        }
    }

    pub(super) fn apply(self, core: &mut Core) -> Result<()> {
        let (option, topic) = self.option();
        let verb = if option == sys::ZMQ_SUBSCRIBE { "subscribe" } else { "unsubscribe" };
        let applied = check_topic(topic).and_then(|()| match core.socket_type {
            SocketType::XSub => core.try_send(&mut self.into()),
            SocketType::XPub if !core.behaviour.manual => {
                Err(Error::invalid("the socket was not built with `manual`"))
            }
            _ => Ok(core.raw.set(option, topic)?),
        });
        core.has_subscribed |= applied.is_ok();
        applied.map_err(|error| core.failed(verb, error))
    }
}

/// The message that an [`XSub`](crate::XSub) sends for it.
impl From<Subscription<'_>> for Msg {
    fn from(subscription: Subscription<'_>) -> Self {
        let (option, topic) = subscription.option();
        [&[u8::from(option == sys::ZMQ_SUBSCRIBE)], topic].concat().into()
    }
}

impl<K: Subscribes> Endpoints<K> {
    /// Asks for the messages whose first frame starts with `topic`; `""` asks for all.
    /// Subscriptions are counted, and take a moment to reach the publishers.
    ///
    /// # Errors
    ///
    /// If the topic is longer than 4,096 bytes.
    #[doc(alias("ZMQ_SUBSCRIBE", "zsock_set_subscribe"))]
    pub fn subscribe(&mut self, topic: impl AsRef<[u8]>) -> Result<()> {
        self.core.require(Ability::Subscribes, "subscribe", "`subscribe`")?;
        Subscription::Subscribe(topic.as_ref()).apply(&mut self.core)
    }

    /// Takes back one [`subscribe`](Self::subscribe).
    ///
    /// # Errors
    ///
    /// If the topic is longer than 4,096 bytes.
    #[doc(alias("ZMQ_UNSUBSCRIBE", "zsock_set_unsubscribe"))]
    pub fn unsubscribe(&mut self, topic: impl AsRef<[u8]>) -> Result<()> {
        self.core.require(Ability::Subscribes, "unsubscribe", "`unsubscribe`")?;
        Subscription::Unsubscribe(topic.as_ref()).apply(&mut self.core)
    }
}

impl Socket<kind::XPub> {
    /// Waits until `count` peers have each subscribed to something. The subscriptions can still be
    /// received. Under [`manual`](crate::SocketBuilder::manual), only granted ones count.
    ///
    /// The system's libzmq goes on counting a subscriber that has left until the topic's last one
    /// has, and over inproc counts each subscription as a peer.
    ///
    /// ```
    /// use std::time::Duration;
    /// use zmqkit::{Context, Sub, XPub};
    ///
    /// let ctx = Context::new()?;
    /// let mut publisher = XPub::bind(&ctx, "tcp://127.0.0.1:*")?;
    /// let reader = Sub::builder(&ctx).subscribe("news");
    /// let mut readers = [reader.connect(publisher.endpoint())?, reader.connect(publisher.endpoint())?];
    ///
    /// publisher.wait_for_subscribers(2, Duration::from_secs(60))?;
    /// publisher.send("news for both")?;
    /// assert_eq!(readers[0].recv()?, readers[1].recv()?);
    /// # Ok::<(), zmqkit::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`TimedOut`](crate::ErrorKind::TimedOut), which says how many came, or if the wait is ended.
    pub fn wait_for_subscribers(&mut self, count: usize, timeout: Duration) -> Result<()> {
        self.core().await_subscribers(Audience { topic: None, count }, deadline_after(timeout))
    }

    /// Like [`wait_for_subscribers`](Self::wait_for_subscribers), but counts only the peers with a
    /// subscription that matches a message whose first frame is `topic`.
    ///
    /// # Errors
    ///
    /// As for `wait_for_subscribers`.
    pub fn wait_for_subscribers_to(
        &mut self,
        topic: impl AsRef<[u8]>,
        count: usize,
        timeout: Duration,
    ) -> Result<()> {
        let audience = Audience { topic: Some(topic.as_ref()), count };
        self.core().await_subscribers(audience, deadline_after(timeout))
    }
}

impl Endpoints<kind::XPub> {
    /// Subscribes the peer whose subscription was received last to `topic`. Does nothing if that
    /// peer has left.
    ///
    /// # Errors
    ///
    /// Unless the socket is [`manual`](crate::SocketBuilder::manual), or if the topic is too long.
    pub fn grant(&mut self, topic: impl AsRef<[u8]>) -> Result<()> {
        Subscription::Subscribe(topic.as_ref()).apply(&mut self.core)
    }

    /// The opposite of [`grant`](Self::grant).
    ///
    /// # Errors
    ///
    /// As for `grant`.
    pub fn revoke(&mut self, topic: impl AsRef<[u8]>) -> Result<()> {
        Subscription::Unsubscribe(topic.as_ref()).apply(&mut self.core)
    }
}
