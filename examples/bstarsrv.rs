//! One server of a Binary Star pair. The active one echoes requests; try it with `bstarcli`.
//!
//! ```sh
//! bstarsrv primary tcp://127.0.0.1:5001 tcp://127.0.0.1:5003 tcp://127.0.0.1:5004
//! bstarsrv backup tcp://127.0.0.1:5002 tcp://127.0.0.1:5004 tcp://127.0.0.1:5003
//! ```
//!
//! A backup that starts alone waits for its primary. Add the argument `promote` to make it serve.

use zmqkit::patterns::{BinaryStar, Role};
use zmqkit::{Context, HandlerResult, Result};

fn usage() -> ! {
    eprintln!("usage: bstarsrv primary|backup FRONTEND STATE_BIND STATE_PEER [promote]");
    std::process::exit(2)
}

fn report(state: &str) -> HandlerResult {
    println!("now {state}");
    Ok(())
}

fn main() -> Result<()> {
    let mut args: Vec<_> = std::env::args().collect();
    let promote = args.last().is_some_and(|last| last == "promote");
    args.truncate(args.len() - usize::from(promote));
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
    if promote {
        server.handle().promote();
    }
    server.on_active(|| report("active")).on_passive(|| report("passive")).run()?;
    Ok(())
}
