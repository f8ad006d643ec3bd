//! Our side of the workloads on one-way feeds.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use zmqkit::patterns::{FeedEvent, FeedPublisher, FeedReader, FeedStart};
use zmqkit::{Context, Pub, Result, Sub};

use crate::stopwatch::Stopwatch;

const ANY_PORT: &str = "tcp://127.0.0.1:*";

/// How far a publisher may get ahead of its reader. It is within the marks, so nothing is dropped.
const WINDOW: usize = 8192;

/// Sends what is due, and sleeps until more is.
pub(crate) fn publish_steadily(endpoint: &str, rate: u32) -> Result<()> {
    let mut publisher = Pub::builder(&Context::new()?).no_drop(true).bind(endpoint)?;
    println!("{}", publisher.endpoint());
    rustix::thread::set_current_timer_slack(1.try_into().ok()).map_err(std::io::Error::from)?;
    let mut due = Instant::now();
    loop {
        publisher.send(&[7; 100])?;
        due += Duration::from_secs(1) / rate;
        thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

pub(crate) fn subscribe(endpoint: &str) -> Result<()> {
    let mut subscriber = Sub::builder(&Context::new()?).subscribe("").connect(endpoint)?;
    subscriber.recv()?;
    println!("receiving");
    loop {
        subscriber.recv()?;
    }
}

pub(crate) fn numbered(payload: &'static [u8]) -> Result<()> {
    let (near, far) = (Context::new()?, Context::new()?);
    let live = (Pub::builder(&near).send_hwm(2 * WINDOW as u32), ANY_PORT);
    let mut feed = FeedPublisher::bind(&near, live, ANY_PORT)?;
    let reader = FeedReader::connect(&far, feed.live_endpoint(), feed.replay_endpoint())?;
    let mut reader = reader.start(FeedStart::Oldest);
    within_window(
        move |_| _ = feed.publish("topic", payload).unwrap(),
        || assert!(matches!(reader.recv().unwrap(), FeedEvent::Message(_))),
    )
}

/// The same frames, on bare sockets.
pub(crate) fn plain(payload: &'static [u8]) -> Result<()> {
    let mut publisher =
        Pub::builder(&Context::new()?).send_hwm(2 * WINDOW as u32).bind(ANY_PORT)?;
    let mut subscriber =
        Sub::builder(&Context::new()?).subscribe("").connect(publisher.endpoint())?;
    while subscriber.recv_timeout(Duration::from_millis(10)).is_err() {
        publisher.send("anyone?")?;
    }
    within_window(
        move |number| publisher.send(("topic", &(number as u64).to_be_bytes(), payload)).unwrap(),
        || drop(subscriber.recv().unwrap()),
    )
}

fn within_window(mut publish: impl FnMut(usize) + Send + 'static, mut read: impl FnMut()) -> ! {
    static READ: AtomicUsize = AtomicUsize::new(0);
    const STRIDE: usize = WINDOW / 4;
    let publisher = thread::spawn(move || {
        for number in 0.. {
            while number % STRIDE == 0 && number >= READ.load(Ordering::Acquire) + WINDOW {
                thread::park();
            }
            publish(number);
        }
    });
    let mut stopwatch = Stopwatch::start();
    loop {
        for _ in 0..STRIDE {
            read();
            stopwatch.step();
        }
        READ.fetch_add(STRIDE, Ordering::Release);
        publisher.thread().unpark();
    }
}
