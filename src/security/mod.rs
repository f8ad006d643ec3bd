//! CURVE and PLAIN, certificates, and the authenticator.
//!
//! A socket's builder chooses its mechanism, and the context's [`Authenticator`] decides who is
//! admitted. Without one, a server that asks for it admits nobody.
//!
//! ```
//! use zmqkit::security::{Authenticator, KeyPair};
//! use zmqkit::{Context, Rep, Req};
//!
//! let ctx = Context::new()?;
//! let (server_keys, client_keys) = (KeyPair::generate()?, KeyPair::generate()?);
//! let _auth = Authenticator::builder(&ctx).curve_key(client_keys.public_key()).spawn()?;
//!
//! let mut server = Rep::builder(&ctx).curve_server(&server_keys).bind("tcp://127.0.0.1:*")?;
//! let mut client = Req::builder(&ctx)
//!     .curve_client(&client_keys, server_keys.public_key())
//!     .connect(server.endpoint())?;
//!
//! client.send("hello")?;
//! assert_eq!(server.recv()?.user_id(), Some(&*client_keys.public_key().to_string()));
//! # Ok::<(), zmqkit::Error>(())
//! ```

mod authenticator;
mod certificate;
mod keys;
mod options;
mod passwords;
mod text;
pub mod z85;

pub use authenticator::{
    AuthRequest, Authenticator, AuthenticatorBuilder, AuthenticatorHandle, AuthenticatorStats,
    Decision, Mechanism, Peer, PeerAddress, Refusal, User, Verdict,
};
pub use certificate::Certificate;
pub use keys::{KeyPair, PublicKey, SecretKey};
pub use options::CurveKeys;
