//! An echo server on tokio, with the socket's halves in two tasks. Runs until Ctrl-C.
//!
//! ```text
//! any peer <-> ROUTER    [peer][frames...]
//! ```
//!
//! Needs zmqkit's `tokio` feature, and `tokio` with `macros`, `rt-multi-thread` and `sync`.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};
use zmqkit::{Context, ErrorKind, Msg, RecvHalf, Result, Router, SendHalf, kind};

async fn read(mut input: RecvHalf<kind::Router>, queue: mpsc::Sender<Msg>) -> Result<()> {
    while queue.send(input.recv().await?).await.is_ok() {}
    Ok(())
}

async fn write(mut output: SendHalf<kind::Router>, mut queue: mpsc::Receiver<Msg>) -> Result<()> {
    while let Some(msg) = queue.recv().await {
        match output.send(msg).await {
            Err(error) if error.kind() == ErrorKind::HostUnreachable => {} // It has left.
            sent => sent?,
        }
    }
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, endpoint] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: async_echo ENDPOINT");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;

    // With `mandatory` no echo is dropped, but a peer that stops reading holds up the rest.
    let socket = Router::builder(&Context::new()?).mandatory(true).bind(endpoint)?;
    println!("echoing on {}", socket.endpoint());
    let (output, input) = socket.into_async()?.split();
    let (sender, receiver) = mpsc::channel(1000);

    // A sleep without end, which only Ctrl-C cuts short. A plain thread, so that nothing waits for it.
    let (interrupted, ctrl_c) = oneshot::channel();
    std::thread::spawn(|| interrupted.send(zmqkit::interrupt::sleep(Duration::MAX)));

    tokio::select! {
        ended = tokio::spawn(read(input, sender)) => ended??,
        ended = tokio::spawn(write(output, receiver)) => ended??,
        _ = ctrl_c => {}
    }
    Ok(())
}
