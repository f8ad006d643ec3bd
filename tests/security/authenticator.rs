//! Who is admitted, as whom, and how the program hears of it.

use zmqkit::security::{
    Authenticator, Certificate, Decision, Mechanism, PeerAddress, Refusal, User,
};
use zmqkit::{Dealer, ErrorKind, HandshakeFailure, Poller, Reactor, Router};

use crate::common::*;
use crate::support::*;

#[test]
fn only_a_listed_key_is_admitted() {
    let ((ctx, _watchdog), listed) = (setup(), new_keys());
    let mut auth = Authenticator::builder(&ctx).curve_key(listed.public_key()).spawn().unwrap();
    let msg = present(&ctx, &mut auth, &listed).unwrap();
    assert_eq!(msg.user_id(), Some(&*listed.public_key().to_string()));
    assert_eq!(msg.peer_address(), Some("127.0.0.1"));
    assert_eq!(present(&ctx, &mut auth, &new_keys()), Err(Refusal::UnknownKey));
    assert_eq!((auth.stats().admitted, auth.stats().refused), (1, 1));
}

#[test]
fn any_key_takes_an_explicit_call() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let rules = || Authenticator::builder(&ctx);
    assert_eq!(present(&ctx, &mut rules().spawn().unwrap(), &keys), Err(Refusal::NoRule));

    let mut auth = rules().any_curve_key().spawn().unwrap();
    let msg = present(&ctx, &mut auth, &keys).unwrap();
    assert_eq!(msg.user_id(), Some(&*keys.public_key().to_string()));
    assert_eq!(log_in(&ctx, &mut auth, "ann", "sesame"), Err(Refusal::NoRule));
}

#[test]
fn sockets_that_do_not_ask_are_left_alone() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let mut auth = Authenticator::builder(&ctx).spawn().unwrap();
    let open = || Dealer::builder(&ctx);
    let curve = open().curve_client(&new_keys(), keys.public_key());
    for (server, client) in [(open(), open()), (open().curve_server_for_anyone(&keys), curve)] {
        let server = server.bind(ANY_PORT).unwrap();
        assert_eq!(handshake(&mut dial(client, server.endpoint()).1), Ok(()));
    }
    assert_eq!(auth.try_recv().unwrap(), None);
}

#[test]
fn a_password_must_match_exactly() {
    let ((ctx, _watchdog), long) = (setup(), "x".repeat(255));
    let rules = Authenticator::builder(&ctx).password("Zoë", "sesame").password(&long, &long);
    assert!(!format!("{rules:?}").contains("sesame"));
    let mut auth = rules.spawn().unwrap();
    assert_eq!(log_in(&ctx, &mut auth, "Zoë", "sesame").unwrap().user_id(), Some("Zoë"));
    assert_eq!(log_in(&ctx, &mut auth, &long, &long).unwrap().user_id(), Some(&*long));
    for wrong in ["sesam", "sesame ", "sesame\0", "Sesame", &long] {
        assert_eq!(log_in(&ctx, &mut auth, "Zoë", wrong), Err(Refusal::WrongPassword));
    }
    assert_eq!(log_in(&ctx, &mut auth, "zoë", "sesame"), Err(Refusal::UnknownUser));
}

#[test]
fn metadata_becomes_properties_but_cannot_override_libzmqs() {
    let ((ctx, _watchdog), keys, server_keys) = (setup(), new_keys(), new_keys());
    let mut certificate = Certificate::from(keys.clone()).with_metadata("bio", "é".repeat(3000));
    for name in ["User-Id", "user-id", "Peer-Address", "Identity", "Routing-Id", "Socket-Type"] {
        certificate = certificate.with_metadata(name, "root");
    }
    let _auth = Authenticator::builder(&ctx).certificate(&certificate).spawn().unwrap();
    let mut server = Router::builder(&ctx).curve_server(&server_keys).bind(ANY_PORT).unwrap();
    let client = Dealer::builder(&ctx).identity("A").curve_client(&keys, server_keys.public_key());
    let (mut client, _) = dial(client, server.endpoint());
    client.send("hello").unwrap();

    let msg = server.recv().unwrap();
    assert_eq!(msg, ["A", "hello"]);
    assert_eq!(msg.property("bio"), Some(&*"é".repeat(3000)));
    assert_eq!(msg.user_id(), Some(&*keys.public_key().to_string()));
    let names = ["user-id", "Peer-Address", "Identity", "Routing-Id", "Socket-Type"];
    let expected = [None, Some("127.0.0.1"), Some("A"), None, Some("DEALER")];
    assert_eq!(names.map(|name| msg.property(name)), expected);
}

#[test]
fn the_callback_has_the_last_word() {
    let (ctx, _watchdog) = setup();
    let rules = Authenticator::builder(&ctx).password("ann", "sesame").password("bob", "sesame");
    let rules = rules.callback(|request, listed| {
        assert!(!format!("{request:?}").contains("sesame"));
        match listed {
            Ok(user) if user.id == "bob" => Err(Refusal::Denied("on leave".into())),
            Err(Refusal::UnknownUser) if request.password_is("token") => {
                assert_eq!(request.expose_password(), Some(&b"token"[..]));
                Ok(User::new("guest").with_property("role", "reader"))
            }
            other => other,
        }
    });
    let mut auth = rules.spawn().unwrap();
    assert_eq!(log_in(&ctx, &mut auth, "ann", "sesame").unwrap().user_id(), Some("ann"));
    assert_eq!(log_in(&ctx, &mut auth, "bob", "sesame"), Err(Refusal::Denied("on leave".into())));
    assert_eq!(log_in(&ctx, &mut auth, "cy", "sesame"), Err(Refusal::UnknownUser));
    let msg = log_in(&ctx, &mut auth, "cy", "token").unwrap();
    assert_eq!((msg.user_id(), msg.property("role")), (Some("guest"), Some("reader")));
}

