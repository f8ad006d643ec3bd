//! Short ways to make a feed, and to say what it gave.

use std::ops::Range;
use std::time::Duration;

use zmqkit::patterns::{FeedEvent, FeedPublisher, FeedReader, FeedStart};
use zmqkit::{Context, Msg, Pub, XPub};

use crate::common::{ANY_PORT, PATIENCE};

pub(crate) const OFTEN: Duration = Duration::from_millis(5);

pub(crate) fn publisher(ctx: &Context) -> FeedPublisher {
    FeedPublisher::bind(ctx, ANY_PORT, ANY_PORT).unwrap()
}

/// A reader that no slow machine makes give up.
pub(crate) fn reader(ctx: &Context, live: &str, replay: &str, start: FeedStart) -> FeedReader {
    let reader = FeedReader::connect(ctx, live, replay).unwrap();
    reader.start(start).check_interval(OFTEN).replay_timeout(PATIENCE)
}

pub(crate) fn reader_of(ctx: &Context, feed: &FeedPublisher, start: FeedStart) -> FeedReader {
    reader(ctx, feed.live_endpoint(), feed.replay_endpoint(), start)
}

/// A live endpoint on which nothing is ever published.
pub(crate) fn silent(ctx: &Context) -> Pub {
    Pub::bind(ctx, ANY_PORT).unwrap()
}

/// Publishes `count` messages, whose payloads are `label` and their number.
pub(crate) fn publish(feed: &mut FeedPublisher, label: &str, count: usize) {
    for _ in 0..count {
        feed.publish("t", format!("{label}{}", feed.stats().published)).unwrap();
    }
}

pub(crate) fn describe(event: FeedEvent) -> String {
    match event {
        FeedEvent::Message(message) => format!("{} {}", message.number, message.payload),
        FeedEvent::Lost { numbers, cause, topic: None, .. } => format!("{numbers:?} {cause:?}"),
        FeedEvent::Lost { numbers, topic: Some(topic), .. } => format!("{numbers:?} of {topic}"),
        other => format!("{other:?}"),
    }
}

#[track_caller]
pub(crate) fn take(reader: &mut FeedReader, count: usize) -> Vec<String> {
    (0..count).map(|_| describe(reader.recv_timeout(PATIENCE).unwrap())).collect()
}

/// What [`publish`] makes, as [`describe`] gives it.
pub(crate) fn described(label: &str, numbers: Range<u64>) -> Vec<String> {
    numbers.map(|number| format!("{number} {label}{number}")).collect()
}

pub(crate) fn live(number: u64, payload: &str) -> Msg {
    ("t", number.to_be_bytes(), payload).into()
}

pub(crate) fn await_subscriber(live: &mut XPub) {
    while live.recv_timeout(PATIENCE).unwrap()[0][0] != 1 {}
}
