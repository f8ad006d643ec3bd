use std::io::Write;
use std::net::TcpStream;
use std::time::Duration;

use zmqkit::SocketEventKind::*;
use zmqkit::security::Authenticator;
use zmqkit::{
    ConnectionCause, Dealer, ErrorKind, HandshakeFailure, Pub, Pull, Push, Rep, Router, SocketType,
    Sub,
};

use crate::common::raw_peer::{COMMAND, LONG, dial_ipc, greeting};
use crate::common::{ANY_PORT, PATIENCE, RawPeer, await_event, ipc};
use crate::ends::{Log, cause_of, each_wiring};
use crate::support::{RawServer, brisk, next, scene, settle};

#[test]
fn causes_reach_the_program() {
    each_wiring(|ctx, wiring| {
        let (mut router, mut publisher): (Router, Pub) =
            (brisk(ctx).build().unwrap(), brisk(ctx).build().unwrap());
        let mut monitors = [router.monitor().unwrap(), publisher.monitor().unwrap()];
        wiring.join(&mut router, &mut publisher);
        let reasons = [
            "the peer is a PUB, and a ROUTER needs a REQ, DEALER or ROUTER",
            "the peer is a ROUTER, and a PUB needs a SUB or XSUB",
        ];
        for (monitor, reason) in monitors.iter_mut().zip(reasons) {
            let failed = await_event(monitor, |kind| matches!(kind, HandshakeFailed(_)));
            assert_eq!(failed.cause, Some(ConnectionCause::WrongKind));
            assert_eq!(failed.cause_text().unwrap(), reason);
            assert_eq!(cause_of(monitor, Disconnected), Some(ConnectionCause::WrongKind));
        }
    });
}

#[test]
fn causes_reach_the_program_for_each_way_to_end() {
    scene(|ctx, dir| {
        let mut pull: Pull = brisk(ctx).max_frame_size(1024).bind(ipc(dir, "pull")).unwrap();
        let mut monitor = pull.monitor().unwrap();
        let greet = || RawPeer::ipc(&ipc(dir, "pull"), "PUSH", b"");

        drop(greet());
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::PeerClosed));

        let mut large = greet();
        large.write(&[LONG, 0, 0, 0, 0, 0, 0, 4, 1]);
        assert_eq!(cause_of(&mut monitor, PeerDropped), Some(ConnectionCause::TooLarge));
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::TooLarge));

        let mut browser = dial_ipc(pull.endpoint());
        browser.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::NotZmtp));

        let secured = Push::builder(ctx).plain_client("ann", "sesame").reconnect_interval(None);
        let _secured = secured.connect(pull.endpoint()).unwrap();
        let mismatch = ConnectionCause::Handshake(HandshakeFailure::MechanismMismatch);
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(mismatch));

        let mut staying = greet();
        staying.sync();
        pull.unbind(ipc(dir, "pull")).unwrap();
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::ClosedHere));
        assert_eq!(staying.recv(), None);
    });
}

#[test]
fn causes_reach_the_program_in_the_log_once() {
    scene(|ctx, dir| {
        let (log, server) = (Log::capture(), RawServer::bind(dir, "server"));
        let _dealer: Dealer = brisk(ctx).connect(&server.endpoint).unwrap();
        let answer = |bytes: &[u8]| {
            let mut peer = RawPeer(server.accept());
            peer.write(bytes);
            peer
        };
        let _strays = [(); 3].map(|()| answer(b"HTTP/1.1 503 Service Unavailable\r\n"));
        let _wrong = server.greet("PUB");

        let opening = format!("WARN DEALER at {}: a connection failed", server.endpoint);
        assert_eq!(log.next(), format!("{opening}: {}", ConnectionCause::NotZmtp));
        assert_eq!(
            log.next(),
            format!("{opening}: the peer is a PUB, and a DEALER needs a REP, DEALER or ROUTER")
        );
    });
}

#[test]
fn causes_reach_the_program_that_waits_for_a_peer() {
    scene(|ctx, _| {
        let server = Rep::bind(ctx, ANY_PORT).unwrap();
        let mut sub: Sub = brisk(ctx).build().unwrap();
        let mut monitor = sub.monitor().unwrap();
        sub.connect(server.endpoint()).unwrap();
        assert_eq!(cause_of(&mut monitor, Disconnected), Some(ConnectionCause::WrongKind));
        drop(monitor);

        let error = sub.connect_and_wait(server.endpoint(), Duration::from_millis(20)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TimedOut);
        assert!(
            error.to_string().ends_with("the peer is a REP, and a SUB needs a PUB or XPUB"),
            "{error}"
        );
    });
}

