//! Which peers a ROUTER has, and which have left.

use super::Endpoints;
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::{Errno, extensions};
use crate::frame::{Frame, Msg};
use crate::{kind, stock};

/// A property's name has at most 255 bytes on the wire, so no peer can give a frame this one.
const DEPARTURE_MARK: &str = match std::str::from_utf8(&[b'-'; 256]) {
    Ok(mark) => mark,
    Err(_) => unreachable!(),
};

/// The notice that a peer has left a ROUTER with
/// [`report_departures`](crate::SocketBuilder::report_departures). No peer can forge it.
///
/// It is received among the messages, however the socket is read. There is one for each connection
/// that was served. It comes after that connection's last message, and before the first from any
/// other with the same identity.
///
/// ```
/// use zmqkit::{Context, Dealer, Departure, Router};
///
/// # if !zmqkit::libzmq::is_vendored() { return Ok(()) }
/// let ctx = Context::new()?;
/// let mut server = Router::builder(&ctx).report_departures(true).bind("tcp://127.0.0.1:*")?;
/// Dealer::builder(&ctx).identity("Lucy").connect(server.endpoint())?.send("goodbye")?;
///
/// assert_eq!(server.recv()?, ["Lucy", "goodbye"]);
/// let msg = server.recv()?;
/// assert_eq!(Departure::parse(&msg).unwrap().identity, "Lucy");
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Departure<'a> {
    /// The identity that the peer had.
    pub identity: &'a Frame,
}

impl<'a> Departure<'a> {
    /// Reads a message as it came from a ROUTER, not a clone. `None` is a peer's message.
    #[inline]
    pub fn parse(msg: &'a Msg) -> Option<Self> {
        let [identity] = &msg[..] else { return None };
        identity.property(DEPARTURE_MARK).map(|_| Self { identity })
    }
}

impl Endpoints<kind::Router> {
    /// Whether a peer of that identity is connected, without sending it anything.
    ///
    /// One that this socket connects to is counted between connections too, unless `immediate` is on.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](ErrorKind::Unsupported) with the system's libzmq, or if the context is shut
    /// down.
    #[doc(alias = "zmq_socket_get_peer_state")]
    pub fn has_peer(&mut self, identity: impl AsRef<[u8]>) -> Result<bool> {
        let core = &mut self.core;
        let found = if stock::LACKS_EXTENSIONS {
            Err(Error::new(ErrorKind::Unsupported, "only the vendored libzmq can tell"))
        } else {
            let handled = core.raw.handle_commands();
            match handled.and_then(|()| core.raw.set(extensions::FIND_PEER, identity.as_ref())) {
                Err(Errno::HOSTUNREACH) => Ok(false),
                other => other.map(|()| true).map_err(Error::from),
            }
        };
        found.map_err(|error| core.failed("look for a peer", error))
    }
}
