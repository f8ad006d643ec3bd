//! Asks `server` one question. Either can be started first.

use zmqkit::{Context, Req, Result};

fn main() -> Result<()> {
    let endpoint = std::env::args().nth(1).unwrap_or("tcp://127.0.0.1:5555".into());
    let ctx = Context::new()?;
    let mut socket = Req::connect(&ctx, endpoint)?;
    socket.send("world")?;
    println!("{}", socket.recv()?.text());
    Ok(())
}
