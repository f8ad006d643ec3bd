use std::io::Read;
use std::time::{Duration, Instant};

use zmqkit::security::Authenticator;
use zmqkit::{Context, Dealer, ErrorKind, Pull, Push, Router, Stream};

use crate::common::raw_peer::{COMMAND, PING, frame, greeting, message, ready};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, fill, ipc};
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

/// Messages of one byte each, counting from 0.
fn counting(count: u8) -> Vec<u8> {
    (0..count).flat_map(|number| frame(0, &[number])).collect()
}

fn expect_counting(pull: &mut Pull, count: u8) {
    (0..count).for_each(|number| assert_eq!(next(pull)[0], [number]));
}

#[test]
fn heartbeat_on_dead_connection() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull = brisk(ctx).recv_hwm(1).connect(&server.endpoint).unwrap();
        server.greet("PUSH").write(&[counting(3), frame(COMMAND, PING)].concat());
        settle(ctx);
        expect_counting(&mut pull, 3);
    });
}

#[test]
fn heartbeat_on_dead_connection_from_our_timer() {
    scene(|ctx, dir| {
        let [dying, living] = ["dying", "living"].map(|name| RawServer::bind(dir, name));
        let beating = brisk(ctx).heartbeat_interval(Duration::from_millis(5));
        let mut pull: Pull =
            beating.heartbeat_timeout(PATIENCE).recv_hwm(1).connect(&dying.endpoint).unwrap();
        dying.greet("PUSH").write(&counting(3));
        settle(ctx);

        // The pings on a second connection show that the first one's timer has fired too.
        pull.connect(&living.endpoint).unwrap();
        let mut witness = living.greet("PUSH");
        (0..2).for_each(|_| assert_eq!(witness.recv().unwrap().1, PING));
        expect_counting(&mut pull, 3);
    });
}

#[test]
fn unread_input_of_departed_peer() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull: Pull = brisk(ctx).recv_hwm(1).connect(&server.endpoint).unwrap();
        let bodies = || (0..50).map(|number| [number; 1000]);
        server.greet("PUSH").write(&bodies().flat_map(|body| frame(0, &body)).collect::<Vec<_>>());
        settle(ctx);
        bodies().for_each(|body| assert_eq!(next(&mut pull)[0], body));
    });
}

#[test]
fn flooding_peer_leaves() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).mandatory(true).hwm(1).bind(ipc(dir, "r")).unwrap();
        let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
        peer.write(&counting(20));
        assert_eq!(next(&mut router)[1], [0]);
        fill(&mut router, ("A", vec![0; LARGE]));
        drop(peer);

        let mut sends = std::iter::repeat_with(|| router.send_timeout(("A", "reply"), PATIENCE));
        let failure = sends.find_map(Result::err).unwrap();
        assert_eq!(failure.kind(), ErrorKind::HostUnreachable);
        (1..20).for_each(|number| assert_eq!(next(&mut router)[1], [number]));
    });
}

#[test]
fn room_after_reconnect() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull = brisk(ctx).linger(None).recv_hwm(1).connect(&server.endpoint).unwrap();
        server.greet("PUSH").write(&counting(3));
        let second = RawPeer::open(server.accept(), &greeting(1, "NULL"));

        expect_counting(&mut pull, 3);
        settle(ctx);
        let _second = second.introduce(&[ready("PUSH", b""), counting(1)].concat());
        expect_counting(&mut pull, 1);
        pull.close_and_wait().unwrap();
    });
}

/// Fills a connecting ROUTER's queue, hangs up, and lets `second_peer` take the next connection.
fn reconnect_while_full<T>(second_peer: impl FnOnce(&RawServer, &[u8]) -> T) {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut router: Router = brisk(ctx).recv_hwm(1).connect(&server.endpoint).unwrap();
        server.greet("DEALER").send(0, b"first");
        let _peer = second_peer(&server, &message(&[b"second"]));
        settle(ctx);
        assert_eq!(next(&mut router)[1], "first");
        assert_eq!(next(&mut router)[1], "second");
    });
}

#[test]
fn reconnect_meets_full_queue() {
    reconnect_while_full(|server, input| {
        RawPeer::open(server.accept(), &greeting(1, "NULL"))
            .introduce(&[&ready("DEALER", b""), input].concat())
    });
}

#[test]
fn reconnect_meets_full_queue_with_zmtp_2() {
    reconnect_while_full(|server, input| {
        let mut peer = RawPeer(server.accept());
        peer.write(&[b"\xFF\0\0\0\0\0\0\0\0\x7F\x01\x05", &frame(0, b"old")[..], input].concat());
        peer
    });
}

