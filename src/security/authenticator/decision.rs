//! Who asked to be admitted, and what the answer was.

use std::collections::BTreeMap;
use std::fmt;

use super::PeerAddress;
use crate::security::PublicKey;
use crate::security::passwords::Password;

/// Whom to admit a peer as, or why not to.
pub type Verdict = Result<User, Refusal>;

/// What an [`Authenticator`](super::Authenticator) did about one connection. It prints as a line
/// for a log, and holds no password.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// Who asked.
    pub peer: Peer,
    /// The answer.
    pub verdict: Verdict,
}

/// A peer in the middle of its handshake.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Peer {
    /// The [`auth_domain`](crate::SocketBuilder::auth_domain) of the socket that it has reached.
    pub domain: String,
    /// Where it connects from.
    pub address: PeerAddress,
    /// How it says who it is.
    pub mechanism: Mechanism,
}

/// How a peer says who it is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "ZMQ_MECHANISM")]
pub enum Mechanism {
    /// It does not.
    Null,
    /// By a name and a password.
    Plain {
        /// The name that it claims.
        username: String,
    },
    /// By a key.
    Curve {
        /// The key whose secret it has proved that it holds.
        key: PublicKey,
    },
    /// By a mechanism that this crate does not know. It is always refused.
    Other {
        /// libzmq's name for the mechanism.
        name: String,
    },
}

/// What a [`callback`](super::AuthenticatorBuilder::callback) is asked about.
pub struct AuthRequest {
    /// Who is asking.
    pub peer: Peer,
    pub(super) password: Option<Password>,
}

impl AuthRequest {
    /// Whether a PLAIN peer sent this password, compared in constant time.
    pub fn password_is(&self, expected: impl AsRef<[u8]>) -> bool {
        self.password.is_some() && self.password == Password::new(expected.as_ref())
    }

    /// A PLAIN peer's password, for checking it against a hash.
    pub fn expose_password(&self) -> Option<&[u8]> {
        self.password.as_ref().map(Password::as_bytes)
    }
}

/// An admitted peer, as its messages will describe it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// For [`Msg::user_id`](zmsg::Msg::user_id). Unless a callback changes it, it is the PLAIN
    /// name, the CURVE key in Z85, or empty.
    pub id: String,
    /// For [`Msg::property`](zmsg::Msg::property). Those that libzmq gives a meaning, such as
    /// `User-Id` and `Identity`, are left out.
    pub properties: BTreeMap<String, String>,
}

impl User {
    /// A user with no properties.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), properties: BTreeMap::new() }
    }

    /// Adds or replaces a property.
    #[must_use]
    pub fn with_property(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.properties.insert(name.into(), value.into());
        self
    }
}

/// Why a peer was not admitted. The peer learns only a status: 400, or 500 for
/// [`Failed`](Self::Failed).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// Its address is on the deny list.
    AddressDenied,
    /// Its address is not on the allow list, or is unknown.
    AddressNotAllowed,
    /// The authenticator has no rule for its mechanism.
    NoRule,
    /// Its PLAIN name is not listed.
    UnknownUser,
    /// Its PLAIN password is wrong.
    WrongPassword,
    /// Its CURVE key is not listed.
    UnknownKey,
    /// Its PLAIN name is not text.
    Malformed,
    /// The callback's own reason.
    Denied(String),
    /// No decision could be made, for this reason.
    Failed(String),
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.verdict {
            Ok(_) => write!(f, "admitted {}", self.peer),
            Err(refusal) => write!(f, "refused {}: {refusal}", self.peer),
        }
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.mechanism {
            Mechanism::Null => f.write_str("a NULL peer")?,
            // Escaped, so that a name cannot forge lines in a log.
            Mechanism::Plain { username } => write!(f, "PLAIN user {username:?}")?,
            Mechanism::Curve { key } => write!(f, "CURVE key {key}")?,
            Mechanism::Other { name } => write!(f, "a {name} peer")?,
        }
        write!(f, " from {}", self.address)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AddressDenied => "the address is on the deny list",
            Self::AddressNotAllowed => "the address is not allowed",
            Self::NoRule => "the authenticator has no rule for this mechanism",
            Self::UnknownUser => "the user is not listed",
            Self::WrongPassword => "the password is wrong",
            Self::UnknownKey => "the key is not listed",
            Self::Malformed => "the user name is not UTF-8, or contains NUL",
            Self::Denied(reason) | Self::Failed(reason) => reason,
        })
    }
}

impl std::error::Error for Refusal {}

impl fmt::Debug for AuthRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AuthRequest").field("peer", &self.peer).finish_non_exhaustive()
    }
}
