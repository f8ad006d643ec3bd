//! The Clone server, with clients played by plain sockets.

use std::time::Duration;

use zmqkit::patterns::{CloneServer, CloneServerStats, CloneWriter, ServiceHandle};
use zmqkit::{Actor, Context, Dealer, ErrorKind, Exit, Msg, Push, Router, Sub};

use crate::common::{each_transport, setup};
use crate::support::{BEAT, NEVER, await_stats, next, record};

const PUBLISH: &str = "inproc://publish";
const COLLECT: &str = "inproc://collect";

/// Far more than the queues and the kernel's buffers hold.
const KEYS: i64 = 5000;

struct Running {
    ctx: Context,
    snapshot: String,
    writer: CloneWriter,
    handle: ServiceHandle<CloneServerStats>,
    _actor: Actor<Exit>,
}

impl Running {
    fn start(ctx: &Context, snapshot: &str, hwm: Option<u32>, stall_timeout: Duration) -> Self {
        let small = Router::builder(ctx).send_hwm(hwm).send_buffer(16 << 10);
        let server = CloneServer::bind(ctx, (small, snapshot), PUBLISH, COLLECT).unwrap();
        Self {
            ctx: ctx.clone(),
            snapshot: server.snapshot_endpoint().to_owned(),
            writer: CloneWriter::connect(ctx, COLLECT).unwrap(),
            handle: server.handle(),
            _actor: server.stall_timeout(stall_timeout).spawn().unwrap(),
        }
    }

    fn fill(&mut self, value: &str) {
        let sequence = self.handle.stats().sequence + KEYS as u64;
        (1..=KEYS).for_each(|key| self.writer.set(format!("{key:05}"), value.repeat(50)).unwrap());
        await_stats(&self.handle, |stats| stats.sequence == sequence);
    }

    /// A client with a small queue, whose request the server has seen.
    fn ask(&self, request: impl Into<Msg>) -> Dealer {
        let before = self.handle.stats().snapshots;
        let mut client = Dealer::builder(&self.ctx).recv_hwm(10).connect(&self.snapshot).unwrap();
        client.send(request).unwrap();
        await_stats(&self.handle, |stats| stats.snapshots > before);
        client
    }
}

fn expect_snapshot(client: &mut Dealer, value: &str, earlier_updates: i64) {
    for key in 1..=KEYS {
        assert_eq!(
            next(client),
            record(&format!("{key:05}"), earlier_updates + key, &value.repeat(50))
        );
    }
    assert_eq!(next(client), record("KTHXBAI", earlier_updates + KEYS, ""));
}

#[test]
fn updates_are_numbered_published_and_kept_empty_values_too() {
    let (ctx, _watchdog) = setup();
    let mut updates = Sub::builder(&ctx).subscribe("").connect(PUBLISH).unwrap();
    let mut server = Running::start(&ctx, "inproc://snapshot", None, NEVER);
    assert_eq!(next(&mut server.ask("ICANHAZ?")), record("KTHXBAI", 0, ""));
    for (sequence, (key, value)) in
        (1..).zip([("/b/1", "x"), ("/a", "y"), ("/c", "z"), ("/b/1", "")])
    {
        server.writer.set(key, value).unwrap();
        assert_eq!(next(&mut updates), record(key, sequence, value));
    }
    let mut client = server.ask(["ICANHAZ?", "/b/"]);
    assert_eq!(
        [(); 2].map(|()| next(&mut client)),
        [record("/b/1", 4, ""), record("KTHXBAI", 4, "")]
    );
    assert_eq!(server.handle.stats().keys, 3);
}

#[test]
fn a_slow_client_gets_a_whole_unchanged_snapshot_and_holds_up_no_other() {
    let dir = tempfile::tempdir().unwrap();
    for endpoint in each_transport(&dir) {
        let (ctx, _watchdog) = setup();
        let mut server = Running::start(&ctx, &endpoint, Some(10), NEVER);
        server.fill("old");
        let mut slow = server.ask("ICANHAZ?");
        server.fill("new");
        expect_snapshot(&mut server.ask("ICANHAZ?"), "new", KEYS);
        expect_snapshot(&mut slow, "old", 0);
        assert_eq!(server.handle.stats().abandoned_snapshots, 0);
    }
}

#[test]
fn a_snapshot_that_never_meets_a_full_queue_is_sent_whole_too() {
    let (ctx, _watchdog) = setup();
    let mut server = Running::start(&ctx, "inproc://snapshot", None, NEVER);
    server.fill("all");
    expect_snapshot(&mut server.ask("ICANHAZ?"), "all", 0);
}

#[test]
fn a_snapshot_is_given_up_when_its_client_leaves_asks_again_or_stalls() {
    let dir = tempfile::tempdir().unwrap();
    for endpoint in each_transport(&dir) {
        let (ctx, _watchdog) = setup();
        let mut server = Running::start(&ctx, &endpoint, Some(10), NEVER);
        server.fill("value");
        let mut client = server.ask("ICANHAZ?");
        (0..100).for_each(|_| client.send("ICANHAZ?").unwrap());
        await_stats(&server.handle, |stats| stats.abandoned_snapshots == 100);
        drop(client);
        await_stats(&server.handle, |stats| stats.abandoned_snapshots == 101);
    }
    let (ctx, _watchdog) = setup();
    let mut server = Running::start(&ctx, "inproc://snapshot", Some(10), BEAT);
    server.fill("value");
    let _stalled = server.ask("ICANHAZ?");
    await_stats(&server.handle, |stats| stats.abandoned_snapshots == 1);
}

#[test]
fn malformed_messages_and_keys_are_refused() {
    let (ctx, _watchdog) = setup();
    let mut server = Running::start(&ctx, "inproc://snapshot", None, NEVER);
    let (mut raw, long) = (Push::connect(&ctx, COLLECT).unwrap(), "k".repeat(256));
    for key in ["KTHXBAI", "kthxbai", &long] {
        assert_eq!(server.writer.set(key, "v").unwrap_err().kind(), ErrorKind::InvalidInput);
        raw.send(record(key, 0, "v")).unwrap();
    }
    let shapes: [Msg; 3] = ["k".into(), ["k", "1234", "v"].into(), ("k", [0; 8], "v", "").into()];
    shapes.into_iter().for_each(|msg| raw.send(msg).unwrap());
    raw.send(record(&long[1..], 77, "v")).unwrap();
    await_stats(&server.handle, |stats| stats.sequence == 1);

    let mut client = Dealer::connect(&ctx, &server.snapshot).unwrap();
    let requests: [Msg; 3] = ["HELLO".into(), ["ICANHAZ?", "", ""].into(), "ICANHAZ?".into()];
    requests.into_iter().for_each(|msg| client.send(msg).unwrap());
    assert_eq!(next(&mut client), record(&long[1..], 1, "v"));
    assert_eq!(server.handle.stats().malformed, 8);
}
