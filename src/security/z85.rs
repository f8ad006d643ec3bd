//! Z85, the text form of CURVE keys: five printable characters for every four bytes.
//!
//! ```
//! use zmqkit::security::z85;
//!
//! let bytes = [0x86, 0x4F, 0xD2, 0x6F, 0xB5, 0x59, 0xF7, 0x5B];
//! assert_eq!(z85::encode(&bytes)?, "HelloWorld");
//! assert_eq!(z85::decode("HelloWorld")?, bytes);
//! # Ok::<(), zmqkit::Error>(())
//! ```

use crate::error::{Error, Result};

const DIGITS: &[u8; 85] =
    b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/// The text for `bytes`.
///
/// # Errors
///
/// If their number is not a multiple of 4.
#[doc(alias = "zmq_z85_encode")]
pub fn encode(bytes: &[u8]) -> Result<String> {
    if bytes.len() % 4 != 0 {
        let cause = format!("Z85 encodes a multiple of 4 bytes, not {}", bytes.len());
        return Err(Error::invalid(cause));
    }
    Ok(digits(bytes).map(char::from).collect())
}

/// The bytes that `text` stands for.
///
/// # Errors
///
/// If its length is not a multiple of 5, or it is not Z85. The error does not quote the text.
#[doc(alias = "zmq_z85_decode")]
pub fn decode(text: &str) -> Result<Vec<u8>> {
    let characters = text.chars().count();
    if characters % 5 != 0 {
        let cause = format!("Z85 has a multiple of 5 characters, not {characters}");
        return Err(Error::invalid(cause));
    }
    let mut bytes = vec![0; characters / 5 * 4];
    decode_into(text.as_bytes(), &mut bytes)?;
    Ok(bytes)
}

/// Encodes whole groups of four bytes.
pub(super) fn digits(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.chunks_exact(4).flat_map(|group| {
        let value = u32::from_be_bytes([group[0], group[1], group[2], group[3]]);
        [4, 3, 2, 1, 0].map(|place| DIGITS[(value / 85_u32.pow(place) % 85) as usize])
    })
}

/// Fills the caller's buffer, so that a secret leaves no copy behind.
pub(super) fn decode_into(text: &[u8], bytes: &mut [u8]) -> Result<()> {
    let groups = text.chunks_exact(5).zip(bytes.chunks_exact_mut(4));
    for (first, (group, decoded)) in (1_usize..).step_by(5).zip(groups) {
        let mut value = 0_u64;
        for (position, character) in (first..).zip(group) {
            let digit = DIGITS.iter().position(|digit| digit == character);
            let foreign = || Error::invalid(format!("character {position} is not used in Z85"));
            value = value * 85 + digit.ok_or_else(foreign)? as u64;
        }
        let too_large = |_| {
            Error::invalid(format!("characters {first} to {} are too large for Z85", first + 4))
        };
        decoded.copy_from_slice(&u32::try_from(value).map_err(too_large)?.to_be_bytes());
    }
    Ok(())
}
