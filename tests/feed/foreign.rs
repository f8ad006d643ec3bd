//! Our reader with publishers that the test plays frame by frame.

use std::thread;

use zmqkit::patterns::{FeedReader, FeedStart};
use zmqkit::{Frame, Msg, Router, XPub};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::*;

const END: u64 = u64::MAX;

/// Takes a request, and returns who asked and for what.
fn request(replay: &mut Router) -> (Frame, u64) {
    let msg = replay.recv_timeout(PATIENCE).unwrap();
    let [reader, delimiter, first] = &msg[..] else { panic!("{msg:?}") };
    assert!(delimiter.is_empty());
    (reader.clone(), u64::from_be_bytes(first.to_array().unwrap()))
}

fn request_from(replay: &mut Router, wanted: u64) -> Frame {
    let (reader, first) = request(replay);
    assert_eq!(first, wanted);
    reader
}

fn answer(replay: &mut Router, reader: &Frame, label: &str, numbers: &[u64]) {
    for &number in numbers {
        let (topic, payload) =
            if number == END { ("", String::new()) } else { ("t", format!("{label}{number}")) };
        replay.send((reader, "", topic, number.to_be_bytes(), payload)).unwrap();
    }
}

#[test]
fn without_a_replay_endpoint_gaps_and_restarts_are_reported() {
    let (ctx, _watchdog) = setup();
    let mut feed = XPub::bind(&ctx, ANY_PORT).unwrap();
    let mut reader = FeedReader::connect_live(&ctx, feed.endpoint()).unwrap();
    await_subscriber(&mut feed);
    let rubbish = [Msg::from("t"), ("t", "1234567", "x").into(), live(END, "x")];
    let numbered = [7, 8, 11, 2].map(|number| live(number, "x"));
    rubbish.into_iter().chain(numbered).for_each(|msg| feed.send(msg).unwrap());
    let expected = ["7 x", "8 x", "9..11 NoReplay", "11 x", "Restarted", "0..2 NoReplay", "2 x"];
    assert_eq!(take(&mut reader, 7), expected);
    let stats = reader.stats();
    assert_eq!((stats.malformed, stats.lost, stats.restarts, stats.requests), (3, 4, 1, 0));
}

#[test]
fn bitcoin_core_counts_each_topic_by_itself() {
    let (ctx, _watchdog) = setup();
    let mut feed = XPub::bind(&ctx, ANY_PORT).unwrap();
    let mut reader = FeedReader::connect_bitcoin(&ctx, feed.endpoint()).unwrap().topic("hash");
    await_subscriber(&mut feed);
    feed.send(("hashtx", "body", "too long")).unwrap();
    let (tx, block) = ("hashtx", "hashblock");
    let sent = [(tx, u32::MAX), (block, 3), ("rawtx", 9), (tx, 0), (block, 6), (tx, 0), (block, 1)];
    for (topic, number) in sent {
        feed.send((topic, topic, number.to_le_bytes())).unwrap();
    }
    let before =
        ["4294967295 hashtx", "3 hashblock", "0 hashtx", "4..6 of hashblock", "6 hashblock"];
    assert_eq!(take(&mut reader, 5), before);
    assert_eq!(take(&mut reader, 4), ["Restarted", "0 hashtx", "0..1 of hashblock", "1 hashblock"]);
    assert_eq!(reader.stats().malformed, 1);
}

#[test]
fn a_topic_that_is_added_after_a_read_is_subscribed_to() {
    let (ctx, _watchdog) = setup();
    let mut feed = XPub::bind(&ctx, ANY_PORT).unwrap();
    let mut reader = FeedReader::connect_bitcoin(&ctx, feed.endpoint()).unwrap();
    for topic in ["hashtx", "rawtx"] {
        reader = reader.topic(topic);
        assert_eq!(reader.recv_timeout(OFTEN).unwrap_err().kind(), zmqkit::ErrorKind::TimedOut);
        while feed.recv_timeout(PATIENCE).unwrap()[0] != format!("\x01{topic}").as_str() {}
        feed.send((topic, topic, 7_u32.to_le_bytes())).unwrap();
        assert_eq!(take(&mut reader, 1), [format!("7 {topic}")]);
    }
}

