//! One broker of a cluster. It serves its clients with its own workers, and borrows a peer's when
//! they are all busy. Clients and workers are those of `balancer`.
//!
//! ```sh
//! cluster east ipc://e-front ipc://e-back ipc://e-cloud ipc://e-state west=ipc://w-cloud,ipc://w-state
//! cluster west ipc://w-front ipc://w-back ipc://w-cloud ipc://w-state east=ipc://e-cloud,ipc://e-state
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
