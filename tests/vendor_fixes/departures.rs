//! What a socket holds for peers that have left, or are not there.

use std::collections::BTreeSet;
use std::os::unix::net::UnixStream;

use zmqkit::SocketEventKind::Disconnected;
use zmqkit::kind::{Kind, Receives};
use zmqkit::{Context, Dealer, ErrorKind, Pair, Pull, Router, Socket, Sub};

use crate::common::raw_peer::frame;
use crate::common::{PATIENCE, RawPeer, ipc};
use crate::ends::cause_of;
use crate::support::{RawServer, brisk, bury_peers, next, scene, settle};

/// These take 325 KB in a queue, so two floods spend the budget. Any kernel can buffer one.
const FLOOD: usize = 5000;

fn flood(mut peer: RawPeer<UnixStream>, ctx: &Context, mark: u8) {
    peer.write(&frame(0, &[mark]).repeat(FLOOD));
    settle(ctx);
}

/// The marks of all that can be received, each with the number of its messages.
fn drain<K: Receives>(socket: &mut Socket<K>) -> Vec<(u8, usize)> {
    let mut counts = std::collections::BTreeMap::new();
    let mut idle = 0;
    while idle < 3 {
        match socket.try_recv().unwrap() {
            Some(mut msg) => {
                *counts.entry(msg.pop().unwrap()[0]).or_default() += 1;
                idle = 0;
            }
            None => {
                settle(socket.context());
                idle += 1;
            }
        }
    }
    counts.into_iter().collect()
}

#[test]
fn departed_input_waits() {
    scene(|ctx, dir| {
        let mut router: Router = brisk(ctx).mandatory(true).hwm(10).bind(ipc(dir, "r")).unwrap();
        let mut monitor = router.monitor().unwrap();
        // The second time shows that reading gives the budget back.
        for _ in 0..2 {
            for mark in 1..=5 {
                flood(RawPeer::ipc(router.endpoint(), "DEALER", &[mark]), ctx, mark);
                if mark <= 2 {
                    cause_of(&mut monitor, Disconnected);
                }
                settle(ctx);
                let failure = router.try_send((&[mark], "reply")).unwrap_err();
                assert_eq!(failure.kind(), ErrorKind::HostUnreachable);
            }
            // The input of the others is still in the kernel.
            while let Some(event) = monitor.try_recv().unwrap() {
                assert_ne!(event.kind, Disconnected);
            }
            assert_eq!(drain(&mut router), [1, 2, 3, 4, 5].map(|mark| (mark, FLOOD)));
            (0..3).for_each(|_| _ = cause_of(&mut monitor, Disconnected));
        }
    });
}

#[test]
fn overflow_puts_off_reconnect() {
    fn flood_thrice<K: Kind + Receives>(mut socket: Socket<K>, server: &RawServer, kind: &str) {
        let mut monitor = socket.monitor().unwrap();
        socket.connect(&server.endpoint).unwrap();
        for _ in 0..2 {
            for mark in 1..=3 {
                flood(server.greet(kind), socket.context(), mark);
            }
            settle(socket.context());
            let events = std::iter::from_fn(|| monitor.try_recv().unwrap());
            assert_eq!(events.filter(|event| event.kind == Disconnected).count(), 2);
            assert_eq!(drain(&mut socket), [1, 2, 3].map(|mark| (mark, FLOOD)));
            cause_of(&mut monitor, Disconnected);
        }
    }

    scene(|ctx, dir| {
        for immediate in [false, true] {
            let pull: Pull = brisk(ctx).recv_hwm(10).immediate(immediate).build().unwrap();
            flood_thrice(pull, &RawServer::bind(dir, &format!("push.{immediate}")), "PUSH");
        }
        let dealer: Dealer = brisk(ctx).recv_hwm(10).build().unwrap();
        flood_thrice(dealer, &RawServer::bind(dir, "dealer"), "DEALER");
    });
}

#[test]
fn a_socket_that_only_sends_reconnects_and_keeps_no_more_than_the_budget() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut dealer: Dealer =
            brisk(ctx).immediate(true).recv_hwm(None).connect(&server.endpoint).unwrap();
        for mark in 1..=6 {
            let mut peer = server.greet("DEALER");
            dealer.send_timeout("status", PATIENCE).unwrap();
            assert_eq!(peer.recv().unwrap().1, b"status");
            flood(peer, ctx, mark);
            settle(ctx);
        }
        dealer.try_send("status").unwrap_err();
        // An endpoint's oldest is not charged for.
        assert_eq!(drain(&mut dealer), [1, 2, 3].map(|mark| (mark, FLOOD)));
    });
}

#[test]
fn second_peers_of_a_pair_leave_no_more_than_the_budget() {
    scene(|ctx, dir| {
        for (name, mark) in [("marked", Some(10)), ("unlimited", None)] {
            let mut pair: Pair = brisk(ctx).recv_hwm(mark).bind(ipc(dir, name)).unwrap();
            let mut holder = RawPeer::ipc(pair.endpoint(), "PAIR", b"");
            holder.sync();
            for mark in 1..=5 {
                flood(RawPeer::ipc(pair.endpoint(), "PAIR", b""), ctx, mark);
                bury_peers(&mut pair);
            }
            drop(holder);
            assert_eq!(drain(&mut pair), [1, 2].map(|mark| (mark, FLOOD)));
            RawPeer::ipc(pair.endpoint(), "PAIR", b"").send(0, b"flows");
            assert_eq!(next(&mut pair), "flows");
        }
    });
}

#[test]
fn subscriptions_that_come_and_go_do_not_pile_up() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "publisher");
        let mut sub: Sub = brisk(ctx).send_hwm(10).connect(&server.endpoint).unwrap();
        ["kept", "dropped"].iter().for_each(|topic| sub.subscribe(topic).unwrap());
        for number in 0..5000 {
            sub.subscribe(number.to_string()).unwrap();
            sub.unsubscribe(number.to_string()).unwrap();
        }
        sub.unsubscribe("dropped").unwrap();
        sub.subscribe("late").unwrap();

        let mut publisher = server.greet("PUB");
        bury_peers(&mut sub);
        let (mut topics, mut commands) = (BTreeSet::new(), 0);
        while !topics.contains(&b"late"[..]) {
            let command = publisher.recv().unwrap().1;
            match command.strip_prefix(b"\x09SUBSCRIBE") {
                Some(topic) => assert!(topics.insert(topic.to_vec())),
                None => assert!(topics.remove(command.strip_prefix(b"\x06CANCEL").unwrap())),
            }
            commands += 1;
        }
        assert_eq!(topics, BTreeSet::from([b"kept".to_vec(), b"late".to_vec()]));
        assert!(commands < 20, "{commands} were queued");
    });
}
