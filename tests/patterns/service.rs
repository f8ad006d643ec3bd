//! What all services share.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use zmqkit::kind::Kind;
use zmqkit::patterns::{Balancer, BinaryStar, Client, CloneServer, Peering, Replica, Role, Worker};
use zmqkit::{Context, ErrorKind, Exit, Msg, Reactor, Router, Socket, SocketBuilder};

use crate::common::raw_peer::{greeting, ready};
use crate::common::{ANY_PORT, RawPeer, isolated, setup};
use crate::support::{BEAT, NEVER, await_stats, next, req};

/// One of every service, each passed to `$use`.
macro_rules! each_service {
    ($ctx:expr, $period:expr, |$service:ident| $use:expr) => {{
        let (ctx, any, nobody) = ($ctx, ANY_PORT, "inproc://nobody");
        let peering = Peering::bind(ctx, "A", any, any, any, any).unwrap().heartbeat($period);
        let star = BinaryStar::bind(ctx, Role::Primary, any, any, nobody, Ok).unwrap();
        [
            {
                let $service = peering.peer_timeout($period);
                $use
            },
            {
                let $service = star.heartbeat($period);
                $use
            },
            {
                let $service =
                    CloneServer::bind(ctx, any, any, any).unwrap().stall_timeout($period);
                $use
            },
            {
                let $service =
                    Replica::connect(ctx, nobody, nobody).unwrap().check_interval($period);
                $use
            },
            {
                let $service = Balancer::bind(ctx, any, any).unwrap();
                $use
            },
            {
                let $service = Worker::connect(ctx, nobody, Ok).unwrap();
                $use
            },
        ]
    }};
}

#[test]
fn a_stop_takes_everything_out_of_a_shared_reactor() {
    let (ctx, _watchdog) = setup();
    let mut reactor = Reactor::new().unwrap();
    each_service!(&ctx, NEVER, |service| {
        service.handle().stop();
        service.add_to(&mut reactor).unwrap();
    });
    assert_eq!(reactor.run(&mut ()).unwrap(), Exit::Idle);
    assert_eq!(format!("{reactor:?}"), "Reactor { sources: 0, timers: 0, .. }");
}

#[test]
fn a_handle_an_actor_and_a_shutdown_each_end_a_service() {
    let (ctx, _watchdog) = setup();
    let stopped = each_service!(&ctx, NEVER, |service| {
        let (handle, actor) = (service.handle(), service.spawn().unwrap());
        thread::spawn(move || handle.stop());
        actor.join().unwrap()
    });
    assert_eq!(stopped, [Exit::Stopped; 6]);

    let dropped = each_service!(&ctx, NEVER, |service| service.spawn().unwrap().stop().unwrap());
    assert_eq!(dropped, [Some(Exit::Interrupted); 6]);

    let ctx = Context::new().unwrap();
    let threads = each_service!(&ctx, NEVER, |service| thread::spawn(|| service.run()));
    ctx.shutdown();
    assert_eq!(threads.map(|thread| thread.join().unwrap().unwrap()), [Exit::Terminated; 6]);
}

#[test]
fn a_shutdown_before_its_start_ends_a_service_in_the_same_way() {
    let (ctx, _watchdog) = setup();
    let runs = each_service!(&ctx, NEVER, |service| {
        Box::new(|| service.run()) as Box<dyn FnOnce() -> zmqkit::Result<Exit>>
    });
    ctx.shutdown();
    assert_eq!(runs.map(|run| run().unwrap()), [Exit::Terminated; 6]);
}

#[test]
fn a_zero_period_is_refused_and_leaves_nothing_behind() {
    let (ctx, _watchdog) = setup();
    let refusals = each_service!(&ctx, Duration::ZERO, |service| {
        let mut reactor = Reactor::new().unwrap();
        let error = service.add_to(&mut reactor).err();
        error.map(|error| (error.kind(), reactor.run(&mut ()).unwrap()))
    });
    // The last two have no period.
    assert_eq!(refusals[..4], [Some((ErrorKind::InvalidInput, Exit::Idle)); 4]);
}

#[test]
fn spawn_reports_a_service_that_cannot_start() {
    let (ctx, _watchdog) = setup();
    let refusals =
        each_service!(&ctx, Duration::ZERO, |service| service.spawn().err().map(|e| e.kind()));
    assert_eq!(refusals[..4], [Some(ErrorKind::InvalidInput); 4]);
}

#[test]
fn a_failing_service_is_closed_and_its_neighbours_go_on() {
    let (ctx, _watchdog) = setup();
    let (front, back, mut reactor) = ("inproc://front", "inproc://back", Reactor::new().unwrap());
    Balancer::bind(&ctx, front, back).unwrap().add_to(&mut reactor).unwrap();
    let (snapshot, publish) = ("inproc://snapshot", "inproc://publish");
    CloneServer::bind(&ctx, snapshot, publish, ANY_PORT).unwrap().add_to(&mut reactor).unwrap();
    let replica = Replica::connect(&ctx, snapshot, publish).unwrap();
    replica.on_change(|_| Ok("x".parse::<u8>().map(drop)?)).add_to(&mut reactor).unwrap();
    let error = reactor.run(&mut ()).unwrap_err();
    assert!(error.downcast_ref::<std::num::ParseIntError>().is_some(), "{error}");

    Worker::connect(&ctx, back, |_| Ok("OK")).unwrap().add_to(&mut reactor).unwrap();
    let (mut client, stop) = (req(&ctx, "lucky", front, "work"), reactor.handle());
    let client = thread::spawn(move || (next(&mut client), stop.stop()).0);
    reactor.run(&mut ()).unwrap();
    assert_eq!(client.join().unwrap(), "OK");
}

