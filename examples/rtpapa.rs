//! A ROUTER addresses a REP, which keeps the whole envelope and puts it back on its reply.
//! Only inproc allows this pair: over tcp and ipc, libzmq's handshake refuses it.
//!
//! ```text
//! ROUTER -> REP    [A][address 3][address 2][address 1][][request], which arrives as [request]
//! REP -> ROUTER    [A][address 3][address 2][address 1][][reply]
//! ```

use zmqkit::{Context, Rep, Result, Router};

fn main() -> Result<()> {
    let ctx = Context::new()?;
    let mut client = Router::builder(&ctx).mandatory(true).bind("inproc://routing")?;
    let mut worker = Rep::builder(&ctx).identity("A").connect(client.endpoint())?;

    client.send(["A", "address 3", "address 2", "address 1", "", "This is the workload"])?;
    println!("{}", worker.recv()?);

    worker.send("This is the reply")?;
    println!("{}", client.recv()?);
    Ok(())
}
