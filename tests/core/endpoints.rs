use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use rustix::fd::OwnedFd;
use zloop::Source;
use zmqkit::{Context, Dealer, ErrorKind, Poller, Pull, Push, Router, SocketEventKind};

use crate::common::raw_peer::{COMMAND, frame, greeting};
use crate::common::{ANY_PORT, RawPeer, await_event, each_transport, setup, unbound};

pub(crate) fn assert_reaches(ctx: &Context, pull: &mut Pull, endpoint: &str) {
    let mut push = Push::connect(ctx, endpoint).unwrap();
    push.send(endpoint).unwrap();
    assert_eq!(pull.recv().unwrap(), endpoint);
}

#[test]
fn bind_resolves_and_unbind_takes_what_it_returned() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let more = [
        "tcp://[::1]:*".to_owned(),
        "tcp://127.0.0.1:0".to_owned(),
        "tcp://127.0.0.1:!".to_owned(),
        #[cfg(unix)]
        "ipc://*".to_owned(),
        #[cfg(unix)]
        format!("tcp://{}:*", if cfg!(target_os = "linux") { "lo" } else { "lo0" }),
        #[cfg(target_os = "linux")]
        format!("ipc://@{}", dir.path().display()),
    ];
    for endpoint in each_transport(&dir).into_iter().chain(more) {
        let mut pull = Pull::new(&ctx).unwrap();
        let resolved = pull.bind(&endpoint).unwrap();
        assert_eq!(pull.endpoint(), resolved);
        assert_eq!(pull.port().is_some_and(|port| port > 0), endpoint.starts_with("tcp"));
        assert_reaches(&ctx, &mut pull, &resolved);

        pull.unbind(&resolved).unwrap();
        let error = pull.unbind(&resolved).unwrap_err();
        assert_eq!((error.kind(), error.endpoint()), (ErrorKind::NotFound, Some(&*resolved)));
        assert!(error.to_string().starts_with("cannot unbind PULL from"), "{error}");
    }
}

#[test]
fn disconnect_ends_the_traffic_to_that_peer_only() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    for endpoint in each_transport(&dir).into_iter().chain(["tcp://[::1]:*".into()]) {
        let (gone, mut kept) =
            (Pull::bind(&ctx, endpoint).unwrap(), Pull::bind(&ctx, ANY_PORT).unwrap());
        let mut push =
            Push::attach(&ctx, format!("{},{}", gone.endpoint(), kept.endpoint())).unwrap();
        push.disconnect(gone.endpoint()).unwrap();
        (0..4).for_each(|n| push.send(n.to_string()).unwrap());
        (0..4).for_each(|n| assert_eq!(kept.recv().unwrap(), n.to_string()));
    }
}

#[test]
fn a_list_binds_and_connects_by_its_marks() {
    let (ctx, _watchdog) = setup();
    let mut push = Push::attach(&ctx, "@inproc://a").unwrap();
    let mut pull = Pull::attach(&ctx, "inproc://b, @inproc://c,>inproc://a").unwrap();
    push.send("a").unwrap();
    assert_eq!(pull.recv().unwrap(), "a");
    assert_reaches(&ctx, &mut pull, "inproc://b");
    assert_reaches(&ctx, &mut pull, "inproc://c");
    assert_eq!(pull.attach("inproc://d,,inproc://e").unwrap_err().endpoint(), Some(""));
}

#[test]
fn a_port_range_skips_what_is_taken() {
    let (ctx, _watchdog) = setup();
    let taken = Pull::bind(&ctx, ANY_PORT).unwrap();
    let port = taken.port().unwrap();
    for mark in ['*', '!'] {
        let error = Pull::bind(&ctx, format!("tcp://127.0.0.1:{mark}[{port}-{port}]")).unwrap_err();
        assert!(error.kind() == ErrorKind::AddrInUse && error.to_string().contains("every port"));
        let found = Pull::bind(&ctx, format!("tcp://127.0.0.1:{mark}[{port}-]")).unwrap();
        assert!(found.port().unwrap() > port);
    }
}

