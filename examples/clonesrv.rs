//! A key-value server whose clients keep copies of its map. Try it with `clonecli`.
//!
//! ```text
//! client DEALER -> SNAPSHOT    [ICANHAZ?], answered by each entry and then [KTHXBAI][sequence][]
//! PUBLISH -> client SUB        [key][sequence][value]
//! client PUSH -> COLLECT       [key][0][value]
//! ```

use zmqkit::patterns::CloneServer;
use zmqkit::{Context, Result};

fn main() -> Result<()> {
    let [_, snapshot, publish, collect] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: clonesrv SNAPSHOT PUBLISH COLLECT");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;
    let server = CloneServer::bind(&Context::new()?, snapshot, publish, collect)?;
    println!("snapshot: {}", server.snapshot_endpoint());
    println!("publish: {}", server.publish_endpoint());
    println!("collect: {}", server.collect_endpoint());

    let handle = server.handle();
    server.run()?;
    println!("{:?}", handle.stats());
    Ok(())
}
