//! The Majordomo broker, among peers played by plain sockets, and with our own.

use std::time::Duration;

use zmqkit::patterns::{Client, Majordomo, MajordomoStats, ServiceHandle, Worker};
use zmqkit::{Actor, Context, Dealer, ErrorKind, Exit, Msg, Router};

use crate::common::{PATIENCE, setup};
use crate::support::{BEAT, NEVER, await_stats, next, req};

const BROKER: &str = "inproc://broker";
const DISCONNECT: [&str; 3] = ["", "MDPW01", "\x05"];
const HEARTBEAT: [&str; 3] = ["", "MDPW01", "\x04"];

fn start(
    ctx: &Context,
    heartbeat: Duration,
) -> (ServiceHandle<MajordomoStats>, Client, Actor<Exit>) {
    let broker = Majordomo::bind(ctx, BROKER).unwrap().worker_heartbeat(heartbeat);
    let client = Client::connect(ctx, BROKER).unwrap().timeout(PATIENCE);
    (broker.handle(), client, broker.queue_limit(100_000).spawn().unwrap())
}

fn peer(ctx: &Context, first: impl Into<Msg>) -> Dealer {
    let mut socket = Dealer::connect(ctx, BROKER).unwrap();
    socket.send(first).unwrap();
    socket
}

fn worker(ctx: &Context, service: &str) -> Dealer {
    peer(ctx, ["", "MDPW01", "\x01", service])
}

#[test]
fn each_request_waits_for_a_worker_of_its_own_service() {
    let (ctx, _watchdog) = setup();
    let (handle, mut client, _broker) = start(&ctx, NEVER);
    let mut asker = req(&ctx, "asker", BROKER, ["MDPC01", "tea", "with", "", "milk"]);
    let mut coffee = worker(&ctx, "coffee");
    await_stats(&handle, |stats| {
        stats.balancer.waiting_requests == 1 && stats.balancer.idle_workers == 1
    });
    assert_eq!(["tea", "coffee"].map(|name| client.has_service(name).unwrap()), [false, true]);
    assert_eq!(client.request_service("mmi.other", "").unwrap(), "501");

    let mut tea = worker(&ctx, "tea");
    assert_eq!(next(&mut tea), ["", "MDPW01", "\x02", "asker", "", "with", "", "milk"]);
    assert!(client.has_service("tea").unwrap(), "a busy worker counts");
    tea.send(["", "MDPW01", "\x03", "asker", "", "", "poured"]).unwrap();
    assert_eq!(next(&mut asker), ["MDPC01", "tea", "", "poured"]);

    coffee.send(DISCONNECT).unwrap();
    while client.has_service("coffee").unwrap() {}
    assert_eq!(coffee.try_recv().unwrap(), None);
}

#[test]
fn a_worker_out_of_turn_is_dismissed_and_junk_is_counted() {
    let (ctx, _watchdog) = setup();
    let (handle, mut client, _broker) = start(&ctx, NEVER);
    let mut twice = worker(&ctx, "tea");
    twice.send(["", "MDPW01", "\x01", "tea"]).unwrap();
    let mut short = worker(&ctx, "tea");
    short.send(["", "MDPW01", "\x03", "client"]).unwrap();
    let unknown = [peer(&ctx, HEARTBEAT), peer(&ctx, ["", "MDPW01", "\x03", "client", "", "x"])];
    for mut worker in [twice, short, worker(&ctx, "mmi.service")].into_iter().chain(unknown) {
        assert_eq!(next(&mut worker), DISCONNECT);
    }
    assert!(!client.has_service("tea").unwrap());

    let junk: [Msg; 4] = [
        "".into(),
        ["", "MDPW01"].into(),
        ["", "MDPC01", "tea"].into(),
        ["", "MDPC02", "a", "b"].into(),
    ];
    let _senders = junk.map(|msg| peer(&ctx, msg));
    let stats = await_stats(&handle, |stats| stats.balancer.malformed == 7);
    assert_eq!((stats.balancer.idle_workers, stats.balancer.dropped_replies), (0, 1));
}

