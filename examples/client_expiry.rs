//! A server that keeps state for each client, and forgets a client after 2 s of silence. Clients
//! leave without saying so, so state that never expired would fill the memory.
//!
//! The state is a count of requests, which is also the reply. With no arguments the program runs
//! two clients of its own; with `ENDPOINT` it serves until Ctrl-C.

use std::collections::HashMap;
use std::time::Duration;

use zmqkit::{Context, Dealer, Frame, Reactor, Result, Router, Timer};

const EXPIRY: Duration = Duration::from_secs(2);

struct Session {
    requests: u64,
    ticket: Timer,
}

type Sessions = HashMap<Frame, Session>;

fn serve(reactor: &mut Reactor<Sessions>, socket: Router) -> Result<()> {
    let socket = reactor.add(socket)?;
    reactor.on_message(socket, move |sessions, cx, mut msg| {
        let session = sessions.entry(msg[0].clone()).or_insert_with_key(|client| {
            println!("{client} arrived");
            let client = client.clone();
            let ticket = cx.ticket(EXPIRY, move |sessions, _| {
                let requests = sessions.remove(&client).map_or(0, |session| session.requests);
                println!("{client} expired after {requests} requests");
                Ok(())
            });
            Session { requests: 0, ticket }
        });
        // This costs the same however many clients there are.
        cx.reset(session.ticket);
        session.requests += 1;
        msg.set_body(session.requests.to_string());
        Ok(cx[socket].send(msg)?)
    });
    Ok(())
}

/// One client asks once and the other keeps asking. Ends when the first has been forgotten.
fn demo(ctx: &Context, reactor: &mut Reactor<Sessions>, endpoint: &str) -> Result<()> {
    Dealer::builder(ctx).identity("brief").connect(endpoint)?.send("hello")?;
    let mut steady = Dealer::builder(ctx).identity("steady").connect(endpoint)?;
    let mut has_come = false;
    reactor.every(EXPIRY / 10, move |sessions, cx| {
        let is_known = sessions.contains_key(&b"brief"[..]);
        if has_come && !is_known {
            sessions.keys().for_each(|client| println!("{client} is still known"));
            cx.stop();
        }
        has_come |= is_known;
        Ok(steady.send("hello")?)
    });
    Ok(())
}

fn main() -> Result<()> {
    zmqkit::interrupt::enable()?;
    let (ctx, mut reactor) = (Context::new()?, Reactor::new()?);
    match &std::env::args().collect::<Vec<_>>()[1..] {
        [] => {
            serve(&mut reactor, Router::bind(&ctx, "inproc://server")?)?;
            demo(&ctx, &mut reactor, "inproc://server")?;
        }
        [endpoint] => {
            let socket = Router::bind(&ctx, endpoint)?;
            println!("endpoint: {}", socket.endpoint());
            serve(&mut reactor, socket)?;
        }
        _ => {
            eprintln!("usage: client_expiry [ENDPOINT]");
            std::process::exit(2)
        }
    }
    reactor.run(&mut Sessions::new())?;
    Ok(())
}
