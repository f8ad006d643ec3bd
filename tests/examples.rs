//! Runs the self-contained examples and checks what they print.

mod common;

use common::{ANY_PORT, Process, example, setup};
use zmqkit::{Dealer, Req};

const RULE: &str = "----------------------------------------";

/// Runs it in an empty folder, which must stay empty.
fn output_of(name: &str) -> Vec<String> {
    let dir = tempfile::tempdir().unwrap();
    let lines = Process::run(example(name).current_dir(&dir));
    assert_eq!(dir.path().read_dir().unwrap().count(), 0, "{name} left a file");
    lines
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

#[test]
fn identity_dumps_a_generated_and_a_chosen_identity() {
    let mut lines = output_of("identity");
    let generated = lines.remove(1);
    assert!(generated.starts_with("[005] 00") && generated.len() == 16, "{generated}");
    let second = "[040] ROUTER socket uses REQ's socket identity";
    assert_eq!(
        lines,
        [RULE, "[000]", "[028] ROUTER uses a generated UUID", RULE, "[005] Hello", "[000]", second]
    );
}

#[test]
fn rtdealer_favours_a() {
    assert_eq!(sorted(output_of("rtdealer")), ["A received: 7", "B received: 3"]);
}

#[test]
fn rtreq_shares_out_every_task() {
    let count =
        |line: &String| line.strip_prefix("Processed: ")?.strip_suffix(" tasks")?.parse().ok();
    let counts: Vec<u32> = output_of("rtreq").iter().map(|line| count(line).unwrap()).collect();
    assert_eq!((counts.len(), counts.iter().sum()), (10, 100));
}

#[test]
fn rtpapa_gets_its_envelope_back() {
    let lines = output_of("rtpapa");
    assert_eq!(lines[..4], [RULE, "[020] This is the workload", RULE, "[001] A"]);
    assert_eq!(
        lines[4..],
        [
            "[009] address 3",
            "[009] address 2",
            "[009] address 1",
            "[000]",
            "[017] This is the reply"
        ]
    );
}

#[test]
fn the_brokers_answer_every_client() {
    assert_eq!(
        sorted(output_of("lruqueue1")),
        [["Client: OK"; 10], ["Worker: HELLO"; 10]].concat()
    );
    assert_eq!(output_of("lruqueue2"), ["Client: OK"; 10]);
    assert_eq!(output_of("lruqueue3"), ["Client: OK"; 10]);
}

#[test]
fn lruqueue3_serves_clients_whose_identities_look_like_greetings() {
    let (ctx, _watchdog) = setup();
    let mut broker = Process::spawn(example("lruqueue3").args([ANY_PORT, ANY_PORT]));
    let (frontend, backend) = (broker.await_line("frontend:"), broker.await_line("backend:"));
    let mut worker = Req::connect(&ctx, backend).unwrap();
    worker.send("\x01").unwrap();
    for identity in ["READY", "\x01"] {
        let mut client = Req::builder(&ctx).identity(identity).connect(&frontend).unwrap();
        client.send("").unwrap();
        let request = worker.recv().unwrap();
        assert_eq!(request, [identity, "", ""]);
        worker.send(request).unwrap();
        assert_eq!(client.recv().unwrap(), "");
    }
    broker.interrupt();
}

#[test]
fn the_async_servers_reply_to_every_client() {
    for lines in ["asyncsrv", "asyncsrv_tokio"].map(output_of) {
        let clients: std::collections::BTreeSet<_> =
            lines.iter().map(|line| line.split_once(": request #").unwrap().0).collect();
        assert_eq!(Vec::from_iter(clients), ["client-1", "client-2", "client-3"]);
    }
}

#[test]
fn async_echo_echoes_until_ctrl_c() {
    let (ctx, _watchdog) = setup();
    let mut server = Process::spawn(example("async_echo").arg(ANY_PORT));
    let mut client =
        Dealer::builder(&ctx).hwm(None).connect(server.await_line("echoing on")).unwrap();
    (0..5000).for_each(|n| client.send(("n", n.to_string())).unwrap());
    (0..5000).for_each(|n| assert_eq!(client.recv().unwrap(), ["n", &n.to_string()]));
    server.interrupt();
}

#[test]
fn actor_adds_up() {
    assert_eq!(output_of("actor"), ["total: 1", "total: 3", "total: 42", "stopped at 42"]);
}

#[test]
fn monitor_sees_a_client_come_and_go() {
    let lines = output_of("monitor");
    let events: Vec<_> = lines.iter().map(|line| line.rsplit_once(": ").unwrap().1).collect();
    assert_eq!(events[..2], ["Listening", "Accepted"]);
    assert_eq!(events.last(), Some(&"Disconnected"));
}

#[test]
fn wrong_arguments_print_the_usage() {
    for name in ["lruqueue3", "async_echo"] {
        let (status, lines) = Process::spawn(example(name).args(["a", "b", "c"])).finish();
        assert_eq!(status.code(), Some(2));
        assert!(lines[0].starts_with(&format!("usage: {name}")), "{lines:?}");
    }
}

#[test]
fn client_gets_its_answer_from_server() {
    let mut server = Process::spawn(example("server").arg(ANY_PORT));
    let endpoint = server.await_line("serving at");
    assert_eq!(Process::run(example("client").arg(endpoint)), ["Hello, world!"]);
}

#[test]
fn pubsub_proxy_delivers_each_topic_to_its_subscriber() {
    assert_eq!(output_of("pubsub_proxy"), ["weather: rain", "sport: 2-1"]);
}

#[test]
fn an_example_names_the_other_crates_that_it_needs() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let manifest = std::fs::read_to_string(root.join("Cargo.toml")).unwrap();
    let tables = manifest.split("\n[").filter_map(|table| table.split_once("dependencies]\n"));
    let names =
        tables.flat_map(|(_, rows)| rows.lines()).filter_map(|row| row.split([' ', '.']).next());
    let crates = Vec::from_iter(names.filter(|name| !["", "#", "zmqkit"].contains(name)));
    assert!(crates.contains(&"tokio"));
    for file in root.join("examples").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&file).unwrap();
        let needs = text
            .split_once("//! Needs ")
            .map_or("", |(_, rest)| rest.split("\n\n").next().unwrap());
        let paths = text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        for (first, _) in paths.filter_map(|path| path.split_once("::")) {
            if let Some(name) = crates.iter().find(|name| name.replace('-', "_") == first) {
                assert!(
                    needs.contains(&format!("`{name}`")),
                    "{file:?} does not say it needs {name}"
                );
            }
        }
    }
}
