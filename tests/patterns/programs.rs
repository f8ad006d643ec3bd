//! What the example programs print.

use zmqkit::Rep;

use crate::common::{ANY_PORT, Process, example, setup};
use crate::support::{next, req, reserve};

fn run(name: &str) -> Vec<String> {
    Process::run(&mut example(name))
}

/// Runs a peering step as brokers A and B, until each has printed a line that `is_proof` accepts.
#[cfg(unix)]
fn run_peers(name: &str, is_proof: impl Fn(&str, &str) -> bool) {
    let (_watchdog, dir) = (setup(), tempfile::tempdir().unwrap());
    let mut brokers = [["A", "B"], ["B", "A"]]
        .map(|names| (names[1], Process::spawn(example(name).args(names).current_dir(&dir))));
    for (peer, broker) in &mut brokers {
        while !is_proof(&broker.await_line(""), peer) {}
    }
    for (_, broker) in &mut brokers {
        assert!(!broker.interrupt().iter().any(|line| line.contains("wrong")));
    }
    assert_eq!(dir.path().read_dir().unwrap().count(), 0, "socket files are left");
}

#[test]
fn wrong_arguments_print_the_usage() {
    let cases = [
        "balancer x",
        "majordomo client x y",
        "rrbroker x",
        "peering1",
        "peering2",
        "peering3",
        "cluster A",
        "cluster A a b c d peer",
        "bstarsrv third a b c",
        "bstarsrv primary",
        "bstarcli x",
        "clonesrv x",
        "clonecli x",
        "hello x",
        "pubsub x",
        "pipeline x",
        "router_dealer x",
        "client_expiry x y",
    ];
    for case in cases {
        let words: Vec<_> = case.split(' ').collect();
        let (status, lines) = Process::spawn(example(words[0]).args(&words[1..])).finish();
        assert_eq!(status.code(), Some(2), "{case}");
        assert!(lines[0].starts_with(&format!("usage: {}", words[0])), "{case}: {lines:?}");
    }
}

#[test]
fn hello_takes_turns() {
    assert_eq!(run("hello"), ["server got Hello", "client got World"].repeat(3));
}

#[test]
fn pubsub_delivers_each_topic_to_its_subscriber() {
    assert_eq!(run("pubsub"), ["weather: rain", "sport: 2-1"]);
}

#[test]
fn pipeline_shares_the_tasks_evenly() {
    let shares = (1..=3).map(|worker| format!("worker {worker}: 10 tasks"));
    assert_eq!(run("pipeline"), Vec::from_iter(shares.chain(["sum of squares: 9455".into()])));
}

#[test]
fn router_dealer_routes_each_reply_to_its_client() {
    let lines = run("router_dealer");
    for (client, request) in (0..3).flat_map(|client| [(client, 1), (client, 2)]) {
        let name = format!("client {client}");
        let reply = format!("{name} got request {request} of {name} back from the server");
        assert!(lines.contains(&reply), "{lines:?}");
    }
}

#[test]
fn client_expiry_forgets_only_the_silent_client() {
    let expected = [
        "brief arrived",
        "steady arrived",
        "brief expired after 1 requests",
        "steady is still known",
    ];
    assert_eq!(run("client_expiry"), expected);
}

#[test]
fn client_expiry_starts_afresh_with_a_client_that_returns() {
    let (ctx, _watchdog) = setup();
    let mut server = Process::spawn(example("client_expiry").arg(ANY_PORT));
    let mut client = req(&ctx, "ours", &server.await_line("endpoint:"), "hello");
    assert_eq!(next(&mut client), "1");
    server.await_line("ours expired");
    client.send("hello").unwrap();
    assert_eq!(next(&mut client), "1");
    server.interrupt();
}

#[cfg(vendored)]
#[test]
fn client_expiry_forgets_a_client_when_it_leaves() {
    let (ctx, _watchdog) = setup();
    let mut server = Process::spawn(example("client_expiry").arg(ANY_PORT));
    // It leaves without waiting for the reply, so that it cannot expire first.
    drop(req(&ctx, "ours", &server.await_line("endpoint:"), "hello"));
    assert_eq!(server.await_line("ours left after"), "1 requests");
    server.interrupt();
}

#[test]
fn rrbroker_joins_req_clients_to_rep_workers() {
    let (ctx, _watchdog) = setup();
    let mut broker = Process::spawn(example("rrbroker").args([ANY_PORT; 2]));
    let mut client = req(&ctx, "client", &broker.await_line("frontend:"), "Hello");
    let mut worker = Rep::connect(&ctx, broker.await_line("backend:")).unwrap();
    assert_eq!(next(&mut worker), "Hello");
    worker.send("World").unwrap();
    assert_eq!(next(&mut client), "World");
    broker.interrupt();
}

#[cfg(unix)]
#[test]
fn peering1_hears_its_peer() {
    run_peers("peering1", |line, peer| {
        (0..10).any(|free| line == format!("{peer} - {free} workers free"))
    });
}

#[cfg(unix)]
#[test]
fn peering2_has_requests_served_by_its_peer() {
    run_peers("peering2", |line, peer| line == format!("Client: OK from {peer}"));
}

#[cfg(unix)]
#[test]
fn peering2_returns_a_peers_envelope_with_or_without_a_delimiter_after_its_name() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let mut broker = Process::spawn(example("peering2").args(["A", "B"]).current_dir(&dir));
    let cloud = crate::common::ipc(&dir, "A-cloud.ipc");
    let mut peer = zmqkit::Dealer::builder(&ctx).identity("B").connect(cloud).unwrap();
    for envelope in [&["client", ""][..], &["", "client", ""]] {
        let with = |body| envelope.iter().copied().chain([body]).collect::<zmqkit::Msg>();
        peer.send(with("HELLO")).unwrap();
        assert_eq!(next(&mut peer), with("OK from A"));
    }
    broker.interrupt();
}

#[test]
fn peering1_takes_addresses_for_names() {
    let (_watchdog, ports) = (setup(), [reserve(), reserve()]);
    let [a, b] = ports.each_ref().map(|port| &port.endpoint["tcp://".len()..]);
    let _b = Process::spawn(example("peering1").args([b, a]));
    Process::spawn(example("peering1").args([a, b])).await_line(&format!("{b} - "));
}

#[test]
fn majordomo_echoes_through_its_broker() {
    let _watchdog = setup();
    let mut broker = Process::spawn(example("majordomo").args(["broker", ANY_PORT]));
    let endpoint = broker.await_line("endpoint:");
    let _worker = Process::spawn(example("majordomo").args(["worker", &endpoint, "echo"]));
    assert_eq!(
        Process::run(example("majordomo").args(["client", &endpoint, "echo", "a", "b"])),
        ["a", "b"]
    );
}

#[cfg(unix)]
#[test]
fn peering3_completes_tasks_and_shares_workers() {
    run_peers("peering3", |line, _| {
        line.starts_with("done: ") && !line.ends_with("(0 to peers, 0 from peers)")
    });
}
