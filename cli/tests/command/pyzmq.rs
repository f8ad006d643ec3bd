//! Against pyzmq, which brings a stock libzmq of its own.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::diagnosis::wrong_kind;
use crate::probe::field;
use crate::security::{CURVE_CLIENT, CURVE_SERVER, PLAIN_CLIENT, PLAIN_SERVER, home};
use crate::services::two_sided;
use crate::support::*;

/// Runs `tests/peer.py` with `$PYTHON`, or else `python3`.
fn peer_in(folder: impl AsRef<Path>, line: &str) -> Running {
    let mut python = Command::new(env::var_os("PYTHON").unwrap_or("python3".into()));
    python.arg("-uB").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peer.py"));
    python.args(line.split_whitespace()).current_dir(folder);
    Running::new(python.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()))
}

fn peer(line: &str) -> Running {
    peer_in(".", line)
}

#[test]
#[ignore = "needs pyzmq"]
fn it_subscribes_and_publishes() {
    let publisher = peer("publish");
    let recv =
        run(&format!("recv sub --connect {} --topic weather --count 10", publisher.endpoint()));
    let expected: String = (0..10).map(|number| format!("weather | {number}\n")).collect();
    assert_eq!(recv.ok(), expected);

    let subscriber = peer("subscribe");
    run(&format!("send pub --connect {} news hello", subscriber.endpoint())).ok();
    assert_eq!(subscriber.end().ok().trim(), "[b'news', b'hello']");
}

#[test]
#[ignore = "needs pyzmq"]
fn random_frames_pass_through_a_pipe_unchanged() {
    for format in ["json", "hex"] {
        let ends = peer("round_trip");
        let (source, sink) = (ends.err.after("source"), ends.err.after("sink"));
        let recv = run(&format!("recv pull -c {source} -n 300 --format {format}"));
        start(&format!("send push -c {sink} --format {format}")).fed(recv.ok()).end().ok();
        assert_eq!(ends.end().ok().trim(), "300 unchanged");
    }
}

#[test]
#[ignore = "needs pyzmq"]
fn it_asks_and_answers_under_each_mechanism() {
    let home = home();
    for (mechanism, server, client) in [
        ("NULL", "", ""),
        ("CURVE", CURVE_SERVER, CURVE_CLIENT),
        ("PLAIN", PLAIN_SERVER, PLAIN_CLIENT),
    ] {
        let theirs = peer_in(&home, &format!("serve {mechanism}"));
        let ours =
            |line: &str| start_in(&home, &format!("{line} {} {client}", theirs.endpoint())).end();
        assert_eq!(ours("request hello --timeout 1m --connect").ok(), "HELLO\n");
        let report = ours("probe --timeout 1m");
        assert_eq!(field(&report, "mechanism"), mechanism);
        assert!(field(&report, "kind").starts_with("REP"));

        let reply = start_in(&home, &format!("reply -b {ANY_PORT} -n 1 {server} fixed answer"));
        let asker = peer_in(&home, &format!("ask {} {mechanism} hi", reply.endpoint()));
        assert_eq!(asker.end().ok().trim(), "[b'fixed', b'answer']");
        assert_eq!(reply.end().ok(), "hi\n");
    }
}

#[test]
#[ignore = "needs pyzmq"]
fn it_names_a_peer_of_the_wrong_kind() {
    let ends = peer("round_trip");
    let recv = start(&format!("recv sub --connect {}", ends.err.after("source")));
    recv.err.after(wrong_kind("the peer is a PUSH, and a SUB needs a PUB or XPUB"));
}

#[test]
#[ignore = "needs pyzmq"]
fn its_proxy_and_brokers_serve_python() {
    let server = peer("serve NULL");
    let line = format!("proxy router dealer --tap --frontend {ANY_PORT}");
    let proxy = start(&format!("{line} --backend-connect {}", server.endpoint()));
    assert_eq!(peer(&format!("ask {} NULL hi", proxy.endpoint())).end().ok().trim(), "[b'HI']");
    proxy.out.after("| HI");

    let (_balancer, [front, back]) = two_sided("balancer");
    let _worker = peer(&format!("work {back}"));
    assert_eq!(peer(&format!("ask {front} NULL hi")).end().ok().trim(), "[b'HI']");

    let majordomo = start(&format!("majordomo --bind {ANY_PORT}"));
    let _worker = start(&format!("reply -c {} --service echo", majordomo.endpoint()));
    let asker = peer(&format!("ask {} NULL MDPC01 echo hi", majordomo.endpoint()));
    assert_eq!(asker.end().ok().trim(), "[b'MDPC01', b'echo', b'hi']");
}
