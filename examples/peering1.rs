//! Peering, step 1: the flow of state. Each broker publishes a made-up number of free workers,
//! and prints those of its peers.
//!
//! Run `peering1 127.0.0.1:7000 127.0.0.1:7010`, and the same with the two swapped. Where there
//! is ipc, plain names do too: `peering1 A B` and `peering1 B A`, in one folder.
//!
//! ```text
//! own PUB -> each peer's SUB    [name][free workers]
//! ```

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::time::Duration;

use zmqkit::{Context, Pub, Reactor, Result, Sub};

fn endpoint(broker: &str) -> String {
    match broker.parse::<SocketAddr>() {
        Ok(address) => format!("tcp://{address}"),
        Err(_) => format!("ipc://{broker}-state.ipc"),
    }
}

fn main() -> Result<()> {
    let [_, me, peers @ ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: peering1 ME PEER...");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    let mut own_state = Pub::bind(&ctx, endpoint(me))?;
    let mut peer_states = Sub::builder(&ctx).subscribe("").build()?;
    for peer in peers {
        peer_states.connect(endpoint(peer))?;
    }
    println!("state: {}", own_state.endpoint());

    let mut reactor = Reactor::new()?;
    let peer_states = reactor.add(peer_states)?;
    reactor.on_message(peer_states, |_, _, msg| {
        if let [peer, free] = &msg[..] {
            println!("{peer} - {free} workers free");
        }
        Ok(())
    });
    let me = me.clone();
    reactor.every(Duration::from_secs(1), move |_, _| {
        let free = RandomState::new().hash_one(()) % 10;
        Ok(own_state.send((&me, free.to_string()))?)
    });
    reactor.run(&mut ())?;
    Ok(())
}
