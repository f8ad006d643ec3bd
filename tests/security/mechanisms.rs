//! The socket builder's options, without an authenticator.

use zmqkit::security::{Certificate, PublicKey};
use zmqkit::{Dealer, ErrorKind, HandshakeFailure, SocketEventKind};

use crate::common::*;
use crate::support::*;

#[test]
fn curve_carries_messages_both_ways() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let dir = tempfile::tempdir().unwrap();
    for endpoint in each_transport(&dir).into_iter().filter(|at| !at.starts_with("inproc")) {
        let mut server =
            Dealer::builder(&ctx).curve_server_for_anyone(&keys).bind(endpoint).unwrap();
        let client = Dealer::builder(&ctx).curve_client(&new_keys(), keys.public_key());
        let mut client = client.connect(server.endpoint()).unwrap();
        client.send(["a", "", "b"]).unwrap();
        assert_eq!(server.recv().unwrap(), ["a", "", "b"]);
        server.send("c").unwrap();
        assert_eq!(client.recv().unwrap(), "c");
    }
}

#[test]
fn the_frame_limit_is_exact_under_curve() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let server = Dealer::builder(&ctx).curve_server_for_anyone(&keys);
    let client = Dealer::builder(&ctx).curve_client(&new_keys(), keys.public_key());
    for (limited, sender) in [(server.clone(), client.clone()), (client, server)] {
        let mut limited = limited.max_frame_size(2000).bind(ANY_PORT).unwrap();
        let (mut sender, mut monitor) = dial(sender, limited.endpoint());
        sender.send(vec![1; 2000]).unwrap();
        assert_eq!(limited.recv().unwrap().content_size(), 2000);
        sender.send(vec![1; 2001]).unwrap();
        await_event(&mut monitor, |kind| kind == SocketEventKind::Disconnected);
        assert_eq!(limited.try_recv().unwrap(), None);
    }
}

#[test]
fn a_wrong_server_key_is_named_at_the_server() {
    let (ctx, _watchdog) = setup();
    let server = Dealer::builder(&ctx).curve_server_for_anyone(&new_keys());
    let mut server = server.bind(ANY_PORT).unwrap();
    let mut at_server = server.monitor().unwrap();
    let client = Dealer::builder(&ctx).curve_client(&new_keys(), new_keys().public_key());
    let (_client, mut at_client) = dial(client, server.endpoint());
    assert_eq!(handshake(&mut at_server), Err(HandshakeFailure::WrongKey));
    assert!(matches!(handshake(&mut at_client), Err(HandshakeFailure::Broken { .. })));
}

#[test]
fn different_mechanisms_are_a_mismatch() {
    let (ctx, _watchdog) = setup();
    for client in [Dealer::builder(&ctx), Dealer::builder(&ctx).plain_client("ann", "sesame")] {
        let mut server = Dealer::builder(&ctx).curve_server(&new_keys()).bind(ANY_PORT).unwrap();
        let mut at_server = server.monitor().unwrap();
        let (_client, mut at_client) = dial(client, server.endpoint());
        // The end that notices first may hang up before the other has read its greeting.
        let ends = [handshake(&mut at_server), handshake(&mut at_client)].map(Result::unwrap_err);
        assert!(ends.contains(&HandshakeFailure::MechanismMismatch), "{ends:?}");
    }
}

#[test]
fn without_an_authenticator_nobody_is_admitted() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let open = || Dealer::builder(&ctx);
    for (server, client) in [
        (open().curve_server(&keys), open().curve_client(&new_keys(), keys.public_key())),
        (open().plain_server(), open().plain_client("ann", "sesame")),
        (open().authenticate_addresses(), open()),
        (open().auth_domain("shop"), open()),
    ] {
        let mut server = server.bind(ANY_PORT).unwrap();
        let mut monitor = server.monitor().unwrap();
        let (mut client, _) = dial(client, server.endpoint());
        client.send("let me in").unwrap();
        assert_eq!(handshake(&mut monitor), Err(NO_AUTHENTICATOR));
        assert_eq!(server.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
    }
}

#[test]
fn options_that_would_undo_each_other_are_refused() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    let options: [(&str, &dyn Fn(Builder) -> Builder); 7] = [
        ("curve_server", &|builder| builder.curve_server(&keys)),
        ("plain_server", &|builder| builder.plain_server()),
        ("curve_server_for_anyone", &|builder| builder.curve_server_for_anyone(&keys)),
        ("curve_client", &|builder| builder.curve_client(&keys, keys.public_key())),
        ("plain_client", &|builder| builder.plain_client("ann", "sesame")),
        ("auth_domain", &|builder| builder.auth_domain("curve_client")),
        ("authenticate_addresses", &|builder| builder.authenticate_addresses()),
    ];
    let asks = |name: &str| name.starts_with("auth") || name.ends_with("_server");
    for (first, set_first) in options {
        for (second, set_second) in options {
            let built = set_second(set_first(Dealer::builder(&ctx))).build();
            let one_role = first.starts_with("auth") || second.starts_with("auth");
            if first == second || one_role && asks(first) && asks(second) {
                built.unwrap();
            } else {
                assert_fails(built, &format!("{second} cannot be combined with {first}"));
            }
        }
    }
}

#[test]
fn values_that_libzmq_would_misread_are_refused() {
    let ((ctx, _watchdog), long) = (setup(), "x".repeat(256));
    let open = || Dealer::builder(&ctx);
    for (builder, cause) in [
        (open().plain_client("", "sesame"), "a user name must have 1 to 255 bytes, not 0"),
        (open().plain_client(&long, "sesame"), "a user name must have 1 to 255 bytes, not 256"),
        (open().plain_client("ann\0x", "sesame"), "cannot contain NUL"),
        (open().plain_client("ann", ""), "a password must have 1 to 255 bytes, not 0"),
        (open().plain_client("ann", &long), "a password must have 1 to 255 bytes, not 256"),
        (open().plain_server().auth_domain(""), "auth_domain must have 1 to 255 bytes, not 0"),
        (open().auth_domain(&long), "auth_domain must have 1 to 255 bytes, not 256"),
    ] {
        assert_eq!(assert_fails(builder.build(), cause).kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn an_unusable_server_key_is_refused() {
    let ((ctx, _watchdog), keys) = (setup(), new_keys());
    for hex in [
        "0000000000000000000000000000000000000000000000000000000000000000",
        "0100000000000000000000000000000000000000000000000000000000000080",
        "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800",
        "5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157",
        "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff",
    ] {
        let byte = |index: usize| u8::from_str_radix(&hex[2 * index..][..2], 16).unwrap();
        let server = PublicKey::from(std::array::from_fn(byte));
        assert_fails(Dealer::builder(&ctx).curve_client(&keys, server).build(), "no secret key");
    }
}

#[test]
fn a_certificate_serves_as_keys_if_it_has_its_secret() {
    let ((ctx, _watchdog), certificate) = (setup(), Certificate::generate().unwrap());
    let server =
        Dealer::builder(&ctx).curve_server_for_anyone(&certificate).bind(ANY_PORT).unwrap();
    let client = |own| Dealer::builder(&ctx).curve_client(own, certificate.public_key());
    let (_client, mut monitor) = dial(client(&certificate), server.endpoint());
    assert_eq!(handshake(&mut monitor), Ok(()));

    let public = certificate.to_public();
    assert_fails(client(&public).build(), "curve_client needs a certificate with its secret key");
    assert_fails(Dealer::builder(&ctx).curve_server(&public).build(), "secret key");
}
