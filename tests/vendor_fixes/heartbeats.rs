//! Both ends share an I/O thread, so a loaded machine delays pings and answers alike.

use std::io::Read;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use zmqkit::SocketEventKind::Disconnected;
use zmqkit::kind::Kind;
use zmqkit::{ConnectionCause, Context, Dealer, Monitor, Pull, Push, SocketBuilder};

use crate::closing::CPush;
use crate::common::raw_peer::{LONG, frame};
use crate::common::{ANY_PORT, MOMENT, RawPeer, fill, ipc};
use crate::ends::{cause_of, each_wiring};
use crate::support::{LARGE, RawServer, brisk, next, scene, settle};

fn beating<K: Kind>(ctx: &Context) -> SocketBuilder<K> {
    brisk(ctx)
        .heartbeat_interval(Duration::from_millis(10))
        .heartbeat_timeout(Duration::from_millis(60))
}

/// Returns once two silent peers in a row have timed out.
fn outlast_the_timeout(ctx: &Context) {
    let dir = TempDir::new().unwrap();
    let mut witness: Pull = beating(ctx).bind(ipc(&dir, "witness")).unwrap();
    let mut monitor = witness.monitor().unwrap();
    for _ in 0..2 {
        let _silent = RawPeer::ipc(witness.endpoint(), "PUSH", b"");
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::HeartbeatExpired));
    }
}

#[track_caller]
fn assert_still_connected(monitor: &mut Monitor) {
    let mut events = std::iter::from_fn(|| monitor.try_recv().unwrap());
    assert_eq!(events.find(|event| event.kind == Disconnected), None);
}

/// The reader pauses with all the sender's messages in its own kernel buffer.
fn pause(
    ctx: &Context,
    join: impl Fn(&mut Push, &mut Pull),
    push: SocketBuilder<zmqkit::kind::Push>,
    pull: SocketBuilder<zmqkit::kind::Pull>,
) {
    let (mut push, mut pull) = (push.build().unwrap(), pull.recv_hwm(1).build().unwrap());
    let mut monitor = pull.monitor().unwrap();
    join(&mut push, &mut pull);
    (0..20).for_each(|number| push.send(vec![number; 1000]).unwrap());
    outlast_the_timeout(ctx);
    (0..20).for_each(|number| assert_eq!(next(&mut pull)[0], [number; 1000]));
    assert_still_connected(&mut monitor);
}

#[test]
fn paused_reader_keeps_alive() {
    each_wiring(|ctx, wiring| {
        pause(ctx, |push, pull| _ = wiring.join(push, pull), beating(ctx), brisk(ctx))
    });
}

#[test]
fn heartbeat_spares_slow_connection() {
    each_wiring(|ctx, wiring| {
        pause(ctx, |push, pull| _ = wiring.join(push, pull), brisk(ctx), beating(ctx))
    });
}

/// The reader is on another library, and its pings wait behind the one message.
#[test]
fn peer_lives_while_bytes_move() {
    const TIMEOUT: Duration = Duration::from_secs(2);
    scene(|ctx, _| {
        let builder = beating(ctx).heartbeat_timeout(TIMEOUT).send_buffer(32 << 10);
        let mut push: Push = builder.bind(ANY_PORT).unwrap();
        let mut monitor = push.monitor().unwrap();
        let mut reader = RawPeer::connect(push.port().unwrap(), "PULL");
        push.send(vec![7; 64 << 20]).unwrap();
        let start = Instant::now();
        while start.elapsed() < 2 * TIMEOUT {
            reader.0.read_exact(&mut vec![0; 256 << 10]).unwrap();
            outlast_the_timeout(ctx);
        }
        assert_still_connected(&mut monitor);
        // And now it freezes.
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::HeartbeatExpired));
    });
}

/// Its host goes on acknowledging small messages, and the pings among them.
#[test]
fn a_frozen_peer_is_dropped_however_much_it_is_sent() {
    scene(|ctx, _| {
        for size in [1, 4 << 10, LARGE] {
            let mut push: Push = beating(ctx).send_hwm(4).bind(ANY_PORT).unwrap();
            let mut monitor = push.monitor().unwrap();
            let _frozen = RawPeer::connect(push.port().unwrap(), "PULL");
            let end = loop {
                let _ = push.try_send(vec![0; size]);
                match monitor.recv_timeout(MOMENT) {
                    Ok(event) if event.kind == Disconnected => break event,
                    _ => {}
                }
            };
            assert_eq!(end.cause, Some(ConnectionCause::HeartbeatExpired));
        }
    });
}

#[test]
fn heartbeats_end_a_close_whose_peer_has_flooded_it_and_frozen() {
    scene(|ctx, dir| {
        let builder = beating(ctx).heartbeat_timeout(Duration::from_secs(1));
        let mut dealer: Dealer = builder.linger(None).recv_hwm(1).bind(ipc(dir, "dealer")).unwrap();
        let mut peer = RawPeer::ipc(dealer.endpoint(), "DEALER", b"");
        dealer.send(vec![0; LARGE]).unwrap();
        peer.write(&frame(0, b"x").repeat(5000));
        peer.0.read_exact(&mut [0; 1000]).unwrap();
        outlast_the_timeout(ctx);
        let error = dealer.close_and_wait().unwrap_err();
        assert!(error.to_string().ends_with("the peer has stopped answering"), "{error}");
    });
}

/// As on stock libzmq: such a socket has not asked its readers for signs of life.
#[test]
fn a_c_program_keeps_a_reader_that_its_ping_has_not_been_written_to() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let push = CPush::connect(&server.endpoint, Some(Duration::from_millis(10)));
        push.send(&vec![7; LARGE]);
        let mut paused = server.greet("PULL");
        outlast_the_timeout(ctx);
        assert_eq!(paused.recv(), Some((0, vec![7; LARGE])));
    });
}

#[test]
fn heartbeat_spares_slow_connection_with_one_long_frame() {
    scene(|ctx, dir| {
        let mut pull: Pull = brisk(ctx)
            .heartbeat_interval(Duration::from_millis(1))
            .heartbeat_timeout(Duration::from_secs(1))
            .bind(ipc(dir, "pull"))
            .unwrap();
        let mut peer = RawPeer::ipc(pull.endpoint(), "PUSH", b"");
        // A byte for each ping, which takes longer in all than the timeout.
        peer.write(&[&[LONG][..], &1200_u64.to_be_bytes()].concat());
        for _ in 0..1200 {
            peer.recv().unwrap();
            peer.write(b"x");
        }
        assert_eq!(next(&mut pull)[0], [b'x'; 1200]);
    });
}

#[test]
fn heartbeat_expires_behind_output() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut push: Push = beating(ctx).send_hwm(2).build().unwrap();
        let mut monitor = push.monitor().unwrap();
        push.connect(&server.endpoint).unwrap();
        fill(&mut push, vec![0; LARGE]);
        let _frozen = server.greet("PULL");
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::HeartbeatExpired));
        settle(ctx);
        assert_eq!(server.greet("PULL").recv().unwrap().1.len(), LARGE);
    });
}
