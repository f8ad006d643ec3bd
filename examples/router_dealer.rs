//! One ROUTER serves several named DEALERs, which need not wait for one reply to ask again.
//!
//! ```text
//! the client sends [][request], and the server reads [client][][request]
//! ```

use zmqkit::{Context, Dealer, Reactor, Result, Router};

const CLIENTS: u32 = 3;
const REQUESTS_EACH: u32 = 2;

fn main() -> Result<()> {
    if std::env::args().len() > 1 {
        eprintln!("usage: router_dealer");
        std::process::exit(2)
    }
    let ctx = Context::new()?;
    let mut reactor = Reactor::new()?;
    let server = reactor.add(Router::bind(&ctx, "tcp://127.0.0.1:*")?)?;
    reactor.on_message(server, move |_, cx, mut msg| {
        println!("server got {msg:?}");
        msg.set_body(format!("{} back from the server", msg.text()));
        Ok(cx[server].send(msg)?)
    });

    for number in 0..CLIENTS {
        let name = format!("client {number}");
        let mut client =
            Dealer::builder(&ctx).identity(&name).connect(reactor[server].endpoint())?;
        for request in 1..=REQUESTS_EACH {
            client.send(("", format!("request {request} of {name}")))?;
        }
        let client = reactor.add(client)?;
        reactor.on_message(client, move |awaited: &mut u32, cx, reply| {
            println!("{name} got {}", reply.text());
            *awaited -= 1;
            if *awaited == 0 {
                cx.stop();
            }
            Ok(())
        });
    }
    reactor.run(&mut (CLIENTS * REQUESTS_EACH))?;
    Ok(())
}
