use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use zmqkit::{Context, ErrorKind, Pull, SocketEventKind};

use crate::common::raw_peer::dial_ipc;
use crate::common::{ANY_PORT, RawPeer, await_event, ipc, isolated};
use crate::support::{descriptors_to_start, hog_descriptors, next, scene};

#[test]
fn tcp_bind_without_descriptors() {
    scene(|ctx, _| {
        let mut pull = Pull::new(ctx).unwrap();
        let hogged = hog_descriptors(0);
        assert_eq!(pull.bind(ANY_PORT).unwrap_err().kind(), ErrorKind::LimitReached);
        drop(hogged);
        pull.bind(ANY_PORT).unwrap();
    });
}

fn accept_later<S: Read + Write>(mut pull: Pull, dial: impl Fn(&Pull) -> S) {
    let mut monitor = pull.monitor().unwrap();
    let (hogged, start) = (hog_descriptors(1), Instant::now());
    let stream = dial(&pull);
    for _ in 0..3 {
        await_event(&mut monitor, |kind| {
            kind == SocketEventKind::AcceptFailed { errno: libc::EMFILE }
        });
    }
    assert!(start.elapsed() > Duration::from_millis(150), "the listener spins");

    drop(hogged);
    RawPeer::greet(stream, "PUSH", b"").send(0, b"at last");
    assert_eq!(next(&mut pull), "at last");
}

#[test]
fn out_of_descriptors() {
    scene(|ctx, dir| {
        accept_later(Pull::bind(ctx, ipc(dir, "pull")).unwrap(), |pull| dial_ipc(pull.endpoint()));
    });
}

#[test]
fn accept_without_descriptors_over_tcp() {
    scene(|ctx, _| {
        let dial = |pull: &Pull| TcpStream::connect(("127.0.0.1", pull.port().unwrap())).unwrap();
        accept_later(Pull::bind(ctx, ANY_PORT).unwrap(), dial);
    });
}

#[test]
fn context_without_descriptors() {
    // Two for each of three threads, one for the context and one for its spare socket.
    isolated(|| assert_eq!(descriptors_to_start(&Context::builder().io_threads(2)), 8));
}
