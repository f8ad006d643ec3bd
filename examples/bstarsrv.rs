//! One server of a Binary Star pair. The active one echoes requests; try it with `bstarcli`.
//!
//! ```sh
//! bstarsrv primary ipc://primary ipc://primary-state ipc://backup-state
//! bstarsrv backup ipc://backup ipc://backup-state ipc://primary-state
//! ```

use zmqkit::patterns::{BinaryStar, Role};
use zmqkit::{Context, HandlerResult, Result};

fn usage() -> ! {
    eprintln!("usage: bstarsrv primary|backup FRONTEND STATE_BIND STATE_PEER");
    std::process::exit(2)
}

fn report(state: &str) -> HandlerResult {
    println!("now {state}");
    Ok(())
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().collect();
    let [_, role, frontend, state, peer] = &args[..] else { usage() };
    let role = match role.as_str() {
        "primary" => Role::Primary,
        "backup" => Role::Backup,
        _ => usage(),
    };
    zmqkit::interrupt::enable()?;
    let echo = |request| Ok(request);
    let server = BinaryStar::bind(&Context::new()?, role, frontend, state, peer, echo)?;
    println!("frontend: {}\nstate: {}", server.frontend_endpoint(), server.state_endpoint());
    server.on_active(|| report("active")).on_passive(|| report("passive")).run()?;
    Ok(())
}
