//! The three protocols between a broker and its workers.

use crate::{Frame, Msg};

/// A peer that is silent for this many heartbeats is dead.
pub(super) const LIVENESS: u32 = 3;

/// The Paranoid Pirate Protocol, ZeroMQ RFC 6.
pub(super) mod pirate {
    use std::time::Duration;

    pub(crate) const INTERVAL: Duration = Duration::from_secs(1);
    pub(crate) const READY: &[u8] = b"\x01";
    pub(crate) const HEARTBEAT: &[u8] = b"\x02";
}

/// The Majordomo Protocol 0.1, ZeroMQ RFC 7.
pub(super) mod mdp {
    use std::time::Duration;

    use crate::Msg;

    pub(crate) const INTERVAL: Duration = Duration::from_millis(2500);
    pub(crate) const CLIENT: &[u8] = b"MDPC01";
    pub(crate) const WORKER: &[u8] = b"MDPW01";
    pub(crate) const READY: &[u8] = b"\x01";
    pub(crate) const REQUEST: &[u8] = b"\x02";
    pub(crate) const REPLY: &[u8] = b"\x03";
    pub(crate) const HEARTBEAT: &[u8] = b"\x04";
    pub(crate) const DISCONNECT: &[u8] = b"\x05";

    /// Services whose names start with this are the broker's own (ZeroMQ RFC 8).
    pub(crate) const RESERVED: &[u8] = b"mmi.";
    pub(crate) const LOOK_UP: &[u8] = b"mmi.service";

    /// A worker's or broker's command, as a DEALER sees it.
    pub(crate) fn command(code: &[u8]) -> Msg {
        ("", WORKER, code).into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Dialect {
    /// The frames of a REQ socket, without heartbeats.
    #[default]
    Plain,
    Pirate,
    Majordomo,
}

impl Dialect {
    /// What goes in front of a request's envelope.
    #[inline]
    pub(super) fn request_header(self) -> &'static [&'static [u8]] {
        match self {
            Self::Plain => &[b""],
            Self::Pirate => &[],
            Self::Majordomo => &[b"", mdp::WORKER, mdp::REQUEST],
        }
    }

    #[inline]
    pub(super) fn reply_header(self) -> &'static [&'static [u8]] {
        match self {
            Self::Majordomo => &[b"", mdp::WORKER, mdp::REPLY],
            _ => self.request_header(),
        }
    }

    /// The same in both directions.
    pub(super) fn heartbeat(self) -> Option<Msg> {
        match self {
            Self::Plain => None,
            Self::Pirate => Some(pirate::HEARTBEAT.into()),
            Self::Majordomo => Some(mdp::command(mdp::HEARTBEAT)),
        }
    }
}

#[inline]
pub(super) fn add_header(msg: &mut Msg, header: &[&[u8]]) {
    header.iter().rev().for_each(|&frame| msg.push(frame));
}

/// Removes `header`, if the message starts with it.
#[inline]
pub(super) fn strip_header(msg: &mut Msg, header: &[&[u8]]) -> bool {
    let has_it =
        msg.iter().take(header.len()).map(|frame: &Frame| &frame[..]).eq(header.iter().copied());
    if has_it {
        header.iter().for_each(|_| drop(msg.pop()));
    }
    has_it
}
