//! A connection that ends in the middle of a message.

use std::io::Read;
use std::os::unix::net::UnixStream;

use zmqkit::kind::{self, Receives};
use zmqkit::{Context, Dealer, ErrorKind, Msg, Poller, Pull, Push, Router, Socket, SocketBuilder};

use crate::common::raw_peer::{MORE, message};
use crate::common::{PATIENCE, RawPeer, catch_sigusr1, fill, ipc, poke, thread_id};
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

/// Cuts a message at every byte, whether the socket binds or connects. Only the whole message of
/// the peer that comes last may arrive.
fn assert_cut_messages_vanish<K: Receives>(
    builder: impl Fn(&Context) -> SocketBuilder<K>,
    peer_kind: &str,
    envelope: &[&[u8]],
    check: impl Fn(Msg) -> bool,
) {
    let wire = |body: &[u8]| message(&[envelope, &[body, body]].concat());
    let (cut, whole) = (wire(b"cut"), wire(b"whole"));
    let try_on = |socket: &mut Socket<K>, dial: &dyn Fn() -> RawPeer<UnixStream>| {
        for len in 1..cut.len() {
            dial().write(&cut[..len]);
            bury_peers(socket);
        }
        let mut last = dial();
        last.write(&whole);
        assert!(check(next(socket)));
    };
    scene(|ctx, dir| {
        let mut bound = builder(ctx).bind(ipc(dir, "bound")).unwrap();
        try_on(&mut bound, &|| RawPeer::ipc(&ipc(dir, "bound"), peer_kind, b""));
        let server = RawServer::bind(dir, "server");
        try_on(&mut builder(ctx).connect(&server.endpoint).unwrap(), &|| server.greet(peer_kind));
    });
}

fn is_whole(msg: Msg) -> bool {
    msg == ["whole", "whole"]
}

#[test]
fn on_pull() {
    assert_cut_messages_vanish(brisk::<kind::Pull>, "PUSH", &[], is_whole);
}

#[test]
fn on_a_conflating_pull() {
    let conflating = |ctx: &Context| brisk::<kind::Pull>(ctx).conflate(true);
    assert_cut_messages_vanish(conflating, "PUSH", &[], is_whole);
}

#[test]
fn on_dealer() {
    assert_cut_messages_vanish(brisk::<kind::Dealer>, "DEALER", &[], is_whole);
}

#[test]
fn on_pair() {
    assert_cut_messages_vanish(brisk::<kind::Pair>, "PAIR", &[], is_whole);
}

#[test]
fn on_sub() {
    let subscribed = |ctx: &Context| brisk::<kind::Sub>(ctx).subscribe("");
    assert_cut_messages_vanish(subscribed, "PUB", &[], is_whole);
}

#[test]
fn on_xsub() {
    assert_cut_messages_vanish(brisk::<kind::XSub>, "PUB", &[], is_whole);
}

#[test]
fn on_xpub() {
    assert_cut_messages_vanish(brisk::<kind::XPub>, "XSUB", &[], is_whole);
}

#[test]
fn on_rep() {
    assert_cut_messages_vanish(brisk::<kind::Rep>, "DEALER", &[b"hop", b""], is_whole);
}

#[test]
fn on_router() {
    let check = |msg: Msg| msg[1..] == ["whole", "whole"];
    assert_cut_messages_vanish(brisk::<kind::Router>, "DEALER", &[], check);
}

#[test]
fn on_req() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut req = brisk::<kind::Req>(ctx).connect(&server.endpoint).unwrap();
        req.send("request").unwrap();
        let cut = message(&[b"", b"cut", b"cut"]);
        for len in 1..cut.len() {
            server.greet("ROUTER").write(&cut[..len]);
            bury_peers(&mut req);
        }
        let mut last = server.greet("ROUTER");
        last.write(&message(&[b"", b"whole", b"whole"]));
        assert!(is_whole(next(&mut req)));
    });
}

