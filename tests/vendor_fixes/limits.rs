use std::io::Write;

use rustix::process::{Resource, Rlimit, setrlimit};
use zmqkit::SocketEventKind::{Disconnected, PeerDropped};
use zmqkit::security::KeyPair;
use zmqkit::{ConnectionCause, Msg, Pull, Push, Router, Sub, XPub};

use crate::common::raw_peer::{MORE, frame};
use crate::common::{ANY_PORT, RawPeer, ipc};
use crate::ends::{cause_of, each_wiring};
use crate::support::{brisk, next, scene};

fn frames(count: usize, len: usize) -> Msg {
    std::iter::repeat_n(vec![7; len], count).collect()
}

#[test]
fn peer_beyond_a_limit() {
    exceed_each_limit(false);
}

#[test]
#[cfg(feature = "curve")]
fn peer_beyond_a_limit_under_curve() {
    exceed_each_limit(true);
}

fn exceed_each_limit(encrypted: bool) {
    each_wiring(|ctx, wiring| {
        let (mut pull, mut push) = (brisk(ctx).max_message_size(4000).max_frames(5), brisk(ctx));
        if encrypted {
            let keys = KeyPair::generate().unwrap();
            (pull, push) =
                (pull.curve_server_for_anyone(&keys), push.curve_client(&keys, keys.public_key()));
        }
        let (mut pull, mut push): (Pull, Push) = (pull.build().unwrap(), push.build().unwrap());
        let [mut monitor, mut sender] = [pull.monitor().unwrap(), push.monitor().unwrap()];
        wiring.join(&mut pull, &mut push);

        let beyond = [
            (1, 4001, ConnectionCause::TooLarge),
            (2, 2001, ConnectionCause::TooLarge),
            (6, 0, ConnectionCause::TooManyFrames),
        ];
        for (count, len, cause) in beyond {
            sender.wait_connected(crate::common::PATIENCE).unwrap();
            for allowed in [frames(5, 800), frames(1, 4000)] {
                push.send(&allowed).unwrap();
                assert_eq!(next(&mut pull), allowed);
            }
            push.send(frames(count, len)).unwrap();
            assert_eq!(cause_of(&mut monitor, PeerDropped), Some(cause));
        }
    });
}

#[test]
fn peer_beyond_a_limit_of_subscriptions() {
    each_wiring(|ctx, wiring| {
        let (mut xpub, mut sub): (XPub, Sub) = (
            brisk(ctx).max_subscriptions(2).build().unwrap(),
            brisk(ctx).reconnect_interval(None).build().unwrap(),
        );
        let mut monitor = xpub.monitor().unwrap();
        wiring.join(&mut xpub, &mut sub);
        monitor.wait_connected(crate::common::PATIENCE).unwrap();
        crate::support::bury_peers(&mut sub);

        ["a", "b"].iter().for_each(|topic| sub.subscribe(topic).unwrap());
        sub.unsubscribe("a").unwrap();
        sub.subscribe("c").unwrap();
        assert_eq!([(); 4].map(|()| next(&mut xpub)), ["\x01a", "\x01b", "\0a", "\x01c"]);
        sub.subscribe("d").unwrap();
        assert_eq!(
            cause_of(&mut monitor, PeerDropped),
            Some(ConnectionCause::TooManySubscriptions)
        );
        assert_eq!([(); 2].map(|()| next(&mut xpub)[0][0]), [0, 0]);
    });
}

/// Ten such peers send twice what the process may have.
#[test]
fn peer_beyond_a_limit_gives_its_memory_back() {
    scene(|ctx, dir| {
        let mut router = Router::bind(ctx, ipc(dir, "router")).unwrap();
        let mut monitor = router.monitor().unwrap();
        setrlimit(Resource::Data, Rlimit { current: Some(400 << 20), maximum: None }).unwrap();
        let endless = frame(MORE, b"x").repeat(10_000);
        for _ in 0..10 {
            let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", b"");
            while peer.0.write_all(&endless).is_ok() {}
            assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::TooManyFrames));
        }

        let mut peer = RawPeer::ipc(router.endpoint(), "DEALER", b"");
        peer.write(&[frame(MORE, b"").repeat((1 << 20) - 1), frame(0, b"")].concat());
        assert_eq!(next(&mut router).len(), 1 + (1 << 20));
    });
}

#[test]
fn too_many_connections() {
    scene(|ctx, dir| {
        let mut pull: Pull = brisk(ctx).max_connections(2).bind(ipc(dir, "pull")).unwrap();
        let mut monitor = pull.monitor().unwrap();
        let [leaving, _staying] = [(); 2].map(|()| RawPeer::ipc(&ipc(dir, "pull"), "PUSH", b""));
        let mut third: Push = brisk(ctx).connect(pull.bind(ANY_PORT).unwrap()).unwrap();
        third.send("patient").unwrap();
        assert_eq!(cause_of(&mut monitor, PeerDropped), Some(ConnectionCause::TooManyConnections));
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::TooManyConnections));
        drop(leaving);
        assert_eq!(next(&mut pull), "patient");
    });
}
