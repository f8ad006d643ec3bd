//! Peering, step 2: the flow of requests. Each broker runs its own clients and workers, and sends
//! every fifth request to a peer.
//!
//! Run `peering2 127.0.0.1:7000 127.0.0.1:7010`, and the same with the two swapped. Where there
//! is ipc, plain names do too: `peering2 A B` and `peering2 B A`, in one folder.
//!
//! ```text
//! A's cloud backend -> B's cloud frontend    [B][client][][request], read as [A][client][][request]
//! B's backend -> B's worker                  [worker][][A][client][][request]
//! ```

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use zmqkit::patterns::{Client, Worker};
use zmqkit::{Actor, Context, Frame, HandlerResult, Key, Msg, Reactor, Result, Router, interrupt};

/// Some brokers put a delimiter after their name. A worker would take it for the end of the
/// envelope, so this stands in for it on the way there and back.
const DELIMITER: &str = "\0delimiter";

struct Broker {
    peers: Vec<String>,
    idle: VecDeque<Frame>,
    requests: usize,
    local_front: Key<Router>,
    local_back: Key<Router>,
    cloud_front: Key<Router>,
    cloud_back: Key<Router>,
}

impl Broker {
    fn on_client(&mut self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        self.requests += 1;
        if self.requests % 5 == 0 && !self.peers.is_empty() {
            msg.push(&self.peers[self.requests / 5 % self.peers.len()]);
            let Err(unreachable) = cx[self.cloud_back].try_send(msg) else { return Ok(()) };
            msg = unreachable.into_msg();
            msg.pop();
        }
        self.assign(cx, msg)
    }

    /// A peer's request goes to a worker here, and never on to another peer.
    fn on_peer_request(&mut self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        if msg.len() >= 5 && msg[1].is_empty() {
            msg[1] = DELIMITER.into();
        }
        self.assign(cx, msg)
    }

    fn assign(&mut self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        msg.wrap(self.idle.pop_front().ok_or("no worker is idle")?);
        if self.idle.is_empty() {
            cx.pause(self.local_front);
            cx.pause(self.cloud_front);
        }
        Ok(cx[self.local_back].send(msg)?)
    }

    fn on_worker(&mut self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        self.idle.extend(msg.unwrap());
        cx.resume(self.local_front);
        cx.resume(self.cloud_front);
        self.route_reply(cx, msg)
    }

    fn on_peer_reply(&mut self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        msg.unwrap();
        self.route_reply(cx, msg)
    }

    fn route_reply(&self, cx: &mut Reactor<Self>, mut msg: Msg) -> HandlerResult {
        // A lone frame is a worker's greeting.
        let [address, second, ..] = &mut msg[..] else { return Ok(()) };
        if *second == DELIMITER {
            *second = Frame::new();
        }
        let is_for_peer = self.peers.iter().any(|peer| *peer == *address);
        Ok(cx[if is_for_peer { self.cloud_front } else { self.local_front }].send(msg)?)
    }
}

/// A broker that is named by an address has the ports from there on; any other has ipc files.
fn endpoint(broker: &str, flow: &str) -> String {
    let Ok(mut address) = broker.parse::<SocketAddr>() else {
        return format!("ipc://{broker}-{flow}.ipc");
    };
    let earlier =
        ["state", "cloud", "localfe", "localbe"].into_iter().take_while(|&other| other != flow);
    address.set_port(address.port().saturating_add(earlier.count() as u16));
    format!("tcp://{address}")
}

fn client(ctx: &Context, endpoint: &str) -> Result<Actor> {
    let mut client = Client::connect(ctx, endpoint)?.attempts(None);
    Actor::spawn(ctx, move |start| {
        let _pipe = start.ready();
        loop {
            interrupt::sleep(Duration::from_secs(1))?;
            println!("Client: {}", client.request("HELLO")?.text());
        }
    })
}

fn main() -> Result<()> {
    let [_, me, peers @ ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        eprintln!("usage: peering2 ME PEER...");
        std::process::exit(2)
    };
    interrupt::enable()?;
    let ctx = Context::new()?;
    let [front, back, cloud] = ["localfe", "localbe", "cloud"].map(|end| endpoint(me, end));
    let named = Router::builder(&ctx).identity(me).linger(Duration::ZERO);
    let mut cloud_back = named.clone().mandatory(true).build()?;
    for peer in peers {
        cloud_back.connect(endpoint(peer, "cloud"))?;
    }

    let mut reactor = Reactor::new()?;
    let mut broker = Broker {
        peers: peers.to_vec(),
        idle: VecDeque::new(),
        requests: 0,
        local_front: reactor.add(Router::bind(&ctx, &front)?)?,
        local_back: reactor.add(Router::bind(&ctx, &back)?)?,
        cloud_front: reactor.add(named.handover(true).bind(&cloud)?)?,
        cloud_back: reactor.add(cloud_back)?,
    };
    println!("frontend: {front}\nbackend: {back}\ncloud: {cloud}");
    reactor.on_message(broker.local_front, Broker::on_client);
    reactor.on_message(broker.cloud_front, Broker::on_peer_request);
    reactor.on_message(broker.local_back, Broker::on_worker);
    reactor.on_message(broker.cloud_back, Broker::on_peer_reply);
    reactor.pause(broker.local_front);
    reactor.pause(broker.cloud_front);

    let worker = |reply: String| Worker::connect(&ctx, &back, move |_| Ok(reply.clone()))?.spawn();
    let _workers: Vec<_> =
        (0..3).map(|_| worker(format!("OK from {me}"))).collect::<Result<_>>()?;
    let _clients: Vec<_> = (0..10).map(|_| client(&ctx, &front)).collect::<Result<_>>()?;
    reactor.run(&mut broker)?;
    Ok(())
}