#[test]
fn malformed_endpoints_are_errors_that_name_the_cause() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::new(&ctx).unwrap();
    for (endpoint, cause) in [
        ("", "starts with"),
        ("127.0.0.1:5555", "starts with"),
        ("tcp://", "nothing follows"),
        ("tcp://127.0.0.1", "port is missing"),
        ("tcp://127.0.0.1:65536", "65535"),
        ("tcp://127.0.0.1:-1", "65535"),
        ("tcp://127.0.0.1:*[9-1]", "range"),
        ("tcp://127.0.0.1:*[9", "range"),
        ("tcp://:1", "host"),
        ("tcp://a b:1", "host"),
        ("inproc://a\0b", "NUL"),
        ("pgm://lo;127.0.0.1:1", "transport"),
        ("@inproc://x", "attach"),
        ("inproc://zeromq.zap.01", "reserved"),
    ] {
        let errors = [
            pull.bind(endpoint).err(),
            pull.connect(endpoint).err(),
            pull.unbind(endpoint).err(),
            pull.disconnect(endpoint).err(),
        ];
        for error in errors.map(Option::unwrap) {
            assert!(
                error.to_string().contains(cause) && error.endpoint() == Some(endpoint),
                "{error}"
            );
        }
    }
    assert!(pull.connect(ANY_PORT).unwrap_err().to_string().contains("wildcards"));
    assert!(pull.unbind(ANY_PORT).unwrap_err().to_string().contains("`bind` returned"));
    let endpoint = pull.bind(ANY_PORT).unwrap();
    assert_reaches(&ctx, &mut pull, &endpoint);
}

#[test]
fn an_inproc_name_is_free_as_soon_as_its_socket_is_dropped() {
    let (ctx, _watchdog) = setup();
    for _ in 0..100 {
        let mut pull = Pull::bind(&ctx, "inproc://again").unwrap();
        assert_eq!(Pull::bind(&ctx, "inproc://again").unwrap_err().kind(), ErrorKind::AddrInUse);
        assert_reaches(&ctx, &mut pull, "inproc://again");
    }
}

#[test]
fn inproc_connect_may_come_before_bind() {
    let (ctx, _watchdog) = setup();
    let mut dealer = Dealer::builder(&ctx).identity("early").connect("inproc://late").unwrap();
    dealer.send("queued").unwrap();
    assert_eq!(Router::bind(&ctx, "inproc://late").unwrap().recv().unwrap(), ["early", "queued"]);
}

#[test]
fn open_listeners_can_be_adopted() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::new(&ctx).unwrap();
    let endpoints = [
        pull.bind_tcp_listener(TcpListener::bind("127.0.0.1:0").unwrap()).unwrap(),
        pull.bind_tcp_listener(TcpListener::bind("[::1]:0").unwrap()).unwrap(),
        pull.bind(ANY_PORT).unwrap(),
    ];
    endpoints.iter().for_each(|endpoint| assert_reaches(&ctx, &mut pull, endpoint));

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let stream = OwnedFd::from(TcpStream::connect(listener.local_addr().unwrap()).unwrap());
    assert!(
        pull.bind_tcp_listener(stream.into()).unwrap_err().to_string().contains("not a listening")
    );
}

#[test]
fn a_client_reconnects_to_a_restarted_server() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let mut push = Push::connect(&ctx, unbound(&dir, "server")).unwrap();
    let mut monitor = push.monitor().unwrap();
    for life in ["first", "second"] {
        push.send(life).unwrap();
        assert_eq!(Pull::bind(&ctx, unbound(&dir, "server")).unwrap().recv().unwrap(), life);
        await_event(&mut monitor, |event| event == SocketEventKind::Disconnected);
    }
}

#[test]
fn a_host_that_no_look_up_could_find_is_refused() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::new(&ctx).unwrap();
    for (endpoint, cause) in [
        ("tcp://127.0.0.1:80\n", "white space"),
        (" ipc://x", "white space"),
        ("Tcp://127.0.0.1:80", "lower case"),
        ("tcp://[::1]", "port is missing"),
        ("tcp://::1", "port is missing"),
        ("tcp://[::1:80", "bracket"),
        ("tcp://::1]:80", "bracket"),
        ("tcp://[::1::2]:80", "not an IPv6 address"),
        ("tcp://[::1%]:80", "no interface"),
        ("tcp://127.0.0.1::80", "one port"),
        ("tcp://127.0.0.1:80:80", "one port"),
        ("tcp://127.0.0.300:80", "IPv4"),
        ("tcp://127.0.0.1.1:80", "IPv4"),
        ("tcp://127.0..1:80", "IPv4"),
        ("tcp://127.0.0.09:80", "IPv4"),
        ("tcp://localhost..:80", "dot"),
        ("tcp://*.localhost:80", "host"),
        ("tcp://127.0.0.1;127.0.0.1:80", "source"),
        ("tcp://127.0.0.1:!;127.0.0.1:80", "source"),
    ] {
        for error in [pull.bind(endpoint).unwrap_err(), pull.connect(endpoint).unwrap_err()] {
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
    assert!(pull.connect("tcp://localhost:80:80").unwrap_err().to_string().contains("one port"));
}

#[test]
fn unusual_spellings_of_a_host_work() {
    let (ctx, _watchdog) = setup();
    for (bound, dialled) in [
        ("localhost", "localhost"),
        ("127.0.0.1", "[127.0.0.1]"),
        ("127.0.0.1", "127.0.0.1:0;127.0.0.1"),
        ("::1", "::1"),
        #[cfg(target_os = "linux")]
        ("127.1", "127.000.000.001"),
    ] {
        let mut pull = Pull::bind(&ctx, format!("tcp://{bound}:*")).unwrap();
        let endpoint = format!("tcp://{dialled}:{}", pull.port().unwrap());
        assert_reaches(&ctx, &mut pull, &endpoint);
    }
}

#[test]
fn a_line_end_after_a_path_or_name_means_the_same_to_every_call() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    for endpoint in &each_transport(&dir)[1..] {
        let typed = format!("{endpoint} \r\n");
        let mut pull = Pull::attach(&ctx, &typed).unwrap();
        assert_reaches(&ctx, &mut pull, &typed);
        pull.unbind(&typed).unwrap();
        assert_eq!(&pull.bind(&typed).unwrap(), endpoint);
    }
    assert!(Pull::bind(&ctx, "inproc://zeromq.zap.01\n").is_err());
}

