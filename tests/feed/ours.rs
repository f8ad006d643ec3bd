//! Our publisher with our reader.

use zmqkit::patterns::{FeedEvent, FeedPublisher, FeedReader, FeedStart};
use zmqkit::{Dealer, ErrorKind, Pub, Router};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::*;

#[test]
fn a_reader_starts_from_the_oldest_kept_or_after_a_number() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx).keep(5);
    publish(&mut feed, "m", 20);
    let from = |start| reader_of(&ctx, &feed, start);
    assert_eq!(take(&mut from(FeedStart::Oldest), 5), described("m", 15..20));
    assert_eq!(take(&mut from(FeedStart::After(17)), 2), described("m", 18..20));
    assert_eq!(take(&mut from(FeedStart::After(3)), 2), ["4..15 Expired", "15 m15"]);
    assert_eq!(take(&mut from(FeedStart::After(20)), 2), ["Restarted", "0..15 Expired"]);
}

#[test]
fn now_is_when_the_reader_has_reached_the_publisher() {
    let (ctx, _watchdog) = setup();
    let (mut feed, nothing_live) = (publisher(&ctx), silent(&ctx));
    publish(&mut feed, "m", 3);
    let mut reader = reader(&ctx, nothing_live.endpoint(), feed.replay_endpoint(), FeedStart::Now);
    while feed.stats().requests == 0 {
        std::thread::park_timeout(OFTEN);
    }
    publish(&mut feed, "m", 2);
    assert_eq!(take(&mut reader, 2), described("m", 3..5));
    assert_eq!(reader.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
}

#[test]
fn the_last_start_that_is_set_holds() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx);
    publish(&mut feed, "old", 3);
    let mut reader = reader_of(&ctx, &feed, FeedStart::After(0)).start(FeedStart::Now);
    let first = loop {
        publish(&mut feed, "new", 1);
        if let Ok(event) = reader.recv_timeout(OFTEN) {
            break describe(event);
        }
    };
    assert!(first.contains("new"), "{first}");
}

#[test]
fn a_burst_far_beyond_every_mark_arrives_whole() {
    let (ctx, _watchdog) = setup();
    for [live, replay] in [[ANY_PORT; 2], ["inproc://live", "inproc://replay"]] {
        let (small_pub, small_router) = (Pub::builder(&ctx).hwm(5), Router::builder(&ctx).hwm(5));
        let feed = FeedPublisher::bind(&ctx, (small_pub, live), (small_router, replay));
        let mut feed = feed.unwrap().keep(30_000);
        let mut reader = reader_of(&ctx, &feed, FeedStart::Oldest);
        publish(&mut feed, "m", 1);
        assert_eq!(take(&mut reader, 1), ["0 m0"]);
        publish(&mut feed, "m", 19_999);
        assert!(take(&mut reader, 19_999) == described("m", 1..20_000));
        assert_eq!((reader.stats().messages, reader.stats().lost), (20_000, 0));
    }
}

/// The history keeps small messages in one way and large ones in another.
#[test]
fn a_replay_of_every_size_passes_the_byte_marks() {
    let (ctx, _watchdog) = setup();
    let payload = |number: u64| vec![number as u8; [0, 511, 512, 1 << 20][number as usize % 4]];
    let mut feed = FeedPublisher::bind(&ctx, ANY_PORT, ANY_PORT).unwrap().keep(201);
    (0..300).for_each(|number| _ = feed.publish("t", payload(number)).unwrap());
    let mut reader = reader_of(&ctx, &feed, FeedStart::After(98));
    for number in 99..300 {
        let zmqkit::patterns::FeedEvent::Message(message) = reader.recv().unwrap() else {
            panic!("message {number} is missing");
        };
        assert_eq!((message.number, &message.topic[..]), (number, &b"t"[..]));
        assert!(message.payload == payload(number));
    }
}

#[test]
fn a_reader_that_takes_no_replies_holds_up_nobody() {
    let (ctx, _watchdog) = setup();
    let mut feed = FeedPublisher::bind(&ctx, "inproc://live", "inproc://replay").unwrap();
    publish(&mut feed, "m", 5000);
    let mut stuck = Dealer::connect(&ctx, feed.replay_endpoint()).unwrap();
    stuck.send(("", 0_u64.to_be_bytes())).unwrap();
    stuck.send(("", 4999_u64.to_be_bytes())).unwrap();
    assert_eq!(stuck.recv().unwrap()[3], "m0");

    let mut reader = reader_of(&ctx, &feed, FeedStart::Oldest);
    assert!(take(&mut reader, 5000) == described("m", 0..5000));
    let numbers = (1..5000).chain([u64::MAX, 4999, u64::MAX]);
    numbers.for_each(|number| assert_eq!(stuck.recv().unwrap()[2], number.to_be_bytes()));
}

