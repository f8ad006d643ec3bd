//! A server in a process of its own. Talk to it with `client`.

use zmqkit::{Context, Rep, Result};

fn main() -> Result<()> {
    let endpoint = std::env::args().nth(1).unwrap_or("tcp://127.0.0.1:5555".into());
    let ctx = Context::new()?;
    let mut socket = Rep::bind(&ctx, endpoint)?;
    println!("serving at {}", socket.endpoint());
    loop {
        let request = socket.recv()?;
        socket.send(format!("Hello, {}!", request.text()))?;
    }
}