#[test]
fn the_tail_of_a_half_written_message_does_not_reach_the_next_peer() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut push: Push = brisk(ctx).connect(&server.endpoint).unwrap();
        push.send((vec![0; LARGE], "tail")).unwrap();
        push.send(["next", "message"]).unwrap();
        server.greet("PULL").0.read_exact(&mut [0]).unwrap();
        assert_eq!(server.greet("PULL").recv().unwrap(), (MORE, b"next".to_vec()));
    });
}

#[test]
fn a_peer_that_leaves_between_frames_takes_the_whole_message_with_it() {
    scene(|ctx, _| {
        for attempt in 0..20 {
            let mut push: Push = brisk(ctx).bind(format!("inproc://{attempt}")).unwrap();
            let [mut leaving, mut staying] =
                [(); 2].map(|()| Pull::connect(ctx, push.endpoint()).unwrap());
            (0..2).for_each(|_| push.send("first").unwrap());
            leaving.disconnect(push.endpoint()).unwrap();
            if let Err(error) = push.send(std::iter::repeat_n("part", 30_000).collect::<Msg>()) {
                assert!(!cfg!(vendored) && error.kind() == ErrorKind::MessageLost, "{error}");
            }
            (0..2).for_each(|_| drop(push.send(["last", "message"])));
            while let Some(msg) = staying.try_recv().unwrap() {
                assert!(msg == "first" || msg == ["last", "message"] || msg.len() == 30_000);
            }
        }
    });
}

#[test]
fn signals_do_not_cut_or_fail_a_waiting_send() {
    scene(|ctx, _| {
        catch_sigusr1();
        let mut push: Push = brisk(ctx).hwm(1).bind("inproc://slow").unwrap();
        let mut pull: Pull = brisk(ctx).hwm(1).connect("inproc://slow").unwrap();
        let sender = thread_id();
        let reader = std::thread::spawn(move || {
            for number in 0..2000 {
                poke(sender);
                assert_eq!(next(&mut pull), ["head", &number.to_string(), "tail"]);
            }
        });
        (0..2000).for_each(|number| push.send(("head", number.to_string(), "tail")).unwrap());
        reader.join().unwrap();
    });
}

#[test]
fn a_send_to_a_full_peer_ends_when_that_peer_leaves() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).mandatory(true).hwm(1).bind(ipc(dir, "r")).unwrap();
        let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", b"A");
        peer.send(0, b"hello");
        assert_eq!(next(&mut router), ["A", "hello"]);
        fill(&mut router, ("A", "head", vec![0; LARGE]));
        drop(peer);
        let mut sends = std::iter::repeat_with(|| router.send_timeout(["A", "x", "y"], PATIENCE));
        let failure = sends.find_map(Result::err).unwrap();
        assert_eq!(failure.kind(), ErrorKind::HostUnreachable);
        assert_eq!(failure.into_msg(), ["A", "x", "y"]);
    });
}

#[test]
fn a_polled_message_outlives_a_handover_and_a_disconnect() {
    scene(|ctx, _| {
        let named = Dealer::builder(ctx).identity("A");
        let [mut old, mut new] = ["inproc://old", "inproc://new"].map(|at| named.bind(at).unwrap());
        let mut poller = Poller::new().unwrap();
        let router = Router::builder(ctx).handover(true).connect("inproc://old").unwrap();
        let router = poller.add(router).unwrap();
        old.send(["head", "tail"]).unwrap();
        assert!(poller.wait().unwrap().is_readable(router));

        poller[router].connect("inproc://new").unwrap();
        poller[router].disconnect("inproc://old").unwrap();
        drop(old);
        settle(ctx);
        new.send("hello").unwrap();
        assert_eq!(next(&mut poller[router]), ["A", "head", "tail"]);
        assert_eq!(next(&mut poller[router]), ["A", "hello"]);
    });
}
