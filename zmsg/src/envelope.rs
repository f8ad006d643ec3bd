//! The addresses in front of a message's body.

use std::fmt;
use std::ops::Deref;

use crate::{Buffer, Msg};

/// The way back to a requester: every hop and, if there was one, the empty delimiter.
///
/// It reads as a slice of frames and can be a map key. Clone it to reply more than once.
pub struct Envelope<F = Vec<u8>>(Msg<F>);

impl<F: Buffer> Envelope<F> {
    /// Puts the envelope, unchanged, in front of `body`.
    pub fn reply(self, body: impl Into<Msg<F>>) -> Msg<F> {
        let mut msg = self.0;
        msg.extend(body.into());
        msg
    }

    /// The address of the nearest hop, which is the peer that a ROUTER heard it from.
    pub fn sender(&self) -> Option<&F> {
        self.first().filter(|address| !address.is_empty())
    }
}

impl<F: Buffer> Msg<F> {
    /// Puts `address` and an empty delimiter in front.
    #[doc(alias = "zmsg_wrap")]
    #[inline]
    pub fn wrap(&mut self, address: impl Into<F>) {
        self.push(F::from(&[]));
        self.push(address);
    }

    /// Removes one hop: returns the first frame, and drops the delimiter after it if there is one.
    ///
    /// The last frame is never taken for a delimiter, so an empty body survives. This does not
    /// panic; the name is czmq's.
    #[doc(alias = "zmsg_unwrap")]
    #[inline]
    pub fn unwrap(&mut self) -> Option<F> {
        let address = self.pop()?;
        if self.len() > 1 && self[0].is_empty() {
            self.pop();
        }
        Some(address)
    }

    /// Removes the whole envelope and leaves the [`body`](Self::body).
    pub fn take_envelope(&mut self) -> Envelope<F> {
        Envelope((0..self.envelope_len()).filter_map(|_| self.pop()).collect())
    }

    /// Removes the frames up to and including the first that equals `delimiter`, for protocols
    /// that have their own. Without such a frame, leaves the message as it is.
    ///
    /// ```
    /// let mut msg: zmsg::Msg = ["client", "<IDS|MSG>", "ping"].into();
    /// let envelope = msg.take_envelope_at("<IDS|MSG>").unwrap();
    /// assert_eq!(msg, "ping");
    /// assert_eq!(envelope.reply("pong"), ["client", "<IDS|MSG>", "pong"]);
    /// ```
    #[doc(alias("split", "split_at_delimiter"))]
    pub fn take_envelope_at(&mut self, delimiter: impl AsRef<[u8]>) -> Option<Envelope<F>> {
        let last = self.iter().position(|frame| **frame == *delimiter.as_ref())?;
        Some(Envelope((0..=last).filter_map(|_| self.pop()).collect()))
    }

    /// The frames after the envelope.
    ///
    /// The envelope runs through the first empty frame. Without one, as from a DEALER, it is the
    /// first frame alone. The last frame is always body, even when it is empty.
    pub fn body(&self) -> &[F] {
        &self[self.envelope_len()..]
    }

    /// Keeps the envelope and replaces the [`body`](Self::body).
    #[doc(alias = "zframe_reset")]
    pub fn set_body(&mut self, body: impl Into<Self>) {
        self.truncate(self.envelope_len());
        self.extend(body.into());
    }

    fn envelope_len(&self) -> usize {
        let candidates = &self[..self.len().saturating_sub(1)];
        match candidates.iter().position(|frame| frame.is_empty()) {
            Some(delimiter) => delimiter + 1,
            None => candidates.len().min(1),
        }
    }
}

impl<F> Deref for Envelope<F> {
    type Target = [F];

    fn deref(&self) -> &[F] {
        &self.0
    }
}

impl<F: Buffer> Clone for Envelope<F> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<F: Buffer> PartialEq for Envelope<F> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<F: Buffer> Eq for Envelope<F> {}

impl<F: Buffer> std::hash::Hash for Envelope<F> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<F: Buffer> fmt::Debug for Envelope<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Envelope").field(&self.0).finish()
    }
}
