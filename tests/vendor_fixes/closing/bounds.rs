//! A close waits only while that can save a message. Its error says what ended the wait.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use zmqkit::{Dealer, Push, Stream};

use crate::common::raw_peer::{dial_ipc, frame};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, ipc};
use crate::ends::Log;
use crate::support::{LARGE, RawServer, brisk, next, scene, settle};

/// More than the host of a tcp peer takes for it, and less than ours holds.
pub(super) const HELD_IN_KERNEL: usize = 400 << 10;

/// Shorter than any other bound on a close that waits for a silent peer.
const LONG_LINGER: Duration = Duration::from_secs(20);

#[test]
fn a_peer_cannot_put_off_the_close_by_talking() {
    scene(|ctx, _| {
        let mut stream = Stream::builder(ctx).linger(None).bind(ANY_PORT).unwrap();
        let mut sensor = TcpStream::connect(("127.0.0.1", stream.port().unwrap())).unwrap();
        let identity = next(&mut stream).pop().unwrap();
        stream.send((&identity, "go")).unwrap();
        sensor.read_exact(&mut [0; 2]).unwrap();
        sensor.write_all(b"reading").unwrap();
        next(&mut stream);

        let closing = thread::spawn(|| stream.close_and_wait());
        assert_eq!(sensor.read(&mut [0]).unwrap(), 0);
        // Too slowly to use up the allowance for input before the watchdog's time.
        while sensor.write_all(b"reading").is_ok() {
            thread::sleep(Duration::from_millis(200));
        }
        closing.join().unwrap().unwrap();
    });
}

#[test]
fn a_close_hangs_up_on_a_peer_that_writes_and_does_not_read() {
    scene(|ctx, _| {
        for size in [1, 1000, 100_000] {
            let mut dealer = Dealer::builder(ctx).linger(LONG_LINGER).bind(ANY_PORT).unwrap();
            let mut peer = RawPeer::connect(dealer.port().unwrap(), "DEALER");
            dealer.send(vec![0; HELD_IN_KERNEL]).unwrap();
            let closing = thread::spawn(|| dealer.close_and_wait());
            while peer.0.write_all(&frame(0, &vec![0; size])).is_ok() {}
            let error = closing.join().unwrap().unwrap_err();
            assert!(error.to_string().ends_with("the peer stopped taking them"), "{error}");
        }
    });
}

#[test]
fn a_close_with_a_stalled_queue_stops_reading() {
    scene(|ctx, dir| {
        let mut dealer = Dealer::builder(ctx).linger(None).bind(ipc(dir, "dealer")).unwrap();
        let mut peer = RawPeer::ipc(dealer.endpoint(), "DEALER", b"");
        dealer.send(vec![7; LARGE]).unwrap();
        let closing = thread::spawn(|| dealer.close_and_wait());
        while dir.path().join("dealer").exists() {
            thread::yield_now();
        }
        peer.0.set_write_timeout(Some(Duration::from_secs(1))).unwrap();
        let refusal = std::iter::repeat_with(|| peer.0.write_all(&frame(0, &[0; 1000])))
            .find_map(Result::err)
            .unwrap();
        assert_eq!(refusal.kind(), std::io::ErrorKind::WouldBlock);

        // It still sees the peer leave.
        drop(peer);
        assert!(!closing.join().unwrap().unwrap_err().is_unconfirmed());
    });
}

#[test]
fn a_drop_leaves_the_rest_to_the_kernel_if_the_peer_never_answers() {
    scene(|ctx, _| {
        let log = Log::capture();
        let mut push = Push::builder(ctx).linger(LONG_LINGER).bind(ANY_PORT).unwrap();
        let mut paused = RawPeer::connect(push.port().unwrap(), "PULL");
        push.send(vec![7; HELD_IN_KERNEL]).unwrap();
        drop(push);
        let line = log.next();
        assert!(line.ends_with("not confirmed: the peer stopped taking them"), "{line}");
        assert_eq!(paused.recv(), Some((0, vec![7; HELD_IN_KERNEL])));
    });
}

