//! The library's load balancer: each request goes to the longest-idle worker.
//!
//! ```text
//! client REQ -> FRONTEND    [request]
//! worker REQ -> BACKEND     [READY], then [client][][reply] to each [client][][request]
//! worker DEALER -> BACKEND  the same after [01], with the heartbeat [02] each second, both ways
//! ```

use zmqkit::patterns::Balancer;
use zmqkit::{Context, Result};

fn main() -> Result<()> {
    let [_, frontend, backend] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: balancer FRONTEND BACKEND");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;
    let balancer = Balancer::bind(&Context::new()?, frontend, backend)?;
    println!("frontend: {}", balancer.frontend_endpoint());
    println!("backend: {}", balancer.backend_endpoint());

    let handle = balancer.handle();
    balancer.run()?;
    println!("{:?}", handle.stats());
    Ok(())
}
