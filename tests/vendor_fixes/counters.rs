use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use zmqkit::kind::Kind;
use zmqkit::{
    Context, Dealer, Drops, Endpoints, Pub, Pull, Push, Rep, Req, Router, SocketStats, SocketType,
    Stream, Sub, Volume, XPub, XSub,
};

use crate::common::raw_peer::{COMMAND, MORE};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, fill, ipc};
use crate::ends::{Log, each_wiring};
use crate::support::{LARGE, RawServer, brisk, next, scene, settle};

/// No event says that a figure has changed. The watchdog ends a wait in vain.
pub(crate) fn await_stats<K: Kind>(
    socket: &Endpoints<K>,
    is_done: impl Fn(&SocketStats) -> bool,
) -> SocketStats {
    loop {
        match socket.stats() {
            stats if is_done(&stats) => return stats,
            _ => thread::sleep(Duration::from_millis(1)),
        }
    }
}

pub(crate) fn size(volume: impl Into<Option<Volume>>) -> (u64, u64) {
    volume.into().map(|volume| (volume.messages, volume.bytes)).unwrap()
}

/// Full, unknown, conflated and disconnected.
fn causes(drops: impl Into<Option<Drops>>) -> [u64; 4] {
    let drops = drops.into().unwrap();
    [drops.peer_full, drops.unknown_peer, drops.conflated, drops.disconnected]
}

fn adds_up(stats: &SocketStats) -> bool {
    let lost = stats.send_drops.unwrap().total() + stats.unmatched.unwrap();
    stats.accepted.messages == size(stats.sent).0 + size(stats.send_queue).0 + lost
}

/// Over inproc it has room for two messages, from a sender with a mark of one.
fn narrow(ctx: &Context, topics: &[&str], endpoint: &str) -> Sub {
    let builder = topics.iter().fold(Sub::builder(ctx).hwm(1), |it, topic| it.subscribe(topic));
    builder.connect(endpoint).unwrap()
}

#[test]
fn messages_are_counted() {
    each_wiring(|ctx, wiring| {
        let (mut dealer, mut router) = (Dealer::new(ctx).unwrap(), Router::new(ctx).unwrap());
        wiring.join(&mut dealer, &mut router);
        (0..5).for_each(|_| dealer.send(("ab", vec![0; 98])).unwrap());
        await_stats(&router, |stats| size(stats.recv_queue) == (5, 500));
        let identity = next(&mut router).pop().unwrap();
        router.send((identity, "reply")).unwrap();
        assert_eq!(next(&mut dealer), "reply");

        let stats = router.stats();
        assert_eq!([size(stats.received), size(stats.recv_queue)], [(1, 100), (4, 400)]);
        assert_eq!([size(stats.accepted), size(stats.sent)], [(1, 5); 2]);
        let stats = dealer.stats();
        assert_eq!([size(stats.accepted), size(stats.sent)], [(5, 500); 2]);
        assert_eq!([size(stats.received), size(stats.send_queue)], [(1, 5), (0, 0)]);
        assert_eq!((stats.connections, causes(stats.send_drops)), (Some(1), [0; 4]));

        let handle = router.stats_handle();
        router.close_and_wait().unwrap();
        let stats = thread::spawn(move || handle.stats()).join().unwrap();
        assert_eq!((size(stats.recv_queue), causes(stats.recv_drops)), ((0, 0), [0, 0, 0, 4]));
        assert_eq!((size(stats.sent), stats.connections), ((1, 5), Some(0)));
    });
}

#[test]
fn a_publisher_counts_each_drop_against_the_subscriber_that_wanted_it() {
    scene(|ctx, _| {
        let log = Log::capture();
        let mut publisher = Pub::builder(ctx).hwm(1).bind("inproc://news").unwrap();
        let mut quick = narrow(ctx, &["a"], "inproc://news");
        let _slow = narrow(ctx, &["a", "ab"], "inproc://news");
        let _other = narrow(ctx, &["b"], "inproc://news");
        (0..3).for_each(|_| publisher.send("b").unwrap());
        for _ in 0..10 {
            publisher.send(("ab", "x", "y")).unwrap();
            next(&mut quick);
        }
        publisher.send(("c", "nobody wants this")).unwrap();

        let peers = publisher.peers().unwrap();
        let drops: Vec<_> = peers.iter().map(|peer| peer.send_drops.peer_full).collect();
        assert_eq!(drops, [0, 8, 1]);
        assert_eq!([size(peers[0].sent), size(peers[1].send_queue)], [(10, 40), (2, 8)]);
        assert_eq!(peers[0].peer.socket_type, Some(SocketType::Sub));
        let stats = publisher.stats();
        assert_eq!((causes(stats.send_drops), stats.unmatched), ([9, 0, 0, 0], Some(1)));
        assert_eq!([size(stats.received), size(quick.stats().sent)], [(0, 0); 2]);

        let opening = "WARN PUB at inproc://news: dropped a message: the peer's queue is full";
        for count in [1, 2, 4, 8] {
            assert_eq!(log.next(), format!("{opening} ({count} so far)"));
        }
    });
}

