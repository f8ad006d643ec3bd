//! A client of `clonesrv`. It keeps a copy of the map and prints what changes, and each second
//! sets a random key. Start several, and restart the server.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use zmqkit::patterns::{Change, CloneWriter, Replica};
use zmqkit::{Context, ErrorKind, Reactor, Result};

fn random_below(limit: u64) -> String {
    (RandomState::new().hash_one(()) % limit).to_string()
}

fn main() -> Result<()> {
    let [_, snapshot, publish, collect] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: clonecli SNAPSHOT PUBLISH COLLECT");
        std::process::exit(2)
    };
    zmqkit::interrupt::enable()?;
    let ctx = Context::new()?;
    let mut reactor = Reactor::new()?;

    let replica = Replica::connect(&ctx, snapshot, publish)?;
    let view = replica.view();
    let replica = replica.on_change(move |change| {
        match change {
            Change::Snapshot { sequence, .. } => {
                println!("snapshot {sequence}: {} keys", view.with(|map| map.len()));
            }
            Change::Update { key, value, sequence, .. } => {
                println!("update {sequence}: {} = {}", key.escape_ascii(), value.escape_ascii());
            }
            _ => {}
        }
        Ok(())
    });
    let replica = replica.on_server_lost(|| {
        println!("server lost");
        Ok(())
    });
    replica.add_to(&mut reactor)?;

    let mut writer = CloneWriter::connect(&ctx, collect)?;
    reactor.every(Duration::from_secs(1), move |_, _| {
        match writer.try_set(random_below(10_000), random_below(1_000_000)) {
            // The server has been away for so long that the queue is full.
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(()),
            queued => Ok(queued?),
        }
    });
    reactor.run(&mut ())?;
    Ok(())
}