#[test]
fn an_address_can_be_bound_again_at_once() {
    let (ctx, _watchdog) = setup();
    // On a host of its own, so that no other test is given the port in between.
    let (host, name) = ("tcp://127.0.0.77:*", format!("ipc://@zmqkit.{}", std::process::id()));
    for endpoint in if cfg!(target_os = "linux") { vec![host, &name] } else { vec![ANY_PORT] } {
        let mut pull = Pull::bind(&ctx, endpoint).unwrap();
        let endpoint = pull.endpoint().to_owned();
        for _ in 0..25 {
            drop(pull);
            pull = Pull::bind(&ctx, &endpoint).unwrap();
            pull.unbind(&endpoint).unwrap();
            pull.bind(&endpoint).unwrap();
        }
        assert_eq!(Pull::bind(&ctx, &endpoint).unwrap_err().kind(), ErrorKind::AddrInUse);
        assert_reaches(&ctx, &mut pull, &endpoint);
    }
}

#[test]
fn disconnect_keeps_another_peers_message_that_a_poller_has_seen() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    for endpoint in each_transport(&dir) {
        let (mut kept, gone) =
            (Push::bind(&ctx, endpoint).unwrap(), Push::bind(&ctx, ANY_PORT).unwrap());
        let both = format!(">{},>{}", kept.endpoint(), gone.endpoint());
        let mut poller = Poller::new().unwrap();
        let pull = poller.add(Pull::attach(&ctx, both).unwrap()).unwrap();
        kept.send("wanted").unwrap();
        poller.wait().unwrap();
        poller[pull].disconnect(gone.endpoint()).unwrap();
        assert_eq!(poller[pull].try_recv().unwrap().unwrap(), "wanted");
    }
}

#[test]
fn connect_tries_again_after_a_refusal() {
    let (ctx, _watchdog) = setup();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://{}", listener.local_addr().unwrap());
    let mut dealer = Dealer::builder(&ctx).linger(Duration::ZERO).connect(&endpoint).unwrap();
    let refusing = RawPeer::open(listener.accept().unwrap().0, &greeting(1, "NULL"));
    let _refusing = refusing.introduce(&frame(COMMAND, b"\x05ERROR\x03400"));
    // The queue goes when the socket gives up.
    while dealer.is_writable().unwrap() {
        std::thread::yield_now();
    }
    dealer.connect(&endpoint).unwrap();
    dealer.send("admitted").unwrap();
    let mut server = RawPeer::greet(listener.accept().unwrap().0, "ROUTER", b"");
    assert_eq!(server.recv().unwrap().1, b"admitted");
}

#[test]
fn connect_tries_a_name_again_without_reconnection() {
    let (ctx, _watchdog) = setup();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://localhost:{}", listener.local_addr().unwrap().port());
    let mut dealer = Dealer::builder(&ctx).reconnect_interval(None).build().unwrap();
    let mut monitor = dealer.monitor().unwrap();
    for life in ["first", "second", "third"] {
        dealer.connect(&endpoint).unwrap();
        dealer.send(life).unwrap();
        let mut server = RawPeer::greet(listener.accept().unwrap().0, "ROUTER", b"");
        assert_eq!(server.recv().unwrap().1, life.as_bytes());
        drop(server);
        await_event(&mut monitor, |event| event == SocketEventKind::Disconnected);
    }
}

#[test]
fn a_second_connect_leaves_a_live_connection_alone() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut dealer = Dealer::new(&ctx).unwrap();
    let identities = [(); 3].map(|()| {
        dealer.connect(router.endpoint()).unwrap();
        dealer.send("hello").unwrap();
        router.recv().unwrap()[0].to_vec()
    });
    assert!(identities.iter().all(|identity| *identity == identities[0]), "{identities:?}");
}