#[test]
fn drops_are_counted_under_inverted_matching_and_upstream() {
    scene(|ctx, _| {
        let mut publisher = Pub::builder(ctx).hwm(1).invert_matching(true).build().unwrap();
        let _subscriber = narrow(ctx, &["a"], &publisher.bind("inproc://inverted").unwrap());
        ["b", "b", "b", "a", "b"].into_iter().for_each(|topic| publisher.send(topic).unwrap());
        let stats = publisher.stats();
        assert_eq!((causes(stats.send_drops), stats.unmatched), ([2, 0, 0, 0], Some(1)));

        let mut upstream = XSub::builder(ctx).hwm(1).build().unwrap();
        upstream.send("for nobody").unwrap();
        let _top = XPub::builder(ctx).hwm(1).bind("inproc://top").unwrap();
        upstream.connect("inproc://top").unwrap();
        (0..5).for_each(|_| upstream.send(("data", "more")).unwrap());
        let stats = upstream.stats();
        assert_eq!((causes(stats.send_drops), stats.unmatched), ([3, 0, 0, 0], Some(1)));
        assert!(adds_up(&stats), "{stats:?}");
    });
}

#[test]
fn a_router_counts_what_it_drops_but_not_what_it_refuses() {
    scene(|ctx, _| {
        for (mandatory, expected) in [(false, [3, 1, 0, 0]), (true, [0; 4])] {
            let mut router = Router::builder(ctx).hwm(1).mandatory(mandatory).build().unwrap();
            let endpoint = router.bind(format!("inproc://{mandatory}")).unwrap();
            let _peer = Dealer::builder(ctx).hwm(1).identity("A").connect(endpoint).unwrap();
            let sends = ["A", "A", "A", "B", "A", "A"].map(|to| router.try_send([to, "", "x"]));
            let stats = router.stats();
            assert_eq!(causes(stats.send_drops), expected);
            assert_eq!(stats.accepted.messages, sends.iter().flatten().count() as u64);
            assert!(adds_up(&stats), "{stats:?}");
        }
    });
}

#[test]
fn a_reply_to_a_client_that_has_left_is_counted() {
    scene(|ctx, _| {
        let mut server = Rep::bind(ctx, ANY_PORT).unwrap();
        let mut client = Req::connect(ctx, server.endpoint()).unwrap();
        client.send("hello").unwrap();
        next(&mut server);
        drop(client);
        await_stats(&server, |stats| stats.connections == Some(0));
        server.send("too late").unwrap();
        let stats = await_stats(&server, |stats| stats.send_drops.unwrap().total() == 1);
        assert_eq!([size(stats.sent), size(stats.send_queue)], [(0, 0); 2]);
    });
}

#[test]
fn conflated_messages_are_counted() {
    scene(|ctx, dir| {
        let mut push: Push = brisk(ctx).conflate(true).connect(ipc(dir, "nobody")).unwrap();
        ["1", "22", "333"].into_iter().for_each(|body| push.send(("x", body)).unwrap());
        let stats = push.stats();
        assert_eq!((size(stats.send_queue), causes(stats.send_drops)), ((1, 4), [0, 0, 2, 0]));

        let mut pull = Pull::builder(ctx).conflate(true).recv_hwm_bytes(1).bind(ANY_PORT).unwrap();
        let mut peers = [(); 2].map(|()| RawPeer::connect(pull.port().unwrap(), "PUSH"));
        for peer in &mut peers {
            (0..3).for_each(|_| peer.send(0, b"four"));
            peer.sync();
        }
        next(&mut pull);
        let stats = pull.stats();
        assert_eq!((size(stats.received), causes(stats.recv_drops)), ((1, 4), [0, 0, 5, 0]));
    });
}

#[test]
fn what_is_queued_when_a_connection_ends_is_counted_as_dropped() {
    scene(|ctx, dir| {
        let mut push: Push = brisk(ctx).send_hwm(4).bind(ipc(dir, "push")).unwrap();
        let stuck = RawPeer::ipc(push.endpoint(), "PULL", b"");
        (0..4).for_each(|_| push.send(vec![0; LARGE]).unwrap());
        drop(stuck);
        let stats = await_stats(&push, |stats| size(stats.send_queue) == (0, 0) && adds_up(stats));
        assert!(causes(stats.send_drops)[3] >= 2, "{stats:?}");

        let mut push: Push = brisk(ctx).send_hwm(3).connect(ipc(dir, "nobody")).unwrap();
        assert_eq!((fill(&mut push, "x"), push.stats().connections), (3, Some(0)));
        let handle = push.stats_handle();
        push.close_and_wait().unwrap_err();
        let stats = handle.stats();
        assert_eq!((size(stats.sent), causes(stats.send_drops)), ((0, 0), [0, 0, 0, 3]));
    });
}

