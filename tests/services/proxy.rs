use std::thread;

use zmqkit::{
    Actor, Context, Dealer, ErrorKind, Exit, Poller, Proxy, ProxyHandle, Pub, Pull, Push, Reactor,
};
use zmqkit::{Rep, Req, Router, Sub, Verbosity, XPub, XSub};

use crate::common::{ANY_PORT, MOMENT, fill, setup};

fn start(proxy: Proxy) -> (ProxyHandle, Actor<Exit>) {
    (proxy.handle(), proxy.spawn().unwrap())
}

fn pipeline(ctx: &Context) -> Proxy {
    Proxy::new(Pull::bind(ctx, "inproc://in").unwrap(), Push::bind(ctx, "inproc://out").unwrap())
}

fn await_messages(handle: &ProxyHandle, count: u64) {
    while handle.stats().to_backend.messages < count {
        thread::yield_now();
    }
}

#[test]
fn requests_and_replies_are_forwarded_counted_and_captured() {
    let (ctx, _watchdog) = setup();
    let (frontend, backend) =
        (Router::bind(&ctx, ANY_PORT).unwrap(), Dealer::bind(&ctx, ANY_PORT).unwrap());
    let mut client = Req::builder(&ctx).identity("c").connect(frontend.endpoint()).unwrap();
    let mut server = Rep::connect(&ctx, backend.endpoint()).unwrap();
    let mut listener = Pull::bind(&ctx, "inproc://capture").unwrap();
    let capture = Push::connect(&ctx, "inproc://capture").unwrap();
    let (handle, _running) = start(Proxy::new(frontend, backend).capture(capture));

    client.send("question").unwrap();
    assert_eq!(server.recv().unwrap(), "question");
    server.send("yes").unwrap();
    assert_eq!(client.recv().unwrap(), "yes");
    assert_eq!(
        [(); 2].map(|()| listener.recv().unwrap()),
        [["c", "", "question"], ["c", "", "yes"]]
    );
    let stats = handle.stats();
    assert_eq!(
        [stats.to_backend, stats.to_frontend].map(|way| (way.messages, way.bytes)),
        [(1, 9), (1, 4)]
    );
}

#[test]
fn subscriptions_go_upstream_and_an_oversized_one_is_only_counted() {
    let (ctx, _watchdog) = setup();
    let (frontend, backend) =
        (XSub::bind(&ctx, ANY_PORT).unwrap(), XPub::bind(&ctx, ANY_PORT).unwrap());
    let mut publisher = XPub::connect(&ctx, frontend.endpoint()).unwrap();
    let port = backend.port().unwrap();
    let subscriber = Sub::builder(&ctx).subscribe("news").connect(backend.endpoint());
    let (handle, _running) = start(Proxy::new(frontend, backend));

    let _greedy = crate::common::RawPeer::subscriber(port, &[b'a'; 100_000]);
    while handle.stats().to_frontend.dropped == 0 {
        thread::yield_now();
    }
    assert_eq!(publisher.recv().unwrap(), "\x01news");
    publisher.send(["news", "body"]).unwrap();
    assert_eq!(subscriber.unwrap().recv().unwrap(), ["news", "body"]);
}

#[test]
fn pause_holds_messages_and_resume_releases_them_in_order() {
    let (ctx, _watchdog) = setup();
    let (handle, _running) = start(pipeline(&ctx));
    let (mut push, mut pull) =
        (Push::connect(&ctx, "inproc://in").unwrap(), Pull::connect(&ctx, "inproc://out").unwrap());
    handle.pause();
    ["1", "2"].into_iter().for_each(|body| push.send(body).unwrap());
    await_messages(&handle, 1);
    assert_eq!(pull.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
    handle.resume();
    assert_eq!([(); 2].map(|()| pull.recv().unwrap()), ["1", "2"]);
}

#[test]
fn a_blocked_direction_loses_nothing_and_leaves_the_other_free() {
    let (ctx, _watchdog) = setup();
    let small = Dealer::builder(&ctx).hwm(1);
    let _running =
        start(Proxy::new(small.bind("inproc://a").unwrap(), small.bind("inproc://b").unwrap()));
    let (mut a, mut b) =
        (small.connect("inproc://a").unwrap(), small.connect("inproc://b").unwrap());
    // Two fit on each side of the proxy, and it holds one.
    (0..5).for_each(|n| a.send(n.to_string()).unwrap());
    assert_eq!(fill(&mut a, "x"), 0);
    for _ in 0..100 {
        b.send("back").unwrap();
        assert_eq!(a.recv().unwrap(), "back");
    }
    let sender =
        thread::spawn(move || (5..5000).try_for_each(|n| a.send(n.to_string())).map(|()| a));
    (0..5000).for_each(|n| assert_eq!(b.recv().unwrap(), n.to_string()));
    sender.join().unwrap().unwrap();
}

#[test]
fn stop_ends_a_blocked_proxy_and_a_poller_sees_it() {
    let (ctx, _watchdog) = setup();
    let (handle, running) = start(pipeline(&ctx).capture(Push::new(&ctx).unwrap()));
    Push::connect(&ctx, "inproc://in").unwrap().send("nowhere to go").unwrap();
    await_messages(&handle, 1);
    handle.stop();

    let mut poller = Poller::new().unwrap();
    let key = poller.add(running).unwrap();
    assert!(poller.wait().unwrap().is_readable(key));
    assert_eq!(poller.remove(key).unwrap().join().unwrap(), Exit::Stopped);
    assert_eq!((handle.stats().to_backend.dropped, handle.stats().uncaptured), (1, 1));
}

#[test]
fn stopping_a_proxy_in_a_reactor_leaves_the_reactor_to_its_other_work() {
    let (ctx, _watchdog) = setup();
    let proxy = Proxy::new(Pull::bind(&ctx, "inproc://in").unwrap(), Pub::new(&ctx).unwrap());
    let (mut reactor, handle) = (Reactor::new().unwrap(), proxy.handle());
    proxy.add_to(&mut reactor).unwrap();
    Push::connect(&ctx, "inproc://in").unwrap().send("x").unwrap();
    reactor.step(&mut (), None).unwrap();
    assert_eq!(handle.stats().to_backend.messages, 1);
    handle.stop();
    assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Idle);
}

