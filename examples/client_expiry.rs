//! A server that keeps state for each client, and forgets a client when it leaves, or after 2 s of
//! silence. A client whose machine dies is never seen to leave, so its state has to expire.
//!
//! The state is a count of requests, which is also the reply. With no arguments the program runs
//! two clients of its own; with `ENDPOINT` it serves until Ctrl-C.

use std::collections::HashMap;
use std::time::Duration;

use zmqkit::{Context, Dealer, Departure, Frame, Reactor, Result, Router, Timer, libzmq};

const EXPIRY: Duration = Duration::from_secs(2);

struct Session {
    requests: u64,
    ticket: Timer,
}

type Sessions = HashMap<Frame, Session>;

fn serve(reactor: &mut Reactor<Sessions>, socket: Router) -> Result<()> {
    let socket = reactor.add(socket)?;
    reactor.on_message(socket, move |sessions, cx, mut msg| {
        if let Some(Departure { identity, .. }) = Departure::parse(&msg) {
            if let Some(session) = sessions.remove(identity) {
                println!("{identity} left after {} requests", session.requests);
                cx.cancel(session.ticket);
            }
            return Ok(());
        }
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
    let mut brief = Dealer::builder(ctx).identity("brief").connect(endpoint)?;
    brief.send("hello")?;
    let mut steady = Dealer::builder(ctx).identity("steady").connect(endpoint)?;
    let mut has_come = false;
    // It stays connected for as long as the reactor has it.
    reactor.add(brief)?;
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
    // The system's libzmq cannot tell who has left, so there every client has to expire.
    let router = Router::builder(&ctx).report_departures(libzmq::is_vendored());
    match &std::env::args().collect::<Vec<_>>()[1..] {
        [] => {
            serve(&mut reactor, router.bind("inproc://server")?)?;
            demo(&ctx, &mut reactor, "inproc://server")?;
        }
        [endpoint] => {
            let socket = router.bind(endpoint)?;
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
