//! A feed of lines, in which a reader misses nothing without being told.
//!
//! `feed publish` sends its standard input, and serves replays until Ctrl-C. `feed read` prints all
//! that is still kept, and goes on. Stop a reader with Ctrl-Z for a while, or restart the publisher.

use std::io::{self, BufRead};
use std::thread;
use std::time::Duration;

use zmqkit::patterns::{FeedEvent, FeedPublisher, FeedReader, FeedStart};
use zmqkit::{Context, Error, Result, interrupt};

fn publish(ctx: &Context, live: &str, replay: &str) -> Result<()> {
    let mut feed = FeedPublisher::bind(ctx, live, replay)?;
    println!("live: {}\nreplay: {}", feed.live_endpoint(), feed.replay_endpoint());
    // On a thread, because Ctrl-C does not end a read of standard input.
    let _still_serving = thread::spawn(move || {
        match publish_lines(&mut feed) {
            Ok(()) => eprintln!("the input has ended; serving replays until Ctrl-C"),
            Err(error) => eprintln!("cannot publish any more: {error}"),
        }
        feed
    });
    interrupt::sleep(Duration::MAX)
}

fn publish_lines(feed: &mut FeedPublisher) -> Result<()> {
    for line in io::stdin().lock().split(b'\n') {
        let line = line?;
        feed.publish("", line.strip_suffix(b"\r").unwrap_or(&line))?;
    }
    Ok(())
}

fn read(ctx: &Context, live: &str, replay: &str) -> Result<()> {
    let mut feed = FeedReader::connect(ctx, live, replay)?.start(FeedStart::Oldest);
    loop {
        match feed.recv()? {
            FeedEvent::Message(message) => {
                println!("{} {}", message.number, String::from_utf8_lossy(&message.payload));
            }
            FeedEvent::Lost { numbers, cause, .. } => {
                println!("lost {} to {}: {cause}", numbers.start, numbers.end - 1);
            }
            FeedEvent::Restarted => println!("restarted"),
            _ => {}
        }
    }
}

fn main() -> Result<()> {
    interrupt::enable()?;
    let ended = match &std::env::args().collect::<Vec<_>>()[1..] {
        [role, live, replay] if role == "publish" => publish(&Context::new()?, live, replay),
        [role, live, replay] if role == "read" => read(&Context::new()?, live, replay),
        _ => {
            eprintln!("usage: feed publish|read LIVE REPLAY");
            std::process::exit(2)
        }
    };
    ended.or_else(Error::ignore_shutdown)
}
