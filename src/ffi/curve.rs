//! Making CURVE keys. libzmq takes no lengths here, so every buffer has a fixed size.

use zeroize::Zeroizing;

use super::{Errno, check, sys};

/// A key as Z85 text.
type KeyText = [u8; 40];

/// The same with a NUL after it.
type Buffer = Zeroizing<[u8; 41]>;

/// A new random secret key.
pub(crate) fn curve_secret() -> Result<Zeroizing<KeyText>, Errno> {
    let (mut public, mut secret) = (Buffer::new([0; 41]), Buffer::new([0; 41]));
    // SAFETY: writes 40 characters and a NUL through each pointer.
    check(unsafe {
        sys::zmq_curve_keypair(public.as_mut_ptr().cast(), secret.as_mut_ptr().cast())
    })?;
    Ok(Zeroizing::new(without_nul(&secret)))
}

/// The public key that belongs to `secret`.
pub(crate) fn curve_public(secret: &KeyText) -> Result<KeyText, Errno> {
    // libzmq would fill the rest of a short key with uninitialised bytes.
    if !secret.iter().all(u8::is_ascii_graphic) {
        return Err(Errno::INVAL);
    }
    let (mut public, mut terminated) = (Buffer::new([0; 41]), Buffer::new([0; 41]));
    terminated[..40].copy_from_slice(secret);
    // SAFETY: reads exactly 40 characters and a NUL, which decode to the 32 bytes it has room
    // for, and writes 40 characters and a NUL.
    check(unsafe {
        sys::zmq_curve_public(public.as_mut_ptr().cast(), terminated.as_ptr().cast())
    })?;
    Ok(without_nul(&public))
}

fn without_nul(buffer: &Buffer) -> KeyText {
    std::array::from_fn(|index| buffer[index])
}
