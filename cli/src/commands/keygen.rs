//! `zmqkit keygen`.

use std::path::{Path, is_separator};

use zmqkit::libzmq;
use zmqkit::security::Certificate;

use crate::failure::{Failure, Result};
use crate::{console, output, security};

#[derive(clap::Args)]
#[command(after_help = "\
It prints the public key, and never overwrites a file. czmq and pyzmq read the
same files.

Examples:
  zmqkit keygen server
  zmqkit keygen lucy
  zmqkit reply --bind 'tcp://*:5555' --cert server.key_secret --allow-certs lucy.key
  zmqkit request --connect tcp://host:5555 --server-cert server.key \\
      --cert lucy.key_secret hello")]
pub(crate) struct Keygen {
    /// Writes NAME.key to hand out, and NAME.key_secret to keep
    name: String,
}

impl Keygen {
    pub(super) fn run(self) -> Result<()> {
        let name = self.name.strip_suffix(".key").unwrap_or(&self.name);
        let Some(owner) = Path::new(name).file_name().filter(|_| !name.ends_with(is_separator))
        else {
            return Err(Failure::Usage("name the certificate, as in `keygen clients/lucy`".into()));
        };
        if !libzmq::has_curve() {
            return Err(security::no_curve());
        }
        let certificate = Certificate::generate()?.with_metadata("name", owner.to_string_lossy());
        certificate.save(format!("{name}.key")).map_err(|error| {
            Failure::from(error).and("Choose a new name, in a folder that exists and is writable.")
        })?;
        console::note(format_args!("wrote {name}.key to hand out, and {name}.key_secret to keep"));
        let printed = output::write(format!("{}\n", certificate.public_key()).as_bytes());
        printed.or_else(Failure::unless_stopped)
    }
}
