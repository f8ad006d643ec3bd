//! Options that only some kinds of socket have.

use super::SocketBuilder;
use crate::ffi::{extensions, sys};
use crate::kind::{self, Ability, Filters, Identifies, Probes, Publishes, Subscribes};
use crate::socket::core::check_identity;
use crate::stock;

/// Which subscriptions an [`XPub`](crate::XPub) passes on to the program.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Verbosity {
    /// The first subscription to a topic, and the last unsubscription.
    #[default]
    Changes,
    /// Every subscription, and the last unsubscription.
    Subscriptions,
    /// Every subscription and unsubscription.
    All,
}

impl<K: Identifies> SocketBuilder<K> {
    /// The name by which ROUTER peers know this socket: 1 to 255 bytes, the first not zero.
    /// Without one, each ROUTER makes one up.
    #[doc(alias("ZMQ_ROUTING_ID", "ZMQ_IDENTITY", "routing_id", "zsock_set_identity"))]
    pub fn identity(self, identity: impl AsRef<[u8]>) -> Self {
        match check_identity(identity.as_ref()) {
            Ok(()) => self.bytes("identity", sys::ZMQ_ROUTING_ID, identity.as_ref()),
            Err(error) => self.refuse(error),
        }
    }
}

impl<K: Probes> SocketBuilder<K> {
    /// Sends an empty message to each new peer, so that a ROUTER learns of this socket at once.
    #[doc(alias = "ZMQ_PROBE_ROUTER")]
    pub fn probe_router(self, on: bool) -> Self {
        self.int("probe_router", sys::ZMQ_PROBE_ROUTER, on)
    }
}

impl SocketBuilder<kind::Router> {
    /// Drops nothing silently. A send to an unknown peer fails with
    /// [`HostUnreachable`](crate::ErrorKind::HostUnreachable), and one to a full peer waits.
    #[doc(alias("ZMQ_ROUTER_MANDATORY", "ZMQ_FAIL_UNROUTABLE", "ZMQ_ROUTER_BEHAVIOR"))]
    pub fn mandatory(self, on: bool) -> Self {
        self.int("mandatory", sys::ZMQ_ROUTER_MANDATORY, on)
    }

    /// Lets a new peer take over an identity that is in use. By default the new one is held
    /// back, unread, until the identity is free. With this the old one is cut off, and its
    /// connection is ended once it is found dead or the new one has left. The system's libzmq
    /// ignores the loser for good.
    #[doc(alias = "ZMQ_ROUTER_HANDOVER")]
    pub fn handover(self, on: bool) -> Self {
        self.int("handover", sys::ZMQ_ROUTER_HANDOVER, on)
    }

    /// Makes the socket receive a [`Departure`](crate::Departure) for each peer that leaves, after
    /// that peer's last message. Needs the vendored libzmq.
    #[doc(alias("ZMQ_ROUTER_NOTIFY", "ZMQ_DISCONNECT_MSG"))]
    pub fn report_departures(self, on: bool) -> Self {
        let name = "report_departures";
        match on {
            false if stock::LACKS_EXTENSIONS => self,
            true if stock::LACKS_EXTENSIONS => self.refuse_without_extensions(name),
            _ => self.int(name, extensions::REPORT_DEPARTURES, on),
        }
    }
}

impl SocketBuilder<kind::Req> {
    /// Numbers each request in an extra envelope frame, and ignores replies to any other.
    #[doc(alias = "ZMQ_REQ_CORRELATE")]
    pub fn correlate(self, on: bool) -> Self {
        self.int("correlate", sys::ZMQ_REQ_CORRELATE, on)
    }

    /// Allows a new request before the reply to the last, as after a timeout. Unless
    /// [`correlate`](Self::correlate) is given, it turns that on too: without it a late reply
    /// passes for the new request's.
    #[doc(alias = "ZMQ_REQ_RELAXED")]
    pub fn relaxed(self, on: bool) -> Self {
        let builder = self.int("relaxed", sys::ZMQ_REQ_RELAXED, on);
        if builder.was_given("correlate") {
            return builder;
        }
        builder.int("relaxed", sys::ZMQ_REQ_CORRELATE, on)
    }
}

impl<K: Subscribes> SocketBuilder<K> {
    /// Subscribes from the start. See [`Endpoints::subscribe`](crate::Endpoints::subscribe).
    #[doc(alias = "ZMQ_SUBSCRIBE")]
    pub fn subscribe(mut self, topic: impl AsRef<[u8]>) -> Self {
        self.settings.topics.push(topic.as_ref().to_vec());
        self.needs("subscribe", Ability::Subscribes)
    }
}

impl<K: Filters> SocketBuilder<K> {
    /// Passes the messages that match no topic, instead of those that do. Set it on both ends.
    #[doc(alias = "ZMQ_INVERT_MATCHING")]
    pub fn invert_matching(self, on: bool) -> Self {
        self.int("invert_matching", sys::ZMQ_INVERT_MATCHING, on)
    }
}

impl<K: Publishes> SocketBuilder<K> {
    /// Makes a send wait while any subscriber to its topic is full, instead of skipping that one.
    #[doc(alias = "ZMQ_XPUB_NODROP")]
    pub fn no_drop(self, on: bool) -> Self {
        self.int("no_drop", sys::ZMQ_XPUB_NODROP, on)
    }
}

impl SocketBuilder<kind::XPub> {
    /// Which subscriptions the program receives.
    #[doc(alias("ZMQ_XPUB_VERBOSE", "ZMQ_XPUB_VERBOSER"))]
    pub fn verbosity(self, verbosity: Verbosity) -> Self {
        // Each of the two options overwrites the other.
        match verbosity {
            Verbosity::All => self.int("verbosity", sys::ZMQ_XPUB_VERBOSER, true),
            _ => {
                self.int("verbosity", sys::ZMQ_XPUB_VERBOSE, verbosity == Verbosity::Subscriptions)
            }
        }
    }

    /// Applies no subscription until the program calls [`grant`](crate::Endpoints::grant).
    /// Needs the vendored libzmq; others can use freed memory when a subscriber leaves.
    #[doc(alias = "ZMQ_XPUB_MANUAL")]
    pub fn manual(self, on: bool) -> Self {
        self.int("manual", sys::ZMQ_XPUB_MANUAL, on)
    }

    /// A frame to send to each new peer, which sees it if it has subscribed to it.
    #[doc(alias = "ZMQ_XPUB_WELCOME_MSG")]
    pub fn welcome(self, frame: impl AsRef<[u8]>) -> Self {
        self.bytes("welcome", sys::ZMQ_XPUB_WELCOME_MSG, frame.as_ref())
    }
}

impl SocketBuilder<kind::Stream> {
    /// Whether `[identity, ""]` announces each opened and closed connection. On by default.
    #[doc(alias = "ZMQ_STREAM_NOTIFY")]
    pub fn notify(self, on: bool) -> Self {
        self.int("notify", sys::ZMQ_STREAM_NOTIFY, on)
    }
}
