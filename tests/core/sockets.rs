use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use zmqkit::{Dealer, ErrorKind, Msg, Pair, Pull, Push, Rep, Req, Router, Stream};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, each_transport, setup, spawn_until_asleep};

#[test]
fn messages_of_any_shape_arrive_whole_on_every_transport() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let many: Msg = (0..3000).map(|n: u32| n.to_string()).collect();
    let messages =
        [Msg::from(""), ["", "", ""].into(), ("head", vec![9; 3 << 20], "tail").into(), many];
    for endpoint in each_transport(&dir) {
        let mut left = Pair::bind(&ctx, endpoint).unwrap();
        let mut right = Pair::connect(&ctx, left.endpoint()).unwrap();
        for msg in &messages {
            right.send(msg).unwrap();
            let arrived = left.recv().unwrap();
            left.send(arrived).unwrap();
            assert!(right.recv().unwrap() == *msg);
        }
    }
}

#[test]
fn a_refused_message_comes_back_whole_and_can_be_sent_again() {
    let (ctx, _watchdog) = setup();
    let mut push = Push::bind(&ctx, ANY_PORT).unwrap();
    let refused = push.try_send(["a", "b", "c"]).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::WouldBlock);
    let late = push.send_timeout(refused.into_msg(), MOMENT).unwrap_err();
    assert_eq!(late.kind(), ErrorKind::TimedOut);

    let mut pull = Pull::connect(&ctx, push.endpoint()).unwrap();
    push.send(late.into_msg()).unwrap();
    push.send("next").unwrap();
    assert_eq!(pull.recv().unwrap(), ["a", "b", "c"]);
    assert_eq!(pull.recv_timeout(Duration::MAX).unwrap(), "next");
}

#[test]
fn a_timeout_never_expires_early() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::new(&ctx).unwrap();
    assert_eq!(pull.try_recv().unwrap(), None);
    for timeout in [Duration::ZERO, Duration::from_micros(300), MOMENT] {
        let start = Instant::now();
        assert_eq!(pull.recv_timeout(timeout).unwrap_err().kind(), ErrorKind::TimedOut);
        assert!(start.elapsed() >= timeout);
    }
}

#[test]
fn messages_that_libzmq_would_drop_or_misread_are_errors() {
    let (ctx, _watchdog) = setup();
    let (mut router, mut stream) = (Router::new(&ctx).unwrap(), Stream::new(&ctx).unwrap());
    for (refused, frames, cause) in [
        (router.send(Msg::new()), 0, "no frames"),
        (router.send("only an identity"), 1, "at least one frame"),
        (stream.send("id"), 1, "one frame"),
        (stream.send(["id", "a", "b"]), 3, "one frame"),
        (stream.send(["id", ""]), 2, "close_peer"),
    ] {
        let refused = refused.unwrap_err();
        assert!(
            refused.kind() == ErrorKind::InvalidInput && refused.to_string().contains(cause),
            "{refused}"
        );
        assert_eq!(refused.into_msg().len(), frames);
    }
}

#[test]
fn req_and_rep_keep_their_turns() {
    let (ctx, _watchdog) = setup();
    let mut rep = Rep::bind(&ctx, "inproc://turns").unwrap();
    let mut req = Req::connect(&ctx, rep.endpoint()).unwrap();
    assert_eq!(req.recv().unwrap_err().kind(), ErrorKind::OutOfTurn);
    assert_eq!(rep.send("early").unwrap_err().kind(), ErrorKind::OutOfTurn);
    req.send("question").unwrap();
    assert_eq!(req.send("again").unwrap_err().into_msg(), "again");
    assert_eq!(req.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
    assert_eq!(rep.recv().unwrap(), "question");
    rep.send("answer").unwrap();
    assert_eq!(req.recv().unwrap(), "answer");
}

#[test]
fn a_relaxed_req_ignores_the_late_reply() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut req = Req::builder(&ctx).relaxed(true).connect(router.endpoint()).unwrap();
    for request in ["first", "second"] {
        req.send(request).unwrap();
    }
    for _ in 0..2 {
        let request = router.recv().unwrap();
        router.send(request).unwrap();
    }
    assert_eq!(req.recv().unwrap(), "second");
}

