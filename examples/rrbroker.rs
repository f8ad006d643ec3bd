//! A request-reply broker: REQ clients on one side, REP workers on the other, dealt to in turn.
//!
//! ```text
//! client REQ -> FRONTEND ROUTER -> BACKEND DEALER -> worker REP
//! ```

use zmqkit::{Context, Dealer, Proxy, Result, Router};

fn main() -> Result<()> {
    let [_, frontend, backend] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: rrbroker FRONTEND BACKEND");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    let (frontend, backend) = (Router::bind(&ctx, frontend)?, Dealer::bind(&ctx, backend)?);
    println!("frontend: {}\nbackend: {}", frontend.endpoint(), backend.endpoint());
    Proxy::new(frontend, backend).run()?;
    Ok(())
}
