//! Multipart ZeroMQ messages and their envelopes, in czmq's words.
//!
//! A [`Msg`] is a list of frames of any byte-buffer type, so this crate links no libzmq.
//! `zmqkit` re-exports it with libzmq's own frame filled in.
//!
//! ```
//! let mut msg: zmsg::Msg = ["client", "", "ping"].into();
//! let envelope = msg.take_envelope();
//! assert_eq!(msg, "ping");
//! assert_eq!(envelope.reply("pong"), ["client", "", "pong"]);
//! ```
#![forbid(unsafe_code)]

mod codec;
mod convert;
mod dump;
mod envelope;
mod frames;
mod metadata;
mod msg;

pub use codec::{DecodeError, EncodeError};
pub use envelope::Envelope;
pub use metadata::Metadata;
pub use msg::{IntoIter, Msg};

use std::ops::Deref;

/// What a [`Msg`] is made of: anything that reads as bytes and can be copied from them.
///
/// `Vec<u8>`, `Box<[u8]>`, `zmqkit::Frame` and the `zmq` crate's `Message` all qualify.
pub trait Buffer: Deref<Target = [u8]> + for<'a> From<&'a [u8]> {}

impl<F: Deref<Target = [u8]> + for<'a> From<&'a [u8]>> Buffer for F {}

/// Lets a `Vec` of this frame type convert into a [`Msg`] of them.
///
/// It cannot hold for every [`Buffer`], because a `Vec<u8>` converts into a single frame.
#[doc(hidden)]
pub trait FrameType: Buffer {}
