//! Every socket of every pattern under CURVE. Each server has keys of its own, and would refuse a
//! socket whose options the pattern had dropped.

use zmqkit::kind::Handshakes;
use zmqkit::patterns::{
    Balancer, BinaryStar, Client, CloneServer, CloneWriter, Peering, Replica, Role, SocketSpec,
    StarState, Worker,
};
use zmqkit::security::KeyPair;
use zmqkit::{Context, ErrorKind, Socket};

use crate::common::{ANY_PORT, PATIENCE, setup};
use crate::support::{BEAT, NEVER, await_stats, reserve};

struct Host {
    ctx: Context,
    keys: KeyPair,
}

impl Host {
    fn new(ctx: &Context) -> Self {
        Self { ctx: ctx.clone(), keys: KeyPair::generate().unwrap() }
    }

    fn at<K: Handshakes>(&self, endpoint: &str) -> SocketSpec<K> {
        (Socket::builder(&self.ctx).curve_server_for_anyone(&self.keys), endpoint).into()
    }

    fn any<K: Handshakes>(&self) -> SocketSpec<K> {
        self.at(ANY_PORT)
    }

    fn reach<K: Handshakes>(&self, endpoint: &str) -> SocketSpec<K> {
        let keys = KeyPair::generate().unwrap();
        (Socket::builder(&self.ctx).curve_client(&keys, self.keys.public_key()), endpoint).into()
    }
}

#[test]
fn a_balancer_serves_only_clients_that_have_its_key() {
    let (ctx, _watchdog) = setup();
    let host = Host::new(&ctx);
    let balancer = Balancer::bind(&ctx, host.any(), host.any()).unwrap();
    let (front, handle) = (balancer.frontend_endpoint().to_owned(), balancer.handle());
    let worker = Worker::connect(&ctx, host.reach(balancer.backend_endpoint()), Ok).unwrap();
    let _running = (balancer.spawn().unwrap(), worker.spawn().unwrap());

    for stranger in [(&front).into(), Host::new(&ctx).reach(&front)] {
        let mut stranger = Client::connect(&ctx, stranger).unwrap().timeout(BEAT);
        assert_eq!(stranger.request("let me in").unwrap_err().kind(), ErrorKind::TimedOut);
    }
    let mut client = Client::connect(&ctx, host.reach(&front)).unwrap().timeout(PATIENCE);
    assert_eq!(client.request("secret").unwrap(), "secret");
    assert_eq!(handle.stats().requests, 1);
}

#[test]
fn a_broker_borrows_from_peers_with_different_keys() {
    let (ctx, _watchdog) = setup();
    let bind = |name, host: &Host| {
        let broker = Peering::bind(&ctx, name, host.any(), host.any(), host.any(), host.any());
        broker.unwrap().heartbeat(BEAT)
    };
    let home = Host::new(&ctx);
    let (mut broker, mut running) = (bind("A", &home), Vec::new());
    for name in ["B", "C"] {
        let host = Host::new(&ctx);
        let peer = bind(name, &host);
        let (cloud, state) = (host.reach(peer.cloud_endpoint()), host.reach(peer.state_endpoint()));
        broker = broker.peer(name, cloud, state).unwrap();
        let worker = Worker::connect(&ctx, host.reach(peer.backend_endpoint()), move |_| Ok(name));
        running.push((name, peer.spawn().unwrap(), worker.unwrap().spawn().unwrap()));
    }
    let client = Client::connect(&ctx, home.reach(broker.frontend_endpoint())).unwrap();
    let mut client = client.timeout(10 * BEAT).attempts(None);
    let _broker = broker.peer_timeout(10 * BEAT).spawn().unwrap();
    while !running.is_empty() {
        let reply = client.request("who serves?").unwrap();
        running.retain(|(name, ..)| reply != *name);
    }
}

#[test]
fn a_binary_star_pair_fails_over() {
    let ((ctx, _watchdog), states) = (setup(), [reserve(), reserve()]);
    let (hosts, names) = ([Host::new(&ctx), Host::new(&ctx)], ["primary", "backup"]);
    let [primary, backup] = [(0, Role::Primary), (1, Role::Backup)].map(|(me, role)| {
        let state = hosts[me].at(&states[me].endpoint);
        let peer = hosts[1 - me].reach(&states[1 - me].endpoint);
        let sign = move |_| Ok(names[me]);
        BinaryStar::bind(&ctx, role, hosts[me].any(), state, peer, sign).unwrap().heartbeat(BEAT)
    });
    let fronts = [(&hosts[0], &primary), (&hosts[1], &backup)];
    let [first, second] = fronts.map(|(host, server)| host.reach(server.frontend_endpoint()));
    let client = Client::failover(&ctx, first, second).unwrap().timeout(NEVER);
    let (handle, primary, _backup) = (backup.handle(), primary.spawn(), backup.spawn().unwrap());
    await_stats(&handle, |stats| stats.state == StarState::Passive);

    let mut client = client.retry_delay(BEAT).attempts(None);
    assert_eq!(client.request("who serves?").unwrap(), "primary");
    drop(primary.unwrap());
    assert_eq!(client.timeout(10 * BEAT).request("who serves?").unwrap(), "backup");
}

#[test]
fn a_replica_follows_its_server() {
    let (ctx, _watchdog) = setup();
    let host = Host::new(&ctx);
    let server = CloneServer::bind(&ctx, host.any(), host.any(), host.any()).unwrap();
    let (snapshot, publish) = (server.snapshot_endpoint(), server.publish_endpoint());
    let replica = Replica::connect(&ctx, host.reach(snapshot), host.reach(publish)).unwrap();
    let mut writer = CloneWriter::connect(&ctx, host.reach(server.collect_endpoint())).unwrap();
    let (view, handle) = (replica.view(), replica.handle());
    let _running = (server.spawn().unwrap(), replica.check_interval(BEAT).spawn().unwrap());

    // Until one has come as an update, not in a snapshot.
    for key in (0_u32..).take_while(|_| handle.stats().updates == 0) {
        writer.set(key.to_be_bytes(), "secret").unwrap();
        view.wait_until(PATIENCE, |map| map.len() == key as usize + 1).unwrap();
    }
}
