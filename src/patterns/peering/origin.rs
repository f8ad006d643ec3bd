//! Telling from a worker's reply which socket its request came in on.
//!
//! The guide's rule is that a reply which starts with a peer's name goes to the cloud. Where that
//! would go wrong, the request gets one more envelope frame, which says so. No state is kept, so a
//! worker that dies leaves nothing behind.

use super::directory::Directory;
use crate::Msg;
use crate::patterns::request::has_envelope;

/// From a local client that is named like a peer.
const LOCAL: &[u8] = b"\0local";
/// From a broker that is not on our list.
const CLOUD: &[u8] = b"\0cloud";
/// From a broker that puts a delimiter after its name, as the guide's Python does. Workers would
/// take that for the end of the envelope, so it is taken out meanwhile.
const CLOUD_DELIMITED: &[u8] = b"\0cloud-delimited";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Local,
    Cloud,
}

impl Origin {
    /// Makes a well-formed request's origin readable from its envelope.
    pub(super) fn mark(self, request: &mut Msg, peers: &Directory) {
        let is_peer = peers.contains(&request[0]);
        match self {
            Self::Local if is_peer || [LOCAL, CLOUD, CLOUD_DELIMITED].contains(&&*request[0]) => {
                request.push(LOCAL);
            }
            Self::Cloud if request[1].is_empty() && has_envelope(&request[2..]) => {
                request.swap(0, 1);
                request[0] = CLOUD_DELIMITED.into();
            }
            Self::Cloud if !is_peer => request.push(CLOUD),
            _ => {}
        }
    }

    /// Undoes [`mark`](Self::mark) on a well-formed reply.
    pub(super) fn unmark(reply: &mut Msg, peers: &Directory) -> Self {
        match &*reply[0] {
            LOCAL => {
                reply.pop();
                Self::Local
            }
            CLOUD => {
                reply.pop();
                Self::Cloud
            }
            CLOUD_DELIMITED => {
                reply[0] = "".into();
                reply.swap(0, 1);
                Self::Cloud
            }
            _ if peers.contains(&reply[0]) => Self::Cloud,
            _ => Self::Local,
        }
    }
}