#[test]
fn a_replay_with_holes_and_rubbish_is_asked_for_again() {
    let (ctx, _watchdog) = setup();
    let (nothing_live, mut replay) = (silent(&ctx), Router::bind(&ctx, ANY_PORT).unwrap());
    let reader = reader(&ctx, nothing_live.endpoint(), replay.endpoint(), FeedStart::Now);
    let _made_by_connect = request_from(&mut replay, 0);
    let mut reader = reader.start(FeedStart::Oldest);
    let read = thread::spawn(move || (take(&mut reader, 6), reader.stats().malformed));
    let first = request_from(&mut replay, 0);
    replay.send((&first, "", "rubbish")).unwrap();
    answer(&mut replay, &first, "m", &[0, 1, 4, 5]);
    let second = request_from(&mut replay, 1);
    answer(&mut replay, &first, "stale", &[2, 3, END]);
    answer(&mut replay, &second, "m", &[1, 2, 3, 4, 5, END]);
    assert_eq!(read.join().unwrap(), (described("m", 0..6), 1));
}

#[test]
fn now_is_where_the_first_answer_ends() {
    for (kept, asked, later) in [(&[END][..], 0, 0..3), (&[0, 1, END], 1, 2..3)] {
        let (ctx, _watchdog) = setup();
        let (nothing_live, mut replay) = (silent(&ctx), Router::bind(&ctx, ANY_PORT).unwrap());
        let mut reader = reader(&ctx, nothing_live.endpoint(), replay.endpoint(), FeedStart::Now);
        let expected = described("m", later);
        let count = expected.len();
        let read = thread::spawn(move || take(&mut reader, count));
        let first = request_from(&mut replay, 0);
        answer(&mut replay, &first, "m", kept);
        let second = request_from(&mut replay, asked);
        answer(&mut replay, &second, "m", &[0, 1, 2, END][asked as usize..]);
        assert_eq!(read.join().unwrap(), expected);
    }
}

#[test]
fn a_replay_endpoint_that_never_answers_does_not_stop_the_feed() {
    let (ctx, _watchdog) = setup();
    let (mut feed, mute) =
        (XPub::bind(&ctx, ANY_PORT).unwrap(), Router::bind(&ctx, ANY_PORT).unwrap());
    let mut reader =
        reader(&ctx, feed.endpoint(), mute.endpoint(), FeedStart::Now).replay_timeout(MOMENT);
    await_subscriber(&mut feed);
    [0, 3, 5].into_iter().for_each(|number| feed.send(live(number, "x")).unwrap());
    assert_eq!(take(&mut reader, 5), ["0 x", "1..3 NoReplay", "3 x", "4..5 NoReplay", "5 x"]);
}

#[cfg(unix)]
#[test]
fn the_next_number_from_a_new_connection_is_not_taken_on_trust() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let endpoint = format!("ipc://{}/live", dir.path().display());
    let bind = || XPub::bind(&zmqkit::Context::new().unwrap(), &endpoint).unwrap();
    let (mut feed, mut replay) = (bind(), Router::bind(&ctx, ANY_PORT).unwrap());
    let mut reader =
        reader(&ctx, &endpoint, replay.endpoint(), FeedStart::Now).check_interval(PATIENCE);
    let _made_by_connect = request_from(&mut replay, 0);
    await_subscriber(&mut feed);
    feed.send(live(0, "old0")).unwrap();
    assert_eq!(take(&mut reader, 1), ["0 old0"]);

    drop(feed);
    let (read, mut feed) = (thread::spawn(move || take(&mut reader, 3)), bind());
    await_subscriber(&mut feed);
    feed.send(live(1, "new1")).unwrap();
    for _ in ["shows the restart", "fetches the new run"] {
        let reader = request_from(&mut replay, 0);
        answer(&mut replay, &reader, "new", &[0, 1, END]);
    }
    assert_eq!(read.join().unwrap(), ["Restarted", "0 new0", "1 new1"]);
}
