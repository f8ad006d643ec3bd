//! Writes certificates that czmq, pyzmq and this crate all read back unchanged.

use zeroize::Zeroizing;

use super::{Certificate, MAX_FILE_KIB};
use crate::error::{Error, Result};
use crate::security::{KeyPair, text, z85};

const PUBLIC_BANNER: &str = "\
# A public ZeroMQ CURVE certificate, written by zmqkit.
# Anyone may read it. Hand it over by a route on which nobody can change it.
";

const SECRET_BANNER: &str = "\
# A SECRET ZeroMQ CURVE certificate, written by zmqkit.
# Whoever reads this file can pass for its owner. Never share it.
";

/// czmq reads lines into 1,024 bytes, with their line end and a NUL.
const MAX_LINE_LEN: usize = 1022;

/// The public file, or with `keys` the secret one.
pub(super) fn render(
    certificate: &Certificate,
    keys: Option<&KeyPair>,
) -> Result<Zeroizing<String>> {
    let banner = if keys.is_some() { SECRET_BANNER } else { PUBLIC_BANNER };
    let mut file = Zeroizing::new(format!("{banner}\nmetadata\n"));
    for (name, value) in &certificate.metadata {
        let unfit =
            |cause| Error::invalid(format!("the metadata {name:?} cannot be saved: {cause}"));
        file.push_str(&metadata_line(name, value).map_err(unfit)?);
        file.push('\n');
    }
    file.push_str(&format!("curve\n    public-key = \"{}\"\n", certificate.public_key));
    if let Some(keys) = keys {
        // Growing later would leave a copy of the secret behind.
        file.reserve(64);
        file.push_str("    secret-key = \"");
        file.extend(z85::digits(keys.secret_key().expose_bytes()).map(char::from));
        file.push_str("\"\n");
    }
    if file.len() as u64 > MAX_FILE_KIB * 1024 {
        return Err(Error::invalid(format!(
            "the metadata makes it larger than {MAX_FILE_KIB} KiB"
        )));
    }
    Ok(file)
}

fn metadata_line(name: &str, value: &str) -> Result<String, &'static str> {
    let fits_a_name = |c: char| c.is_ascii_alphanumeric() || "$-_@.&+/".contains(c);
    let quote = if value.contains('"') { '\'' } else { '"' };
    let line = format!("    {name} = {quote}{value}{quote}");
    Err(if !(1..=255).contains(&name.len()) || !name.chars().all(fits_a_name) {
        "a name has 1 to 255 ASCII letters, digits or characters of `$-_@.&+/`"
    } else if name.starts_with('/') || name.ends_with('/') {
        "a name cannot start or end with `/`"
    } else if name.starts_with("public-key") || name.starts_with("secret-key") {
        "pyzmq would take it for a key"
    } else if value.contains(quote) {
        "a value cannot hold both kinds of quote"
    } else if value.contains(text::is_control) || value.contains(char::REPLACEMENT_CHARACTER) {
        "a value cannot hold line ends, control characters or U+FFFD"
    } else if line.len() > MAX_LINE_LEN {
        "a name and its value may have 1,013 bytes together"
    } else {
        return Ok(line);
    })
}