/// The system's libzmq reports no drops.
#[cfg(vendored)]
#[test]
fn a_reader_that_hangs_up_during_a_replay_causes_no_warning() {
    use std::sync::mpsc::{Sender, channel};

    struct Drops(Sender<log::Level>);
    impl log::Log for Drops {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, record: &log::Record<'_>) {
            if record.args().to_string().contains("dropped") {
                let _ = self.0.send(record.level());
            }
        }
        fn flush(&self) {}
    }

    crate::common::isolated(|| {
        let ((ctx, _watchdog), (sender, levels)) = (setup(), channel());
        log::set_logger(Box::leak(Box::new(Drops(sender)))).unwrap();
        log::set_max_level(log::LevelFilter::Debug);
        let mut feed = FeedPublisher::bind(&ctx, "inproc://live", "inproc://replay").unwrap();
        publish(&mut feed, "m", 5000);
        let mut reader = Dealer::connect(&ctx, feed.replay_endpoint()).unwrap();
        reader.send(("", 0_u64.to_be_bytes())).unwrap();
        reader.recv().unwrap();
        while reader.stats().recv_queue.unwrap().messages == 0 {
            std::thread::park_timeout(OFTEN);
        }
        drop(reader);
        assert_eq!(levels.recv_timeout(PATIENCE).unwrap(), log::Level::Debug);
    });
}

#[test]
fn the_publisher_keeps_within_its_bytes() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx).keep_bytes(250);
    (0..10).for_each(|number| assert_eq!(feed.publish("t", [0; 99]).unwrap(), number));
    assert_eq!((feed.stats().kept, feed.stats().kept_bytes), (2, 200));
    feed.publish("t", [0; 250]).unwrap();
    assert_eq!((feed.stats().published, feed.stats().kept, feed.stats().kept_bytes), (11, 0, 0));
    let mut reader = reader_of(&ctx, &feed, FeedStart::After(7));
    assert_eq!(take(&mut reader, 1), ["8..11 Expired"]);
}

#[test]
fn topics_filter_without_false_gaps() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx);
    let mut reader = reader_of(&ctx, &feed, FeedStart::Oldest).topic("a/").topic("c");
    for round in 0..20 {
        for topic in ["a/1", "b", "", "c"] {
            feed.publish(topic, topic).unwrap();
        }
        let expected = [format!("{} a/1", 4 * round), format!("{} c", 4 * round + 3)];
        assert_eq!(take(&mut reader, 2), expected);
    }
}

/// The same ipc paths can be bound again, whatever other tests do.
#[cfg(unix)]
#[test]
fn a_restart_is_seen_however_far_the_new_run_has_counted() {
    let (ctx, _watchdog) = setup();
    for (keep, published) in [(100, 2), (100, 5), (100, 9), (1, 9)] {
        let dir = tempfile::tempdir().unwrap();
        let [live, replay] =
            ["l", "r"].map(|name| format!("ipc://{}/{name}", dir.path().display()));
        let bind =
            || FeedPublisher::bind(&zmqkit::Context::new().unwrap(), &live, &replay).unwrap();
        let mut feed = bind();
        let reader = reader(&ctx, &live, &replay, FeedStart::Oldest);
        // A request that dies with the old run has to time out.
        let mut reader = reader.replay_timeout(PATIENCE / 10);
        publish(&mut feed, "same", 5);
        assert_eq!(take(&mut reader, 5), described("same", 0..5));

        drop(feed);
        let mut feed = bind().keep(keep);
        publish(&mut feed, "same", published as usize);
        let expected = if keep == 1 {
            vec!["0..8 Expired".into(), "8 same8".into()]
        } else {
            described("same", 0..published)
        };
        assert_eq!(take(&mut reader, 1), ["Restarted"]);
        assert_eq!(take(&mut reader, expected.len()), expected);
    }
}

#[test]
fn what_an_old_run_left_in_the_queue_is_not_mixed_with_the_first_answer() {
    let (ctx, _watchdog) = setup();
    let (mut old, mut feed) = (zmqkit::XPub::bind(&ctx, "inproc://old").unwrap(), publisher(&ctx));
    let mut reader = reader(&ctx, old.endpoint(), feed.replay_endpoint(), FeedStart::Oldest);
    await_subscriber(&mut old);
    (0..5).for_each(|number| old.send(live(number, "old")).unwrap());
    publish(&mut feed, "new", 2);
    assert_eq!(take(&mut reader, 2), described("new", 0..2));
    assert_eq!(reader.recv_timeout(MOMENT).unwrap_err().kind(), ErrorKind::TimedOut);
}

