//! Authenticators that start, stop and fail. None of it may let anybody in.
#![cfg_attr(not(unix), allow(unused_imports))]

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use zmqkit::security::{Authenticator, Refusal};
use zmqkit::{Dealer, ErrorKind, HandshakeFailure, Pull, Push, Router, SocketEventKind};

use crate::common::*;
use crate::support::*;

#[test]
fn after_a_drop_nobody_new_is_admitted_until_the_next_starts() {
    let ((ctx, _watchdog), server_keys, listed) = (setup(), new_keys(), new_keys());
    let start = || Authenticator::builder(&ctx).curve_key(listed.public_key()).spawn().unwrap();
    let client = |keys| Dealer::builder(&ctx).curve_client(keys, server_keys.public_key());
    let bind = || Dealer::builder(&ctx).curve_server(&server_keys).bind(ANY_PORT).unwrap();

    let (auth, mut server) = (start(), bind());
    let (mut early, mut monitor) = dial(client(&listed), server.endpoint());
    assert_eq!(handshake(&mut monitor), Ok(()));
    let _handle = auth.handle();
    drop(auth);
    early.send("still connected").unwrap();
    assert_eq!(server.recv().unwrap(), "still connected");

    let (unlisted, mut server) = (new_keys(), bind());
    let (_stranger, mut at_stranger) = dial(client(&unlisted), server.endpoint());
    let (mut late, mut at_late) = dial(client(&listed), server.endpoint());
    late.send("patient").unwrap();
    assert!(handshake(&mut at_stranger).is_err() && handshake(&mut at_late).is_err());
    assert_eq!(server.try_recv().unwrap(), None);

    let _auth = start();
    assert_eq!(server.recv().unwrap(), "patient");
}

#[test]
fn after_a_panic_nobody_is_admitted() {
    let ((ctx, _watchdog), listed) = (setup(), new_keys());
    let rules = Authenticator::builder(&ctx).curve_key(listed.public_key());
    let mut auth = rules.callback(|_, listed| Ok(listed.expect("boom"))).spawn().unwrap();
    present(&ctx, &mut auth, &listed).unwrap();
    for keys in [&new_keys(), &new_keys(), &listed] {
        let outcome = present(&ctx, &mut auth, keys);
        assert!(
            matches!(&outcome, Err(Refusal::Failed(why)) if why.contains("boom")),
            "{outcome:?}"
        );
    }
    assert_eq!(assert_fails(auth.stop(), "boom").kind(), ErrorKind::Panicked);
}

#[test]
fn a_context_has_one_authenticator_at_a_time() {
    let (ctx, _watchdog) = setup();
    for _ in 0..50 {
        let mut auth = Authenticator::builder(&ctx).password("ann", "sesame").spawn().unwrap();
        let second = Authenticator::builder(&ctx).spawn();
        let error = assert_fails(second, "start an authenticator: the context already has one");
        assert_eq!(error.kind(), ErrorKind::AddrInUse);
        log_in(&ctx, &mut auth, "ann", "sesame").unwrap();
        auth.stop().unwrap();
    }
}

