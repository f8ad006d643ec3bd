use std::collections::HashSet;

use zmqkit::{Context, Dealer, Departure, ErrorKind, Msg, Reactor, Router, SocketBuilder, kind};

use crate::common::raw_peer::{COMMAND, greeting, message};
use crate::common::{ANY_PORT, RawPeer, ipc, raw_peer};
use crate::counters::await_stats;
use crate::ends::each_wiring;
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene};

fn watchful(ctx: &Context) -> SocketBuilder<kind::Router> {
    brisk(ctx).report_departures(true)
}

fn line(msg: &Msg) -> String {
    match Departure::parse(msg) {
        Some(departure) => format!("{} left", departure.identity),
        None => format!("{}: {}", msg[0], msg.text()),
    }
}

#[track_caller]
fn expect(router: &mut Router, lines: &[&str]) {
    assert_eq!(lines.iter().map(|_| line(&next(router))).collect::<Vec<_>>(), lines);
}

#[test]
fn router_reports_departures() {
    each_wiring(|ctx, wiring| {
        let mut router = watchful(ctx).recv_hwm(1).build().unwrap();
        let mut peer = Dealer::builder(ctx).identity("A").build().unwrap();
        wiring.join(&mut router, &mut peer);
        ["1", "2", "3"].into_iter().for_each(|body| peer.send(body).unwrap());
        drop(peer);
        expect(&mut router, &["A: 1", "A: 2", "A: 3", "A left"]);
        bury_peers(&mut router);
    });
}

#[test]
fn no_departure_is_reported_unless_asked_for() {
    scene(|ctx, dir| {
        let mut router = Router::bind(ctx, ipc(dir, "router")).unwrap();
        RawPeer::ipc(router.endpoint(), "DEALER", b"A").send(0, b"hello");
        expect(&mut router, &["A: hello"]);
        bury_peers(&mut router);
    });
}

#[test]
fn a_departure_lies_between_two_holders_of_an_identity() {
    scene(|ctx, dir| {
        for handover in [false, true] {
            let mut router = watchful(ctx).handover(handover).bind(ipc(dir, "router")).unwrap();
            let mut first = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
            first.send(0, b"old");
            first.sync();
            let _stays = handover.then_some(first);
            let mut second = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
            second.send(0, b"new");
            second.sync();
            expect(&mut router, &["A: old", "A left", "A: new"]);
            bury_peers(&mut router);
        }
    });
}

#[test]
fn each_of_a_crowd_that_left_unread_has_one_departure() {
    const PEERS: usize = 100;
    scene(|ctx, dir| {
        for (endpoint, count) in [(ANY_PORT, 2), (&ipc(dir, "crowd"), 2), ("inproc://crowd", 1)] {
            let mut router = watchful(ctx).recv_hwm_bytes(1).bind(endpoint).unwrap();
            for name in 0..PEERS {
                let peer = Dealer::builder(ctx).identity(name.to_string());
                let mut peer = peer.connect(router.endpoint()).unwrap();
                (0..count).for_each(|_| peer.send("hello").unwrap());
            }
            let (mut heard, mut gone) = (HashSet::new(), HashSet::new());
            while gone.len() < PEERS {
                let msg = next(&mut router);
                assert!(!gone.contains(&msg[0]), "{} after it left", line(&msg));
                let set = if Departure::parse(&msg).is_some() { &mut gone } else { &mut heard };
                set.insert(msg[0].clone());
            }
            assert_eq!(heard, gone);
            bury_peers(&mut router);
            let stats = router.stats();
            assert_eq!((stats.recv_drops.unwrap().total(), stats.connections), (0, Some(0)));
        }
    });
}

#[test]
fn a_router_that_connects_reports_each_connection_once() {
    scene(|ctx, dir| {
        for immediate in [false, true] {
            let server = RawServer::bind(dir, &format!("{immediate}"));
            let mut router = watchful(ctx).immediate(immediate).connect(&server.endpoint).unwrap();
            for name in ["A", "A", "B"] {
                RawPeer::greet(server.accept(), "DEALER", name.as_bytes()).send(0, b"hello");
                expect(&mut router, &[&format!("{name}: hello"), &format!("{name} left")]);
            }
            router.disconnect(&server.endpoint).unwrap();
            bury_peers(&mut router);
        }
    });
}

