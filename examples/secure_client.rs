//! Sends one encrypted request to `secure_server` and prints the reply, or why there is none.

use std::time::Duration;

use zmqkit::security::{KeyPair, PublicKey};
use zmqkit::{Context, Req, Result};

const PATIENCE: Duration = Duration::from_secs(10);

fn ask(endpoint: &str, own_certificate: &str, server_certificate: &str, text: &str) -> Result<()> {
    let (keys, server) = (KeyPair::load(own_certificate)?, PublicKey::load(server_certificate)?);
    let mut socket = Req::builder(&Context::new()?).curve_client(&keys, server).build()?;
    // A plain `connect` would hide a refusal: the request would just go unanswered.
    socket.connect_and_wait(endpoint, PATIENCE)?;
    socket.send(text)?;
    println!("{}", socket.recv_timeout(PATIENCE)?.text());
    Ok(())
}

fn main() -> Result<()> {
    match &std::env::args().collect::<Vec<_>>()[1..] {
        [endpoint, own, server] => ask(endpoint, own, server, "Hello"),
        [endpoint, own, server, text] => ask(endpoint, own, server, text),
        _ => {
            eprintln!("usage: secure_client ENDPOINT CLIENT_SECRET_CERT SERVER_PUBLIC_CERT [TEXT]");
            std::process::exit(2)
        }
    }
}
