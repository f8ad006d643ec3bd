//! Names, addresses, and connects that are repeated.

#[cfg(target_os = "linux")]
mod look_ups;

use std::io::ErrorKind::WouldBlock;
use std::io::Read;
use std::net::TcpListener;
use std::time::Duration;

use zmqkit::SocketEventKind::*;
use zmqkit::kind::{self, Sends};
use zmqkit::{
    ConnectionCause, Context, Dealer, HandshakeFailure, Monitor, Pull, Push, Socket, SocketBuilder,
};

use crate::common::raw_peer::{COMMAND, frame, greeting, message, ready};
use crate::common::{MOMENT, PATIENCE, RawPeer, await_event, isolated, setup};
use crate::ends::Log;
use crate::support::{brisk, next, settle};

/// On Linux no other test is given a port of this address, so one that is freed stays free.
const QUIET_HOST: &str = if cfg!(target_os = "linux") { "127.0.0.78" } else { "127.0.0.1" };

fn listen(host: &str) -> (TcpListener, String) {
    let listener = TcpListener::bind((host, 0)).unwrap();
    let endpoint = format!("tcp://{}", listener.local_addr().unwrap());
    (listener, endpoint)
}

fn watched<K: kind::Kind>(builder: SocketBuilder<K>) -> (Socket<K>, Monitor) {
    let mut socket = builder.build().unwrap();
    let monitor = socket.monitor().unwrap();
    (socket, monitor)
}

#[test]
fn port_is_free_at_once() {
    // Apart, since a child process that another test starts would hold the port for a moment.
    isolated(|| {
        let ctx = Context::new().unwrap();
        for round in 0..100 {
            let mut pull = Pull::bind(&ctx, format!("tcp://{QUIET_HOST}:*")).unwrap();
            let (endpoint, port) = (pull.endpoint().to_owned(), pull.port().unwrap());
            if round % 2 == 0 {
                drop(pull)
            } else {
                pull.unbind(endpoint).unwrap()
            }
            TcpListener::bind((QUIET_HOST, port)).unwrap();
        }
    });
}

#[test]
fn connection_to_itself() {
    isolated(|| {
        let ctx = Context::new().unwrap();
        let address = listen(QUIET_HOST).0.local_addr().unwrap();
        let (mut dealer, mut monitor) =
            watched(brisk::<kind::Dealer>(&ctx).reconnect_interval(None));
        // The source that the kernel would pick sooner or later.
        dealer.connect(format!("tcp://{address};{address}")).unwrap();
        let event = await_event(&mut monitor, |event| event != ConnectDelayed);
        assert_eq!((event.kind, event.cause), (Closed, Some(ConnectionCause::SelfConnection)));
        Pull::bind(&ctx, format!("tcp://{address}")).unwrap();
    });
}

#[test]
fn events_name_the_endpoint() {
    let ((ctx, _watchdog), (listener, endpoint)) = (setup(), listen("127.0.0.1"));
    let typed = endpoint.replace("127.0.0.1", "localhost");
    let (mut dealer, mut monitor) = watched(brisk::<kind::Dealer>(&ctx));
    dealer.connect(&typed).unwrap();
    for _ in 0..2 {
        let _server = RawPeer::greet(listener.accept().unwrap().0, "ROUTER", b"");
        assert_eq!(await_event(&mut monitor, |event| event == HandshakeSucceeded).endpoint, typed);
    }
}

#[test]
fn events_name_the_endpoint_behind_a_proxy() {
    let ((ctx, _watchdog), (proxy, address)) = (setup(), listen("127.0.0.1"));
    let (_target, endpoint) = listen("127.0.0.1");
    let builder = brisk::<kind::Dealer>(&ctx).socks_proxy(&address["tcp://".len()..]);
    let (mut dealer, mut monitor) = watched(builder);
    dealer.connect(&endpoint).unwrap();
    let mut call = RawPeer(proxy.accept().unwrap().0);
    call.0.read_exact(&mut [0; 3]).unwrap();
    call.write(b"\x05\xFF");
    let closed = await_event(&mut monitor, |event| event == Closed);
    assert_eq!(closed.endpoint, endpoint);
    assert!(matches!(closed.cause, Some(ConnectionCause::ConnectFailed { .. })), "{closed:?}");
}

