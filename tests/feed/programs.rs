//! The example, and each role against pyzmq.

use zmqkit::patterns::FeedStart;

use crate::common::{ANY_PORT, Process, example, python, setup};
use crate::support::*;

fn endpoints(process: &mut Process) -> [String; 2] {
    ["live:", "replay:"].map(|label| process.await_line(label))
}

#[test]
fn the_example_reads_what_it_publishes() {
    let _watchdog = setup();
    let mut publisher = Process::spawn(example("feed").args(["publish", ANY_PORT, ANY_PORT]));
    let endpoints = endpoints(&mut publisher);
    publisher.write_line("early\r");
    let mut reader = Process::spawn(example("feed").arg("read").args(endpoints));
    reader.await_line("early");
    publisher.write_line("a\tlate line");
    reader.await_line("late");
    assert_eq!(reader.interrupt(), ["0 early", "1 a\tlate line"]);
    publisher.interrupt();
}

#[test]
#[ignore = "needs pyzmq"]
fn a_pyzmq_reader_sees_only_vllms_frames() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx);
    publish(&mut feed, "m", 5000);
    let arguments = ["read", feed.live_endpoint(), feed.replay_endpoint()];
    let mut peer = Process::spawn(python("pattern_feed.py").args(arguments));
    peer.await_line("replayed");
    // Our own reader's traffic must not show to it either.
    take(&mut reader_of(&ctx, &feed, FeedStart::Oldest), 1);
    while {
        publish(&mut feed, "m", 1);
        peer.write_line("published");
        peer.await_line("live:") != "yes"
    } {}
    peer.succeed();
}

#[test]
#[ignore = "needs pyzmq"]
fn the_reader_fills_the_gaps_of_a_pyzmq_publisher_in_both_forms() {
    let (ctx, _watchdog) = setup();
    for form in ["titled", "untitled"] {
        let mut peer = Process::spawn(python("pattern_feed.py").args(["publish", form]));
        let [live, replay] = endpoints(&mut peer);
        let mut reader = reader(&ctx, &live, &replay, FeedStart::Now).topic("t");
        assert_eq!(take(&mut reader, 500), described("m", 0..500));
        assert!(reader.stats().replayed >= 100);
    }
}
