//! czmq's two byte formats: a message in one buffer (ZeroMQ RFC 50), and signals.

use std::error::Error;
use std::fmt;

use crate::{Buffer, Msg};

/// In place of a length byte: a big-endian `u32` length follows.
const LONG_FRAME: u8 = 0xFF;

/// A signal is this number, with the status in its low byte, in native byte order.
const SIGNAL_BASE: u64 = 0x7766_5544_3322_1100;

/// A frame is too long for [`Msg::encode`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncodeError {
    /// The frame's index.
    pub frame: usize,
    /// The frame's length.
    pub len: usize,
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frame, len } = self;
        write!(f, "cannot encode frame {frame}: it has {len} bytes, ")?;
        f.write_str("and the format holds less than 4 GiB")
    }
}

impl Error for EncodeError {}

/// The input of [`Msg::decode`] ends inside a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeError {
    /// The frame's index.
    pub frame: usize,
    /// Where the frame's length starts.
    pub offset: usize,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frame, offset } = self;
        f.write_str("cannot decode the message: ")?;
        write!(f, "the input ends inside frame {frame}, which starts at byte {offset}")
    }
}

impl Error for DecodeError {}

impl<F: Buffer> Msg<F> {
    /// Writes all frames into one buffer, exactly as czmq does. Use it to store or nest a message.
    ///
    /// # Errors
    ///
    /// If a frame has 4 GiB or more.
    ///
    /// ```
    /// let msg: zmsg::Msg = ["ab", ""].into();
    /// assert_eq!(msg.encode()?, b"\x02ab\x00");
    /// # Ok::<(), zmsg::EncodeError>(())
    /// ```
    #[doc(alias("zmsg_encode", "zmsg_addmsg", "zmsg_save"))]
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let mut encoded = Vec::new();
        for (index, frame) in self.iter().enumerate() {
            match u32::try_from(frame.len()) {
                Ok(len) if len < LONG_FRAME.into() => encoded.push(len as u8),
                Ok(len) => encoded.extend([LONG_FRAME].into_iter().chain(len.to_be_bytes())),
                Err(_) => return Err(EncodeError { frame: index, len: frame.len() }),
            }
            encoded.extend_from_slice(frame);
        }
        Ok(encoded)
    }

    /// Reads what [`encode`](Self::encode) or czmq wrote. Empty input is a message of no frames.
    ///
    /// # Errors
    ///
    /// If the input ends inside a frame. Memory is taken only for bytes that are really there.
    #[doc(alias("zmsg_decode", "zmsg_popmsg", "zmsg_load"))]
    pub fn decode(encoded: &[u8]) -> Result<Self, DecodeError> {
        let mut msg = Self::new();
        let mut rest = encoded;
        while !rest.is_empty() {
            let cut = DecodeError { frame: msg.len(), offset: encoded.len() - rest.len() };
            let (frame, after) = split_frame(rest).ok_or(cut)?;
            msg.append(frame);
            rest = after;
        }
        Ok(msg)
    }

    /// A czmq signal. By convention status 0 means success.
    #[doc(alias("zmsg_new_signal", "zsock_signal"))]
    pub fn signal(status: u8) -> Self {
        (&(SIGNAL_BASE | u64::from(status)).to_ne_bytes()).into()
    }

    /// The status, if this message is a czmq signal.
    #[doc(alias("zmsg_signal", "zsock_wait"))]
    pub fn as_signal(&self) -> Option<u8> {
        let [frame] = &self[..] else { return None };
        u8::try_from(u64::from_ne_bytes(frame[..].try_into().ok()?) ^ SIGNAL_BASE).ok()
    }
}

fn split_frame(input: &[u8]) -> Option<(&[u8], &[u8])> {
    match input.split_first()? {
        (&LONG_FRAME, rest) => {
            let (len, rest) = rest.split_first_chunk()?;
            rest.split_at_checked(u32::from_be_bytes(*len).try_into().ok()?)
        }
        (&len, rest) => rest.split_at_checked(len.into()),
    }
}
