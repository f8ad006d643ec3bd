//! The reader in a reactor and on tokio. Each has to replay, check a quiet feed, and read live.

use futures_util::StreamExt;
use zmqkit::patterns::FeedStart;
use zmqkit::{Exit, Reactor};

use crate::common::{MOMENT, setup};
use crate::support::*;

#[test]
fn a_reactor_lends_its_state_to_the_handler_and_can_go_on_after_an_error() {
    let (ctx, _watchdog) = setup();
    let (mut feed, nothing_live) = (publisher(&ctx), silent(&ctx));
    for (live, first) in
        [(feed.live_endpoint().to_owned(), 0), (nothing_live.endpoint().into(), 3000)]
    {
        publish(&mut feed, "m", 1000);
        let start = if first == 0 { FeedStart::Oldest } else { FeedStart::After(first - 1) };
        let (mut reactor, mut seen) = (Reactor::<Vec<String>>::new().unwrap(), Vec::new());
        let handle = reader(&ctx, &live, feed.replay_endpoint(), start)
            .add_to(&mut reactor, |seen, cx, event| {
                seen.push(describe(event));
                match seen.len() {
                    500 => return Err("a passing trouble".into()),
                    1000 | 3000 => cx.stop(),
                    _ => {}
                }
                Ok(())
            })
            .unwrap();
        assert!(reactor.run(&mut seen).unwrap_err().to_string().contains("a passing trouble"));
        assert_eq!((reactor.run(&mut seen).unwrap(), seen.len()), (Exit::Stopped, 1000));
        publish(&mut feed, "m", 2000);
        assert_eq!(reactor.run(&mut seen).unwrap(), Exit::Stopped);
        assert!(seen == described("m", first..first + 3000));

        handle.stop();
        assert_eq!(reactor.run(&mut seen).unwrap(), Exit::Idle);
        assert_eq!(handle.stats().messages, 3000);
    }
}

#[tokio::test]
async fn a_stream_loses_nothing_to_a_cancelled_wait_and_ends_with_its_context() {
    for is_live in [true, false] {
        let (ctx, _watchdog) = setup();
        let (mut feed, nothing_live) = (publisher(&ctx), silent(&ctx));
        let live = if is_live { feed.live_endpoint() } else { nothing_live.endpoint() };
        let reader = reader(&ctx, live, feed.replay_endpoint(), FeedStart::Oldest);
        let mut reader = reader.into_async().unwrap();
        for first in [0, 2000, 4000] {
            publish(&mut feed, "m", 2000);
            let events = reader.by_ref().take(2000).map(|event| describe(event.unwrap()));
            assert!(events.collect::<Vec<_>>().await == described("m", first..first + 2000));
            assert!(tokio::time::timeout(MOMENT, reader.recv()).await.is_err());
        }
        assert_eq!(reader.stats().messages, 6000);
        ctx.shutdown();
        assert!(reader.next().await.is_none());
    }
}
