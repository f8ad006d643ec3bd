//! Peers that ask for too much, and options that the system's libzmq cannot be trusted with.

use std::thread;

use zmqkit::{ErrorKind, Pull, Push, Router, Sub, XPub};

use crate::common::raw_peer::{COMMAND, LONG};
use crate::common::{ANY_PORT, RawPeer, ipc};
use crate::support::{next, scene};

#[test]
fn a_peer_that_announces_too_large_a_frame_is_refused_and_the_socket_lives_on() {
    scene(|ctx, _| {
        let mut pull = Pull::builder(ctx).max_frame_size(2000).bind(ANY_PORT).unwrap();
        for len in [2001, 1 << 40, u64::MAX] {
            let mut greedy = RawPeer::connect(pull.port().unwrap(), "PUSH");
            greedy.write(&[&[LONG][..], &len.to_be_bytes()].concat());
            assert_eq!(greedy.recv(), None);
        }
        Push::connect(ctx, pull.endpoint()).unwrap().send(&[7; 2000]).unwrap();
        assert_eq!(next(&mut pull)[0], [7; 2000]);
    });
}

#[test]
fn without_a_limit_a_frame_that_no_memory_holds_ends_only_its_connection() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, ANY_PORT).unwrap();
        for len in [1 << 62, i64::MAX as u64, u64::MAX - 100, u64::MAX] {
            let mut greedy = RawPeer::connect(pull.port().unwrap(), "PUSH");
            greedy.write(&[&[LONG][..], &len.to_be_bytes(), &[0; 100]].concat());
            assert_eq!(greedy.recv(), None, "{len}");
        }
        Push::connect(ctx, pull.endpoint()).unwrap().send("alive").unwrap();
        assert_eq!(next(&mut pull), "alive");
    });
}

#[test]
fn a_peer_with_too_long_a_subscription_is_refused_and_the_socket_lives_on() {
    scene(|ctx, _| {
        let mut xpub = XPub::builder(ctx).max_subscription_len(1024).bind(ANY_PORT).unwrap();
        assert_eq!(RawPeer::subscriber(xpub.port().unwrap(), &[b'a'; 1025]).recv(), None);
        let _modest = RawPeer::subscriber(xpub.port().unwrap(), &[b'a'; 1024]);
        assert_eq!(next(&mut xpub)[0].len(), 1 + 1024);
    });
}

#[test]
fn without_a_limit_a_very_long_subscription_overflows_no_stack() {
    scene(|ctx, dir| {
        let mut xpub = XPub::bind(ctx, ipc(dir, "xpub")).unwrap();
        let (mut peer, topic) = (RawPeer::ipc(xpub.endpoint(), "SUB", b""), vec![b'a'; 500_000]);
        peer.send(COMMAND, &[b"\x09SUBSCRIBE", &topic[..]].concat());
        assert_eq!(next(&mut xpub)[0][1..], topic);
        drop(peer);
        assert_eq!(next(&mut xpub)[0][0], 0);

        let mut stays = RawPeer::ipc(xpub.endpoint(), "SUB", b"");
        stays.send(COMMAND, &[b"\x09SUBSCRIBE", &topic[..]].concat());
        assert_eq!(next(&mut xpub)[0][0], 1);
        drop(xpub);
    });
}

#[test]
fn the_longest_topic_fits_an_ordinary_stack() {
    scene(|ctx, _| {
        let mut xpub = XPub::bind(ctx, "inproc://xpub").unwrap();
        let mut sub = Sub::new(ctx).unwrap();
        let churn = thread::spawn(move || {
            sub.subscribe([b'a'; 4096])?;
            sub.connect("inproc://xpub")?;
            sub.unsubscribe([b'a'; 4096])
        });
        churn.join().unwrap().unwrap();
        assert_eq!([(); 2].map(|()| next(&mut xpub)[0][0]), [1, 0]);
    });
}

#[test]
fn a_host_too_long_for_socks_is_an_error() {
    scene(|ctx, _| {
        let error = Push::connect(ctx, format!("tcp://{}:1", "a".repeat(256))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    });
}

#[test]
fn options_that_need_our_fixes_are_refused_without_them() {
    scene(|ctx, _| {
        let handover = || Router::builder(ctx).handover(true);
        for built in [
            handover().immediate(true).build(),
            handover().reconnect_interval(None).build(),
            Router::builder(ctx).socks_proxy("127.0.0.1:1").build(),
        ] {
            let refusal = built.err().map(|error| error.kind());
            assert_eq!(refusal, (!cfg!(vendored)).then_some(ErrorKind::Unsupported));
        }
    });
}
