use std::net::Shutdown;
use std::os::unix::net::UnixStream;

use zmqkit::SocketEventKind::{Disconnected, PeerHeldBack};
use zmqkit::{ConnectionCause, Dealer, ErrorKind, Pair, Rep, Req, Router};

use crate::common::raw_peer::COMMAND;
use crate::common::{ANY_PORT, PATIENCE, RawPeer, fill, ipc};
use crate::ends::cause_of;
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

fn named(ctx: &zmqkit::Context, endpoint: &str) -> Dealer {
    brisk(ctx).linger(None).hwm(5).identity("A").connect(endpoint).unwrap()
}

#[test]
fn duplicate_identity() {
    scene(|ctx, dir| {
        for endpoint in [ipc(dir, "router"), "inproc://router".to_owned()] {
            let mut router: Router = brisk(ctx).hwm(5).bind(endpoint).unwrap();
            let mut first = named(ctx, router.endpoint());
            first.send("first").unwrap();
            assert_eq!(next(&mut router), ["A", "first"]);

            let mut second = named(ctx, router.endpoint());
            let mut accepted = 0;
            // Until the queues and the kernel's buffer are full.
            while let more @ 1.. = fill(&mut second, vec![7; LARGE / 8]) {
                accepted += more;
                bury_peers(&mut router);
                assert!(accepted < 100, "no back-pressure");
            }

            drop(first);
            (0..accepted).for_each(|_| assert_eq!(next(&mut router)[1].len(), LARGE / 8));
            router.send(["A", "your turn"]).unwrap();
            assert_eq!(next(&mut second), "your turn");
        }
    });
}

#[test]
fn duplicate_identity_after_restarts_while_nobody_reads() {
    scene(|ctx, _| {
        for handover in [false, true] {
            let mut router: Router =
                brisk(ctx).handover(handover).mandatory(true).bind(ANY_PORT).unwrap();
            for run in ["1", "2", "3"] {
                let mut client = named(ctx, router.endpoint());
                client.send(run).unwrap();
                while router.try_send(["A", run]).is_err() {
                    settle(ctx);
                }
                assert_eq!(next(&mut client), run);
                client.close_and_wait().unwrap();
                settle(ctx);
            }
            ["1", "2", "3"].iter().for_each(|run| assert_eq!(next(&mut router), ["A", run]));
        }
    });
}

#[test]
fn duplicate_identity_goes_back_after_a_handover() {
    scene(|ctx, _| {
        let mut router: Router = brisk(ctx).handover(true).bind(ANY_PORT).unwrap();
        let announced = || brisk(ctx).identity("A").probe_router(true);
        let mut client: Dealer = announced().immediate(true).connect(router.endpoint()).unwrap();
        let mut monitor = client.monitor().unwrap();
        client.send("before").unwrap();
        assert_eq!([next(&mut router), next(&mut router)], [["A", ""], ["A", "before"]]);
        let twin = announced().connect(router.endpoint()).unwrap();
        assert_eq!(next(&mut router), ["A", ""]);

        client.send("displaced").unwrap();
        bury_peers(&mut router);
        drop(twin);
        bury_peers(&mut router);
        cause_of(&mut monitor, Disconnected);
        cause_of(&mut monitor, zmqkit::SocketEventKind::HandshakeSucceeded);
        client.send("again").unwrap();
        while next(&mut router) != ["A", "again"] {}
        router.send(["A", "welcome back"]).unwrap();
        assert_eq!(next(&mut client), "welcome back");
    });
}

/// A peer that has said `words`, and will not answer a ping.
fn silent(router: &Router, words: &str) -> RawPeer<UnixStream> {
    let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
    peer.send(0, words.as_bytes());
    peer.sync();
    peer
}

fn await_hang_up(mut peer: RawPeer<UnixStream>) {
    while let Some((flags, _)) = peer.recv() {
        assert_eq!(flags, COMMAND);
    }
}

#[test]
fn place_has_one_holder() {
    scene(|ctx, dir| {
        let mut router: Router =
            brisk(ctx).handover(true).mandatory(true).bind(ipc(dir, "router")).unwrap();
        let old = silent(&router, "unlock");
        drop(silent(&router, "lock"));
        settle(ctx);
        assert_eq!([next(&mut router), next(&mut router)], [["A", "unlock"], ["A", "lock"]]);
        assert_eq!(router.send(["A", "anyone?"]).unwrap_err().kind(), ErrorKind::HostUnreachable);
        await_hang_up(old);
    });
}

