//! A load-balancing broker on the reactor: each request goes to the longest-idle worker.
//! With no arguments it runs its own peers; with `FRONTEND BACKEND` it serves until Ctrl-C.
//!
//! ```text
//! client REQ -> frontend ROUTER    [client][][request]
//! backend ROUTER -> worker REQ     [worker][][client][][request]
//! worker REQ -> backend ROUTER     [worker][][client][][reply], or [worker][][READY]
//! ```

use std::collections::VecDeque;
use std::thread;

use zmqkit::{Context, Error, Frame, Reactor, Req, Result, Router};

fn broker(frontend: Router, backend: Router) -> Result<()> {
    let mut reactor = Reactor::new()?;
    let (clients, workers) = (reactor.add(frontend)?, reactor.add(backend)?);

    // Requests wait in the socket until a worker is idle.
    reactor.pause(clients);
    reactor.on_message(clients, move |idle: &mut VecDeque<Frame>, cx, mut msg| {
        msg.wrap(idle.pop_front().ok_or("no worker is idle")?);
        if idle.is_empty() {
            cx.pause(clients);
        }
        Ok(cx[workers].send(msg)?)
    });
    reactor.on_message(workers, move |idle, cx, mut msg| {
        idle.extend(msg.unwrap());
        cx.resume(clients);
        // A lone frame is a worker's greeting, whatever it says; a reply has an envelope.
        if msg.len() > 1 {
            cx[clients].send(msg)?;
        }
        Ok(())
    });
    reactor.run(&mut VecDeque::new())?;
    Ok(())
}

fn client(mut socket: Req) -> Result<()> {
    socket.send("HELLO")?;
    println!("Client: {}", socket.recv()?.text());
    Ok(())
}

fn worker(mut socket: Req) -> Result<()> {
    socket.send("READY")?;
    loop {
        let mut msg = socket.recv()?;
        msg.set_body("OK");
        socket.send(msg)?;
    }
}

fn demo(ctx: &Context) -> Result<()> {
    let frontend = Router::bind(ctx, "tcp://127.0.0.1:*")?;
    let backend = Router::bind(ctx, "tcp://127.0.0.1:*")?;
    let (mut clients, mut servers) = (Vec::new(), Vec::new());
    for _ in 0..10 {
        let socket = Req::connect(ctx, frontend.endpoint())?;
        clients.push(thread::spawn(|| client(socket)));
    }
    for _ in 0..3 {
        let socket = Req::connect(ctx, backend.endpoint())?;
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

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    match &std::env::args().collect::<Vec<_>>()[1..] {
        [] => demo(&ctx),
        [frontend, backend] => {
            let (frontend, backend) = (Router::bind(&ctx, frontend)?, Router::bind(&ctx, backend)?);
            println!("frontend: {}\nbackend: {}", frontend.endpoint(), backend.endpoint());
            broker(frontend, backend)
        }
        _ => {
            eprintln!("usage: lruqueue3 [FRONTEND BACKEND]");
            std::process::exit(2)
        }
    }
}
