//! Clients send requests without waiting, and each gets none, one or several replies.
//!
//! ```text
//! client DEALER <-> ROUTER, proxy, DEALER <-> worker DEALER
//!     [body]                              [client][body]
//! ```

use std::thread;
use std::time::Duration;

use zmqkit::{Actor, Context, Dealer, Proxy, Reactor, Result, Router};

fn client(name: String, socket: Dealer) -> Result<()> {
    let mut reactor = Reactor::new()?;
    let server = reactor.add(socket)?;
    reactor.on_message(server, move |_, _, reply| {
        println!("{name}: {}", reply.text());
        Ok(())
    });
    reactor.repeat(Duration::from_millis(200), 5, move |sent, cx| {
        *sent += 1;
        Ok(cx[server].send(format!("request #{sent}"))?)
    });
    reactor.after(Duration::from_secs(2), |_, cx| {
        cx.stop();
        Ok(())
    });
    reactor.run(&mut 0)?;
    Ok(())
}

fn worker(mut socket: Dealer) -> Result<()> {
    for replies in [2, 0, 1, 3].into_iter().cycle() {
        let request = socket.recv()?;
        for _ in 0..replies {
            thread::sleep(Duration::from_millis(20)); // The work.
            socket.send(&request)?;
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    let frontend = Router::bind(&ctx, "tcp://127.0.0.1:*")?;
    let backend = Dealer::bind(&ctx, "inproc://backend")?;

    // Actors are stopped and joined when they are dropped.
    let mut workers = Vec::new();
    for _ in 0..5 {
        let socket = Dealer::connect(&ctx, backend.endpoint())?;
        workers.push(Actor::spawn(&ctx, |start| {
            let _pipe = start.ready();
            worker(socket)
        })?);
    }
    let mut clients = Vec::new();
    for name in (1..=3).map(|number| format!("client-{number}")) {
        let socket = Dealer::builder(&ctx).identity(&name).connect(frontend.endpoint())?;
        clients.push(thread::spawn(|| client(name, socket)));
    }
    let _proxy = Proxy::new(frontend, backend).spawn()?;
    clients.into_iter().try_for_each(|client| client.join().expect("a client panicked"))
}