#[test]
fn a_silent_worker_is_dropped_and_told_so_when_it_wakes() {
    let (ctx, _watchdog) = setup();
    let (handle, mut client, _broker) = start(&ctx, BEAT);
    let mut frozen = worker(&ctx, "tea");
    assert_eq!(next(&mut frozen), HEARTBEAT);
    await_stats(&handle, |stats| stats.balancer.silent_workers == 1);
    assert!(!client.has_service("tea").unwrap());
    frozen.send(HEARTBEAT).unwrap();
    while next(&mut frozen) != DISCONNECT {}
}

#[test]
fn a_flood_for_services_that_nobody_offers_costs_only_its_sender() {
    let (ctx, _watchdog) = setup();
    let (handle, _client, _broker) = start(&ctx, NEVER);
    let _modest = req(&ctx, "modest", BROKER, ("MDPC01", "tea", [0; 5000]));
    let mut flood = Dealer::connect(&ctx, BROKER).unwrap();
    for number in 0..2000 {
        flood.send(("", "MDPC01", (number % 500).to_string(), "x")).unwrap();
    }
    await_stats(&handle, |stats| stats.balancer.requests == 2001);
    assert_eq!(next(&mut worker(&ctx, "tea"))[3], "modest");
    let stats = handle.stats();
    assert!(stats.balancer.waiting_bytes <= 100_000, "{stats:?}");
    assert_eq!(stats.balancer.waiting_requests + stats.balancer.dropped_requests, 2000);
}

#[test]
fn the_names_of_services_count_towards_the_limit() {
    let (ctx, _watchdog) = setup();
    let (handle, _client, _broker) = start(&ctx, NEVER);
    let mut client = Dealer::connect(&ctx, BROKER).unwrap();
    (0..100).for_each(|number| client.send(("", "MDPC01", [number; 10_000], "x")).unwrap());
    client.send("malformed").unwrap();
    let stats = await_stats(&handle, |stats| stats.balancer.malformed == 1).balancer;
    assert!((1..10).contains(&stats.waiting_requests), "{stats:?}");
}

#[test]
fn our_worker_outlives_a_bad_request_and_its_broker_and_says_when_it_leaves() {
    let (ctx, _watchdog) = setup();
    let (_, mut client, broker) = start(&ctx, 25 * BEAT);
    let worker = Worker::connect(&ctx, BROKER, |request| Ok(request[1].clone())).unwrap();
    let worker = worker.service("second").heartbeat(25 * BEAT);
    let (handle, worker) = (worker.handle(), worker.spawn().unwrap());
    assert_eq!(client.request_service("second", ["a", "b"]).unwrap(), "b");
    let _short = req(&ctx, "short", BROKER, ["MDPC01", "second", "a"]);
    await_stats(&handle, |stats| stats.failed == 1);

    broker.stop().unwrap();
    let (_, client, _broker) = start(&ctx, NEVER);
    let mut client = client.timeout(10 * BEAT).attempts(None);
    assert_eq!(client.request_service("second", ["c", "d"]).unwrap(), "d");
    worker.stop().unwrap();
    while client.has_service("second").unwrap() {}
}

#[test]
fn bad_names_and_replies_are_refused() {
    let (ctx, _watchdog) = setup();
    let reserved = Worker::connect(&ctx, BROKER, Ok).unwrap().service("mmi.x").run().unwrap_err();
    assert!(reserved.to_string().contains("mmi.x"), "{reserved}");

    let mut impostor = Router::bind(&ctx, BROKER).unwrap();
    let mut client = Client::connect(&ctx, BROKER).unwrap().timeout(PATIENCE);
    assert_eq!(
        client.request_service("tea", Msg::new()).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    let asking = std::thread::spawn(move || client.request_service("tea", "please"));
    let mut request = next(&mut impostor);
    request.set_body(["MDPC01", "coffee", "here"]);
    impostor.send(request).unwrap();
    assert_eq!(asking.join().unwrap().unwrap_err().kind(), ErrorKind::InvalidData);
}