#[test]
fn a_drop_does_not_wait_for_a_plain_local_peer_to_read() {
    scene(|ctx, dir| {
        let log = Log::capture();
        let mut stream = Stream::builder(ctx).linger(LONG_LINGER).bind(ipc(dir, "stream")).unwrap();
        let mut paused = dial_ipc(stream.endpoint());
        let identity = next(&mut stream).pop().unwrap();
        stream.send((&identity, "later")).unwrap();
        drop(stream);
        let line = log.next();
        assert!(line.ends_with("not confirmed: the peer stopped taking them"), "{line}");
        assert_eq!(std::io::read_to_string(&mut paused).unwrap(), "later");
    });
}

#[test]
fn the_close_ends_the_wait_of_an_earlier_unbind() {
    scene(|ctx, dir| {
        let mut push = Push::builder(ctx).linger(None).bind(ipc(dir, "push")).unwrap();
        let _frozen = RawPeer::ipc(push.endpoint(), "PULL", b"");
        push.send(vec![0; LARGE]).unwrap();
        push.unbind(ipc(dir, "push")).unwrap();
        settle(ctx);
        push.set_linger(Duration::from_millis(5)).unwrap();
        let error = push.close_and_wait().unwrap_err();
        assert!(error.to_string().ends_with("the linger of 5 ms ran out"), "{error}");
    });
}

#[test]
fn the_close_ends_the_wait_for_a_dismissed_stream_peer() {
    scene(|ctx, dir| {
        let linger = Duration::from_millis(5);
        let mut stream = Stream::builder(ctx).linger(linger).bind(ipc(dir, "stream")).unwrap();
        let mut frozen = RawPeer(dial_ipc(stream.endpoint()));
        let identity = next(&mut stream).pop().unwrap();
        stream.send((&identity, vec![0; LARGE])).unwrap();
        stream.close_peer(&identity).unwrap();
        settle(ctx);
        frozen.write(b"?");
        crate::support::bury_peers(&mut stream);
        let error = stream.close_and_wait().unwrap_err();
        assert!(error.to_string().ends_with("the linger of 5 ms ran out"), "{error}");
    });
}

#[test]
fn a_close_with_immediate_does_not_wait_for_the_next_peer() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut push: Push = brisk(ctx).linger(None).immediate(true).build().unwrap();
        push.connect(&server.endpoint).unwrap();
        let peer = server.greet("PULL");
        (0..3).for_each(|_| push.send_timeout(vec![0; LARGE], PATIENCE).unwrap());
        let closing = crate::common::spawn_until_asleep(|| push.close_and_wait());
        settle(ctx);
        drop((peer, server));
        assert!(!closing.join().unwrap().unwrap_err().is_unconfirmed());
    });
}

#[test]
fn clients_with_a_maximum_interval_do_not_reconnect_in_step() {
    use zmqkit::SocketEventKind::ConnectRetried;
    scene(|ctx, dir| {
        let builder = Push::builder(ctx).reconnect_interval(Duration::from_secs(100));
        // A maximum below the interval counts for nothing.
        for max in [1, 100, 1000].map(Duration::from_secs) {
            let mut push = builder.clone().reconnect_interval_max(max).build().unwrap();
            let mut monitor = push.monitor().unwrap();
            (0..20).for_each(|number| push.connect(ipc(dir, &format!("nobody{number}"))).unwrap());
            let events = std::iter::repeat_with(|| monitor.recv_timeout(PATIENCE).unwrap().kind);
            let waits: Vec<_> = events
                .filter_map(
                    |kind| if let ConnectRetried { after } = kind { Some(after) } else { None },
                )
                .map(|after| after.as_secs())
                .take(20)
                .collect();
            assert!(waits.iter().all(|wait| (100..200).contains(wait)), "{waits:?}");
            assert!(waits.iter().any(|&wait| wait != waits[0]), "{waits:?}");
        }
    });
}
