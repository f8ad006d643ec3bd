//! Peering, step 3: both flows together, which is the library's `Peering`. Each broker runs clients
//! that send bursts of tasks and workers that are slow, so the busy borrow from the quiet.
//!
//! Run `peering3 127.0.0.1:7000 127.0.0.1:7010`, and the same with the two swapped. Where there
//! is ipc, plain names do too: `peering3 A B` and `peering3 B A`, in one folder.

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::thread;
use std::time::Duration;

use zmqkit::patterns::{Client, Peering, Worker};
use zmqkit::{Actor, Context, ErrorKind, Pull, Push, Reactor, Result, interrupt};

fn random_below(limit: u64) -> u64 {
    RandomState::new().hash_one(()) % limit
}

/// A broker that is named by an address has the ports from there on; any other has ipc files.
fn endpoint(broker: &str, flow: &str) -> String {
    let Ok(mut address) = broker.parse::<SocketAddr>() else {
        return format!("ipc://{broker}-{flow}.ipc");
    };
    let earlier = ["state", "cloud", "localfe", "localbe", "monitor"]
        .into_iter()
        .take_while(|&other| other != flow);
    address.set_port(address.port().saturating_add(earlier.count() as u16));
    format!("tcp://{address}")
}

fn client(ctx: &Context, me: &str) -> Result<Actor> {
    let client = Client::connect(ctx, endpoint(me, "localfe"))?;
    let mut client = client.timeout(Duration::from_secs(10)).attempts(1);
    let mut monitor = Push::connect(ctx, endpoint(me, "monitor"))?;
    Actor::spawn(ctx, move |start| {
        let _pipe = start.ready();
        loop {
            interrupt::sleep(Duration::from_millis(random_below(5000)))?;
            for _ in 0..random_below(15) {
                let task = format!("{:04X}", random_below(0x10000));
                monitor.send(match client.request(&task) {
                    Ok(reply) if reply == task => format!("done: {task}"),
                    Ok(reply) => format!("wrong reply to {task}: {}", reply.text()),
                    Err(error) if error.kind() == ErrorKind::TimedOut => format!("lost: {task}"),
                    Err(error) => return Err(error),
                })?;
            }
        }
    })
}

fn main() -> Result<()> {
    let [_, me, peers @ ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: peering3 ME PEER...");
        std::process::exit(2)
    };
    interrupt::enable()?;
    let ctx = Context::new()?;
    let [front, back, cloud, state] =
        ["localfe", "localbe", "cloud", "state"].map(|flow| endpoint(me, flow));
    let mut broker = Peering::bind(&ctx, me, &front, &back, &cloud, &state)?;
    for peer in peers {
        broker = broker.peer(peer, endpoint(peer, "cloud"), endpoint(peer, "state"))?;
    }
    println!("frontend: {front}\nbackend: {back}\ncloud: {cloud}\nstate: {state}");

    let (mut reactor, handle) = (Reactor::new()?, broker.handle());
    broker.add_to(&mut reactor)?;
    let monitor = reactor.add(Pull::bind(&ctx, endpoint(me, "monitor"))?)?;
    reactor.on_message(monitor, move |_, _, report| {
        let stats = handle.stats();
        println!(
            "{} ({} to peers, {} from peers)",
            report.text(),
            stats.to_peers,
            stats.from_peers
        );
        Ok(())
    });

    let work = |task| {
        thread::sleep(Duration::from_millis(random_below(1000)));
        Ok(task)
    };
    let worker = |_| Worker::connect(&ctx, &back, work)?.spawn();
    let _workers: Vec<_> = (0..5).map(worker).collect::<Result<_>>()?;
    let _clients: Vec<_> = (0..10).map(|_| client(&ctx, me)).collect::<Result<_>>()?;
    reactor.run(&mut ())?;
    Ok(())
}
