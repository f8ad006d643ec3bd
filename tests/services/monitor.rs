use std::time::Duration;

use zmqkit::SocketEventKind::*;
use zmqkit::{Context, Dealer, ErrorKind, Exit, Pull, Push, Reactor, Router, Stream};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, await_event, each_transport, setup, unbound};

#[test]
fn a_connections_whole_life_is_reported_with_its_endpoint() {
    let (ctx, _watchdog) = setup();
    let mut server = Pull::new(&ctx).unwrap();
    let mut monitor = server.monitor().unwrap();
    let endpoint = server.bind(ANY_PORT).unwrap();
    let mut client = Push::connect(&ctx, &endpoint).unwrap();
    client.send("x").unwrap();
    server.recv().unwrap();
    drop(client);
    for kind in [Listening, Accepted, HandshakeSucceeded, Disconnected] {
        let event = monitor.recv().unwrap();
        assert_eq!((event.kind, &event.endpoint), (kind, &endpoint));
    }
    server.bind(&endpoint).unwrap_err();
    let failure = [(); 2].map(|()| monitor.recv().unwrap().kind);
    assert_eq!(failure, [Closed, BindFailed { errno: libc::EADDRINUSE }]);

    drop(server);
    assert_eq!(monitor.recv().unwrap().kind, MonitorStopped);
    assert_eq!(monitor.recv().unwrap_err().kind(), ErrorKind::Closed);
}

#[test]
fn a_reactor_hears_a_monitor_until_its_socket_is_gone() {
    let (ctx, _watchdog) = setup();
    let (mut socket, mut reactor, mut heard) =
        (Pull::new(&ctx).unwrap(), Reactor::new().unwrap(), Vec::new());
    let monitor = reactor.add(socket.monitor().unwrap()).unwrap();
    reactor.on_message(monitor, |heard: &mut Vec<_>, _, event| {
        heard.push(event.kind);
        Ok(())
    });
    socket.bind(ANY_PORT).unwrap();
    drop(socket);
    assert_eq!(
        (reactor.run(&mut heard).unwrap(), heard),
        (Exit::Idle, vec![Listening, MonitorStopped])
    );
}

fn assert_tcp_works(ctx: &Context) {
    let mut pull = Pull::bind(ctx, ANY_PORT).unwrap();
    Push::connect(ctx, pull.endpoint()).unwrap().send("alive").unwrap();
    assert_eq!(pull.recv().unwrap(), "alive");
}

#[test]
fn a_dropped_monitor_stalls_nothing_and_can_be_replaced() {
    let (ctx, _watchdog) = setup();
    let mut server = Pull::bind(&ctx, ANY_PORT).unwrap();
    let monitor = server.monitor().unwrap();
    assert!(server.monitor().unwrap_err().to_string().contains("already has a monitor"));
    drop(monitor);
    Push::new(&ctx).unwrap().connect_and_wait(server.endpoint(), PATIENCE).unwrap();
    assert_tcp_works(&ctx);

    let mut monitor = server.monitor().unwrap();
    server.bind(ANY_PORT).unwrap();
    assert_eq!(await_event(&mut monitor, |kind| kind == Listening).endpoint, server.endpoint());
}

#[test]
fn an_unread_monitor_stalls_nothing_and_loses_nothing() {
    let (ctx, _watchdog) = setup();
    let mut server = Pull::bind(&ctx, ANY_PORT).unwrap();
    let (mut monitor, taken) = (server.monitor().unwrap(), server.endpoint().to_owned());
    (0..5000).for_each(|_| _ = server.bind(&taken).unwrap_err());
    Push::new(&ctx).unwrap().connect_and_wait(&taken, PATIENCE).unwrap();
    assert_tcp_works(&ctx);
    let events = std::iter::from_fn(|| monitor.try_recv().unwrap());
    assert_eq!(events.filter(|event| matches!(event.kind, BindFailed { .. })).count(), 5000);
}

#[test]
fn after_connect_and_wait_a_router_can_speak_first() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    for endpoint in each_transport(&dir).into_iter().chain(["tcp://[::1]:*".into()]) {
        let mut dealer = Dealer::builder(&ctx).identity("peer").bind(endpoint).unwrap();
        let mut router = Router::new(&ctx).unwrap();
        router
            .connect_and_wait(dealer.endpoint().replace("127.0.0.1", "localhost"), PATIENCE)
            .unwrap();
        router.send(["peer", "first"]).unwrap();
        assert_eq!(dealer.recv().unwrap(), "first");
    }
    let server = Stream::bind(&ctx, ANY_PORT).unwrap();
    Stream::new(&ctx).unwrap().connect_and_wait(server.endpoint(), PATIENCE).unwrap();
}

#[test]
fn waiting_for_an_absent_or_unsuitable_peer_says_so() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let mut push = Push::builder(&ctx).linger(Duration::ZERO).build().unwrap();
    let error = push.connect_and_wait(unbound(&dir, "dead"), MOMENT).unwrap_err();
    assert_eq!(
        (error.kind(), error.endpoint()),
        (ErrorKind::TimedOut, Some(&*unbound(&dir, "dead")))
    );
    assert_eq!(
        push.connect_and_wait("inproc://unbound", MOMENT).unwrap_err().kind(),
        ErrorKind::NotFound
    );

    let mut monitor = push.monitor().unwrap();
    await_event(
        &mut monitor,
        |kind| matches!(kind, ConnectRetried { after } if after >= Duration::from_millis(100)),
    );
}
