//! A ROUTER addresses DEALERs by name, giving A about twice the work of B.
//!
//! ```text
//! ROUTER -> DEALER    [name][body], which arrives as [body]
//! ```

use std::thread;
use std::time::Duration;

use zmqkit::{Context, Dealer, Result, Router};

fn worker(name: &str, mut socket: Dealer) -> Result<()> {
    let mut total = 0;
    while socket.recv()? != "END" {
        total += 1;
    }
    println!("{name} received: {total}");
    Ok(())
}

fn main() -> Result<()> {
    let ctx = Context::new()?;
    let mut client = Router::builder(&ctx).mandatory(true).bind("tcp://127.0.0.1:*")?;
    let mut monitor = client.monitor()?;

    let mut workers = Vec::new();
    for name in ["A", "B"] {
        let socket = Dealer::builder(&ctx).identity(name).connect(client.endpoint())?;
        workers.push(thread::spawn(move || worker(name, socket)));
        // A ROUTER can address only the peers that have connected.
        monitor.wait_connected(Duration::from_secs(5))?;
    }

    for task in 0..10 {
        let name = if task % 3 == 2 { "B" } else { "A" };
        client.send([name, "This is the workload"])?;
    }
    client.send(["A", "END"])?;
    client.send(["B", "END"])?;
    workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
}
