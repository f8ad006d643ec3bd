//! Sending updates to the server.

use super::codec::{Record, key_fault};
use crate::patterns::SocketSpec;
use crate::{Context, Error, ErrorKind, Frame, Msg, Push, Result, kind};

/// Sends updates to a [`CloneServer`](super::CloneServer), which applies them in the order sent.
///
/// There is no acknowledgement: an update has taken effect when it shows in a
/// [`Replica`](super::Replica). Those in flight when a connection breaks are lost.
#[derive(Debug)]
pub struct CloneWriter(Push);

impl CloneWriter {
    /// Connects to the server's collector.
    ///
    /// # Errors
    ///
    /// If the socket cannot be made, or the endpoint is malformed.
    pub fn connect(ctx: &Context, collect: impl Into<SocketSpec<kind::Push>>) -> Result<Self> {
        collect.into().plan(ctx, |socket| socket).connect().map(Self)
    }

    /// Queues an update, waiting for room if the server is behind or away.
    ///
    /// # Errors
    ///
    /// If the key is `KTHXBAI` or longer than 255 bytes, or as for [`Socket::send`](Push::send).
    pub fn set(&mut self, key: impl AsRef<[u8]>, value: impl Into<Frame>) -> Result<()> {
        Ok(self.0.send(update(key.as_ref(), value.into())?)?)
    }

    /// Like [`set`](Self::set), but never waits.
    ///
    /// # Errors
    ///
    /// Also [`WouldBlock`](ErrorKind::WouldBlock).
    pub fn try_set(&mut self, key: impl AsRef<[u8]>, value: impl Into<Frame>) -> Result<()> {
        Ok(self.0.try_send(update(key.as_ref(), value.into())?)?)
    }
}

fn update(key: &[u8], value: Frame) -> Result<Msg> {
    match key_fault(key) {
        Some(fault) => Err(Error::new(ErrorKind::InvalidInput, fault)),
        None => Ok(Record { key: key.into(), sequence: 0, value }.encode()),
    }
}
