//! A client of a Binary Star pair. It sends a number each second, and changes server when one
//! does not answer. Kill the active `bstarsrv` to see it.

use std::time::Duration;

use zmqkit::patterns::Client;
use zmqkit::{Context, Error, Result, interrupt};

fn count(mut client: Client) -> Result<()> {
    for number in 1_u64.. {
        let reply = client.request(number.to_string())?;
        println!("reply {} from {}", reply.text(), client.endpoint());
        interrupt::sleep(Duration::from_secs(1))?;
    }
    Ok(())
}

fn main() -> Result<()> {
    let [_, primary, backup] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: bstarcli ENDPOINT ENDPOINT");
        std::process::exit(2)
    };
    interrupt::enable()?;
    let client = Client::failover(&Context::new()?, primary, backup)?.attempts(None);
    count(client).or_else(Error::ignore_shutdown)
}
