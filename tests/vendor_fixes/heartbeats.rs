//! Both ends share an I/O thread, so a loaded machine delays pings and answers alike.

use std::time::Duration;

use tempfile::TempDir;
use zmqkit::SocketEventKind::Disconnected;
use zmqkit::kind::Kind;
use zmqkit::{ConnectionCause, Context, Monitor, Pull, Push, SocketBuilder};

use crate::common::raw_peer::{COMMAND, LONG, frame, greeting, ready};
use crate::common::{RawPeer, fill, ipc};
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

#[test]
fn heartbeat_spares_slow_connection_to_another_library() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut push: Push = beating(ctx).connect(&server.endpoint).unwrap();
        push.send(vec![7; LARGE]).unwrap();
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
        // It promises to keep us informed, and then freezes.
        let _frozen = RawPeer::open(server.accept(), &greeting(1, "NULL"))
            .introduce(&[ready("PULL", b""), frame(COMMAND, b"\x04PONG")].concat());
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::HeartbeatExpired));
        settle(ctx);
        assert_eq!(server.greet("PULL").recv().unwrap().1.len(), LARGE);
    });
}
