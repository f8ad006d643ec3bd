//! Paranoid Pirate workers, and brokers played by plain sockets.

use std::sync::mpsc;

use zmqkit::patterns::{Balancer, Peering, Worker};
use zmqkit::{Context, Dealer, Msg, Router};

use crate::common::{ANY_PORT, setup};
use crate::support::{BEAT, NEVER, await_stats, next, req, serve};

const READY: &str = "\x01";
const HEARTBEAT: &str = "\x02";

fn pirate(ctx: &Context, endpoint: &str) -> Dealer {
    let mut worker = Dealer::connect(ctx, endpoint).unwrap();
    worker.send(READY).unwrap();
    worker
}

#[test]
fn a_silent_worker_is_dropped_beside_a_plain_one_and_returns_with_a_heartbeat() {
    let (ctx, _watchdog) = setup();
    let balancer = Balancer::bind(&ctx, "inproc://front", "inproc://back").unwrap();
    let (handle, _balancer) = (balancer.handle(), balancer.worker_heartbeat(BEAT).spawn().unwrap());
    let mut frozen = pirate(&ctx, "inproc://back");
    assert_eq!(next(&mut frozen), HEARTBEAT);
    let mut plain = req(&ctx, "plain", "inproc://back", "READY");
    await_stats(&handle, |stats| stats.silent_workers == 1 && stats.idle_workers == 1);

    let _first = req(&ctx, "first", "inproc://front", "1");
    assert_eq!(next(&mut plain), ["first", "", "1"]);
    let mut second = req(&ctx, "second", "inproc://front", "2");
    await_stats(&handle, |stats| stats.waiting_requests == 1);
    frozen.send(HEARTBEAT).unwrap();
    let request = std::iter::repeat_with(|| next(&mut frozen)).find(|msg| *msg != HEARTBEAT);
    assert_eq!(request.unwrap(), ["second", "", "2"]);

    // However long the job takes in silence, its reply counts.
    (0..6).for_each(|_| assert_eq!(next(&mut frozen), HEARTBEAT));
    assert_eq!(handle.stats().silent_workers, 1);
    frozen.send(["second", "", "done"]).unwrap();
    assert_eq!(next(&mut second), "done");
    assert_eq!(handle.stats().malformed, 0);
}

#[test]
fn a_heartbeat_during_a_job_brings_no_second_request() {
    let (ctx, _watchdog) = setup();
    let (front, back) = ("inproc://front", "inproc://back");
    let broker = Peering::bind(&ctx, "A", front, back, ANY_PORT, ANY_PORT).unwrap();
    let (handle, _broker) = (broker.handle(), broker.worker_heartbeat(NEVER).spawn().unwrap());
    let (mut busy, _first) = (pirate(&ctx, back), req(&ctx, "first", front, "1"));
    assert_eq!(next(&mut busy), ["first", "", "1"]);

    let _second = req(&ctx, "second", front, "2");
    busy.send(HEARTBEAT).unwrap();
    busy.send("\x03").unwrap();
    await_stats(&handle, |stats| stats.balancer.malformed == 1 && stats.balancer.requests == 2);
    assert_eq!(serve(&mut req(&ctx, "plain", back, "READY"), "OK").text(), "2");
}

#[test]
fn a_worker_that_discards_a_request_and_beats_on_is_used_again() {
    let (ctx, _watchdog) = setup();
    let (front, back) = ("inproc://front", "inproc://back");
    let _balancer = Balancer::bind(&ctx, front, back).unwrap().worker_heartbeat(BEAT / 4).spawn();
    let _clients = ["a", "b"].map(|name| req(&ctx, name, front, "work"));
    let (mut worker, mut requests) = (pirate(&ctx, back), 0);
    while requests < 2 {
        requests += usize::from(next(&mut worker) != HEARTBEAT);
        worker.send(HEARTBEAT).unwrap();
    }
}

#[test]
fn a_worker_beats_and_leaves_a_silent_broker_for_a_new_connection() {
    let (ctx, _watchdog) = setup();
    let mut broker = Router::bind(&ctx, ANY_PORT).unwrap();
    let worker = Worker::connect(&ctx, broker.endpoint(), Ok).unwrap().heartbeat(BEAT);
    let (handle, _worker) = (worker.handle(), worker.spawn().unwrap());
    let mut greeted = Vec::new();
    let mut has_beaten = false;
    while greeted.len() < 2 || !has_beaten {
        let [name, command] = &next(&mut broker)[..] else { panic!("not a command") };
        if greeted.contains(name) {
            assert_eq!(command, HEARTBEAT);
            has_beaten = true;
        } else {
            assert_eq!(command, READY);
            greeted.push(name.clone());
        }
    }
    assert!(handle.stats().reconnects > 0);
}

#[test]
fn a_long_job_costs_a_worker_neither_its_connection_nor_its_reply() {
    let (ctx, _watchdog) = setup();
    let mut broker = Router::bind(&ctx, "inproc://back").unwrap();
    let (finish, finished) = mpsc::channel::<()>();
    let job = move |request: Msg| Ok(finished.recv().map(|()| request)?);
    let worker = Worker::connect(&ctx, "inproc://back", job).unwrap().heartbeat(10 * BEAT);
    let (handle, _worker) = (worker.handle(), worker.spawn().unwrap());
    let name = next(&mut broker).pop().unwrap();
    broker.send((&name, "client", "", "job")).unwrap();
    await_stats(&handle, |stats| stats.requests == 1);
    while broker.recv_timeout(50 * BEAT).is_ok() {}

    finish.send(()).unwrap();
    assert_eq!(next(&mut broker), Msg::from((&name, "client", "", "job")));
    assert_eq!(next(&mut broker), Msg::from((&name, HEARTBEAT)));
}
