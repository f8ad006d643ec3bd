//! What it says when nothing arrives.

use zmqkit::libzmq;

use crate::support::*;

/// What is said of a peer of the wrong kind. The system's libzmq can only suggest it.
pub(crate) fn wrong_kind(exactly: &str) -> &str {
    if libzmq::is_vendored() { exactly } else { "kind" }
}

#[test]
fn a_refused_connection_is_said_once_however_often_it_is_tried() {
    let (endpoint, _held) = dead_end();
    let mut recv = start(&format!("recv sub --connect {endpoint}"));
    recv.err.after("connection refused");
    // Long enough for many more attempts, and for the note on a long wait.
    run(&format!("recv sub --connect {endpoint} -t 2500ms")).with(TIMED_OUT, "Start the peer");
    recv.child.kill().unwrap();
    assert_eq!(recv.end().err.matches("connection refused").count(), 1);
}

#[test]
fn nothing_counts_as_sent_without_a_peer() {
    let (endpoint, _held) = dead_end();
    let commands = ["send push", "send pub", "send dealer", "send pair", "request"];
    for running in commands.map(|name| start(&format!("{name} -c {endpoint} -t 3s hello"))) {
        running.end().with(TIMED_OUT, "connection refused");
    }
}

#[test]
fn a_peer_of_the_wrong_kind_is_named_at_both_ends() {
    let send = start(&format!("send push --bind {ANY_PORT} hello"));
    let recv = start(&format!("recv sub --connect {}", send.endpoint()));
    recv.err.after(wrong_kind("the peer is a PUSH, and a SUB needs a PUB or XPUB"));
    send.err.after(wrong_kind("the peer is a SUB, and a PUSH needs a PULL"));
}

#[test]
fn a_topic_that_matches_nothing_is_pointed_out() {
    let (_publisher, endpoint) = bound("pub");
    let recv = start(&format!("recv sub --connect {endpoint} --topic wether"));
    recv.err.after("Nothing that starts with \"wether\" is being published");
}

#[test]
fn a_server_that_does_not_answer_is_told_from_one_that_is_not_there() {
    let (mut silent, endpoint) = bound("rep");
    let request = start(&format!("request --connect {endpoint} --timeout 3s hello"));
    assert_eq!(silent.recv().unwrap(), "hello");
    request.end().with(TIMED_OUT, "no reply has come").with(TIMED_OUT, "Connected to 1 peer.");
}

#[test]
fn a_peer_that_has_left_is_told_from_one_that_never_came() {
    let send = start(&format!("send push --bind {ANY_PORT} --verbose --peers 2 hello"));
    let pull = builder("pull").connect(send.endpoint()).unwrap();
    send.err.after("a peer has connected");
    drop(pull);
    send.err.after("The last peer has left");
}

#[test]
fn quiet_leaves_only_the_failure() {
    let ended = run(&format!("recv pull --bind {ANY_PORT} --quiet --timeout 10ms"));
    assert!(ended.with(TIMED_OUT, "").err.starts_with("zmqkit: timed out after 10ms"));
}

#[test]
fn verbose_says_when_peers_come_and_go() {
    let recv = start(&format!("recv pull --bind {ANY_PORT} --verbose"));
    let push = builder("push").connect(recv.endpoint()).unwrap();
    recv.err.after("a peer has connected");
    drop(push);
    recv.err.after("a peer has left");
}
