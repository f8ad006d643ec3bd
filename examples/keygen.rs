//! Makes a CURVE certificate: `NAME.key` to hand out, and `NAME.key_secret` to keep.
//! It never overwrites either.

use std::path::{Path, is_separator};

use zmqkit::Result;
use zmqkit::security::Certificate;

fn keygen(name: &str, owner: &str) -> Result<()> {
    let certificate = Certificate::generate()?.with_metadata("name", owner);
    certificate.save(format!("{name}.key"))?;
    println!("public key: {}", certificate.public_key());
    println!("wrote {name}.key and {name}.key_secret");
    Ok(())
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let name = match &args[..] {
        [name] if !name.starts_with('-') && !name.ends_with(is_separator) => name,
        _ => "",
    };
    let Some(owner) = Path::new(name).file_name() else {
        eprintln!("usage: keygen NAME");
        std::process::exit(2)
    };
    keygen(name, &owner.to_string_lossy())
}