#[test]
fn events_and_the_log_name_the_peer() {
    scene(|ctx, _| {
        let log = Log::capture();
        let _authenticator = Authenticator::builder(ctx).password("ann", "sesame").spawn().unwrap();
        let mut server: Router =
            brisk(ctx).plain_server().max_frame_size(1024).bind(ANY_PORT).unwrap();
        let mut monitor = server.monitor().unwrap();
        let client = Dealer::builder(ctx).identity("A").plain_client("ann", "sesame");
        let mut client = client.reconnect_interval(None).connect(server.endpoint()).unwrap();

        let accepted = await_event(&mut monitor, |kind| kind == Accepted).peer.unwrap();
        let peer = await_event(&mut monitor, |kind| kind == HandshakeSucceeded).peer.unwrap();
        let name = format!("{} identity \"A\" user \"ann\"", accepted.address.unwrap());
        assert_eq!((peer.to_string(), peer.socket_type), (name, Some(SocketType::Dealer)));
        assert_eq!(server.peers().unwrap()[0].peer, peer);

        client.send(vec![0; 2000]).unwrap();
        let ended = await_event(&mut monitor, |kind| kind == Disconnected);
        assert_eq!(ended.peer.as_ref(), Some(&peer));
        let opening = format!("WARN ROUTER at {}, peer {peer}: a connection ended", ended.endpoint);
        while !log.next().starts_with(&opening) {}
    });
}

#[test]
fn a_health_check_is_no_warning() {
    scene(|ctx, _| {
        let log = Log::capture();
        let mut server = Pull::bind(ctx, ANY_PORT).unwrap();
        let mut monitor = server.monitor().unwrap();
        let mut call = |words: &[u8]| {
            let mut caller = TcpStream::connect(("127.0.0.1", server.port().unwrap())).unwrap();
            let address = format!("tcp://{}", caller.local_addr().unwrap());
            caller.write_all(words).unwrap();
            drop(caller);
            let ended = await_event(&mut monitor, |kind| kind == Disconnected);
            assert_eq!(ended.peer.unwrap().address.unwrap(), address);
            address
        };
        (0..3).for_each(|_| drop(call(b"")));
        let quitter = call(b"\xFF");
        let line = log.next();
        assert!(line.starts_with("WARN") && line.contains(&format!("peer {quitter}:")), "{line}");
    });
}

#[test]
fn a_wait_for_a_peer_can_be_repeated() {
    scene(|ctx, dir| {
        let (mut dealer, endpoint) = (Dealer::new(ctx).unwrap(), ipc(dir, "late"));
        assert!(dealer.connect_and_wait(&endpoint, Duration::ZERO).is_err());
        let mut router = Router::bind(ctx, &endpoint).unwrap();
        dealer.send("hello").unwrap();
        assert_eq!(next(&mut router)[1], "hello");
        dealer.connect_and_wait(&endpoint, PATIENCE).unwrap();
    });
}

#[test]
fn monitor_keeps_errno() {
    scene(|ctx, dir| {
        let mut pull: Pull =
            brisk(ctx).plain_server().handshake_timeout(None).bind(ipc(dir, "pull")).unwrap();
        let mut peer = RawPeer::open(dial_ipc(pull.endpoint()), &greeting(1, "PLAIN"));
        settle(ctx);
        // A new monitor has a command waiting, and its first event handles that.
        let mut monitor = pull.monitor().unwrap();
        peer.send(COMMAND, b"\x05HELLO\x03ann\x06sesame");
        let cause = cause_of(&mut monitor, Disconnected);
        assert!(
            matches!(
                cause,
                Some(ConnectionCause::Handshake(HandshakeFailure::Authenticator { .. }))
            ),
            "{cause:?}"
        );
    });
}

#[test]
fn a_connection_that_comes_up_during_its_disconnect_is_reported_ended() {
    scene(|ctx, _| {
        let server = Router::builder(ctx).backlog(1000).bind(ANY_PORT).unwrap();
        let mut dealer: Dealer = brisk(ctx).build().unwrap();
        let mut monitor = dealer.monitor().unwrap();
        // The disconnect comes later each time, to meet every stage of the connect.
        for spins in 0..300 {
            dealer.connect(server.endpoint()).unwrap();
            (0..spins * 10).for_each(|_| std::hint::spin_loop());
            dealer.disconnect(server.endpoint()).unwrap();
            std::thread::yield_now();
        }
        settle(ctx);
        let mut open = 0;
        loop {
            let event = match open {
                0 => monitor.try_recv().unwrap(),
                _ => Some(monitor.recv_timeout(PATIENCE).unwrap()),
            };
            let Some(event) = event else { break };
            open += i32::from(event.kind == Connected) - i32::from(event.kind == Disconnected);
        }
    });
}
