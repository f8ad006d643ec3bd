use std::io::Read;

use zmqkit::{Dealer, ErrorKind, Msg, Pub, Pull, Push, Rep, Req, Router, XPub, XSub};

use crate::common::raw_peer::{MORE, message};
use crate::common::{ANY_PORT, MOMENT, PATIENCE, RawPeer, ipc};
use crate::support::{LARGE, RawServer, brisk, next, scene, settle};

#[test]
fn peer_leaves_between_received_frames() {
    scene(|ctx, dir| {
        // With either option, a peer that leaves takes its queue with it.
        for (name, builder) in
            [("a", brisk(ctx).immediate(true)), ("b", brisk(ctx).reconnect_interval(None))]
        {
            let server = RawServer::bind(dir, name);
            let mut pull: Pull = builder.connect(&server.endpoint).unwrap();
            let mut peer = server.greet("PUSH");
            peer.write(&[message(&[b"first"]), message(&[&b"part"[..]; 300])].concat());
            peer.sync();
            assert_eq!(next(&mut pull), "first");
            drop(peer);
            settle(ctx);
            assert_eq!(next(&mut pull), ["part"; 300]);
        }
    });
}

/// A send looks at its commands only if no other has for about a millisecond. These tests need two
/// within that time, so they try often.
const ATTEMPTS: usize = 20;

#[test]
fn peer_leaves_between_frames() {
    scene(|ctx, _| {
        for attempt in 0..ATTEMPTS {
            let mut push: Push = brisk(ctx).bind(format!("inproc://{attempt}")).unwrap();
            let mut pull = Pull::connect(ctx, push.endpoint()).unwrap();
            let long: Msg = std::iter::repeat_n("part", 30_000).collect();
            push.send("first").unwrap();
            pull.disconnect(push.endpoint()).unwrap();
            if let Err(refused) = push.try_send(long) {
                assert_eq!(refused.kind(), ErrorKind::WouldBlock);
                assert_eq!(refused.into_msg().len(), 30_000);
            }
        }
    });
}

#[test]
fn server_leaves_before_request() {
    scene(|ctx, _| {
        for attempt in 0..ATTEMPTS {
            let mut req: Req = brisk(ctx).bind(format!("inproc://{attempt}")).unwrap();
            let mut leaving = Rep::connect(ctx, req.endpoint()).unwrap();
            req.send("first").unwrap();
            let request = next(&mut leaving);
            leaving.send(request).unwrap();
            assert_eq!(next(&mut req), "first");
            leaving.disconnect(req.endpoint()).unwrap();
            assert_eq!(req.try_send("second").unwrap_err().kind(), ErrorKind::WouldBlock);

            let mut staying = Router::connect(ctx, req.endpoint()).unwrap();
            req.send("second").unwrap();
            assert_eq!(next(&mut staying)[1..], ["", "second"]);
        }
    });
}

#[test]
fn conflate_multipart() {
    scene(|ctx, dir| {
        let mut pull: Pull = brisk(ctx).conflate(true).bind(ipc(dir, "pull")).unwrap();
        let mut peer = RawPeer::ipc(pull.endpoint(), "PUSH", b"");
        peer.write(&[message(&[b"1", b"old"]), message(&[b"2", b"new"])].concat());
        peer.send(MORE, b"3");
        peer.sync();
        assert_eq!(next(&mut pull), ["2", "new"]);
        assert_eq!(pull.try_recv().unwrap(), None);
        peer.send(0, b"late");
        assert_eq!(next(&mut pull), ["3", "late"]);
    });
}

#[test]
fn conflate_multipart_when_sending() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut dealer: Dealer = brisk(ctx).conflate(true).connect(&server.endpoint).unwrap();
        dealer.send((vec![0; LARGE], "cut")).unwrap();
        let mut leaving = server.greet("DEALER");
        leaving.0.read_exact(&mut [0]).unwrap();
        dealer.send(["1", "old"]).unwrap();
        dealer.send(["2", "new"]).unwrap();
        drop(leaving);

        let mut peer = server.greet("DEALER");
        assert_eq!(peer.recv().unwrap(), (MORE, b"2".to_vec()));
        assert_eq!(peer.recv().unwrap(), (0, b"new".to_vec()));
    });
}

