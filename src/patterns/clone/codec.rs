//! The frames of the guide's kvsimple: `key | sequence | value`.

use crate::{Frame, Msg};

pub(super) const SNAPSHOT_REQUEST: &str = "ICANHAZ?";
pub(super) const SNAPSHOT_END: &str = "KTHXBAI";

/// The guide's programs cut longer keys short.
const MAX_KEY_LEN: usize = 255;

/// No key is this long, so a snapshot of it is only the server's sequence number.
pub(super) const EMPTY_SUBTREE: &[u8] = &[0xFF; MAX_KEY_LEN + 1];

/// The identity of our snapshot socket, which peers see in the handshake and otherwise ignore.
/// It tells a replica that asking for [`EMPTY_SUBTREE`] is safe: a subtree ends some servers.
pub(super) const SERVER_IDENTITY: &str = "zmqkit-clone";

#[derive(Debug)]
pub(super) struct Record {
    pub(super) key: Frame,
    pub(super) sequence: u64,
    pub(super) value: Frame,
}

impl Record {
    pub(super) fn decode(msg: Msg) -> Option<Self> {
        let mut frames = msg.into_iter();
        let (key, sequence, value) = (frames.next()?, frames.next()?, frames.next()?);
        let sequence = i64::from_be_bytes(sequence[..].try_into().ok()?).try_into().ok()?;
        frames.next().is_none().then_some(Self { key, sequence, value })
    }

    pub(super) fn encode(self) -> Msg {
        (self.key, self.sequence.to_be_bytes(), self.value).into()
    }
}

/// Why a key cannot be stored, if it cannot.
pub(super) fn key_fault(key: &[u8]) -> Option<&'static str> {
    if key.len() > MAX_KEY_LEN {
        Some("the key is longer than 255 bytes")
    } else if key.eq_ignore_ascii_case(SNAPSHOT_END.as_bytes()) {
        // Some clients compare it without regard to case.
        Some("the key KTHXBAI is reserved, because it ends a snapshot")
    } else {
        None
    }
}

pub(super) fn snapshot_request(subtree: Option<&[u8]>) -> Msg {
    subtree.map_or_else(|| SNAPSHOT_REQUEST.into(), |subtree| (SNAPSHOT_REQUEST, subtree).into())
}

/// The client and the subtree in a request, as a ROUTER receives it.
pub(super) fn parse_snapshot_request(msg: &Msg) -> Option<(&Frame, &[u8])> {
    match &msg[..] {
        [client, request] if *request == SNAPSHOT_REQUEST => Some((client, &[])),
        [client, request, subtree] if *request == SNAPSHOT_REQUEST => Some((client, subtree)),
        _ => None,
    }
}
