//! The load-balancing broker with `wrap` and `unwrap`, which copy nothing and take any body.
//!
//! ```text
//! client REQ -> frontend ROUTER    [client][][request]
//! backend ROUTER -> worker REQ     [worker][][client][][request]
//! worker REQ -> backend ROUTER     [worker][][client][][reply], or [worker][][READY]
//! ```

use std::collections::VecDeque;
use std::thread;

use zmqkit::{Context, Error, Poller, Req, Result, Router};

fn broker(frontend: Router, backend: Router) -> Result<()> {
    let mut poller = Poller::new()?;
    let (clients, workers) = (poller.add(frontend)?, poller.add(backend)?);
    let mut idle = VecDeque::new();
    loop {
        // Requests wait in the socket until a worker is idle.
        if idle.is_empty() {
            poller.pause(clients)
        } else {
            poller.resume(clients)
        }
        let events = poller.wait()?;

        if events.is_readable(workers) {
            let mut msg = poller[workers].recv()?;
            idle.extend(msg.unwrap());
            // A lone frame is a worker's greeting, whatever it says; a reply has an envelope.
            if msg.len() > 1 {
                poller[clients].send(msg)?;
            }
        }
        if events.is_readable(clients) {
            let Some(worker) = idle.pop_front() else { continue };
            let mut msg = poller[clients].recv()?;
            msg.wrap(worker);
            poller[workers].send(msg)?;
        }
    }
}

fn client(mut socket: Req) -> Result<()> {
    socket.send("HELLO")?;
    println!("Client: {}", socket.recv()?.text());
    Ok(())
}

fn worker(mut socket: Req) -> Result<()> {
    socket.send(b"\x01")?;
    loop {
        let mut msg = socket.recv()?;
        msg.set_body("OK");
        socket.send(msg)?;
    }
}

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    let frontend = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
    let backend = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
    let (mut clients, mut servers) = (Vec::new(), Vec::new());
    for _ in 0..10 {
        let socket = Req::connect(&ctx, frontend.endpoint())?;
        clients.push(thread::spawn(|| client(socket)));
    }
    for _ in 0..3 {
        let socket = Req::connect(&ctx, backend.endpoint())?;
        servers.push(thread::spawn(|| worker(socket)));
    }
    servers.push(thread::spawn(|| broker(frontend, backend)));

    let join = |thread: thread::JoinHandle<Result<()>>| {
        thread.join().expect("a thread panicked").or_else(Error::ignore_shutdown)
    };
    clients.into_iter().try_for_each(join)?;
    ctx.shutdown();
    servers.into_iter().try_for_each(join)
}
