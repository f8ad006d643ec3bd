//! A socket whose kind is chosen at run time.

use super::core::Core;
use super::{Endpoints, Socket};
use crate::error::Result;
use crate::kind::{self, Ability, Kind, SocketType};

/// A socket of any kind, for programs that read the kind from an argument or a file.
///
/// It is a [`Socket`] like the others, with a place in pollers, reactors, proxies and tokio. What
/// the compiler would refuse for its kind, such as a receive on a PUB or `subscribe` on a PUSH,
/// fails with [`Unsupported`](crate::ErrorKind::Unsupported). Make one with its builder's
/// [`socket_type`](crate::SocketBuilder::socket_type), or with [`into_any`](Socket::into_any).
///
/// ```
/// use zmqkit::{AnySocket, Context, ErrorKind, Push};
///
/// let ctx = Context::new()?;
/// let mut socket = AnySocket::builder(&ctx).socket_type("pull".parse()?).bind("inproc://any")?;
/// Push::connect(&ctx, "inproc://any")?.send("hello")?;
/// assert_eq!(socket.recv()?, "hello");
/// assert_eq!(socket.send("back").unwrap_err().kind(), ErrorKind::Unsupported);
/// # Ok::<(), zmqkit::Error>(())
/// ```
pub type AnySocket = Socket<kind::Any>;

impl<K: Kind> Socket<K> {
    /// The same socket, as a type that it shares with every other kind.
    pub fn into_any(self) -> AnySocket {
        Socket(Endpoints::new(self.into_core()))
    }
}

impl AnySocket {
    /// The same socket as its own type, for the calls that only one kind has, such as
    /// [`grant`](Endpoints::grant): `let socket: XPub = any.into_typed()..`.
    ///
    /// # Errors
    ///
    /// Gives the socket back if it is of another kind.
    #[allow(clippy::result_large_err)]
    pub fn into_typed<K: Kind>(self) -> Result<Socket<K>, Self> {
        if SocketType::of::<K>().is_some_and(|wanted| wanted != self.socket_type()) {
            return Err(self);
        }
        Ok(Socket(Endpoints::new(self.into_core())))
    }
}

impl Core {
    /// Does for an [`AnySocket`] what a trait bound does for the others. `what` needs `ability`.
    pub(crate) fn require(&self, ability: Ability, verb: &str, what: &str) -> Result<()> {
        self.socket_type.require(ability, what).map_err(|error| self.failed(verb, error))
    }
}