#[test]
fn a_handover_ends_a_silent_connection_and_starts_no_fight_with_a_live_one() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).handover(true).bind(ipc(dir, "router")).unwrap();
        let mut live = named(ctx, router.endpoint());
        live.send("live").unwrap();
        assert_eq!(next(&mut router)[1], "live");
        let dead = silent(&router, "dead");
        assert_eq!(next(&mut router)[1], "dead");
        let mut newest = named(ctx, router.endpoint());
        newest.send("newest").unwrap();
        assert_eq!(next(&mut router)[1], "newest");

        // By now the first has been judged too.
        await_hang_up(dead);
        live.send("displaced").unwrap();
        (0..3).for_each(|_| bury_peers(&mut router));
        router.send(["A", "yours"]).unwrap();
        assert_eq!(next(&mut newest), "yours");
    });
}

#[test]
fn a_handover_gives_a_req_no_reply_meant_for_its_last_run() {
    scene(|ctx, _| {
        let mut router: Router = brisk(ctx).handover(true).bind(ANY_PORT).unwrap();
        let ask = |question| {
            let mut req = Req::builder(ctx).identity("A").build().unwrap();
            req.connect_and_wait(router.endpoint(), PATIENCE).unwrap();
            req.send(question).unwrap();
            req
        };
        ask("first").close_and_wait().unwrap();
        ask("second").close_and_wait().unwrap();
        let mut restarted = ask("third");
        settle(ctx);
        for _ in 0..3 {
            let question = next(&mut router);
            router.send(question).unwrap();
        }
        assert_eq!(next(&mut restarted), "third");
    });
}

#[test]
fn a_connecting_router_fails_over_and_back() {
    scene(|ctx, dir| {
        for handover in [false, true] {
            let ends = ["primary", "backup"].map(|name| ipc(dir, &format!("{name}.{handover}")));
            let mut router: Router = brisk(ctx).handover(handover).build().unwrap();
            ends.iter().for_each(|end| router.connect(end).unwrap());
            for end in ends.iter().cycle().take(5) {
                let mut server: Dealer = brisk(ctx).identity("A").bind(end).unwrap();
                server.send(end.as_str()).unwrap();
                assert_eq!(next(&mut router), ["A", end.as_str()]);
                router.send(["A", "request"]).unwrap();
                assert_eq!(next(&mut server), "request");
            }
        }
    });
}

#[test]
fn a_displaced_server_is_served_again_when_its_successor_goes_down() {
    scene(|ctx, dir| {
        let [primary, backup] = ["primary", "backup"].map(|name| RawServer::bind(dir, name));
        let mut router: Router = brisk(ctx).handover(true).build().unwrap();
        let mut join = |server: &RawServer| {
            router.connect(&server.endpoint).unwrap();
            let mut peer = RawPeer::greet(server.accept(), "DEALER", b"A");
            peer.send(0, b"hello");
            assert_eq!(next(&mut router), ["A", "hello"]);
            peer
        };
        let (mut displaced, successor) = (join(&primary), join(&backup));
        displaced.sync();
        drop((successor, backup));
        await_hang_up(displaced);
        RawPeer::greet(primary.accept(), "DEALER", b"A").send(0, b"back");
        assert_eq!(next(&mut router), ["A", "back"]);
    });
}

#[test]
fn a_twin_that_died_while_it_waited_does_not_keep_the_place() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).bind(ipc(dir, "router")).unwrap();
        let (first, dead) = (silent(&router, "first"), silent(&router, "dead"));
        assert_eq!(next(&mut router)[1], "first");
        drop(first);
        assert_eq!(next(&mut router)[1], "dead");
        let mut restarted = named(ctx, router.endpoint());
        restarted.send("restarted").unwrap();
        assert_eq!(next(&mut router)[1], "restarted");
        await_hang_up(dead);
    });
}

#[test]
fn a_twin_that_has_left_does_not_cost_the_holder_its_queue() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut router: Router = brisk(ctx).mandatory(true).bind(ipc(dir, "router")).unwrap();
        router.connect(&server.endpoint).unwrap();
        let mut holder = RawPeer::greet(server.accept(), "DEALER", b"A");
        holder.sync();
        RawPeer::ipc(&ipc(dir, "router"), "DEALER", b"A").sync();
        bury_peers(&mut router);
        drop(holder);
        bury_peers(&mut router);

        router.send(["A", "queued"]).unwrap();
        assert_eq!(RawPeer::greet(server.accept(), "DEALER", b"A").recv().unwrap().1, b"queued");
    });
}

#[test]
fn a_pair_takes_the_endpoint_that_is_up() {
    scene(|ctx, dir| {
        let ends = ["primary", "backup"].map(|name| ipc(dir, name));
        let mut pair: Pair = brisk(ctx).build().unwrap();
        ends.iter().for_each(|end| pair.connect(end).unwrap());
        for end in ends.iter().rev().cycle().take(4) {
            let mut server: Pair = brisk(ctx).bind(end).unwrap();
            server.send(end.as_str()).unwrap();
            assert_eq!(next(&mut pair), end.as_str());
            pair.send("yours").unwrap();
            assert_eq!(next(&mut server), "yours");
        }
    });
}

