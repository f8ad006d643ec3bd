//! Request and reply: a REQ client and a REP server take strict turns.

use std::thread;

use zmqkit::{Context, Rep, Req, Result};

fn serve(mut socket: Rep) -> Result<()> {
    loop {
        println!("server got {}", socket.recv()?.text());
        socket.send("World")?;
    }
}

fn main() -> Result<()> {
    if std::env::args().len() > 1 {
        eprintln!("usage: hello");
        std::process::exit(2)
    }
    let ctx = Context::new()?;
    let server = Rep::bind(&ctx, "tcp://127.0.0.1:*")?;
    let mut client = Req::connect(&ctx, server.endpoint())?;
    thread::spawn(|| serve(server));

    for _ in 0..3 {
        client.send("Hello")?;
        println!("client got {}", client.recv()?.text());
    }
    Ok(())
}
