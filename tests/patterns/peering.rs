//! A peering broker, among peers played by plain sockets.

use std::time::Duration;

use zmqkit::patterns::{Peering, PeeringStats, ServiceHandle, Worker};
use zmqkit::{Actor, Context, Dealer, ErrorKind, Exit, Msg, Router, Sub, XPub};

use crate::common::{ANY_PORT, setup};
use crate::support::{BEAT, NEVER, await_stats, next, req, reserve, serve};

const FRONT: &str = "inproc://front";
const BACK: &str = "inproc://back";
const CLOUD: &str = "inproc://cloud";
const STATE: &str = "inproc://state";

struct Peer {
    name: &'static str,
    cloud: Router,
    state: XPub,
}

impl Peer {
    fn announce(&mut self, room: u32) {
        self.state.send((self.name, room.to_string())).unwrap();
    }

    fn echo(&mut self) -> Msg {
        let request = next(&mut self.cloud);
        self.cloud.send(&request).unwrap();
        request
    }
}

/// Runs the broker "A" with the peers "B" and "C".
fn start(
    ctx: &Context,
    heartbeat: Duration,
    peer_timeout: Duration,
) -> (ServiceHandle<PeeringStats>, [Peer; 2], Actor<Exit>) {
    let mut broker = Peering::bind(ctx, "A", FRONT, BACK, CLOUD, STATE).unwrap();
    let mut peers = ["B", "C"].map(|name| Peer {
        name,
        cloud: Router::builder(ctx).identity(name).bind(format!("{CLOUD}-{name}")).unwrap(),
        state: XPub::bind(ctx, format!("{STATE}-{name}")).unwrap(),
    });
    for peer in &mut peers {
        broker = broker.peer(peer.name, peer.cloud.endpoint(), peer.state.endpoint()).unwrap();
        next(&mut peer.state);
    }
    let broker = broker.heartbeat(heartbeat).peer_timeout(peer_timeout);
    (broker.handle(), peers, broker.spawn().unwrap())
}

fn borrower(ctx: &Context, name: &str) -> Dealer {
    Dealer::builder(ctx).identity(name).connect(CLOUD).unwrap()
}

#[test]
fn local_workers_come_first_and_each_peer_gets_no_more_than_it_announced() {
    let (ctx, _watchdog) = setup();
    let (handle, [mut b, mut c], _broker) = start(&ctx, NEVER, NEVER);
    let mut worker = req(&ctx, "worker", BACK, "READY");
    b.announce(2);
    c.announce(1);
    await_stats(&handle, |stats| stats.live_peers == 2 && stats.balancer.idle_workers == 1);

    let mut client = Dealer::builder(&ctx).identity("client").connect(FRONT).unwrap();
    (1..=6).for_each(|number| client.send(("", number.to_string())).unwrap());
    assert_eq!(next(&mut worker), ["client", "", "1"]);
    assert_eq!(b.echo(), ["A", "client", "", "2"]);
    let mut rest = [b.echo(), c.echo()].map(|request| request.text().into_owned());
    rest.sort();
    assert_eq!(rest, ["3", "4"]);

    // The last two wait, for whoever has room first.
    await_stats(&handle, |stats| stats.peer_replies == 3 && stats.balancer.waiting_requests == 2);
    c.announce(1);
    assert_eq!(c.echo().text(), "5");
    worker.send(["client", "", "1"]).unwrap();
    assert_eq!(serve(&mut worker, "6").text(), "6");
    let mut replies = [(); 6].map(|()| next(&mut client).text().into_owned());
    replies.sort();
    assert_eq!(replies, ["1", "2", "3", "4", "5", "6"]);
}

#[test]
fn a_peers_request_waits_for_a_local_worker_and_does_not_hold_up_local_ones() {
    let (ctx, _watchdog) = setup();
    let (handle, [_b, mut c], _broker) = start(&ctx, NEVER, NEVER);
    c.announce(9);
    await_stats(&handle, |stats| stats.live_peers == 1);
    let mut b = borrower(&ctx, "B");
    b.send(["far", "", "borrowed"]).unwrap();
    await_stats(&handle, |stats| stats.from_peers == 1);

    let _client = req(&ctx, "near", FRONT, "local");
    assert_eq!(c.echo(), ["A", "near", "", "local"]);
    assert_eq!(serve(&mut req(&ctx, "worker", BACK, "READY"), "OK"), ["B", "far", "", "borrowed"]);
    assert_eq!(next(&mut b), ["far", "", "OK"]);
}

