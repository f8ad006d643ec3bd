//! Programs that are on the endpoint by mistake.

use super::plan::Stray;
use crate::common::raw_peer::{greeting, ready};
use crate::wire::Wire;

impl Stray {
    /// Says its piece. Returns the connection if it keeps it open.
    pub(crate) fn talk(self, mut wire: Wire) -> Option<Wire> {
        let bytes = match self {
            Self::HangsUp => return None,
            Self::Mute => Vec::new(),
            Self::Http => b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\n\r\n".to_vec(),
            // No kind takes this one for a peer.
            Self::WrongKind => [greeting(1, "NULL"), ready("RADIO", b"")].concat(),
            Self::WrongMechanism => greeting(1, "PLAIN"),
        };
        wire.write(&bytes);
        Some(wire)
    }
}
