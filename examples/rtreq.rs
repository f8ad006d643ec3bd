//! Workers ask a ROUTER for work, so the one that has waited longest gets the next task.
//!
//! ```text
//! REQ -> ROUTER    [worker][][ready]
//! ROUTER -> REQ    [worker][][task], or [worker][][END]
//! ```

use std::time::Duration;
use std::{iter, thread};

use zmqkit::{Context, Req, Result, Router};

const WORKERS: usize = 10;

fn worker(mut socket: Req) -> Result<()> {
    let mut total = 0;
    socket.send("ready")?;
    while socket.recv()? != "END" {
        thread::sleep(Duration::from_millis(10)); // The work.
        total += 1;
        socket.send("ready")?;
    }
    println!("Processed: {total} tasks");
    Ok(())
}

fn main() -> Result<()> {
    let ctx = Context::new()?;
    let mut client = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
    let mut workers = Vec::new();
    for _ in 0..WORKERS {
        let socket = Req::connect(&ctx, client.endpoint())?;
        workers.push(thread::spawn(|| worker(socket)));
    }

    let tasks = iter::repeat_n("This is the workload", WORKERS * 10);
    for body in tasks.chain(["END"; WORKERS]) {
        let worker = client.recv()?.take_envelope();
        client.send(worker.reply(body))?;
    }
    workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
}