#[test]
fn a_mandatory_router_tells_a_full_peer_from_an_unknown_one() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::builder(&ctx).mandatory(true).hwm(1).bind("inproc://router").unwrap();
    let dealer =
        |name| Dealer::builder(&ctx).identity(name).hwm(1).connect("inproc://router").unwrap();
    let (mut full, mut idle) = (dealer("A"), dealer("B"));
    (0..2).for_each(|_| router.try_send(["A", "fill"]).unwrap());
    assert_eq!(router.try_send(["A", "more"]).unwrap_err().kind(), ErrorKind::WouldBlock);

    let unknown = router.send(["nobody", "B", "secret"]).unwrap_err();
    assert_eq!(unknown.kind(), ErrorKind::HostUnreachable);
    assert_eq!(unknown.into_msg(), ["nobody", "B", "secret"]);
    router.send(["B", "intact"]).unwrap();
    assert_eq!(idle.recv().unwrap(), "intact");

    let waiting = spawn_until_asleep(move || router.send(["A", "last"]).map(|()| router));
    assert_eq!([(); 3].map(|()| full.recv().unwrap()), ["fill", "fill", "last"]);
    waiting.join().unwrap().unwrap();
}

#[test]
fn handover_gives_an_identity_to_the_newer_peer() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::builder(&ctx).handover(true).bind(ANY_PORT).unwrap();
    let twin = Dealer::builder(&ctx).identity("twin").probe_router(true);
    let [_old, mut new] = [(); 2].map(|()| {
        let dealer = twin.connect(router.endpoint()).unwrap();
        assert_eq!(router.recv().unwrap(), ["twin", ""]);
        dealer
    });
    router.send(["twin", "yours"]).unwrap();
    assert_eq!(new.recv().unwrap(), "yours");
}

#[test]
fn connect_as_names_a_peer_once() {
    let (ctx, _watchdog) = setup();
    let mut dealer = Dealer::bind(&ctx, ANY_PORT).unwrap();
    let mut router = Router::new(&ctx).unwrap();
    router.connect_as("server", dealer.endpoint()).unwrap();
    assert_eq!(
        router.connect_as("server", dealer.endpoint()).unwrap_err().kind(),
        ErrorKind::AddrInUse
    );
    router.send(["server", "at once"]).unwrap();
    assert_eq!(dealer.recv().unwrap(), "at once");
}

#[test]
fn a_stream_talks_to_plain_tcp() {
    let (ctx, _watchdog) = setup();
    let mut stream = Stream::bind(&ctx, ANY_PORT).unwrap();
    let mut client = TcpStream::connect(("127.0.0.1", stream.port().unwrap())).unwrap();
    let opened = stream.recv().unwrap();
    assert_eq!(opened[1], "");
    client.write_all(b"?").unwrap();
    assert_eq!(stream.recv().unwrap(), [&opened[0][..], b"?"]);

    let large = "x".repeat(1 << 20);
    stream.send((&opened[0], &large)).unwrap();
    let mut answer = vec![0; large.len()];
    client.read_exact(&mut answer).unwrap();
    assert!(answer == large.as_bytes());
    stream.close_peer(&opened[0]).unwrap();
    assert_eq!(stream.close_peer("nobody").unwrap_err().kind(), ErrorKind::HostUnreachable);
    assert_eq!(stream.bind("inproc://raw").unwrap_err().kind(), ErrorKind::Unsupported);

    let serving = std::thread::spawn(move || while stream.recv().is_ok() {});
    assert_eq!(client.read(&mut answer).unwrap(), 0);
    ctx.shutdown();
    serving.join().unwrap();
}

#[test]
fn immediate_queues_only_for_live_connections() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let endpoint = crate::common::unbound(&dir, "later");
    let mut push = Push::builder(&ctx).immediate(true).connect(&endpoint).unwrap();
    assert_eq!(push.try_send("x").unwrap_err().kind(), ErrorKind::WouldBlock);
    let mut pull = Pull::bind(&ctx, endpoint).unwrap();
    push.send_timeout("y", PATIENCE).unwrap();
    assert_eq!(pull.recv().unwrap(), "y");
}