#[test]
fn pipe_ends_during_multipart() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut push: Push = brisk(ctx).reconnect_interval(None).connect(&server.endpoint).unwrap();
        let mut peer = server.greet("PULL");
        push.send(std::iter::repeat_n(vec![0; LARGE], 4).collect::<zmqkit::Msg>()).unwrap();
        peer.0.read_exact(&mut [0]).unwrap();
        drop(peer);
        settle(ctx);

        push.connect(&server.endpoint).unwrap();
        push.send("next").unwrap();
        assert_eq!(server.greet("PULL").recv().unwrap().1, b"next");
    });
}

#[test]
fn heartbeat_on_dead_connection_with_default_options() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull = Pull::connect(ctx, &server.endpoint).unwrap();
        server.greet("PUSH").write(&[counting(250).repeat(5), frame(COMMAND, PING)].concat());
        settle(ctx);
        (0..5).for_each(|_| expect_counting(&mut pull, 250));
    });
}

#[test]
fn user_id_takes_queue_room() {
    scene(|ctx, _| {
        let _auth = Authenticator::builder(ctx).password("ann", "sesame").spawn().unwrap();
        let mut pull: Pull = brisk(ctx).plain_server().recv_hwm(1).bind(ANY_PORT).unwrap();
        let mut push: Push = brisk(ctx).plain_client("ann", "sesame").build().unwrap();
        push.connect(pull.endpoint()).unwrap();
        (0..3).for_each(|number| push.send(&[number]).unwrap());
        expect_counting(&mut pull, 3);
    });
}

#[test]
fn flooding_peer_leaves_a_socket_that_connects() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull: Pull = brisk(ctx).recv_hwm(1).connect(&server.endpoint).unwrap();
        server.greet("PUSH").write(&counting(3));
        server.greet("PUSH").write(&counting(2));
        expect_counting(&mut pull, 3);
        expect_counting(&mut pull, 2);
    });
}

/// The window is a few microseconds wide, so this tries often.
#[test]
fn reconnect_during_close() {
    scene(|_, dir| {
        for attempt in 0..300 {
            let server = RawServer::bind(dir, &attempt.to_string());
            let builder = brisk(&Context::new().unwrap()).immediate(true);
            let mut stream: Stream = builder.build().unwrap();
            (0..20).for_each(|_| stream.connect(&server.endpoint).unwrap());
            (0..20).for_each(|_| drop(server.accept()));
            let hung_up = Instant::now();
            while hung_up.elapsed() < Duration::from_micros(700 + 5 * attempt) {}
        }
    });
}

#[test]
fn disconnect_after_refusal() {
    scene(|ctx, dir| {
        let mut dealer: Dealer = brisk(ctx).build().unwrap();
        // Often enough for the allocator to reuse an address.
        for attempt in 0..10 {
            let [bad, good] =
                ["bad", "good"].map(|name| RawServer::bind(dir, &format!("{name}{attempt}")));
            dealer.connect(&bad.endpoint).unwrap();
            let peer = RawPeer::open(bad.accept(), &greeting(1, "NULL"));
            let mut peer = peer.introduce(&frame(COMMAND, b"\x05ERROR\x03400"));
            assert_eq!(peer.recv(), None);
            (0..2).for_each(|_| bury_peers(&mut dealer));

            dealer.connect(&good.endpoint).unwrap();
            dealer.disconnect(&bad.endpoint).unwrap();
            dealer.send("hello").unwrap();
            assert_eq!(good.greet("DEALER").recv().unwrap().1, b"hello");
            dealer.disconnect(&good.endpoint).unwrap();
        }
    });
}

#[test]
fn immediate_keeps_unread_input() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull: Pull = brisk(ctx).immediate(true).connect(&server.endpoint).unwrap();
        for _ in 0..2 {
            server.greet("PUSH").write(&counting(200));
            settle(ctx);
            expect_counting(&mut pull, 200);
        }
    });
}

#[test]
fn unheard_peer_closes() {
    scene(|ctx, _| {
        let mut pull: Pull = brisk(ctx).recv_hwm(1).bind(ANY_PORT).unwrap();
        let mut monitor = pull.monitor().unwrap();
        RawPeer::connect(pull.port().unwrap(), "PUSH").write(&counting(50));
        crate::ends::cause_of(&mut monitor, zmqkit::SocketEventKind::Disconnected);
        expect_counting(&mut pull, 50);
    });
}

#[test]
fn endpoint_removed_at_once() {
    scene(|ctx, _| {
        let mut server = Router::builder(ctx).backlog(1000).bind(ANY_PORT).unwrap();
        let endpoint = server.endpoint().to_owned();
        let mut client: Dealer = brisk(ctx).build().unwrap();
        // The ends of earlier rounds keep commands coming from the I/O thread.
        for _ in 0..300 {
            client.connect(&endpoint).unwrap();
            client.disconnect(&endpoint).unwrap();
            // A listener that stayed would keep the port.
            server.unbind(&endpoint).unwrap();
            server.bind(&endpoint).unwrap();
        }
        client.connect(&endpoint).unwrap();
        client.send("flows").unwrap();
        assert_eq!(next(&mut server)[1], "flows");
    });
}
