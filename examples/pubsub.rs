//! Publish and subscribe: each subscriber gets the messages that start with its topic.

use std::thread;
use std::time::Duration;

use zmqkit::{Context, Pub, Result, Sub};

/// What is published before a subscriber has joined is gone, so the news is repeated.
fn publish(mut socket: Pub) -> Result<()> {
    loop {
        for news in [["politics", "nobody hears this"], ["sport", "2-1"], ["weather", "rain"]] {
            socket.send(news)?;
        }
        thread::sleep(Duration::from_millis(100));
    }
}

fn main() -> Result<()> {
    if std::env::args().len() > 1 {
        eprintln!("usage: pubsub");
        std::process::exit(2)
    }
    let ctx = Context::new()?;
    let publisher = Pub::bind(&ctx, "tcp://127.0.0.1:*")?;
    let endpoint = publisher.endpoint().to_owned();
    thread::spawn(|| publish(publisher));

    for topic in ["weather", "sport"] {
        let mut subscriber = Sub::builder(&ctx).subscribe(topic).connect(&endpoint)?;
        let news = subscriber.recv()?;
        println!("{}: {}", news[0], news[1]);
    }
    Ok(())
}