/// The monitor, the log and `connect_and_wait` must all give `cause`.
fn assert_explained(
    builder: SocketBuilder<kind::Dealer>,
    endpoint: &str,
    cause: ConnectionCause,
    log: &Log,
) {
    let (mut dealer, mut monitor) = watched(builder);
    dealer.connect(endpoint).unwrap();
    let retried = await_event(&mut monitor, |event| matches!(event, ConnectRetried { .. }));
    assert_eq!((&*retried.endpoint, retried.cause), (endpoint, Some(cause)));
    let line = log.next();
    assert!(line.ends_with(&format!("{endpoint}: a connection failed: {cause}")), "{line}");
    drop(monitor);
    let error = dealer.connect_and_wait(endpoint, MOMENT).unwrap_err();
    assert!(error.to_string().ends_with(&cause.to_string()), "{error}");
}

#[test]
fn connect_failure_has_cause() {
    isolated(|| {
        let (ctx, log) = (Context::new().unwrap(), Log::capture());
        let closed = listen(QUIET_HOST).1;
        assert_explained(brisk(&ctx), &closed, ConnectionCause::NotListening, &log);
        #[cfg(unix)]
        {
            let dir = tempfile::tempdir().unwrap();
            let missing = crate::common::ipc(&dir, "missing");
            assert_explained(brisk(&ctx), &missing, ConnectionCause::NotListening, &log);
        }
    });
}

#[test]
fn a_refusal_says_that_the_queue_is_lost() {
    let ((ctx, _watchdog), (listener, endpoint)) = (setup(), listen("127.0.0.1"));
    let (mut push, mut monitor) = watched(Push::builder(&ctx).linger(None));
    push.connect(&endpoint).unwrap();
    push.send("never to leave").unwrap();
    let server = RawPeer::open(listener.accept().unwrap().0, &greeting(1, "NULL"));
    let _server = server.introduce(&frame(COMMAND, b"\x05ERROR\x03400"));
    await_event(&mut monitor, |event| event == Disconnected);
    let error = push.close_and_wait().unwrap_err();
    assert!(error.to_string().ends_with("refused, with status 400"), "{error}");
}

#[test]
fn an_error_is_final_whatever_its_spelling_or_reason() {
    let (ctx, _watchdog) = setup();
    let reasons = [(&b"\x03400"[..], 400), (b"\x03300", 300), (b"\x0Awrong kind", 0), (b"", 0)];
    for (mechanism, name) in ["NULL", "PLAIN"]
        .into_iter()
        .flat_map(|mechanism| [&b"\x05ERROR"[..], b"^RROR"].map(|name| (mechanism, name)))
    {
        for (reason, status) in reasons {
            let (listener, endpoint) = listen("127.0.0.1");
            let builder = brisk::<kind::Push>(&ctx).linger(None);
            let (mut push, mut monitor) = watched(match mechanism {
                "PLAIN" => builder.plain_client("ann", "guess"),
                _ => builder,
            });
            push.connect(&endpoint).unwrap();
            push.send("never to leave").unwrap();
            let mut server = RawPeer::open(listener.accept().unwrap().0, &greeting(1, mechanism));
            server.recv().unwrap();
            server.send(COMMAND, &[name, reason].concat());

            let refused = HandshakeFailure::Refused { status };
            await_event(&mut monitor, |event| event == HandshakeFailed(refused));
            // A socket that meant to try again would linger for ever.
            let error = push.close_and_wait().unwrap_err();
            assert!(error.to_string().ends_with(&refused.to_string()), "{error}");
            listener.set_nonblocking(true).unwrap();
            assert_eq!(listener.accept().unwrap_err().kind(), WouldBlock);
        }
    }
}