#[test]
fn a_saved_run_shows_a_restart_while_the_reader_was_away() {
    let (ctx, _watchdog) = setup();
    let (mut first, mut second) = (publisher(&ctx), publisher(&ctx));
    publish(&mut first, "old", 2);
    publish(&mut second, "new", 5);
    let event = reader_of(&ctx, &first, FeedStart::Oldest).recv().unwrap();
    let FeedEvent::Message(saved) = event else { panic!("{event:?}") };
    let resume = |feed| reader_of(&ctx, feed, FeedStart::After(saved.number)).expect_run(saved.run);
    assert_eq!(take(&mut resume(&first), 1), ["1 old1"]);
    assert_eq!(take(&mut resume(&second), 2), ["Restarted", "0 new0"]);
}

#[test]
fn malformed_requests_are_counted_and_end_nothing() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx);
    publish(&mut feed, "m", 1);
    let mut peer = Dealer::connect(&ctx, feed.replay_endpoint()).unwrap();
    peer.send("").unwrap();
    peer.send(("", "short")).unwrap();
    peer.send(("x", [0; 8])).unwrap();
    peer.send(("", [0; 8], "")).unwrap();
    peer.send(("", [0; 8])).unwrap();
    assert_eq!(peer.recv().unwrap(), [&b""[..], b"t", &[0; 8], b"m0"]);
    assert_eq!(peer.recv().unwrap(), [&b""[..], b"", &[0xFF; 8], b""]);
    assert_eq!((feed.stats().malformed, feed.stats().requests), (4, 1));
}

#[test]
fn bad_settings_and_a_shutdown_are_errors() {
    let (ctx, _watchdog) = setup();
    let mut feed = publisher(&ctx);
    let mut hasty =
        reader_of(&ctx, &feed, FeedStart::Now).replay_timeout(std::time::Duration::ZERO);
    assert_eq!(hasty.recv().unwrap_err().kind(), ErrorKind::InvalidInput);
    let mut mended = hasty.replay_timeout(PATIENCE);
    assert_eq!(mended.recv_timeout(OFTEN).unwrap_err().kind(), ErrorKind::TimedOut);
    let mut restless = mended.check_interval(std::time::Duration::ZERO);
    assert_eq!(restless.recv_timeout(OFTEN).unwrap_err().kind(), ErrorKind::InvalidInput);
    let bitcoin = FeedReader::connect_bitcoin(&ctx, feed.live_endpoint()).unwrap();
    assert_eq!(
        bitcoin.start(FeedStart::Oldest).recv().unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    assert!(FeedReader::connect(&ctx, feed.live_endpoint(), "nonsense").is_err());

    let mut reader = reader_of(&ctx, &feed, FeedStart::Now);
    ctx.shutdown();
    assert!(reader.recv_timeout(PATIENCE).unwrap_err().is_shutdown());
    assert!(
        std::iter::repeat_with(|| feed.publish("t", ""))
            .find_map(Result::err)
            .unwrap()
            .is_shutdown()
    );
}

#[cfg(any(feature = "curve", not(vendored)))]
#[test]
fn curve_goes_in_as_for_the_other_patterns() {
    use zmqkit::security::KeyPair;

    let (ctx, _watchdog) = setup();
    let (server, client) = (KeyPair::generate().unwrap(), KeyPair::generate().unwrap());
    let live = (Pub::builder(&ctx).curve_server_for_anyone(&server), ANY_PORT);
    let replay = (Router::builder(&ctx).curve_server_for_anyone(&server), ANY_PORT);
    let mut feed = FeedPublisher::bind(&ctx, live, replay).unwrap();
    let live = zmqkit::Sub::builder(&ctx).curve_client(&client, server.public_key());
    let replay = Dealer::builder(&ctx).curve_client(&client, server.public_key());
    let (live, replay) =
        ((live, feed.live_endpoint().to_owned()), (replay, feed.replay_endpoint()));
    let reader = FeedReader::connect(&ctx, live, replay).unwrap();
    publish(&mut feed, "m", 1);
    let mut reader = reader.start(FeedStart::Oldest).replay_timeout(PATIENCE);
    assert_eq!((take(&mut reader, 1), reader.stats().replayed), (described("m", 0..1), 1));
    while reader.stats().replayed == reader.stats().messages {
        publish(&mut feed, "m", 1);
        take(&mut reader, 1);
    }
}