#[test]
fn replies_find_their_way_back_whatever_the_senders_name_and_framing() {
    let (ctx, _watchdog) = setup();
    let (_handle, [mut b, _c], _broker) = start(&ctx, NEVER, NEVER);
    let mut namesake = req(&ctx, "C", FRONT, "through B");
    b.announce(1);
    b.echo();
    assert_eq!(next(&mut namesake), "through B");

    let _worker = Worker::connect(&ctx, BACK, |_| Ok("OK")).unwrap().spawn().unwrap();
    namesake.send("here").unwrap();
    assert_eq!(next(&mut namesake), "OK");
    for mut sender in ["C", "unlisted"].map(|name| borrower(&ctx, name)) {
        for envelope in [&["client", ""][..], &["", "client", ""], &[""]] {
            let with = |body| envelope.iter().copied().chain([body]).collect::<Msg>();
            sender.send(with("work")).unwrap();
            assert_eq!(next(&mut sender), with("OK"));
        }
    }
}

#[test]
fn capacity_is_announced_when_it_changes() {
    let (ctx, _watchdog) = setup();
    let mut watcher = Sub::builder(&ctx).subscribe("").connect(STATE).unwrap();
    let _running = start(&ctx, NEVER, NEVER);
    let mut worker = req(&ctx, "worker", BACK, "READY");
    assert_eq!(next(&mut watcher), ["A", "1"]);
    let _client = req(&ctx, "client", FRONT, "work");
    assert_eq!(next(&mut watcher), ["A", "0"]);
    serve(&mut worker, "OK");
    assert_eq!(next(&mut watcher), ["A", "1"]);
}

#[test]
fn capacity_is_repeated_for_late_joiners_and_a_silent_peer_is_forgotten() {
    let (ctx, _watchdog) = setup();
    let (handle, [mut b, _c], _broker) = start(&ctx, BEAT, BEAT);
    b.announce(9);
    b.state.send("seen after that").unwrap();
    await_stats(&handle, |stats| stats.balancer.malformed == 1);
    await_stats(&handle, |stats| stats.live_peers == 0);

    let _client = req(&ctx, "client", FRONT, "work");
    await_stats(&handle, |stats| stats.balancer.requests == 1);
    let mut worker = req(&ctx, "worker", BACK, "READY");
    serve(&mut worker, "OK");
    assert_eq!(await_stats(&handle, |stats| stats.balancer.idle_workers == 1).to_peers, 0);
    let mut late = Sub::builder(&ctx).subscribe("").connect(STATE).unwrap();
    while next(&mut late) != ["A", "1"] {}
    assert_eq!(next(&mut late), ["A", "1"]);
}

#[test]
fn a_peer_that_announces_room_but_cannot_be_reached_costs_no_request() {
    let ((ctx, _watchdog), dead) = (setup(), reserve());
    let mut state = XPub::bind(&ctx, ANY_PORT).unwrap();
    let broker = Peering::bind(&ctx, "A", FRONT, BACK, CLOUD, STATE).unwrap().peer_timeout(NEVER);
    let broker = broker.peer("B", &dead.endpoint, state.endpoint()).unwrap();
    let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
    next(&mut state);
    state.send(("B", u64::MAX.to_string())).unwrap();
    await_stats(&handle, |stats| stats.live_peers == 1);

    let _client = req(&ctx, "client", FRONT, "work");
    await_stats(&handle, |stats| stats.balancer.requests == 1);
    assert_eq!(next(&mut req(&ctx, "worker", BACK, "READY")), ["client", "", "work"]);
}

#[test]
fn malformed_messages_from_peers_are_counted_and_dropped() {
    let (ctx, _watchdog) = setup();
    let (handle, [mut b, _c], _broker) = start(&ctx, NEVER, NEVER);
    let mut client = req(&ctx, "client", FRONT, "work");
    [["C", "5"], ["B", "many"]].into_iter().for_each(|state| b.state.send(state).unwrap());
    borrower(&ctx, "B").send("no envelope").unwrap();
    assert_eq!(await_stats(&handle, |stats| stats.balancer.malformed == 3).live_peers, 0);

    b.announce(1);
    let request = next(&mut b.cloud);
    b.cloud.send(["A", "client"]).unwrap();
    b.cloud.send(["A", "C", "client", "", "for another peer"]).unwrap();
    b.cloud.send(request).unwrap();
    assert_eq!(next(&mut client), "work");
    assert_eq!(handle.stats().balancer.malformed, 5);
}

#[test]
fn bad_and_repeated_names_are_refused() {
    let (ctx, _watchdog) = setup();
    let bind = |name| Peering::bind(&ctx, name, ANY_PORT, ANY_PORT, ANY_PORT, ANY_PORT);
    let long = "x".repeat(256);
    assert_eq!(bind("").unwrap_err().kind(), ErrorKind::InvalidInput);
    for name in ["A", "B", "", "\0B", &long] {
        let broker = bind("A").unwrap().peer("B", CLOUD, STATE).unwrap();
        let error = broker.peer(name, CLOUD, STATE).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains("name"));
    }
}
