//! What a socket says of itself, with either libzmq.

use std::thread;
use std::time::Duration;

use zmqkit::{
    ConnectionCause, Dealer, ErrorKind, HandshakeFailure, PollItem, Pull, Push, Router,
    SocketEvent, SocketEventKind, Sub, Subscription, Verbosity, XPub, libzmq, poll,
};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, fill, setup, spawn_until_asleep};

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
        router().report_departures(true),
    ];
    let refusal = (!libzmq::is_vendored()).then_some(ErrorKind::Unsupported);
    for builder in builders {
        assert_eq!(builder.build().err().map(|error| error.kind()), refusal);
    }
    let mut plain = router().send_hwm_bytes(None).report_departures(false).build().unwrap();
    let error = plain.close_peer("nobody").unwrap_err();
    assert_eq!(error.kind(), refusal.unwrap_or(ErrorKind::HostUnreachable));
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
fn a_publisher_waits_for_several_subscribers_to_one_topic() {
    let (ctx, _watchdog) = setup();
    for endpoint in [ANY_PORT, "inproc://news"] {
        let mut publisher = XPub::bind(&ctx, endpoint).unwrap();
        let endpoint = publisher.endpoint().to_owned();
        let join = || Sub::builder(&ctx).subscribe("news").connect(&endpoint).unwrap();
        let first = join();
        publisher.wait_for_subscribers(1, PATIENCE).unwrap();
        let error = publisher.wait_for_subscribers(3, MOMENT).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TimedOut);
        assert!(error.to_string().ends_with("1 of 3 came in time"), "{error}");

        let waiting = spawn_until_asleep(move || {
            publisher.wait_for_subscribers(3, PATIENCE).unwrap();
            publisher.send("news for all").unwrap();
            publisher
        });
        for mut subscriber in [first, join(), join()] {
            assert_eq!(subscriber.recv().unwrap(), "news for all");
        }
        waiting.join().unwrap();
    }
}

#[test]
fn a_wait_counts_peers_that_would_get_the_topic() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::bind(&ctx, ANY_PORT).unwrap();
    let subscriber = |topics: &[&str]| {
        let builder = topics.iter().fold(Sub::builder(&ctx), |it, topic| it.subscribe(topic));
        builder.connect(publisher.endpoint()).unwrap()
    };
    let [_twice, mut longer, _none] = [&["n", "news"][..], &["newsflash"], &[]].map(subscriber);
    publisher.wait_for_subscribers_to("newsflash!", 2, PATIENCE).unwrap();
    publisher.wait_for_subscribers_to("news", 1, Duration::ZERO).unwrap();
    publisher.wait_for_subscribers_to("news", 2, MOMENT).unwrap_err();
    publisher.wait_for_subscribers(3, MOMENT).unwrap_err();

    longer.unsubscribe("newsflash").unwrap();
    while Subscription::parse(&publisher.recv().unwrap())
        != Some(Subscription::Unsubscribe(b"newsflash"))
    {}
    publisher.wait_for_subscribers(2, MOMENT).unwrap_err();
}

#[test]
fn a_wait_leaves_the_subscriptions_that_the_verbosity_gives() {
    let (ctx, _watchdog) = setup();
    for (verbosity, expected) in [(Verbosity::Changes, 1), (Verbosity::All, 2)] {
        let mut publisher = XPub::builder(&ctx).verbosity(verbosity).bind(ANY_PORT).unwrap();
        let subscriber = Sub::builder(&ctx).subscribe("news");
        let _subscribers = [(); 2].map(|()| subscriber.connect(publisher.endpoint()).unwrap());
        publisher.wait_for_subscribers(2, PATIENCE).unwrap();
        for _ in 0..expected {
            assert!(poll([PollItem::readable(&mut publisher)], PATIENCE).unwrap().is_readable(0));
            assert_eq!(publisher.try_recv().unwrap().unwrap(), "\x01news");
        }
        assert_eq!(publisher.try_recv().unwrap(), None);
    }
}

#[tokio::test]
async fn a_task_waits_for_subscribers() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::bind(&ctx, ANY_PORT).unwrap().into_async().unwrap();
    let error = publisher.wait_for_subscribers(1, MOMENT).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);

    let (endpoint, subscriber) =
        (publisher.endpoint().to_owned(), Sub::builder(&ctx).subscribe("a"));
    let waiting = tokio::spawn(async move {
        publisher.wait_for_subscribers_to("ab", 2, PATIENCE).await.unwrap();
        publisher.send("ab").await.unwrap();
    });
    tokio::task::yield_now().await;
    let mut subscribers = [(); 2].map(|()| subscriber.connect(&endpoint).unwrap());
    waiting.await.unwrap();
    subscribers.iter_mut().for_each(|subscriber| assert_eq!(subscriber.recv().unwrap(), "ab"));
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