#[test]
fn no_socket_can_take_the_authenticators_place() {
    let ((ctx, _watchdog), name) = (setup(), "inproc://zeromq.zap.01");
    assert_eq!(Pull::bind(&ctx, name).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(Router::attach(&ctx, name).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(Dealer::connect(&ctx, name).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn a_shutdown_ends_the_authenticator() {
    let (ctx, _watchdog) = setup();
    let mut auth = Authenticator::builder(&ctx).spawn().unwrap();
    let waiter = spawn_until_asleep(move || (auth.recv().unwrap_err().kind(), auth.stop()));
    ctx.shutdown();
    assert!(matches!(waiter.join().unwrap(), (ErrorKind::Terminated, Ok(()))));
}

#[test]
fn a_peer_that_leaves_before_its_answer_harms_nobody() {
    let ((ctx, _watchdog), (release, released)) = (setup(), mpsc::channel::<()>());
    let (tell, asked) = mpsc::channel();
    let rules =
        Authenticator::builder(&ctx).password("ann", "sesame").callback(move |_, listed| {
            let _ = (tell.send(()), released.recv());
            listed
        });
    let mut auth = rules.spawn().unwrap();
    let mut server = Dealer::builder(&ctx).plain_server().bind(ANY_PORT).unwrap();
    let mut monitor = server.monitor().unwrap();
    let client = |password| Dealer::builder(&ctx).plain_client("ann", password);

    let impatient = dial(client("sesame"), server.endpoint());
    asked.recv().unwrap();
    drop(impatient);
    await_event(&mut monitor, |kind| kind == SocketEventKind::Disconnected);
    drop(release);
    assert!(auth.recv().unwrap().verdict.is_ok());
    assert_eq!(knock(&mut auth, &mut server, client("wrong")), Err(Refusal::WrongPassword));
    knock(&mut auth, &mut server, client("sesame")).unwrap();
}

#[cfg(unix)]
#[test]
fn authenticators_may_come_and_go_during_handshakes() {
    isolated(|| {
        let (ctx, done) = (zmqkit::Context::new().unwrap(), AtomicBool::new(false));
        let server = Dealer::builder(&ctx).plain_server().handshake_timeout(MOMENT * 10);
        let mut server = server.bind("ipc://*").unwrap();
        let endpoint = server.endpoint().to_owned();
        let client = Dealer::builder(&ctx).plain_client("ann", "wrong").linger(Duration::ZERO);
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    while !done.load(Ordering::Relaxed) {
                        let (mut client, mut monitor) = dial(client.clone(), &endpoint);
                        let _ = client.try_send("let me in");
                        assert!(handshake(&mut monitor).is_err());
                    }
                });
            }
            for _ in 0..200 {
                let rules = Authenticator::builder(&ctx).password("ann", "sesame");
                assert_eq!(
                    rules.spawn().unwrap().recv().unwrap().verdict,
                    Err(Refusal::WrongPassword)
                );
            }
            done.store(true, Ordering::Relaxed);
        });
        assert_eq!(server.try_recv().unwrap(), None);
    });
}

/// A server connects to a good client, which leaves before the answer about it is given.
/// Then one with a wrong password binds in its place, and must not inherit that answer.
#[cfg(unix)]
fn assert_an_answer_is_not_inherited(reconnect_interval: Option<Duration>) {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let ((tell, asked), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let rules =
        Authenticator::builder(&ctx).password("ann", "sesame").callback(move |_, listed| {
            let _ = (tell.send(()), released.recv());
            listed
        });
    let (mut auth, endpoint) = (rules.spawn().unwrap(), ipc(&dir, "client"));
    let client = |password| Dealer::builder(&ctx).plain_client("ann", password).bind(&endpoint);

    let good = client("sesame").unwrap();
    let server = Dealer::builder(&ctx).plain_server().reconnect_interval(reconnect_interval);
    let (mut server, mut monitor) = dial(server, &endpoint);
    asked.recv().unwrap();
    drop(good);
    await_event(&mut monitor, |kind| kind == SocketEventKind::Disconnected);
    drop(release);
    assert!(auth.recv().unwrap().verdict.is_ok());

    let _bad = client("wrong").unwrap();
    if reconnect_interval.is_none() {
        // Once the I/O thread has served another connection, it has finished with the old one.
        let witness = Pull::bind(&ctx, ANY_PORT).unwrap();
        Push::new(&ctx).unwrap().connect_and_wait(witness.endpoint(), PATIENCE).unwrap();
        server.connect(&endpoint).unwrap();
    }
    assert_eq!(handshake(&mut monitor), Err(HandshakeFailure::Refused { status: 400 }));
}

#[cfg(unix)]
#[test]
fn a_server_that_connects_by_hand_judges_each_peer_afresh() {
    assert_an_answer_is_not_inherited(None);
}

/// The test of the vendored fix of this name.
#[cfg(unix)]
#[test]
fn verdict_on_departed_peer() {
    if zmqkit::libzmq::is_vendored() {
        return assert_an_answer_is_not_inherited(Some(Duration::from_millis(1)));
    }
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let connected = Dealer::builder(&ctx).plain_server().connect(ipc(&dir, "client"));
    assert_eq!(assert_fails(connected, "reconnect_interval(None)").kind(), ErrorKind::Unsupported);
}
