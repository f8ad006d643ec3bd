//! Passwords, and files of `name=password` lines.

use std::path::Path;

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::text::{self, Line, fault_at};
use crate::error::{Error, Result};

const MAX_FILE_KIB: u64 = 4096;

/// Its length and then its bytes, padded, so that a comparison does not give the length away.
#[derive(Clone)]
pub(super) struct Password(Box<Zeroizing<[u8; 256]>>);

impl Password {
    /// `None` for more than the 255 bytes that PLAIN can carry.
    pub(super) fn new(bytes: &[u8]) -> Option<Self> {
        let mut padded = Box::new(Zeroizing::new([0; 256]));
        padded[0] = u8::try_from(bytes.len()).ok()?;
        padded[1..][..bytes.len()].copy_from_slice(bytes);
        Some(Self(padded))
    }

    pub(super) fn for_user(username: &str, bytes: &[u8]) -> Result<Self> {
        check_login(username, bytes)?;
        Ok(Self::new(bytes).expect("the length was checked"))
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.0[1..][..self.0[0].into()]
    }
}

impl PartialEq for Password {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&**other.0).into()
    }
}

pub(super) struct Login {
    pub(super) line: usize,
    pub(super) username: String,
    pub(super) password: Password,
}

/// Each line's login or fault, so that one bad line need not lock everybody out.
pub(super) fn read_file(path: &Path) -> Vec<Result<Login>> {
    match text::read(path, MAX_FILE_KIB) {
        Ok(text) => text::lines(&text).map(|line| parse(&line?)).collect(),
        Err(error) => vec![Err(error)],
    }
}

fn parse(&Line { number, text, .. }: &Line<'_>) -> Result<Login> {
    let (username, password) =
        text.split_once('=').ok_or_else(|| fault_at(number, "expected `name=password`"))?;
    // czmq reads it as part of the password, and a guess the other way would shorten that.
    if password.match_indices('#').any(|(at, _)| password[..at].ends_with(char::is_whitespace)) {
        let cause = "` #` could start a comment or belong to the password; put comments on lines \
                     of their own";
        return Err(fault_at(number, cause));
    }
    let (username, password) = (username.trim_end(), password.trim_start());
    if let [b'"', .., b'"'] | [b'\'', .., b'\''] = password.as_bytes() {
        let cause = "the quotes could enclose the password or belong to it; leave them out";
        return Err(fault_at(number, cause));
    }
    let password = Password::for_user(username, password.as_bytes())
        .map_err(|error| fault_at(number, error))?;
    Ok(Login { line: number, username: username.to_owned(), password })
}

pub(super) fn check_login(username: &str, password: &[u8]) -> Result<()> {
    // libzmq hands user ids out as C strings, so "root\0x" would read as "root".
    if username.contains('\0') {
        return Err(Error::invalid("a user name cannot contain NUL"));
    }
    check_length("a user name", username.as_bytes())?;
    check_length("a password", password)
}

pub(super) fn check_length(what: &str, value: &[u8]) -> Result<()> {
    match value.len() {
        1..=255 => Ok(()),
        len => Err(Error::invalid(format!("{what} must have 1 to 255 bytes, not {len}"))),
    }
}
