//! Publish and subscribe through a proxy, so that neither side needs to know the other.
//!
//! ```text
//! publisher -> XSUB (proxy) XPUB -> subscribers; subscriptions travel the other way
//! ```

use zmqkit::{Context, Proxy, Result, Sub, XPub, XSub};

const TOPICS: [&str; 2] = ["weather", "sport"];

fn main() -> Result<()> {
    if std::env::args().len() > 1 {
        eprintln!("usage: pubsub_proxy");
        std::process::exit(2)
    }
    let ctx = Context::new()?;
    let inlet = XSub::bind(&ctx, "tcp://127.0.0.1:*")?;
    let outlet = XPub::bind(&ctx, "tcp://127.0.0.1:*")?;
    let mut publisher = XPub::connect(&ctx, inlet.endpoint())?;
    let mut subscribers = Vec::new();
    for topic in TOPICS {
        subscribers.push(Sub::builder(&ctx).subscribe(topic).connect(outlet.endpoint())?);
    }
    let _proxy = Proxy::new(inlet, outlet).spawn()?;

    // What is published before a subscription arrives is lost. An XPUB, unlike a PUB, receives
    // the subscriptions, so it can wait for them.
    for _ in TOPICS {
        publisher.recv()?;
    }
    for news in [["politics", "nobody hears this"], ["sport", "2-1"], ["weather", "rain"]] {
        publisher.send(news)?;
    }
    for subscriber in &mut subscribers {
        let news = subscriber.recv()?;
        println!("{}: {}", news[0], news.text());
    }
    Ok(())
}
