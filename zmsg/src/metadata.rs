//! What a message knows of the connection it came over.

use crate::Msg;

/// A frame that carries the properties of the connection it arrived on.
pub trait Metadata {
    /// The property's value, if the frame has it and it is text.
    fn property(&self, name: &str) -> Option<&str>;
}

impl<F: Metadata> Msg<F> {
    /// A property of the connection that the last frame arrived on, such as `Socket-Type`.
    /// A peer chooses its own properties, but cannot override those an authenticator sets.
    #[doc(alias("zmq_msg_gets", "zframe_meta"))]
    pub fn property(&self, name: &str) -> Option<&str> {
        self.last()?.property(name)
    }

    /// The sender's address. Messages over inproc have none.
    pub fn peer_address(&self) -> Option<&str> {
        self.property("Peer-Address")
    }

    /// Who the authenticator said the sender is. Trust it only on a socket that authenticates
    /// its peers: on any other, the peer can choose it.
    pub fn user_id(&self) -> Option<&str> {
        self.property("User-Id").filter(|id| !id.is_empty())
    }
}
