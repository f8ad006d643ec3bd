//! `asyncsrv` on tokio: clients send without waiting, and get none, one or several replies.
//! A task for each request takes the place of the proxy and its worker threads.
//!
//! ```text
//! client DEALER <-> ROUTER
//!     [body]      [client][body]
//! ```
//!
//! Needs zmqkit's `tokio` feature, and `tokio` with `macros`, `rt-multi-thread`, `sync` and `time`.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{interval, sleep};
use zmqkit::{AsyncSocket, Context, Dealer, Msg, Result, Router, kind};

async fn client(name: String, mut socket: AsyncSocket<kind::Dealer>) -> Result<()> {
    let (mut ticks, mut sent) = (interval(Duration::from_millis(200)), 0);
    while sent < 10 {
        // `recv` is cancel-safe, so losing this race loses no message.
        tokio::select! {
            reply = socket.recv() => println!("{name}: {}", reply?.text()),
            _ = ticks.tick() => {
                sent += 1;
                socket.send(format!("request #{sent}")).await?;
            }
        }
    }
    Ok(())
}

async fn work(request: Msg, replies: usize, done: mpsc::Sender<Msg>) {
    for _ in 0..replies {
        sleep(Duration::from_millis(20)).await; // The work.
        let _ = done.send(request.clone()).await;
    }
}

async fn server(mut socket: AsyncSocket<kind::Router>) -> Result<()> {
    let (done, mut replies) = mpsc::channel(100);
    let mut requests = 0;
    loop {
        tokio::select! {
            request = socket.recv() => {
                requests += 1;
                tokio::spawn(work(request?, requests % 4, done.clone()));
            }
            Some(reply) = replies.recv() => socket.send(reply).await?,
        }
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let ctx = Context::new()?;
    let frontend = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
    let mut clients = JoinSet::new();
    for name in (1..=3).map(|number| format!("client-{number}")) {
        let socket = Dealer::builder(&ctx).identity(&name).connect(frontend.endpoint())?;
        clients.spawn(client(name, socket.into_async()?));
    }
    tokio::select! {
        failed = server(frontend.into_async()?) => failed,
        ended = clients.join_all() => ended.into_iter().collect(),
    }
}
