//! Prints what happens to a server's connections as a client comes and goes.

use std::time::Duration;

use zmqkit::{Context, Dealer, Result, Router, SocketEventKind};

fn main() -> Result<()> {
    let ctx = Context::new()?;
    let mut server = Router::new(&ctx)?;
    let mut monitor = server.monitor()?;
    let endpoint = server.bind("tcp://127.0.0.1:*")?;

    // Returns as soon as the handshake is done, where the guide would sleep.
    let mut client = Dealer::new(&ctx)?;
    client.connect_and_wait(&endpoint, Duration::from_secs(5))?;
    drop(client);

    loop {
        let event = monitor.recv()?;
        println!("{}: {:?}", event.endpoint, event.kind);
        if event.kind == SocketEventKind::Disconnected {
            return Ok(());
        }
    }
}