#[test]
fn duplicate_identity_gets_no_reply_meant_for_its_last_run() {
    scene(|ctx, _| {
        let mut rep = Rep::bind(ctx, ANY_PORT).unwrap();
        let ask = |question| {
            let mut req = Req::builder(ctx).identity("A").connect(rep.endpoint()).unwrap();
            req.send(question).unwrap();
            req
        };
        ask("old").close_and_wait().unwrap();
        let mut restarted = ask("new");
        settle(ctx);
        for _ in 0..2 {
            let question = next(&mut rep);
            rep.send(question).unwrap();
        }
        assert_eq!(next(&mut restarted), "new");
    });
}

#[test]
fn held_back_peer_leaves() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).bind(ipc(dir, "router")).unwrap();
        let mut monitor = router.monitor().unwrap();
        let [mut first, duplicate] = [(); 2].map(|()| {
            let mut peer = RawPeer::ipc(&ipc(dir, "router"), "DEALER", b"A");
            peer.sync();
            peer
        });
        bury_peers(&mut router);
        assert_eq!(cause_of(&mut monitor, PeerHeldBack), Some(ConnectionCause::IdentityTaken));
        duplicate.0.shutdown(Shutdown::Write).unwrap();
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::IdentityTaken));
        first.send(0, b"hello");
        assert_eq!(next(&mut router), ["A", "hello"]);
    });
}

#[test]
fn second_peer_of_a_pair() {
    scene(|ctx, dir| {
        for endpoint in [ANY_PORT.to_owned(), ipc(dir, "pair"), "inproc://pair".to_owned()] {
            let mut pair = Pair::bind(ctx, endpoint).unwrap();
            let mut first = Pair::connect(ctx, pair.endpoint()).unwrap();
            first.send("hello").unwrap();
            assert_eq!(next(&mut pair), "hello");
            let mut second = Pair::connect(ctx, pair.endpoint()).unwrap();
            second.send("waiting").unwrap();
            bury_peers(&mut pair);

            first.send("goodbye").unwrap();
            drop(first);
            assert_eq!([next(&mut pair), next(&mut pair)], ["goodbye", "waiting"]);
            pair.send("your turn").unwrap();
            assert_eq!(next(&mut second), "your turn");
        }
    });
}

#[test]
fn connecting_router_follows_identity() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut router: Router = brisk(ctx).mandatory(true).connect(&server.endpoint).unwrap();
        let names = ["run-1", "run-2", "run-1"];
        for name in names {
            let mut peer = RawPeer::greet(server.accept(), "DEALER", name.as_bytes());
            peer.send(0, b"hello");
            peer.sync();
            router.send([name, "for you"]).unwrap();
            assert_eq!(peer.recv().unwrap().1, b"for you");
        }
        let mut heard = names.map(|_| next(&mut router)[0].to_vec());
        heard.sort();
        assert_eq!(heard, [b"run-1", b"run-1", b"run-2"]);
    });
}

#[test]
fn connecting_router_follows_identity_to_another_endpoint() {
    scene(|ctx, dir| {
        let [old, new] = ["old", "new"]
            .map(|name| Dealer::builder(ctx).identity("A").bind(ipc(dir, name)).unwrap());
        let mut router: Router = brisk(ctx).build().unwrap();
        router.connect_and_wait(old.endpoint(), PATIENCE).unwrap();
        let taken = router.connect_and_wait(new.endpoint(), PATIENCE).unwrap_err();
        assert_eq!(taken.kind(), ErrorKind::AddrInUse, "{taken}");

        let mut new = new;
        drop(old);
        new.send("moved").unwrap();
        assert_eq!(next(&mut router), ["A", "moved"]);
    });
}

#[test]
fn connect_identity_in_use_until_a_disconnect() {
    scene(|ctx, dir| {
        let mut router = Router::new(ctx).unwrap();
        let mut moved = Dealer::bind(ctx, ipc(dir, "new")).unwrap();
        router.connect_as("db", ipc(dir, "old")).unwrap();
        router.send(["db", "queued"]).unwrap();
        router.disconnect(ipc(dir, "old")).unwrap();
        router.connect_as("db", moved.endpoint()).unwrap();
        router.send(["db", "hello"]).unwrap();
        assert_eq!(next(&mut moved), "hello");
        moved.send("here").unwrap();
        assert_eq!(next(&mut router), ["db", "here"]);
    });
}