#[test]
fn xpub_multipart_from_subscriber() {
    scene(|ctx, dir| {
        let mut xpub = XPub::bind(ctx, ipc(dir, "xpub")).unwrap();
        let mut peer = RawPeer::ipc(xpub.endpoint(), "XSUB", b"");
        peer.write(&[message(&[b"\x01a", b"data", b"\x01a"]), message(&[b"next"])].concat());
        peer.sync();
        assert_eq!(next(&mut xpub), "\x01a");
        assert_eq!(next(&mut xpub), ["data", "\x01a"]);
        assert_eq!(next(&mut xpub), "next");
    });
}

#[test]
fn malformed_request_from_departed_peer() {
    scene(|ctx, dir| {
        let mut rep = Rep::bind(ctx, ipc(dir, "rep")).unwrap();
        RawPeer::ipc(rep.endpoint(), "DEALER", b"").send(0, b"no delimiter");
        settle(ctx);
        assert_eq!(rep.try_recv().unwrap(), None);

        let mut req = Req::connect(ctx, rep.endpoint()).unwrap();
        req.send("hello").unwrap();
        assert_eq!(next(&mut rep), "hello");
        rep.send("world").unwrap();
        assert_eq!(next(&mut req), "world");
    });
}

#[test]
fn conflating_publisher_keeps_subscriptions() {
    scene(|ctx, _| {
        for (endpoint, binds) in [(ANY_PORT, true), (ANY_PORT, false), ("inproc://x", false)] {
            let mut publisher: Pub = brisk(ctx).conflate(true).build().unwrap();
            let mut xsub = XSub::new(ctx).unwrap();
            if binds {
                xsub.connect_and_wait(publisher.bind(endpoint).unwrap(), PATIENCE).unwrap();
            } else {
                publisher.connect_and_wait(xsub.bind(endpoint).unwrap(), PATIENCE).unwrap();
            }
            settle(ctx);
            assert_eq!(xsub.try_recv().unwrap(), None);
            // Once it is connected, an XSUB sends them as plain frames.
            ["a", "b"].into_iter().for_each(|topic| xsub.subscribe(topic).unwrap());
            settle(ctx);
            for topic in ["a", "b"] {
                publisher.send(topic).unwrap();
                while !xsub.recv_timeout(MOMENT).is_ok_and(|msg| msg == topic) {
                    publisher.send(topic).unwrap();
                }
            }
        }
    });
}

#[test]
fn correlated_reply_meets_full_queue() {
    scene(|ctx, dir| {
        let mut rep = Rep::bind(ctx, ipc(dir, "rep")).unwrap();
        let impatient = brisk(ctx).correlate(true).relaxed(true).recv_hwm(1);
        let mut req: Req = impatient.connect(rep.endpoint()).unwrap();
        ["old", "new"].into_iter().for_each(|request| req.send(request).unwrap());
        for _ in 0..2 {
            let request = next(&mut rep);
            rep.send(request).unwrap();
        }
        settle(ctx);
        assert_eq!(next(&mut req), "new");
    });
}

#[test]
fn conflate_across_peers() {
    scene(|ctx, dir| {
        let mut pull = Pull::builder(ctx).conflate(true).bind(ipc(dir, "pull")).unwrap();
        let mut peers = [(); 3].map(|()| RawPeer::ipc(&ipc(dir, "pull"), "PUSH", b""));
        for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0], [0, 2, 1]] {
            for (peer, text) in order.into_iter().zip(["oldest", "older", "new"]) {
                peers[peer].send(0, text.as_bytes());
                peers[peer].sync();
            }
            assert_eq!(next(&mut pull), "new");
            assert_eq!(pull.try_recv().unwrap(), None);
        }
    });
}

#[test]
fn bound_inproc_socket_conflates() {
    scene(|ctx, _| {
        for (sender_conflates, name) in [(true, "inproc://push"), (false, "inproc://pull")] {
            let mut push = Push::builder(ctx).conflate(sender_conflates).build().unwrap();
            let mut pull = Pull::builder(ctx).conflate(!sender_conflates).build().unwrap();
            crate::ends::Wiring { endpoint: name.to_owned(), first_binds: sender_conflates }
                .join(&mut push, &mut pull);
            (1..=5000).for_each(|number| push.try_send(number.to_string()).unwrap());
            assert_eq!(next(&mut pull), "5000");
        }
    });
}