#[test]
fn what_leaves_during_the_linger_is_counted_as_sent() {
    scene(|ctx, dir| {
        let mut push = Push::builder(ctx).linger(PATIENCE).connect(ipc(dir, "late")).unwrap();
        (0..7).for_each(|_| push.send("x").unwrap());
        let (handle, closing) = (push.stats_handle(), thread::spawn(|| push.close_and_wait()));
        let _pull = Pull::bind(ctx, ipc(dir, "late")).unwrap();
        closing.join().unwrap().unwrap();
        let stats = handle.stats();
        assert_eq!((size(stats.sent), causes(stats.send_drops)), ((7, 7), [0; 4]));
    });
}

#[test]
fn half_a_message_leaves_no_bytes_in_the_queue() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let pull: Pull = brisk(ctx).connect(&server.endpoint).unwrap();
        let mut peer = server.greet("PUSH");
        peer.send(0, b"whole");
        peer.send(MORE, b"half");
        await_stats(&pull, |stats| size(stats.recv_queue) == (1, 9));
        drop(peer);
        await_stats(&pull, |stats| size(stats.recv_queue) == (1, 5));
    });
}

#[test]
fn peers_name_the_slow_subscriber() {
    scene(|ctx, _| {
        let log = Log::capture();
        let mut publisher: XPub = brisk(ctx).send_hwm(2).bind(ANY_PORT).unwrap();
        let mut quick = Sub::builder(ctx).subscribe("").connect(publisher.endpoint()).unwrap();
        let slow = RawPeer::subscriber(publisher.port().unwrap(), b"");
        publisher.wait_for_subscribers(2, PATIENCE).unwrap();
        while publisher.stats().send_drops.unwrap().peer_full == 0 {
            publisher.send(vec![0; LARGE]).unwrap();
            next(&mut quick);
        }
        let address = format!("tcp://{}", slow.0.local_addr().unwrap());
        let peers = publisher.peers().unwrap();
        let losers = peers.iter().filter(|peer| peer.send_drops.total() > 0);
        assert_eq!(Vec::from_iter(losers.map(|it| it.peer.to_string())), [&*address]);
        assert!(peers.iter().all(|peer| peer.endpoint == publisher.endpoint()));
        assert!(peers.iter().all(|peer| !peer.age.is_zero() && peer.age < 2 * PATIENCE));
        let line = log.next();
        assert!(line.contains(&format!(", peer {address}: dropped a message")), "{line}");

        drop(slow);
        await_stats(&publisher, |stats| stats.connections == Some(1));
        assert_eq!(publisher.peers().unwrap().len(), 1);
    });
}

#[test]
fn peers_have_the_identity_that_reaches_them() {
    scene(|ctx, dir| {
        let mut router = Router::bind(ctx, ipc(dir, "router")).unwrap();
        let mut nameless = Dealer::connect(ctx, router.endpoint()).unwrap();
        nameless.send("hello").unwrap();
        let identity = next(&mut router).pop().unwrap();
        let peer = router.peers().unwrap().remove(0).peer;
        assert_eq!((peer.identity, peer.address), (Some(identity), None));
        assert_eq!(peer.process_id, Some(std::process::id()));

        let server = Dealer::builder(ctx).identity("own").bind(ANY_PORT).unwrap();
        router.connect_as("given", server.endpoint()).unwrap();
        await_stats(&router, |stats| stats.connections == Some(2));
        let expected = format!("{} identity \"given\"", server.endpoint());
        assert_eq!(router.peers().unwrap()[1].peer.to_string(), expected);

        let mut stream = Stream::bind(ctx, ANY_PORT).unwrap();
        let caller = TcpStream::connect(("127.0.0.1", stream.port().unwrap())).unwrap();
        let identity = next(&mut stream).pop();
        let peer = stream.peers().unwrap().remove(0).peer;
        let address = format!("tcp://{}", caller.local_addr().unwrap());
        assert_eq!((peer.identity, peer.address), (identity, Some(address)));
    });
}

#[test]
fn a_peer_cannot_choose_its_user_or_write_into_the_log() {
    scene(|ctx, _| {
        let router = Router::bind(ctx, ANY_PORT).unwrap();
        let stream = TcpStream::connect(("127.0.0.1", router.port().unwrap())).unwrap();
        let mut peer = RawPeer::open(stream, &crate::common::raw_peer::greeting(1, "NULL"));
        peer.recv().unwrap();
        let ready = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER\x08Identity\0\0\0\x03a\n\x1b\x07User-Id\0\0\0\x04root";
        peer.send(COMMAND, ready);
        peer.sync();
        settle(ctx);
        let peer = router.peers().unwrap().remove(0).peer;
        assert!(peer.to_string().ends_with(r#" identity "a\n\x1b""#), "{peer}");
        assert_eq!(peer.user_id, None);
    });
}