#[test]
fn a_second_callback_is_refused() {
    let (ctx, _watchdog) = setup();
    let rules = Authenticator::builder(&ctx).callback(|_, listed| listed);
    assert_fails(rules.callback(|_, listed| listed).spawn(), "only one callback");
}

#[test]
fn a_user_that_messages_cannot_describe_is_refused() {
    let ((ctx, _watchdog), ann) = (setup(), || User::new("ann"));
    for user in [
        User::new("root\0ann"),
        ann().with_property("", "x"),
        ann().with_property("n".repeat(256), "x"),
        ann().with_property("role", "admin\0not"),
    ] {
        let rules = Authenticator::builder(&ctx).callback(move |_, _| Ok(user.clone()));
        let outcome = log_in(&ctx, &mut rules.spawn().unwrap(), "ann", "sesame");
        assert!(matches!(outcome, Err(Refusal::Failed(_))), "{outcome:?}");
    }
}

#[test]
fn a_refusal_shows_at_both_ends_and_in_the_decision() {
    let (ctx, _watchdog) = setup();
    let mut auth = Authenticator::builder(&ctx).password("ann", "sesame").spawn().unwrap();
    assert_eq!(auth.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
    let open = || Dealer::builder(&ctx);
    for server in
        [open().auth_domain("shop").plain_server(), open().plain_server().auth_domain("shop")]
    {
        let mut server = server.bind(ANY_PORT).unwrap();
        let mut monitor = server.monitor().unwrap();
        let mut client = open().plain_client("a\nb", "sesame").build().unwrap();
        let error = assert_fails(client.connect_and_wait(server.endpoint(), PATIENCE), "400");
        assert_eq!(error.kind(), ErrorKind::PermissionDenied);
        assert_eq!(handshake(&mut monitor), Err(HandshakeFailure::Refused { status: 400 }));

        let decision = auth.recv().unwrap();
        assert_eq!(decision.peer.domain, "shop");
        assert_eq!(decision.peer.address, PeerAddress::Ip([127, 0, 0, 1].into()));
        assert_eq!(decision.peer.mechanism, Mechanism::Plain { username: "a\nb".into() });
        let line = r#"refused PLAIN user "a\nb" from 127.0.0.1: the user is not listed"#;
        assert_eq!(decision.to_string(), line);
    }
}

#[test]
fn decisions_reach_a_poller_and_a_reactor() {
    let (ctx, _watchdog) = setup();
    let server = Dealer::builder(&ctx).plain_server().bind(ANY_PORT).unwrap();
    let call = |name| dial(Dealer::builder(&ctx).plain_client(name, "sesame"), server.endpoint());
    let auth = Authenticator::builder(&ctx).password("ann", "sesame").spawn().unwrap();

    let mut poller = Poller::new().unwrap();
    let key = poller.add(auth).unwrap();
    let _ann = call("ann");
    assert!(poller.wait().unwrap().is_readable(key));
    assert_eq!(poller[key].try_recv().unwrap().unwrap().verdict, Ok(User::new("ann")));

    let mut reactor = Reactor::new().unwrap();
    let key = reactor.add(poller.remove(key).unwrap()).unwrap();
    reactor.on_message(key, |seen: &mut Option<Decision>, cx, decision| {
        *seen = Some(decision);
        cx.stop();
        Ok(())
    });
    let (_bob, mut seen) = (call("bob"), None);
    reactor.run(&mut seen).unwrap();
    assert_eq!(seen.unwrap().verdict, Err(Refusal::UnknownUser));
}

#[cfg(unix)]
#[test]
fn unread_decisions_neither_stall_nor_pile_up() {
    let (ctx, _watchdog) = setup();
    let mut auth = Authenticator::builder(&ctx).spawn().unwrap();
    let server = Dealer::builder(&ctx).plain_server().bind("ipc://*").unwrap();
    // More than the pipe behind the authenticator could hold.
    for first in (0..2100).step_by(100) {
        // Dropped sockets count against the limit until libzmq frees them, which a context awaits.
        let clients = zmqkit::Context::new().unwrap();
        for number in first..first + 100 {
            let client = Dealer::builder(&clients).plain_client(&number.to_string(), "sesame");
            let outcome = handshake(&mut dial(client, server.endpoint()).1);
            assert_eq!(outcome, Err(HandshakeFailure::Refused { status: 400 }));
        }
    }
    let kept = std::iter::from_fn(|| auth.try_recv().unwrap()).map(|kept| kept.peer.mechanism);
    assert!(kept.eq((1600..2100).map(|number| Mechanism::Plain { username: number.to_string() })));
    assert_eq!((auth.stats().refused, auth.stats().discarded), (2100, 1600));
}
