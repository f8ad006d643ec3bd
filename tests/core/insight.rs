//! What a socket says of itself, with either libzmq.

use std::thread;

use zmqkit::{
    ConnectionCause, Dealer, ErrorKind, HandshakeFailure, Pull, Push, Router, SocketEvent,
    SocketEventKind, libzmq,
};

use crate::common::{ANY_PORT, MOMENT, fill, setup};

#[test]
fn figures_are_true_or_unknown() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut dealer = Dealer::connect(&ctx, router.endpoint()).unwrap();
    let handle = router.stats_handle();
    dealer.send(["abc", "de"]).unwrap();
    let request = router.recv().unwrap();
    router.send(request).unwrap();
    router.send("no identity").unwrap_err();
    dealer.recv().unwrap();

    let stats = thread::spawn(move || handle.clone().stats()).join().unwrap();
    for volume in [stats.accepted, stats.received, dealer.stats().accepted, dealer.stats().received]
    {
        assert_eq!((volume.messages, volume.bytes), (1, 5));
    }
    let known = [stats.sent, stats.send_queue, stats.recv_queue].map(|it| it.is_some());
    assert_eq!(known, [libzmq::is_vendored(); 3]);
    assert_eq!([stats.send_drops, stats.recv_drops].map(|it| it.is_some()), known[..2]);
    assert_eq!(stats.connections, libzmq::is_vendored().then_some(1));
    let peers = router.peers().map(|peers| peers.len()).map_err(|error| error.kind());
    assert_eq!(peers, stats.connections.ok_or(ErrorKind::Unsupported));
}

#[test]
fn what_needs_the_vendored_libzmq_is_refused_without_it() {
    let (ctx, _watchdog) = setup();
    let router = || Router::builder(&ctx);
    let builders = [
        router().send_hwm_bytes(1),
        router().recv_hwm_bytes(1),
        router().send_hwm_total_bytes(1),
        router().recv_hwm_total_bytes(1),
    ];
    let refusal = (!libzmq::is_vendored()).then_some(ErrorKind::Unsupported);
    for builder in builders {
        assert_eq!(builder.build().err().map(|error| error.kind()), refusal);
    }
    let error = router().recv_hwm_bytes(0).build().unwrap_err();
    assert!(error.to_string().ends_with("recv_hwm_bytes cannot be 0; `None` is no limit"));
}

#[test]
fn a_send_that_finds_no_peer_says_so() {
    let (ctx, _watchdog) = setup();
    let mut push = Push::builder(&ctx).hwm(1).bind("inproc://lonely").unwrap();
    for error in [push.try_send("x").unwrap_err(), push.send_timeout("x", MOMENT).unwrap_err()] {
        assert!(error.to_string().contains("no peer is connected"), "{error}");
    }
    let _pull = Pull::builder(&ctx).hwm(1).connect("inproc://lonely").unwrap();
    fill(&mut push, "x");
    let text = push.try_send("x").unwrap_err().to_string();
    let expected = if libzmq::is_vendored() { "no peer has room" } else { "or all are full" };
    assert!(text.ends_with(expected), "{text}");
}

#[test]
fn a_program_can_make_an_event() {
    let failure = HandshakeFailure::WrongKey;
    let mut event = SocketEvent::new(SocketEventKind::HandshakeFailed(failure), "ipc://here");
    assert_eq!(event.cause, Some(ConnectionCause::Handshake(failure)));
    event.peer.get_or_insert_default().user_id = Some("ann".into());
    let expected = "HandshakeFailed at ipc://here, peer user \"ann\": a CURVE key is wrong";
    assert_eq!(event.to_string(), expected);
}
