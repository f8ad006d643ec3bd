//! Sockets whose kind is chosen at run time.

use zmqkit::{
    AnySocket, Context, Dealer, ErrorKind, KindOptions, Poller, Pull, Push, Reactor, Router,
    Socket, SocketBuilder, SocketType, Verbosity, kind,
};

use crate::common::{ANY_PORT, setup};

const NAMES: &str = "PAIR PUB SUB REQ REP DEALER ROUTER PULL PUSH XPUB XSUB STREAM";

fn builder(ctx: &Context, name: &str) -> SocketBuilder<kind::Any> {
    AnySocket::builder(ctx).socket_type(name.parse().unwrap())
}

#[test]
fn every_kind_parses_and_is_made() {
    let (ctx, _watchdog) = setup();
    for name in NAMES.split(' ') {
        for text in [name.to_owned(), name.to_lowercase(), format!("ZMQ_{name}")] {
            assert_eq!(builder(&ctx, &text).build().unwrap().socket_type().to_string(), name);
        }
    }
    for text in ["", "ZMQ_", "rooter", " pub", "é"] {
        let error = text.parse::<SocketType>().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(&NAMES.replace(' ', ", ")), "{error}");
    }
    assert!(AnySocket::new(&ctx).unwrap_err().to_string().contains("socket_type"));
}

#[test]
fn an_option_is_taken_only_by_the_kinds_that_have_it() {
    type Builder = SocketBuilder<kind::Any>;
    type Case = (&'static str, fn(Builder) -> Builder, &'static str);
    let (ctx, _watchdog) = setup();
    let cases: [Case; 15] = [
        ("identity", |b| b.identity("me"), "REQ REP DEALER ROUTER"),
        ("probe_router", |b| b.probe_router(true), "REQ DEALER ROUTER"),
        ("mandatory", |b| b.mandatory(true), "ROUTER"),
        ("handover", |b| b.handover(true), "ROUTER"),
        ("correlate", |b| b.correlate(true), "REQ"),
        ("relaxed", |b| b.relaxed(true), "REQ"),
        ("subscribe", |b| b.subscribe(""), "SUB XSUB"),
        ("invert_matching", |b| b.invert_matching(true), "PUB SUB XPUB"),
        ("no_drop", |b| b.no_drop(true), "PUB XPUB"),
        ("max_subscription_len", |b| b.max_subscription_len(2000), "PUB XPUB"),
        ("verbosity", |b| b.verbosity(Verbosity::All), "XPUB"),
        ("welcome", |b| b.welcome("hi"), "XPUB"),
        ("notify", |b| b.notify(false), "STREAM"),
        ("conflate", |b| b.conflate(true), "PUB SUB DEALER PULL PUSH"),
        ("plain_server", |b| b.plain_server(), NAMES.strip_suffix(" STREAM").unwrap()),
    ];
    for (option, set, expected) in cases {
        let takes = |name: &&str| match set(builder(&ctx, name)).build() {
            Ok(_) => true,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Unsupported);
                assert!(error.to_string().contains(&format!("{option} is not for {name}")));
                false
            }
        };
        assert_eq!(NAMES.split(' ').filter(takes).collect::<Vec<_>>().join(" "), expected);
    }
}

#[test]
fn the_wrong_direction_is_an_error_that_keeps_the_message() {
    let (ctx, _watchdog) = setup();
    for name in ["SUB", "PULL"] {
        let mut socket = builder(&ctx, name).bind(ANY_PORT).unwrap();
        for refused in [socket.send(["a", "b"]), socket.try_send(["a", "b"])] {
            let refused = refused.unwrap_err();
            assert_eq!(refused.kind(), ErrorKind::Unsupported);
            assert_eq!(refused.into_msg(), ["a", "b"]);
        }
    }
    for name in ["PUB", "PUSH"] {
        let mut socket = builder(&ctx, name).bind(ANY_PORT).unwrap();
        for error in [
            socket.recv().unwrap_err(),
            socket.try_recv().unwrap_err(),
            socket.subscribe("").unwrap_err(),
            socket.unsubscribe("").unwrap_err(),
            socket.connect_as("peer", "inproc://peer").unwrap_err(),
        ] {
            assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        }
    }
}

#[test]
fn it_has_a_place_in_a_poller_and_a_reactor() {
    let (ctx, _watchdog) = setup();
    let mut poller = Poller::new().unwrap();
    let pull = poller.add(builder(&ctx, "pull").bind("inproc://any").unwrap()).unwrap();
    let push = poller.add(Push::connect(&ctx, "inproc://any").unwrap().into_any()).unwrap();
    poller[push].send("hello").unwrap();
    let events = poller.wait().unwrap();
    assert!(events.is_readable(pull) && !events.is_readable(push));

    let (mut reactor, mut received) = (Reactor::new().unwrap(), Vec::new());
    let pull = reactor.add(poller.remove(pull).unwrap()).unwrap();
    reactor.on_message(pull, |received: &mut Vec<_>, cx, msg| {
        received.push(msg);
        cx.stop();
        Ok(())
    });
    reactor.run(&mut received).unwrap();
    assert_eq!(received, ["hello"]);

    let push = reactor.add(poller.remove(push).unwrap()).unwrap();
    reactor.on_message(push, |_, _, _| Ok(()));
    assert_eq!(reactor.run(&mut received).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn it_turns_back_into_its_own_kind_only() {
    let (ctx, _watchdog) = setup();
    let any = builder(&ctx, "router").mandatory(true).bind("inproc://typed").unwrap();
    let refused: Result<Pull, _> = any.into_typed();
    let mut router: Router = refused.unwrap_err().into_typed().unwrap();
    assert_eq!(router.send(["nobody", "x"]).unwrap_err().kind(), ErrorKind::HostUnreachable);
    Dealer::connect(&ctx, "inproc://typed").unwrap().send("x").unwrap();
    assert_eq!(router.recv().unwrap().text(), "x");
}

#[test]
fn an_option_of_one_kind_still_tells_the_compiler_the_kind() {
    let (ctx, _watchdog) = setup();
    let socket = Socket::builder(&ctx).mandatory(true).build().unwrap();
    assert_eq!(socket.socket_type(), SocketType::Router);
}
