//! CURVE and PLAIN, certificates, and the authenticator.

mod keys;
mod options;
pub mod z85;

pub use keys::{KeyPair, PublicKey, SecretKey};
pub use options::Handshakes;
