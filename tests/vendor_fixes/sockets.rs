use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use zmqkit::{Dealer, ErrorKind, Frame, Push, Rep, Router, Stream, Sub, XPub, XSub};

use crate::common::raw_peer::{dial_ipc, message};
use crate::common::{PATIENCE, RawPeer, fill, ipc};
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

#[test]
fn generated_identity_in_use() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).handover(true).bind(ipc(dir, "router")).unwrap();
        let mut peers = Vec::new();
        let mut join = |identity: &[u8]| {
            let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", identity);
            peer.send(0, b"hello");
            peers.push(peer);
            next(&mut router)[0].to_vec()
        };
        let following = |identity: &[u8]| {
            let number = u32::from_be_bytes(identity[1..].try_into().unwrap());
            [&[0][..], &number.wrapping_add(1).to_be_bytes()].concat()
        };

        let claimed = following(&join(b""));
        assert_eq!(join(&claimed), claimed);
        let generated = join(b"");
        assert_eq!(generated, following(&claimed));

        // A handover generates one too, for the peer that is replaced.
        join(&following(&generated));
        assert_eq!(join(&claimed), claimed);
    });
}

#[test]
fn connect_identity_in_use() {
    scene(|ctx, _| {
        let mut router: Router = brisk(ctx).bind("inproc://router").unwrap();
        let _incoming = Dealer::builder(ctx).identity("A").connect("inproc://router").unwrap();
        let mut other = Dealer::builder(ctx).identity("B").bind("inproc://other").unwrap();
        let error = router.connect_as("A", "inproc://other").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::AddrInUse);

        router.connect("inproc://other").unwrap();
        other.send("hello").unwrap();
        assert_eq!(next(&mut router), ["B", "hello"]);
    });
}

#[test]
fn full_peer_leaves() {
    scene(|ctx, _| {
        let mut router: Router = brisk(ctx).mandatory(true).hwm(2).bind("inproc://r").unwrap();
        let mut peer: Dealer = brisk(ctx).identity("A").hwm(2).connect("inproc://r").unwrap();
        let unread = fill(&mut peer, "unread");
        fill(&mut router, ["A", "reply"]);
        drop(peer);
        let failure = router.send_timeout(["A", "reply"], PATIENCE).unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::HostUnreachable);
        (0..unread).for_each(|_| assert_eq!(next(&mut router), ["A", "unread"]));
    });
}

#[test]
fn full_peer_leaves_a_stream() {
    scene(|ctx, dir| {
        let mut stream: Stream = brisk(ctx).send_hwm(1).bind(ipc(dir, "stream")).unwrap();
        let mut peer = RawPeer(dial_ipc(stream.endpoint()));
        let identity = next(&mut stream).pop().unwrap();
        peer.write(&[0; 50_000]);
        fill(&mut stream, (&identity, vec![0; LARGE]));
        drop(peer);
        settle(ctx);
        let mut sends = std::iter::repeat_with(|| stream.send_timeout((&identity, "x"), PATIENCE));
        assert_eq!(sends.find_map(Result::err).unwrap().kind(), ErrorKind::HostUnreachable);
    });
}

#[test]
fn inproc_connector_leaves_before_bind() {
    scene(|ctx, _| {
        let mut early = Rep::connect(ctx, "inproc://late").unwrap();
        early.disconnect("inproc://late").unwrap();
        let mut late = Dealer::bind(ctx, "inproc://late").unwrap();
        Dealer::connect(ctx, "inproc://late").unwrap().send("hello").unwrap();
        assert_eq!(next(&mut late), "hello");
    });
}

#[test]
fn inproc_connector_leaves_before_bind_with_a_welcome() {
    scene(|ctx, _| {
        drop(Sub::connect(ctx, "inproc://late").unwrap());
        let mut xpub = XPub::builder(ctx).welcome("welcome").bind("inproc://late").unwrap();
        let mut sub = Sub::builder(ctx).subscribe("").connect("inproc://late").unwrap();
        assert_eq!(next(&mut xpub), "\x01");
        assert_eq!(next(&mut sub), "welcome");
    });
}