/// Connects again the moment that the monitor tells of a failure, and sends at once.
fn answers_each_failure<K: Sends>(builder: SocketBuilder<K>, peer: &str) {
    for is_refused in [false, true].repeat(10) {
        let (listener, endpoint) = listen("127.0.0.1");
        let interval = is_refused.then_some(Duration::from_millis(1));
        let (mut client, mut monitor) = watched(builder.clone().reconnect_interval(interval));
        client.connect(&endpoint).unwrap();
        for _ in 0..3 {
            let server = RawPeer::open(listener.accept().unwrap().0, &greeting(1, "NULL"));
            if is_refused {
                drop(server.introduce(&frame(COMMAND, b"\x05ERROR\x03400")));
                await_event(&mut monitor, |event| matches!(event, HandshakeFailed(_)));
            } else {
                drop(server.introduce(&ready(peer, b"")));
                await_event(&mut monitor, |event| event == Disconnected);
            }
            client.connect(&endpoint).unwrap();
        }
        client.send("at once").unwrap();
        let mut server = RawPeer::greet(listener.accept().unwrap().0, peer, b"");
        assert_eq!(server.recv().unwrap().1, b"at once");
    }
}

#[test]
fn connect_after_giving_up() {
    let (ctx, _watchdog) = setup();
    answers_each_failure(brisk::<kind::Dealer>(&ctx), "ROUTER");
    answers_each_failure(brisk::<kind::Push>(&ctx), "PULL");
}

#[test]
fn a_connect_just_before_the_failure_earns_one_more_attempt() {
    let ((ctx, _watchdog), (listener, endpoint)) = (setup(), listen("127.0.0.1"));
    let (mut dealer, mut monitor) = watched(brisk::<kind::Dealer>(&ctx));
    dealer.connect(&endpoint).unwrap();
    for is_repeated in [true, false] {
        let server = RawPeer::open(listener.accept().unwrap().0, &greeting(1, "NULL"));
        if is_repeated {
            dealer.connect(&endpoint).unwrap();
        }
        let _server = server.introduce(&frame(COMMAND, b"\x05ERROR\x03400"));
        await_event(&mut monitor, |event| event == Disconnected);
    }
    settle(&ctx);
    assert!(dealer.try_send("no queue is left").is_err());
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), WouldBlock);
}

#[test]
fn a_connect_takes_up_the_queue_of_one_that_failed() {
    isolated(|| {
        let (ctx, endpoint) = (Context::new().unwrap(), listen(QUIET_HOST).1);
        let (mut push, mut monitor) = watched(brisk::<kind::Push>(&ctx).reconnect_interval(None));
        for word in ["one", "two"] {
            push.connect(&endpoint).unwrap();
            push.send(word).unwrap();
            await_event(&mut monitor, |event| event == Closed);
        }
        let mut pull = Pull::bind(&ctx, &endpoint).unwrap();
        push.connect(&endpoint).unwrap();
        push.send("three").unwrap();
        assert_eq!([(); 3].map(|()| next(&mut pull)), ["one", "two", "three"]);
    });
}

#[test]
fn input_outlives_a_connection_that_is_not_remade() {
    let ((ctx, _watchdog), (listener, endpoint)) = (setup(), listen("127.0.0.1"));
    let (mut dealer, mut monitor): (Dealer, _) = watched(brisk(&ctx).reconnect_interval(None));
    dealer.connect(&endpoint).unwrap();
    RawPeer::greet(listener.accept().unwrap().0, "ROUTER", b"").write(&message(&[b"last words"]));
    await_event(&mut monitor, |event| event == Disconnected);
    settle(&ctx);
    dealer.connect(&endpoint).unwrap();
    assert_eq!(dealer.recv_timeout(PATIENCE).unwrap(), "last words");
}
