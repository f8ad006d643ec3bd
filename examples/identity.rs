//! A ROUTER knows each peer by an identity: the peer's own, or one that it makes up.
//!
//! ```text
//! REQ -> ROUTER    [identity][][body]
//! ```

use zmqkit::{Context, Req, Result, Router};

fn main() -> Result<()> {
    let ctx = Context::new()?;
    let mut sink = Router::bind(&ctx, "inproc://example")?;

    let mut anonymous = Req::connect(&ctx, sink.endpoint())?;
    anonymous.send("ROUTER uses a generated UUID")?;
    println!("{}", sink.recv()?);

    let mut identified = Req::builder(&ctx).identity("Hello").connect(sink.endpoint())?;
    identified.send("ROUTER socket uses REQ's socket identity")?;
    println!("{}", sink.recv()?);
    Ok(())
}
