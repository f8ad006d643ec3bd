//! A thread that keeps a running total, and is spoken to over its pipe.
//!
//! ```text
//! owner -> actor    [number]
//! actor -> owner    [total so far]
//! ```

use zmqkit::{Actor, ActorStart, Context, Result};

fn adder(start: ActorStart) -> Result<i64> {
    // An error before `ready` would come out of `Actor::spawn`.
    let mut pipe = start.ready();
    let mut total = 0;
    // Stopping the actor ends this wait.
    while let Ok(msg) = pipe.recv() {
        total += msg.text().parse::<i64>()?;
        pipe.send(total.to_string())?;
    }
    Ok(total)
}

fn main() -> Result<()> {
    let mut actor = Actor::spawn(&Context::new()?, adder)?;
    for number in ["1", "2", "39"] {
        actor.send(number)?;
        println!("total: {}", actor.recv()?.text());
    }
    if let Some(total) = actor.stop()? {
        println!("stopped at {total}");
    }
    Ok(())
}
