use zmqkit::{Context, ErrorKind, Sub, Subscription, Verbosity, XPub, XSub, libzmq};

use crate::common::{ANY_PORT, setup};

fn subscriber(ctx: &Context, publisher: &XPub, topic: &str) -> Sub {
    Sub::builder(ctx).subscribe(topic).connect(publisher.endpoint()).unwrap()
}

#[test]
fn a_subscriber_gets_its_topics_until_it_unsubscribes() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::bind(&ctx, ANY_PORT).unwrap();
    let mut sub = subscriber(&ctx, &publisher, "a");
    assert_eq!(
        Subscription::parse(&publisher.recv().unwrap()),
        Some(Subscription::Subscribe(b"a"))
    );
    publisher.send(["b", "no"]).unwrap();
    publisher.send(["ab", "yes"]).unwrap();
    assert_eq!(sub.recv().unwrap(), ["ab", "yes"]);

    sub.unsubscribe("a").unwrap();
    assert_eq!(
        Subscription::parse(&publisher.recv().unwrap()),
        Some(Subscription::Unsubscribe(b"a"))
    );
}

#[test]
fn verbosity_decides_which_repeats_are_passed_on() {
    let (ctx, _watchdog) = setup();
    for (verbosity, expected) in
        [(Verbosity::Changes, [1, 0]), (Verbosity::Subscriptions, [2, 0]), (Verbosity::All, [2, 1])]
    {
        let mut publisher =
            XPub::builder(&ctx).verbosity(verbosity).bind("inproc://verbose").unwrap();
        let mut subs = [(); 2].map(|()| subscriber(&ctx, &publisher, "t"));
        let mut count = || std::iter::from_fn(|| publisher.try_recv().unwrap()).count();
        let subscriptions = count();
        subs[0].unsubscribe("t").unwrap();
        assert_eq!([subscriptions, count()], expected, "{verbosity:?}");
    }
}

#[test]
fn an_xsub_sends_subscriptions_and_data() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::builder(&ctx).welcome("hello").bind(ANY_PORT).unwrap();
    let mut xsub = XSub::connect(&ctx, publisher.endpoint()).unwrap();
    xsub.subscribe("t").unwrap();
    xsub.send(["data", "\x00not a subscription"]).unwrap();
    assert_eq!(publisher.recv().unwrap(), "\x01t");
    let data = publisher.recv().unwrap();
    assert_eq!(data, ["data", "\x00not a subscription"]);
    assert_eq!(Subscription::parse(&data), None);
    assert_eq!(xsub.recv().unwrap(), "hello");
    assert_eq!(xsub.send(["\x01t", "more"]).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn topics_have_a_length_limit() {
    let (ctx, _watchdog) = setup();
    let (mut sub, mut xsub) = (Sub::new(&ctx).unwrap(), XSub::new(&ctx).unwrap());
    sub.subscribe([b'a'; 4096]).unwrap();
    let long = [1; 4098];
    let errors = [
        sub.subscribe(long).err(),
        sub.unsubscribe(long).err(),
        xsub.send(&long).err().map(Into::into),
        Sub::builder(&ctx).subscribe(long).build().err(),
    ];
    errors.into_iter().for_each(|error| assert!(error.unwrap().to_string().contains("4096")));
}

#[test]
fn no_drop_makes_a_full_publisher_wait() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::builder(&ctx).no_drop(true).hwm(1).bind("inproc://full").unwrap();
    let mut sub = Sub::builder(&ctx).hwm(1).subscribe("").connect("inproc://full").unwrap();
    publisher.recv().unwrap();
    ["1", "2"].into_iter().for_each(|body| publisher.try_send(body).unwrap());
    assert_eq!(publisher.try_send("3").unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(sub.recv().unwrap(), "1");
    publisher.send("3").unwrap();
}

#[test]
fn inverted_matching_passes_everything_else() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::builder(&ctx).invert_matching(true).bind("inproc://not").unwrap();
    let mut sub =
        Sub::builder(&ctx).invert_matching(true).subscribe("a").connect("inproc://not").unwrap();
    publisher.recv().unwrap();
    ["a", "b"].into_iter().for_each(|body| publisher.send(body).unwrap());
    assert_eq!(sub.recv().unwrap(), "b");
}

#[test]
fn a_manual_publisher_decides_the_topics() {
    let (ctx, _watchdog) = setup();
    assert!(XPub::new(&ctx).unwrap().grant("t").unwrap_err().to_string().contains("manual"));
    let publisher = XPub::builder(&ctx).manual(true).bind(ANY_PORT);
    if !libzmq::is_vendored() {
        return assert_eq!(publisher.unwrap_err().kind(), ErrorKind::Unsupported);
    }
    let mut publisher = publisher.unwrap();
    let mut sub = subscriber(&ctx, &publisher, "");
    publisher.recv().unwrap();
    ["granted", "revoked"].into_iter().for_each(|topic| publisher.grant(topic).unwrap());
    publisher.revoke("revoked").unwrap();
    ["other", "revoked", "granted"].into_iter().for_each(|body| publisher.send(body).unwrap());
    assert_eq!(sub.recv().unwrap(), "granted");
}

#[test]
fn conflate_keeps_the_newest_whole_message() {
    let (ctx, _watchdog) = setup();
    let mut publisher = XPub::bind(&ctx, "inproc://latest").unwrap();
    let subscriber = Sub::builder(&ctx).conflate(true).subscribe("a").subscribe("b");
    let mut sub = subscriber.connect(publisher.endpoint()).unwrap();
    (0..2).for_each(|_| assert_eq!(publisher.recv().unwrap().len(), 1));
    (1..=1000).for_each(|n| publisher.send(("a", n.to_string())).unwrap());
    assert_eq!(sub.recv().unwrap(), ["a", "1000"]);
    assert_eq!(sub.try_recv().unwrap(), None);
}
