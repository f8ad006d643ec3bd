//! Parses certificates: ZPL as czmq writes it, and what pyzmq and editors make of it.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::Certificate;
use crate::error::{Error, Result};
use crate::security::text::{self, Line, fault, fault_at};
use crate::security::{KeyPair, PublicKey, SecretKey};

/// Values by name, each with its line.
type Section<'a> = BTreeMap<&'a str, (usize, &'a str)>;

pub(super) fn parse(text: &str) -> Result<Certificate> {
    let mut sections = split_sections(text)?;
    let curve = sections.remove("curve").unwrap_or_default();
    let (_, public_key) = key::<PublicKey>(&curve, "public-key")?
        .ok_or_else(|| fault("there is no `public-key` in a `curve` section"))?;

    let keys = match key::<SecretKey>(&curve, "secret-key")? {
        // czmq writes zeros for a secret key that it does not know.
        Some((line, secret)) if secret != SecretKey::from(&[0; 32]) => {
            let keys = KeyPair::from_secret(secret)?;
            if keys.public_key() != public_key {
                return Err(fault_at(line, "the secret key does not belong to the public key"));
            }
            Some(keys)
        }
        _ => None,
    };
    let metadata = sections.remove("metadata").unwrap_or_default().into_iter();
    let metadata = metadata.map(|(name, (_, value))| (name.to_owned(), value.to_owned())).collect();
    Ok(Certificate { public_key, keys, metadata })
}

fn split_sections(text: &str) -> Result<BTreeMap<&str, Section<'_>>> {
    let mut sections = BTreeMap::<_, Section<'_>>::new();
    let mut current = None;
    for line in text::lines(text) {
        let Line { number, indented_by, text } = line?;
        let (name, rest) = text.split_at(text.find(['=', '#']).unwrap_or(text.len()));
        let (name, value) = (name.trim_end(), rest.strip_prefix('='));
        let is_nested = current.is_some_and(|(_, indent)| indented_by > indent);
        if value.is_none() && name.contains(char::is_whitespace) || name.is_empty() {
            return Err(fault_at(number, "expected a section's name or `name = \"value\"`"));
        }
        if value.is_none() && !is_nested {
            current = Some((name, indented_by));
            continue;
        }
        let Some((section, _)) = current else {
            return Err(fault_at(number, "expected `metadata` or `curve` before the first value"));
        };
        let value = unquote(value.unwrap_or_default().trim_start(), section == "curve")
            .map_err(|cause| fault_at(number, cause))?;
        if let Some((first, _)) = sections.entry(section).or_default().insert(name, (number, value))
        {
            return Err(fault_at(number, format_args!("it repeats the name on line {first}")));
        }
    }
    Ok(sections)
}

fn unquote(text: &str, is_key: bool) -> Result<&str, &'static str> {
    let (value, rest) = match text.chars().next() {
        Some(quote @ ('"' | '\'')) => {
            text[1..].split_once(quote).ok_or("the closing quote is missing")?
        }
        Some('“' | '„' | '‘') if is_key => {
            return Err("the quotes are curly; use straight ones");
        }
        // `#` is a digit of Z85, and white space is not.
        _ if is_key => text.split_once(char::is_whitespace).unwrap_or((text, "")),
        _ => text.split_at(text.find('#').unwrap_or(text.len())),
    };
    match rest.trim_start().chars().next() {
        Some('#') | None if text.starts_with(['"', '\'']) => Ok(value),
        Some('#') | None => Ok(value.trim_end()),
        Some(_) => Err("only a comment may follow the value"),
    }
}

fn key<K: FromStr<Err = Error>>(curve: &Section<'_>, name: &str) -> Result<Option<(usize, K)>> {
    let Some(&(line, text)) = curve.get(name) else { return Ok(None) };
    let key = text.parse().map_err(|error| fault_at(line, format_args!("`{name}`: {error}")))?;
    Ok(Some((line, key)))
}
