//! What keeps a message from vanishing, on either libzmq.

use std::time::Duration;

use tempfile::TempDir;
use zmqkit::kind::Subscribes;
use zmqkit::{Context, Dealer, ErrorKind, Pull, Push, Router, SocketBuilder, Sub, XPub, XSub};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, each_transport, setup, unbound, watchdog};

#[test]
fn a_close_waits_until_the_messages_have_left() {
    let ((ctx, _watchdog), dir) = (setup(), TempDir::new().unwrap());
    for endpoint in each_transport(&dir) {
        let mut pull = Pull::bind(&ctx, endpoint).unwrap();
        let mut push = Push::builder(&ctx).linger(PATIENCE).connect(pull.endpoint()).unwrap();
        push.send("goodbye").unwrap();
        push.close_and_wait().unwrap();
        assert_eq!(pull.recv().unwrap(), "goodbye");
    }
}

#[test]
fn a_close_says_when_something_was_left() {
    let ((ctx, _watchdog), dir) = (setup(), TempDir::new().unwrap());
    let mut push = Push::builder(&ctx).linger(MOMENT).connect(unbound(&dir, "nobody")).unwrap();
    push.send("doomed").unwrap();
    let error = push.close_and_wait().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MessageLost);
    assert!(error.to_string().ends_with("ran out"), "{error}");

    let idle = Push::builder(&ctx).linger(None).connect(unbound(&dir, "nobody")).unwrap();
    idle.close_and_wait().unwrap();
}

#[tokio::test]
async fn an_async_close_waits_and_says_too() {
    let ((ctx, _watchdog), dir) = (setup(), TempDir::new().unwrap());
    let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
    for (endpoint, linger, expected) in [
        (pull.endpoint().to_owned(), PATIENCE, Ok(())),
        (unbound(&dir, "nobody"), MOMENT, Err(ErrorKind::MessageLost)),
    ] {
        let mut push =
            Push::builder(&ctx).linger(linger).connect(endpoint).unwrap().into_async().unwrap();
        futures_util::SinkExt::feed(&mut push, "held by the sink".into()).await.unwrap();
        assert_eq!(push.close_and_wait().await.map_err(|error| error.kind()), expected);
    }
    assert_eq!(pull.recv().unwrap(), "held by the sink");
}

#[test]
fn a_close_can_give_up_at_once() {
    let (_watchdog, dir, ctx) = (watchdog(), TempDir::new().unwrap(), Context::new().unwrap());
    let mut push = Push::builder(&ctx).linger(None).connect(unbound(&dir, "nobody")).unwrap();
    push.send("unwanted").unwrap();
    push.close_now();
    // With the linger still in force, this would never return.
    drop(ctx);
}

#[test]
fn a_peer_that_the_monitor_has_announced_can_be_sent_to() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut monitor = server.monitor().unwrap();
    for name in (0..100).map(|number| format!("client {number}")) {
        let mut client = Dealer::builder(&ctx).identity(&name).connect(server.endpoint()).unwrap();
        monitor.wait_connected(PATIENCE).unwrap();
        server.send([name.as_str(), "you first"]).unwrap();
        assert_eq!(client.recv_timeout(PATIENCE).unwrap(), "you first");
    }
}

#[test]
fn a_wait_for_a_host_name_outlasts_a_dropped_connection() {
    let (ctx, _watchdog) = setup();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://localhost:{}", listener.local_addr().unwrap().port());
    let mut server = Router::new(&ctx).unwrap();
    let starting = std::thread::spawn(move || {
        drop(listener.accept().unwrap());
        server.bind_tcp_listener(listener).map(|_| server)
    });
    Dealer::new(&ctx).unwrap().connect_and_wait(endpoint, PATIENCE).unwrap();
    starting.join().unwrap().unwrap();
}

fn hears_every_topic<K: Subscribes>(builder: SocketBuilder<K>, endpoint: &str) {
    const TOPICS: usize = 3000;
    let ctx = builder.context().clone();
    let builder = builder.hwm(1).reconnect_interval(Duration::from_millis(1));
    let publisher = XPub::builder(&ctx).hwm(1);
    let mut xpub = publisher.bind(endpoint).unwrap();
    let endpoint = xpub.endpoint().to_owned();

    let early =
        (0..TOPICS / 2).fold(builder, |builder, topic| builder.subscribe(topic.to_string()));
    let mut subscriber = early.connect(&endpoint).unwrap();
    (TOPICS / 2..TOPICS).for_each(|topic| subscriber.subscribe(topic.to_string()).unwrap());
    (0..TOPICS).for_each(|_| assert_eq!(xpub.recv_timeout(PATIENCE).unwrap()[0][0], 1));

    if !endpoint.starts_with("inproc") {
        drop(xpub);
        let mut restarted = publisher.bind(&endpoint).unwrap();
        let mut heard = 0;
        while heard < TOPICS {
            // A subscriber repeats its topics during a call.
            assert_eq!(subscriber.try_recv().unwrap(), None);
            heard += usize::from(restarted.recv_timeout(MOMENT).is_ok());
        }
    }
}

#[test]
fn subscriptions_pass_the_mark() {
    let ((ctx, _watchdog), dir) = (setup(), TempDir::new().unwrap());
    for endpoint in each_transport(&dir) {
        hears_every_topic(Sub::builder(&ctx), &endpoint);
        hears_every_topic(XSub::builder(&ctx), &endpoint);
    }
}

#[test]
fn a_limit_is_kept_or_refused() {
    let (ctx, _watchdog) = setup();
    let builder = XPub::builder(&ctx);
    let limits: [fn(_, _) -> SocketBuilder<zmqkit::kind::XPub>; 4] = [
        SocketBuilder::max_message_size,
        SocketBuilder::max_frames,
        SocketBuilder::max_subscriptions,
        SocketBuilder::max_connections,
    ];
    for limit in limits {
        let outcome = |value| limit(builder.clone(), value).build().err().map(|error| error.kind());
        let expected = match zmqkit::libzmq::is_vendored() {
            true => [None, Some(ErrorKind::InvalidInput)],
            false => [Some(ErrorKind::Unsupported); 2],
        };
        assert_eq!([outcome(1024), outcome(0)], expected);
    }
}
