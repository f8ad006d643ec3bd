//! CURVE keys.

use std::fmt;
use std::str::FromStr;

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::z85;
use crate::error::{Error, ErrorKind, Result};
use crate::{ffi, libzmq};

/// The half of a [`KeyPair`] that peers may know. It prints and parses as 40 characters of Z85.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey([u8; 32]);

/// The half of a [`KeyPair`] that nobody else may know. It parses from Z85, is wiped on drop,
/// compares in constant time, and does not show in `Debug`.
// Boxed, so that moving it leaves no copy behind.
#[derive(Clone)]
pub struct SecretKey(Box<Zeroizing<[u8; 32]>>);

/// A secret key, and the public key that belongs to it.
///
/// ```
/// use zmqkit::security::{KeyPair, PublicKey};
///
/// let keys = KeyPair::generate()?;
/// let text = keys.public_key().to_string();
/// assert_eq!(text.parse::<PublicKey>()?, keys.public_key());
/// # Ok::<(), zmqkit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct KeyPair {
    public: PublicKey,
    secret: SecretKey,
}

impl PublicKey {
    /// The key's bytes.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    /// Whether this is a point of small order, with which every secret gives the same session key.
    pub(super) fn is_degenerate(&self) -> bool {
        const ORDER_EIGHT: [[u128; 2]; 2] = [
            [0xe0eb7a7c3b41b8ae1656e3faf19fc46a, 0xda098deb9c32b1fd866205165f49b800],
            [0x5f9c95bca3508c24b1d0b1559c83ef5b, 0x04445cc4581c8e86d8224eddd09f1157],
        ];
        let mut point = self.0;
        // Curve25519 ignores the top bit.
        point[31] &= 0x7f;
        match point {
            [0 | 1, rest @ ..] => rest == [0; 31],
            // The field's prime, and its two neighbours.
            [0xec..=0xee, middle @ .., 0x7f] => middle == [0xff; 30],
            _ => ORDER_EIGHT.iter().any(|key| key.map(u128::to_be_bytes).as_flattened() == point),
        }
    }
}

impl SecretKey {
    /// The key's bytes, for storing it somewhere of your own.
    pub fn expose_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    fn zeroed() -> Self {
        Self(Box::default())
    }
}

impl KeyPair {
    /// A new pair, from the system's random numbers.
    ///
    /// # Errors
    ///
    /// [`Unsupported`](ErrorKind::Unsupported) if the linked libzmq has no CURVE.
    #[doc(alias = "zmq_curve_keypair")]
    pub fn generate() -> Result<Self> {
        require_curve()?;
        let mut secret = SecretKey::zeroed();
        z85::decode_into(&*ffi::curve_secret()?, &mut **secret.0)?;
        Self::from_secret(secret)
    }

    /// Works out the public key that belongs to `secret`.
    ///
    /// # Errors
    ///
    /// As for [`generate`](Self::generate).
    #[doc(alias = "zmq_curve_public")]
    pub fn from_secret(secret: SecretKey) -> Result<Self> {
        // Every pair is made here, so whatever takes one can count on CURVE.
        require_curve()?;
        let mut text = Zeroizing::new([0; 40]);
        text.iter_mut().zip(z85::digits(&**secret.0)).for_each(|(slot, digit)| *slot = digit);
        let mut public = PublicKey([0; 32]);
        z85::decode_into(&ffi::curve_public(&text)?, &mut public.0)?;
        Ok(Self { public, secret })
    }

    /// The key to give to peers.
    pub fn public_key(&self) -> PublicKey {
        self.public
    }

    /// The key to keep.
    pub fn secret_key(&self) -> &SecretKey {
        &self.secret
    }
}

fn require_curve() -> Result<()> {
    let available = libzmq::has_curve();
    #[cfg(test)]
    let available = available && !tests::HIDE_CURVE.get();
    let cause = "this libzmq has no CURVE; turn on zmqkit's `vendored` and `curve` features, or \
                 link a system libzmq that was built with libsodium";
    if available { Ok(()) } else { Err(Error::new(ErrorKind::Unsupported, cause)) }
}

fn parse_into(text: &str, key: &mut [u8; 32]) -> Result<()> {
    match text.chars().count() {
        40 => z85::decode_into(text.as_bytes(), key),
        other => Err(Error::invalid(format!("a key has 40 characters of Z85, not {other}"))),
    }
}

impl FromStr for PublicKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut key = Self([0; 32]);
        parse_into(text, &mut key.0).map(|()| key)
    }
}

impl FromStr for SecretKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut key = Self::zeroed();
        parse_into(text, &mut key.0).map(|()| key)
    }
}

impl From<[u8; 32]> for PublicKey {
    fn from(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }
}

/// Borrows, so that the caller can wipe the only other copy.
impl From<&[u8; 32]> for SecretKey {
    fn from(bytes: &[u8; 32]) -> Self {
        let mut key = Self::zeroed();
        key.0.copy_from_slice(bytes);
        key
    }
}

impl PartialEq for SecretKey {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&**other.0).into()
    }
}

impl Eq for SecretKey {}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&z85::digits(&self.0).map(char::from).collect::<String>())
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey(\"{self}\")")
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SecretKey(..)")
    }
}

// The usual builds have CURVE, so its absence is staged here.
#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    thread_local!(pub(super) static HIDE_CURVE: Cell<bool> = const { Cell::new(false) });

    #[test]
    fn without_curve_the_error_names_the_feature() {
        HIDE_CURVE.set(true);
        for made in [KeyPair::generate(), KeyPair::from_secret((&[7; 32]).into())] {
            let error = made.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unsupported);
            assert!(error.to_string().contains("`curve` feature"), "{error}");
        }
    }
}