#[test]
fn a_request_that_fails_its_handler_or_panics_it_ends_no_server() {
    let (ctx, _watchdog) = setup();
    let fussy = |request: Msg| Ok((6 / request.text().parse::<u8>()?).to_string());
    let _balancer = Balancer::bind(&ctx, "inproc://a", "inproc://back").unwrap().spawn().unwrap();
    let worker = Worker::connect(&ctx, "inproc://back", fussy).unwrap();
    let star = BinaryStar::bind(&ctx, Role::Primary, "inproc://b", ANY_PORT, "inproc://x", fussy);
    let star = star.unwrap().heartbeat(BEAT);
    let (at_worker, at_star) = (worker.handle(), star.handle());
    let _running = (worker.spawn().unwrap(), star.spawn().unwrap());

    for front in ["inproc://a", "inproc://b"] {
        let mut client = Client::connect(&ctx, front).unwrap().timeout(BEAT).attempts(None);
        assert_eq!(client.request("1").unwrap(), "6");
        let _unlucky = ["not a number", "0"].map(|body| req(&ctx, body, front, body));
        assert_eq!(client.request("2").unwrap(), "3");
        await_stats(&at_worker, |stats| stats.failed == 2);
        if front == "inproc://b" {
            await_stats(&at_star, |stats| stats.failed == 2);
        }
        assert_eq!(client.request("3").unwrap(), "2");
    }
}

#[test]
fn a_service_connects_again_when_libzmq_has_given_up() {
    let (ctx, _watchdog) = setup();
    let listeners = [(); 5].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let at = |index: usize| format!("tcp://{}", listeners[index].local_addr().unwrap());
    fn strict<K: Kind>(ctx: &Context, endpoint: String) -> (SocketBuilder<K>, String) {
        (Socket::builder(ctx).max_frame_size(1024), endpoint)
    }
    let (any, nobody) = (ANY_PORT, "inproc://nobody");
    let peering = Peering::bind(&ctx, "A", any, any, any, any).unwrap();
    let _running = [
        Worker::connect(&ctx, strict(&ctx, at(0)), Ok).unwrap().spawn(),
        peering.peer("B", strict(&ctx, at(1)), strict(&ctx, at(2))).unwrap().spawn(),
        BinaryStar::bind(&ctx, Role::Backup, any, any, strict(&ctx, at(3)), Ok).unwrap().spawn(),
        Replica::connect(&ctx, nobody, strict(&ctx, at(4))).unwrap().spawn(),
    ];

    let mut greeters = listeners.iter().zip(["ROUTER", "ROUTER", "PUB", "PUB", "PUB"]);
    for (listener, kind) in greeters.clone() {
        // The connection that a replica only makes to check its endpoint ends at once.
        let stream = listener.incoming().flatten().find(outlasts_greeting);
        let mut peer = RawPeer(stream.unwrap()).introduce(&ready(kind, b""));
        peer.send(0, &[0; 2000]);
        while peer.recv().is_some() {}
    }
    assert!(greeters.all(|(listener, _)| outlasts_greeting(&listener.accept().unwrap().0)));
}

fn outlasts_greeting(mut stream: &TcpStream) -> bool {
    let greeted =
        stream.write_all(&greeting(1, "NULL")).and_then(|()| stream.read_exact(&mut [0; 64]));
    greeted.is_ok()
}

#[test]
fn the_callers_options_apply_except_those_the_pattern_depends_on() {
    let (ctx, _watchdog) = setup();
    let options = Router::builder(&ctx).mandatory(false).identity("custom");
    let front = (options, "inproc://also,tcp://127.0.0.1:*");
    let balancer = Balancer::bind(&ctx, front, "inproc://back").unwrap();
    let (front, handle) = (balancer.frontend_endpoint().to_owned(), balancer.handle());
    let _balancer = balancer.spawn().unwrap();

    let _worker = req(&ctx, "w", "inproc://back", ["nobody", "", "reply"]);
    await_stats(&handle, |stats| stats.dropped_replies == 1);
    let _worker = Worker::connect(&ctx, "inproc://back", Ok).unwrap().spawn().unwrap();
    let _taken_by_w = req(&ctx, "first", "inproc://also", "x");
    await_stats(&handle, |stats| stats.requests == 1);
    assert_eq!(next(&mut req(&ctx, "c", &front, "x")).property("Identity"), Some("custom"));
}

#[test]
fn a_spawned_service_that_ends_logs_why() {
    struct Errors(Mutex<Vec<String>>);
    impl log::Log for Errors {
        fn enabled(&self, _: &log::Metadata) -> bool {
            true
        }
        fn log(&self, record: &log::Record) {
            self.0.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }
    static ERRORS: Errors = Errors(Mutex::new(Vec::new()));

    isolated(|| {
        log::set_logger(&ERRORS).unwrap();
        log::set_max_level(log::LevelFilter::Error);
        let (ctx, snapshot, publish) = (Context::new().unwrap(), "inproc://s", "inproc://p");
        let _server = CloneServer::bind(&ctx, snapshot, publish, ANY_PORT).unwrap().spawn();
        let replica = || Replica::connect(&ctx, snapshot, publish).unwrap();
        let failing = [
            replica().on_change(|_| Err("disk full".into())),
            replica().on_change(|_| panic!("oops")),
        ];
        let kinds = failing.map(|replica| replica.spawn().unwrap().join().unwrap_err().kind());
        assert_eq!(kinds, [ErrorKind::Other, ErrorKind::Panicked]);
        let expected =
            ["the replica has ended: disk full", "the replica has ended with a panic: oops"];
        assert_eq!(*ERRORS.0.lock().unwrap(), expected);
    });
}