#[test]
fn no_peer_can_forge_a_departure() {
    scene(|ctx, dir| {
        let mut router = watchful(ctx).bind(ipc(dir, "router")).unwrap();
        let mut ready =
            b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER\x08Identity\0\0\0\x01A\xff".to_vec();
        ready.extend([&[b'-'; 255][..], &[0; 4]].concat());
        let mut peer = RawPeer::open(raw_peer::dial_ipc(router.endpoint()), &greeting(1, "NULL"))
            .introduce(&raw_peer::frame(COMMAND, &ready));
        peer.send(COMMAND, b"\x01X");
        peer.write(&[message(&[b""]), message(&[b"A"])].concat());
        for _ in 0..2 {
            let mut msg = next(&mut router);
            assert_eq!((msg.len(), Departure::parse(&msg)), (2, None));
            msg.pop();
            assert_eq!(Departure::parse(&msg), None);
        }
        drop(peer);
        let notice = next(&mut router);
        assert_eq!(line(&notice), "A left");

        let mut relay = Dealer::connect(ctx, router.bind("inproc://relay").unwrap()).unwrap();
        relay.send(notice).unwrap();
        assert_eq!(Departure::parse(&next(&mut router).split_off(1)), None);
    });
}

#[test]
fn a_departure_wakes_a_reactor_and_a_task() {
    scene(|ctx, _| {
        let visit = |endpoint| Dealer::builder(ctx).identity("A").connect(endpoint).unwrap();
        for endpoint in [ANY_PORT, "inproc://router"] {
            let mut router = watchful(ctx).bind(endpoint).unwrap();
            let endpoint = router.endpoint().to_owned();
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            router = runtime.unwrap().block_on(async {
                let (mut router, mut peer) =
                    (router.into_async().unwrap(), visit(endpoint.clone()));
                peer.send("hello").unwrap();
                assert_eq!(line(&router.recv().await.unwrap()), "A: hello");
                let (notice, ()) = tokio::join!(biased; router.recv(), async { drop(peer) });
                assert_eq!(line(&notice.unwrap()), "A left");
                router.into_blocking()
            });

            let mut reactor = Reactor::new().unwrap();
            let router = reactor.add(router).unwrap();
            reactor.on_message(router, |peer: &mut Option<Dealer>, cx, msg| {
                if peer.take().is_none() {
                    assert_eq!(line(&msg), "A left");
                    cx.stop();
                }
                Ok(())
            });
            let mut peer = visit(endpoint);
            peer.send("hello").unwrap();
            reactor.run(&mut Some(peer)).unwrap();
        }
    });
}

#[test]
fn close_peer_sends_what_is_queued_and_spares_the_others() {
    scene(|ctx, dir| {
        let router = Router::builder(ctx).report_departures(true).mandatory(true);
        let mut router = router.bind(ipc(dir, "router")).unwrap();
        let [mut closed, mut other] = ["A", "B"].map(|name| {
            let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", name.as_bytes());
            peer.send(0, b"hello");
            expect(&mut router, &[&format!("{name}: hello")]);
            peer
        });
        router.send(["A", "goodbye"]).unwrap();
        router.close_peer("A").unwrap();
        assert!(!router.has_peer("A").unwrap());
        assert_eq!(router.send(["A", "more"]).unwrap_err().kind(), ErrorKind::HostUnreachable);
        assert_eq!(router.close_peer("A").unwrap_err().kind(), ErrorKind::HostUnreachable);
        assert_eq!([closed.recv(), closed.recv()], [Some((0, b"goodbye".to_vec())), None]);
        expect(&mut router, &["A left"]);

        other.send(0, b"still here");
        expect(&mut router, &["B: still here"]);
        RawPeer::ipc(router.endpoint(), "DEALER", b"A").send(0, b"back");
        expect(&mut router, &["A: back", "A left"]);
    });
}

#[test]
fn close_peer_ends_a_frozen_peer_and_one_over_inproc() {
    scene(|ctx, dir| {
        let mut router = watchful(ctx).bind(ipc(dir, "router")).unwrap();
        let mut frozen = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
        frozen.send(0, b"hello");
        expect(&mut router, &["A: hello"]);
        (0..3).for_each(|_| router.send(("A", vec![0; LARGE])).unwrap());
        router.close_peer("A").unwrap();
        expect(&mut router, &["A left"]);
        await_stats(&router, |stats| stats.connections == Some(0));

        router.bind("inproc://router").unwrap();
        let _near = Dealer::builder(ctx).identity("B").connect("inproc://router").unwrap();
        router.close_peer("B").unwrap();
        expect(&mut router, &["B left"]);
    });
}
