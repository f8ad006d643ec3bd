//! A load-balancing broker, frame by frame: each request goes to the longest-idle worker.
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
            match &poller[workers].recv()?[..] {
                [worker, _, _ready] => idle.push_back(worker.clone()),
                [worker, _, client, _, reply] => {
                    idle.push_back(worker.clone());
                    poller[clients].send((client, "", reply))?;
                }
                other => eprintln!("ignoring {other:?}"),
            }
        }
        if events.is_readable(clients) && !idle.is_empty() {
            match &poller[clients].recv()?[..] {
                [client, _, request] => {
                    poller[workers].send((&idle[0], "", client, "", request))?;
                    idle.pop_front();
                }
                other => eprintln!("ignoring {other:?}"),
            }
        }
    }
}

fn client(mut socket: Req) -> Result<()> {
    socket.send("HELLO")?;
    println!("Client: {}", socket.recv()?.text());
    Ok(())
}

fn worker(mut socket: Req) -> Result<()> {
    socket.send("READY")?;
    while let [client, _, request] = &socket.recv()?[..] {
        println!("Worker: {request}");
        socket.send((client, "", "OK"))?;
    }
    Ok(())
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
