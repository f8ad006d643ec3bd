//! One broker of a cluster. It serves its clients with its own workers, and borrows a peer's when
//! they are all busy. Clients and workers are those of `balancer`.
//!
//! ```sh
//! at=tcp://127.0.0.1
//! cluster east $at:7000 $at:7001 $at:7002 $at:7003 west=$at:7012,$at:7013
//! cluster west $at:7010 $at:7011 $at:7012 $at:7013 east=$at:7002,$at:7003
//! ```

use zmqkit::patterns::Peering;
use zmqkit::{Context, Result};

fn usage() -> ! {
    eprintln!("usage: cluster NAME FRONTEND BACKEND CLOUD STATE [PEER=CLOUD,STATE ...]");
    std::process::exit(2)
}

fn parse_peer(text: &str) -> Option<(&str, (&str, &str))> {
    let (name, endpoints) = text.split_once('=')?;
    Some((name, endpoints.split_once(',')?))
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().collect();
    let [_, name, frontend, backend, cloud, state, peers @ ..] = &args[..] else { usage() };
    let peers: Vec<_> =
        peers.iter().map(|peer| parse_peer(peer).unwrap_or_else(|| usage())).collect();

    zmqkit::interrupt::enable()?;
    let mut broker = Peering::bind(&Context::new()?, name, frontend, backend, cloud, state)?;
    for (name, (cloud, state)) in peers {
        broker = broker.peer(name, cloud, state)?;
    }
    println!("frontend: {}\nbackend: {}", broker.frontend_endpoint(), broker.backend_endpoint());
    println!("cloud: {}\nstate: {}", broker.cloud_endpoint(), broker.state_endpoint());

    let handle = broker.handle();
    broker.run()?;
    println!("{:?}", handle.stats());
    Ok(())
}
