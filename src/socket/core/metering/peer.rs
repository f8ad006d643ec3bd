//! Who is at the other end of a connection.

use std::fmt;

use crate::frame::Frame;
use crate::kind::SocketType;

/// The other end of a connection, as far as it is known. It prints as it does in the log.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Peer {
    /// Such as `tcp://192.0.2.7:50312`, or the endpoint that the socket connected to. A peer that
    /// came over ipc or inproc has none.
    pub address: Option<String>,
    /// The one that it gave itself, or that a ROUTER or STREAM knows it by. Those make one up at
    /// their first call after the peer has come.
    pub identity: Option<Frame>,
    /// Who the authenticator said that it is. The peer cannot choose this.
    pub user_id: Option<String>,
    /// Its kind of socket.
    pub socket_type: Option<SocketType>,
    /// Its process, over ipc on Linux.
    pub process_id: Option<u32>,
}

impl Peer {
    /// The remote address that libzmq gives, unless it names only a transport.
    pub(crate) fn at(mut self, address: &str) -> Self {
        self.address = (!address.is_empty() && !address.ends_with("://")).then(|| address.into());
        self
    }

    /// All but the address, as it travels with a monitor's event.
    pub(super) fn encode(&self) -> Vec<u8> {
        let identity = self.identity.as_deref().unwrap_or_default();
        let kind = self.socket_type.map_or(u8::MAX, |kind| kind.code() as u8);
        let process = self.process_id.unwrap_or(0).to_ne_bytes();
        let user = self.user_id.as_deref().unwrap_or_default().as_bytes();
        [&process[..], &[kind, identity.len() as u8], identity, user].concat()
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let (&[p0, p1, p2, p3, kind, len], rest) = bytes.split_first_chunk()?;
        let (identity, user) = rest.split_at_checked(len.into())?;
        Some(Self {
            address: None,
            identity: (!identity.is_empty()).then(|| identity.into()),
            user_id: (!user.is_empty()).then(|| String::from_utf8_lossy(user).into()),
            socket_type: SocketType::from_code(kind.into()),
            process_id: Some(u32::from_ne_bytes([p0, p1, p2, p3])).filter(|&id| id != 0),
        })
    }

    /// What follows the first word of a log line: the endpoint and the peer, as far as there are any.
    pub(crate) fn place(endpoint: &str, mut peer: Self) -> String {
        peer.address.take_if(|address| address == endpoint);
        let at = if endpoint.is_empty() { "" } else { " at " };
        match peer.names().is_empty() {
            true => format!("{at}{endpoint}"),
            false => format!("{at}{endpoint}, peer {peer}"),
        }
    }

    /// A peer chooses some of these, so nothing in them can pass for more of a log.
    fn names(&self) -> Vec<String> {
        let names = [
            self.address.as_ref().map(|address| address.escape_debug().to_string()),
            self.process_id.map(|id| format!("process {id}")),
            self.identity.as_ref().map(|identity| format!("identity {identity:?}")),
            self.user_id.as_ref().map(|user| format!("user {user:?}")),
        ];
        names.into_iter().flatten().collect()
    }
}

/// Such as `tcp://192.0.2.7:50312 identity "camera" user "ann"`.
impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.names().join(" "), self.socket_type) {
            (names, _) if !names.is_empty() => f.pad(&names),
            (_, Some(kind)) => f.pad(&format!("a nameless {kind}")),
            (_, None) => f.pad("a nameless peer"),
        }
    }
}
