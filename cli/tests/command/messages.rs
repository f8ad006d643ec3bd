//! `send`, `recv`, `request` and `reply`.

use zmqkit::{Subscription, libzmq};

use crate::support::*;

fn numbers(count: usize) -> String {
    (0..count).map(|number| format!("{number}\n")).collect()
}

#[test]
fn recv_takes_its_topics_and_ends_at_its_count() {
    let (mut publisher, endpoint) = bound("xpub");
    let recv = start(&format!("recv sub --connect {endpoint} --topic weather --count 2"));
    let subscription = publisher.recv().unwrap();
    assert_eq!(Subscription::parse(&subscription), Some(Subscription::Subscribe(b"weather")));
    for msg in [["sport", "1"], ["weather", "2"], ["weather.uk", "3"], ["weather", "4"]] {
        publisher.send(msg).unwrap();
    }
    assert_eq!(recv.end().ok(), "weather | 2\nweather.uk | 3\n");
}

#[test]
fn recv_prints_a_message_before_the_next_comes() {
    let (mut push, endpoint) = bound("push");
    let recv = start(&format!("recv pull -c {endpoint}"));
    push.send("only one").unwrap();
    assert_eq!(recv.out.after("only"), "one");
}

#[test]
fn a_silence_is_a_timeout_unless_all_that_was_asked_for_came() {
    run(&format!("recv pull -b {ANY_PORT} -t 50ms")).with(TIMED_OUT, "no peer is connected");

    let ends = ["", "--count 2"].map(|count| {
        let (mut push, endpoint) = bound("push");
        let recv = start(&format!("recv pull -c {endpoint} -t 3s {count}"));
        push.send("one").unwrap();
        (recv, push)
    });
    let [drained, short] = ends.map(|(recv, _push)| recv.end());
    assert_eq!(drained.ok(), "one\n");
    assert_eq!(short.with(TIMED_OUT, "1 of 2 messages came").out, b"one\n");
}

#[test]
fn a_publisher_waits_for_a_subscriber_to_its_topic() {
    let send = start(&format!("send pub --bind {ANY_PORT} news hello"));
    let endpoint = send.endpoint();
    let _other = builder("sub").subscribe("sport").connect(&endpoint).unwrap();
    send.err.after("None has subscribed to \"news\"");

    let mut sub = builder("sub").subscribe("n").connect(&endpoint).unwrap();
    assert_eq!(sub.recv().unwrap(), ["news", "hello"]);
    send.end().ok();
}

#[test]
fn a_publisher_loses_nothing_to_any_of_its_subscribers() {
    let lines = numbers(20_000);
    let send = start(&format!("send pub --bind {ANY_PORT} --peers 2")).fed(&*lines);
    let line = format!("recv sub --connect {} --count 20000", send.endpoint());
    for recv in [start(&line), start(&line)] {
        assert!(recv.end().ok() == lines);
    }
    send.end().ok();
}

#[test]
fn lines_that_no_subscriber_wants_are_a_failure_where_libzmq_counts_them() {
    let send = start(&format!("send pub --bind {ANY_PORT}")).fed("one\ntwo\n");
    let _sub = builder("sub").subscribe("three").connect(send.endpoint()).unwrap();
    match libzmq::is_vendored() {
        true => send.end().with(FAILED, "no subscriber wanted any message"),
        false => send.end().with(0, ""),
    };
}

#[test]
fn a_lossy_publisher_waits_for_nobody() {
    start(&format!("send pub --bind {ANY_PORT} --lossy")).fed(numbers(5000)).end().ok();
}

#[test]
fn an_endpoint_where_nothing_listens_gets_no_share() {
    let ((dead, _held), (mut pull, live)) = (dead_end(), bound("pull"));
    start(&format!("send push -c {dead} -c {live} --topic t")).fed(numbers(10)).end().ok();
    for number in 0..10 {
        assert_eq!(pull.recv().unwrap(), ["t", &*number.to_string()]);
    }
}

#[test]
fn a_peer_that_does_not_read_is_a_timeout() {
    let pull = builder("pull").recv_hwm(1).bind(ANY_PORT).unwrap();
    let input = format!("{}\n", "x".repeat(1 << 20)).repeat(32);
    let send = start(&format!("send push -c {} -t 1s", pull.endpoint())).fed(input);
    send.end().with(TIMED_OUT, "timed out after 1s");
}

#[test]
fn a_router_waits_for_the_peer_that_it_names() {
    let send = start(&format!("send router --bind {ANY_PORT} lucy -5"));
    let _other = builder("dealer").identity("other").connect(send.endpoint()).unwrap();
    send.err.after("No peer has the first frame as its identity");
    let recv = start(&format!("recv dealer -c {} --identity lucy -n 1", send.endpoint()));
    assert_eq!(recv.end().ok(), "-5\n");
    send.end().ok();
}

#[test]
fn reply_echoes_each_line_that_request_reads() {
    let reply = start(&format!("reply --bind {ANY_PORT} --count 3"));
    let request = start(&format!("request --connect {}", reply.endpoint())).fed("a\n\nc");
    assert_eq!(request.end().ok(), "a\n\nc\n");
    assert_eq!(reply.end().ok(), "a\n\nc\n");
}

#[test]
fn reply_gives_a_fixed_answer() {
    let reply = start(&format!("reply --bind {ANY_PORT} -n 1 200 OK"));
    let request = run(&format!("request -c {} --format json two frames", reply.endpoint()));
    assert_eq!(request.ok(), "[\"200\",\"OK\"]\n");
    assert_eq!(reply.end().ok(), "two | frames\n");
}

#[test]
fn stats_go_to_standard_error_while_it_runs_and_at_its_end() {
    let (mut push, endpoint) = bound("push");
    let recv = start(&format!("recv pull -c {endpoint} -n 3 --stats"));
    ["a", "b"].into_iter().for_each(|msg| push.send(msg).unwrap());
    let rest = recv.err.after("PULL: peers 1, in 2,");
    let queues = if libzmq::is_vendored() { "queued 0, dropped 0" } else { "queued ?, dropped ?" };
    assert!(rest.ends_with(queues), "{rest}");
    push.send("c").unwrap();
    assert_eq!(recv.end().with(0, ", in 3,").ok(), "a\nb\nc\n");
}