#[test]
fn a_message_held_by_a_pause_is_counted_and_not_sent_however_the_proxy_ends() {
    for by_handle in [true, false] {
        let (ctx, _watchdog) = setup();
        let (handle, running) = start(pipeline(&ctx));
        let mut pull = Pull::connect(&ctx, "inproc://out").unwrap();
        handle.pause();
        Push::connect(&ctx, "inproc://in").unwrap().send("held").unwrap();
        await_messages(&handle, 1);
        if by_handle {
            handle.stop();
            running.join().unwrap();
        } else {
            drop(running);
        }
        assert_eq!((handle.stats().to_backend.dropped, pull.try_recv().unwrap()), (1, None));
    }
}

#[test]
fn the_last_unsubscription_goes_upstream_at_every_verbosity() {
    for verbosity in [Verbosity::Changes, Verbosity::Subscriptions, Verbosity::All] {
        let (ctx, _watchdog) = setup();
        let mut publisher = XPub::bind(&ctx, "inproc://source").unwrap();
        let backend = XPub::builder(&ctx).verbosity(verbosity).bind("inproc://out").unwrap();
        let _running = start(Proxy::new(XSub::connect(&ctx, "inproc://source").unwrap(), backend));
        let mut subscribers = [(); 3].map(|()| Sub::connect(&ctx, "inproc://out").unwrap());
        for _ in 0..2 {
            for (number, subscriber) in subscribers.iter_mut().enumerate() {
                subscriber.subscribe("news").unwrap();
                // Behind the subscription, so it shows that the proxy has seen that.
                subscriber.subscribe([number as u8]).unwrap();
                while publisher.recv().unwrap() != [[1, number as u8]] {}
            }
            for (number, subscriber) in subscribers.iter_mut().enumerate() {
                subscriber.unsubscribe([number as u8]).unwrap();
                assert_eq!(publisher.recv().unwrap(), [[0, number as u8]]);
                subscriber.unsubscribe("news").unwrap();
            }
            assert_eq!(publisher.recv().unwrap(), "\0news", "{verbosity:?}");
        }
    }
}

#[test]
fn sockets_of_a_run_time_kind_forward_whichever_way_they_can() {
    let (ctx, _watchdog) = setup();
    let (pull, push) = (
        |at| Pull::bind(&ctx, at).unwrap().into_any(),
        |at| Push::bind(&ctx, at).unwrap().into_any(),
    );
    let _forwards = start(Proxy::new(pull("inproc://a"), push("inproc://b")));
    let _backwards = start(Proxy::new(push("inproc://d"), pull("inproc://c")));
    for (input, output) in [("inproc://a", "inproc://b"), ("inproc://c", "inproc://d")] {
        Push::connect(&ctx, input).unwrap().send("through").unwrap();
        assert_eq!(Pull::connect(&ctx, output).unwrap().recv().unwrap(), "through");
    }

    let neither = Proxy::new(pull(ANY_PORT), pull(ANY_PORT)).run().unwrap_err();
    assert!(neither.to_string().contains("between a PULL and a PULL"), "{neither}");
    let mute = pipeline(&ctx).capture(pull(ANY_PORT)).run().unwrap_err();
    assert!(mute.to_string().contains("capture"), "{mute}");
}

#[test]
fn thousands_of_subscriptions_reach_a_publisher_that_comes_later_and_the_next_one() {
    const TOPICS: usize = 3000;
    let (ctx, _watchdog) = setup();
    let (frontend, backend) =
        (XSub::bind(&ctx, ANY_PORT).unwrap(), XPub::bind(&ctx, ANY_PORT).unwrap());
    let (source, mut subscriber) =
        (frontend.endpoint().to_owned(), Sub::connect(&ctx, backend.endpoint()).unwrap());
    let (handle, _running) = start(Proxy::new(frontend, backend));
    (0..TOPICS).for_each(|topic| subscriber.subscribe(format!("{topic:04}")).unwrap());
    while handle.stats().to_frontend.messages < TOPICS as u64 {
        thread::yield_now();
    }
    for _ in 0..2 {
        let mut publisher = XPub::connect(&ctx, &source).unwrap();
        let topics: std::collections::HashSet<_> =
            (0..TOPICS).map(|_| publisher.recv().unwrap()).collect();
        assert_eq!(topics.len(), TOPICS);
    }
}
