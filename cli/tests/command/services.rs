//! `proxy`, `balancer` and `majordomo`.

use crate::support::*;

/// A service with two sockets, and their endpoints.
pub(crate) fn two_sided(line: &str) -> (Running, [String; 2]) {
    let service = start(&format!("{line} --frontend {ANY_PORT} --backend {ANY_PORT}"));
    let sides =
        ["frontend", "backend"].map(|side| service.err.after(&format!("{side} is listening on")));
    (service, sides)
}

#[test]
fn a_proxy_passes_subscriptions_up_and_messages_down() {
    let (proxy, [front, back]) = two_sided("proxy xsub xpub --tap --stats");
    let recv = start(&format!("recv sub -c {back} --topic news -n 1"));
    run(&format!("send pub -c {front} news hello")).ok();
    assert_eq!(recv.end().ok(), "news | hello\n");
    assert_eq!(proxy.out.after(r"\x01"), "news");
    assert_eq!(proxy.out.after("news |"), "hello");
    proxy.err.after("frontend: peers 0, in 1,");
}

#[test]
fn a_tap_shows_both_directions_in_front_of_a_server() {
    let server = start(&format!("reply -b {ANY_PORT} pong"));
    let line = format!("proxy router dealer --frontend {ANY_PORT} --tap --format json");
    let proxy = start(&format!("{line} --backend-connect {}", server.endpoint()));
    assert_eq!(run(&format!("request -c {} --identity me ping", proxy.endpoint())).ok(), "pong\n");
    assert_eq!(proxy.out.after(r#"["me","","ping"]"#), "");
    assert_eq!(proxy.out.after(r#"["me","","pong"]"#), "");
}

#[test]
fn a_proxy_from_a_subscriber_takes_every_topic() {
    let (_proxy, [front, back]) = two_sided("proxy sub push");
    run(&format!("send pub -c {front} any thing")).ok();
    assert_eq!(run(&format!("recv pull -c {back} -n 1")).ok(), "any | thing\n");
}

#[test]
fn a_proxy_owns_up_to_its_drops_where_libzmq_counts_them() {
    let (proxy, [_, back]) = two_sided("proxy router dealer --stats");
    run(&format!("send dealer -c {back} nobody hello")).ok();
    match zmqkit::libzmq::is_vendored() {
        true => proxy.err.after("the frontend has dropped 1 message"),
        false => proxy.err.after("dropped ?"),
    };
}

#[test]
fn a_balancer_serves_and_counts() {
    let (broker, [front, back]) = two_sided("balancer --stats");
    let request = start(&format!("request -c {front} -t never")).fed("one\ntwo\n");
    broker.err.after("replies 0, waiting 1,");
    let worker = start(&format!("reply --worker -c {back} --stats"));
    assert_eq!(request.end().ok(), "one\ntwo\n");
    worker.out.after("two");
    worker.err.after("worker: requests 2,");
    broker.err.after("replies 2, waiting 0, idle workers 1, dropped 0");
    let peers = if zmqkit::libzmq::is_vendored() { ["0", "1"] } else { ["?", "?"] };
    assert!(broker.err.after(&format!("frontend: peers {}, in 2,", peers[0])).contains("out 2,"));
    broker.err.after(&format!("backend: peers {}, in 3,", peers[1]));
}

#[test]
fn a_majordomo_broker_serves_by_name() {
    let broker = start(&format!("majordomo --bind {ANY_PORT} --stats"));
    let at = broker.endpoint();
    let _workers =
        ["greet hello", "part goodbye"].map(|job| start(&format!("reply -c {at} --service {job}")));
    assert_eq!(run(&format!("request -c {at} -t never --service greet Lucy")).ok(), "hello\n");
    assert_eq!(run(&format!("request -c {at} -t never --service part Lucy")).ok(), "goodbye\n");
    assert_eq!(run(&format!("request -c {at} --service mmi.service dance")).ok(), "404\n");
    broker.err.after("replies 2,");
    broker.err.after("socket: peers");
}
