//! A close says what was lost, what is only not confirmed, and nothing else.

use std::io::Read;
use std::time::Duration;

use zmqkit::SocketEventKind::Disconnected;
use zmqkit::{ErrorKind, Pull, Push, XPub};

use super::bounds::HELD_IN_KERNEL;
use crate::common::raw_peer::{COMMAND, PING};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, ipc};
use crate::ends::{cause_of, each_wiring};
use crate::support::{LARGE, RawServer, brisk, next, scene, settle};

#[test]
fn what_the_kernel_still_holds_is_unconfirmed_and_what_it_has_not_taken_is_lost() {
    scene(|ctx, _| {
        for (len, is_unconfirmed) in [(HELD_IN_KERNEL, true), (64 << 20, false)] {
            let linger = Duration::from_secs(1);
            let mut push = Push::builder(ctx).linger(linger).bind(ANY_PORT).unwrap();
            let mut paused = RawPeer::connect(push.port().unwrap(), "PULL");
            push.send(vec![7; len]).unwrap();
            let error = push.close_and_wait().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::MessageLost);
            assert_eq!(error.is_unconfirmed(), is_unconfirmed, "{error}");
            assert!(error.to_string().ends_with("the linger of 1000 ms ran out"), "{error}");
            assert_eq!(paused.recv().is_some(), is_unconfirmed);
        }
    });
}

#[test]
fn a_loss_before_the_close_counts_although_another_peer_has_come() {
    scene(|ctx, dir| {
        // Unread in the kernel, half written, and still queued.
        for (count, len) in [(1, 1000), (1, LARGE), (3, LARGE)] {
            for immediate in [false, true] {
                let server = RawServer::bind(dir, &format!("{count}-{len}-{immediate}"));
                let mut push: Push = brisk(ctx).linger(None).immediate(immediate).build().unwrap();
                push.connect(&server.endpoint).unwrap();
                let mut first = server.greet("PULL");
                (0..count).for_each(|_| push.send(vec![0; len]).unwrap());
                first.0.read_exact(&mut [0]).unwrap();
                drop(first);
                let mut second = server.greet("PULL");
                let reading = std::thread::spawn(move || while second.recv().is_some() {});
                let error = push.close_and_wait().unwrap_err();
                assert!(
                    error.kind() == ErrorKind::MessageLost && !error.is_unconfirmed(),
                    "{error}"
                );
                reading.join().unwrap();
            }
        }
    });
}

#[test]
fn a_publisher_answers_for_a_subscriber_that_left_only_with_no_drop() {
    scene(|ctx, _| {
        for no_drop in [false, true] {
            let mut xpub = XPub::builder(ctx).no_drop(no_drop).bind(ANY_PORT).unwrap();
            let mut monitor = xpub.monitor().unwrap();
            let mut subscriber = RawPeer::subscriber(xpub.port().unwrap(), b"");
            next(&mut xpub);
            xpub.send(vec![0; 64 << 20]).unwrap();
            subscriber.0.read_exact(&mut [0]).unwrap();
            drop(subscriber);
            cause_of(&mut monitor, Disconnected);
            // Its subscription's end shows that the session is over.
            next(&mut xpub);
            settle(ctx);
            assert_eq!(xpub.close_and_wait().is_err(), no_drop);
        }
    });
}

#[test]
fn a_peer_that_left_only_a_heartbeat_unread_has_lost_nothing() {
    scene(|ctx, dir| {
        let mut push = Push::bind(ctx, ipc(dir, "push")).unwrap();
        let mut monitor = push.monitor().unwrap();
        let mut peer = RawPeer::ipc(push.endpoint(), "PULL", b"");
        push.send("read").unwrap();
        assert_eq!(peer.recv().unwrap().1, b"read");
        peer.send(COMMAND, PING);
        peer.0.read_exact(&mut [0]).unwrap();
        drop(peer);
        cause_of(&mut monitor, Disconnected);
        push.close_and_wait().unwrap();
    });
}

#[test]
fn what_is_sent_after_an_unbind_or_disconnect_arrives_or_is_reported() {
    each_wiring(|ctx, wiring| {
        for _ in 0..25 {
            let mut push = Push::builder(ctx).linger(None).immediate(true).build().unwrap();
            let mut pull: Pull = brisk(ctx).build().unwrap();
            let endpoint = wiring.join(&mut push, &mut pull);
            push.send("first").unwrap();
            next(&mut pull);
            push.disconnect(endpoint).unwrap();
            let accepted = (0..400).take_while(|_| push.try_send("late").is_ok()).count();
            if push.close_and_wait().is_ok() {
                (0..accepted)
                    .for_each(|_| assert_eq!(pull.recv_timeout(PATIENCE).unwrap(), "late"));
            }
            // Or it may reconnect to the next round's path, and take a share of its messages.
            pull.close_and_wait().unwrap();
        }
    });
}
