//! What all services share.

use std::thread;
use std::time::Duration;

use zmqkit::patterns::{Balancer, BinaryStar, CloneServer, Peering, Replica, Role, Worker};
use zmqkit::{Context, ErrorKind, Exit, Msg, Reactor, Router};

use crate::common::{ANY_PORT, setup};
use crate::support::{NEVER, await_stats, next, req};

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
                let $service = Replica::connect(ctx, nobody, nobody).unwrap().heartbeat($period);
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
fn a_failing_service_is_closed_and_its_neighbours_go_on() {
    let (ctx, _watchdog) = setup();
    let (front, back, mut reactor) = ("inproc://front", "inproc://back", Reactor::new().unwrap());
    let balancer = Balancer::bind(&ctx, front, back).unwrap();
    let handle = balancer.handle();
    balancer.add_to(&mut reactor).unwrap();
    let fussy =
        Worker::connect(&ctx, back, |request: Msg| Ok(request.text().parse::<u8>()?.to_string()));
    fussy.unwrap().add_to(&mut reactor).unwrap();

    let _unlucky = req(&ctx, "unlucky", front, "not a number");
    let error = reactor.run(&mut ()).unwrap_err();
    assert!(error.downcast_ref::<std::num::ParseIntError>().is_some(), "{error}");

    Worker::connect(&ctx, back, |_| Ok("OK")).unwrap().add_to(&mut reactor).unwrap();
    let (mut client, stop) = (req(&ctx, "lucky", front, "work"), reactor.handle());
    let client = thread::spawn(move || (next(&mut client), stop.stop()).0);
    reactor.run(&mut ()).unwrap();
    assert_eq!(client.join().unwrap(), "OK");
    assert_eq!((handle.stats().requests, handle.stats().replies), (2, 1));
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