/// Only valgrind sees the freed pipe being read.
#[test]
fn manual_subscriber_leaves() {
    scene(|ctx, dir| {
        let mut xpub = XPub::builder(ctx).manual(true).bind(ipc(dir, "xpub")).unwrap();
        let mut leaving = RawPeer::ipc(xpub.endpoint(), "SUB", b"");
        leaving.send(0, b"\x01topic");
        drop(leaving);
        // A bind handles the socket's commands, and leaves the subscription unread.
        for name in ["inproc://a", "inproc://b"] {
            settle(ctx);
            xpub.bind(name).unwrap();
        }
        assert_eq!(next(&mut xpub), "\x01topic");
        xpub.grant("topic").unwrap();
        xpub.send("topic").unwrap();
        assert_eq!(next(&mut xpub), "\0topic");
        bury_peers(&mut xpub);
    });
}

#[test]
fn manual_subscriber_leaves_data_before_its_subscription() {
    scene(|ctx, _| {
        let mut xpub = XPub::builder(ctx).manual(true).bind("inproc://xpub").unwrap();
        let mut first = XSub::connect(ctx, "inproc://xpub").unwrap();
        first.send("data").unwrap();
        first.subscribe("a").unwrap();
        let mut second = XSub::builder(ctx).subscribe("b").connect("inproc://xpub").unwrap();

        assert_eq!(next(&mut xpub), "data");
        assert_eq!(next(&mut xpub), "\x01a");
        xpub.grant("a").unwrap();
        xpub.send("a secret").unwrap();
        assert_eq!(second.try_recv().unwrap(), None);
        assert_eq!(next(&mut first), "a secret");
    });
}

#[test]
fn xpub_shared_frame() {
    scene(|ctx, _| {
        let mut xpub = XPub::bind(ctx, "inproc://xpub").unwrap();
        let mut xsub = XSub::connect(ctx, "inproc://xpub").unwrap();
        xsub.send(Frame::from(&[7; 100]).share()).unwrap();
        let mut received = next(&mut xpub).pop().unwrap();
        drop(received.share());
        let _takes_any_freed_buffer = Frame::from(&[8; 100]);
        assert_eq!(received, [7; 100]);
    });
}

#[test]
fn grant_after_another_leaves() {
    scene(|ctx, dir| {
        let mut xpub = XPub::builder(ctx).manual(true).bind(ipc(dir, "xpub")).unwrap();
        let [leaving, mut staying] = ["b", "a"].map(|topic| {
            let sub = Sub::builder(ctx).subscribe(topic).connect(xpub.endpoint()).unwrap();
            assert_eq!(next(&mut xpub), format!("\x01{topic}").as_str());
            sub
        });
        leaving.close_and_wait().unwrap();
        // A bind handles the socket's commands, and leaves the unsubscription unread.
        for name in ["inproc://a", "inproc://b", "inproc://c"] {
            settle(ctx);
            xpub.bind(name).unwrap();
        }
        xpub.grant("a").unwrap();
        xpub.send("a news").unwrap();
        assert_eq!(next(&mut staying), "a news");
    });
}

#[test]
fn ipc_send_buffer() {
    scene(|ctx, dir| {
        let (mut plain, _unread) = UnixStream::pair().unwrap();
        plain.set_nonblocking(true).unwrap();
        let ordinary = plain.write(&vec![0; LARGE]).unwrap() as u64;
        // In halves of what the kernel holds by default.
        let held = |mut push: Push, mut peer: RawPeer<UnixStream>| {
            let body = vec![7; LARGE];
            push.send(&body[..]).unwrap();
            peer.0.read_exact(&mut [0]).unwrap();
            settle(ctx);
            let buffered = rustix::io::ioctl_fionread(&peer.0).unwrap();
            let mut rest = message(&[&body]).split_off(1);
            peer.0.read_exact(&mut rest).unwrap();
            assert!(rest.ends_with(&body));
            2 * buffered / ordinary
        };
        for (name, bytes, halves) in [("a", 1 << 20, 3..u64::MAX), ("b", 4096, 1..3)] {
            let push = || brisk(ctx).send_buffer(bytes);
            let bound: Push = push().bind(ipc(dir, name)).unwrap();
            let peer = RawPeer::ipc(bound.endpoint(), "PULL", b"");
            assert!(halves.contains(&held(bound, peer)));
            let server = RawServer::bind(dir, &name.repeat(2));
            let connected = push().connect(&server.endpoint).unwrap();
            assert!(halves.contains(&held(connected, server.greet("PULL"))));
        }
    });
}
