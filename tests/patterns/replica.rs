//! The Clone replica, with the real server and with one played by plain sockets.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::thread;

use zmqkit::patterns::{Change, CloneServer, CloneWriter, Replica, ReplicaView};
use zmqkit::security::{Authenticator, Refusal};
use zmqkit::{Context, ErrorKind, Msg, Pub, Pull, Push, Router, Sub, XPub};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::{BEAT, NEVER, await_stats, next, record, reserve};

type Map = BTreeMap<Vec<u8>, Vec<u8>>;

fn map<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> Map {
    entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
}

#[track_caller]
fn await_map(view: &ReplicaView, expected: &Map) {
    view.wait_until(PATIENCE, |map| map == expected).unwrap();
}

/// Answers the next request, which must be `request`.
#[track_caller]
fn answer<const N: usize>(server: &mut Router, request: &[&str], records: [Msg; N]) {
    let mut asked = next(server);
    let client = asked.pop().unwrap();
    assert_eq!(asked, request.iter().copied().collect::<Msg>());
    for mut record in records {
        record.push(&client);
        server.send(record).unwrap();
    }
}

#[test]
fn late_joiners_converge_under_concurrent_writes() {
    const ROUNDS: usize = 8;
    let (ctx, _watchdog) = setup();
    // Small queues, so that updates are really lost.
    let lossy = (Pub::builder(&ctx).send_hwm(20), ANY_PORT);
    let server = CloneServer::bind(&ctx, ANY_PORT, lossy, ANY_PORT).unwrap();
    let [snapshot, publish, collect] =
        [server.snapshot_endpoint(), server.publish_endpoint(), server.collect_endpoint()]
            .map(str::to_owned);
    let (handle, _server) = (server.handle(), server.spawn().unwrap());

    let key = |writer: &str, number: usize| format!("/{writer}/{number}");
    let replicas: Vec<_> = thread::scope(|scope| {
        for name in ["a", "b", "c"] {
            let mut writer = CloneWriter::connect(&ctx, &collect).unwrap();
            scope.spawn(move || {
                for turn in 0..ROUNDS * 1000 {
                    writer.set(key(name, turn % 1000), (turn / 1000).to_string()).unwrap();
                }
            });
        }
        let join = |round: usize| {
            await_stats(&handle, |stats| stats.sequence >= round as u64 * 3000);
            let subtree = ["", "/b/"][round % 2];
            let replica = Replica::connect(&ctx, &snapshot, &publish).unwrap().check_interval(BEAT);
            (subtree, replica.view(), replica.subtree(subtree).spawn().unwrap())
        };
        (0..=ROUNDS).map(join).collect()
    });

    for (subtree, view, _) in &replicas {
        let keys =
            ["a", "b", "c"].into_iter().flat_map(|name| (0..1000).map(move |n| key(name, n)));
        let keys: Vec<_> = keys.filter(|key| key.starts_with(subtree)).collect();
        await_map(view, &map(keys.iter().map(|key| (&**key, "7"))));
    }
}

#[test]
fn losing_the_last_updates_is_noticed_without_another() {
    for endpoint in ["inproc://snapshot", ANY_PORT] {
        let (ctx, _watchdog) = setup();
        let tight = (Pub::builder(&ctx).send_hwm(1), "inproc://publish");
        let server = CloneServer::bind(&ctx, endpoint, tight, "inproc://collect").unwrap();
        let tight = (Sub::builder(&ctx).recv_hwm(1), "inproc://publish");
        let replica = Replica::connect(&ctx, server.snapshot_endpoint(), tight).unwrap();
        let (server_handle, _server) = (server.handle(), server.spawn().unwrap());

        // The replica is held in its callback while the updates overflow its queue.
        let (release, released) = mpsc::channel::<()>();
        let replica = replica.check_interval(BEAT).timeout(NEVER).on_change(move |_| {
            let _ = released.recv();
            Ok(())
        });
        let (view, handle, _replica) = (replica.view(), replica.handle(), replica.spawn().unwrap());
        await_map(&view, &Map::new());
        let mut writer = CloneWriter::connect(&ctx, "inproc://collect").unwrap();
        (1..=100).for_each(|number| writer.set("count", number.to_string()).unwrap());
        await_stats(&server_handle, |stats| stats.sequence == 100);
        drop(release);

        await_map(&view, &map([("count", "100")]));
        assert_eq!((handle.stats().gaps, server_handle.stats().snapshots), (1, 2));
    }
}

#[test]
fn a_restarted_server_is_noticed_even_at_the_same_sequence_number() {
    let ((ctx, _watchdog), ports) = (setup(), [reserve(), reserve()]);
    let [snapshot, publish] = ports.each_ref().map(|port| port.endpoint.clone());
    let replica = Replica::connect(&ctx, &snapshot, &publish).unwrap().check_interval(BEAT);
    let (view, _replica) = (replica.view(), replica.spawn().unwrap());
    let error = view.wait_until(MOMENT, |_| true).unwrap_err();
    assert_eq!((error.kind(), view.sequence()), (ErrorKind::TimedOut, None));

    for key in ["first run", "second run", "third run"] {
        let ctx = Context::new().unwrap();
        let server = CloneServer::bind(&ctx, &snapshot, &publish, "inproc://collect").unwrap();
        CloneWriter::connect(&ctx, "inproc://collect").unwrap().set(key, "v").unwrap();
        let _server = server.spawn().unwrap();
        await_map(&view, &map([(key, "v")]));
        assert_eq!(view.sequence(), Some(1));
    }
}

#[test]
fn it_follows_the_guides_frames_and_reloads_after_a_gap() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
    let mut updates = XPub::bind(&ctx, "inproc://publish").unwrap();
    let (tell, told) = mpsc::channel();
    let replica = Replica::connect(&ctx, server.endpoint(), "inproc://publish").unwrap();
    let replica =
        replica.subtree("/a/").check_interval(BEAT).timeout(NEVER).on_change(move |change| {
            Ok(tell.send(match change {
                Change::Update { key, sequence, .. } => {
                    format!("{sequence} {}", key.escape_ascii())
                }
                snapshot => format!("{snapshot:?}"),
            })?)
        });
    let (view, handle, _replica) = (replica.view(), replica.handle(), replica.spawn().unwrap());
    let request = ["ICANHAZ?", "/a/"];
    answer(
        &mut server,
        &request,
        [record("/a/1", 2, "x"), "bad".into(), record("KTHXBAI", 5, "/a/")],
    );
    assert_eq!(told.recv().unwrap(), "Snapshot { sequence: 5 }");

    while updates.try_recv().unwrap().is_some() {}
    for (key, sequence) in [("/a/old", 5), ("/b", 6), ("/a/bad", -1), ("/a/2", 7)] {
        updates.send(record(key, sequence, "y")).unwrap();
    }
    assert_eq!(told.recv().unwrap(), "7 /a/2");
    assert_eq!(view.with(Map::clone), map([("/a/1", "x"), ("/a/2", "y")]));
    // A server that has not said it can take a check gets none.
    assert_eq!(server.recv_timeout(10 * BEAT).unwrap_err().kind(), ErrorKind::TimedOut);

    updates.send(record("/a/4", 9, "z")).unwrap();
    answer(&mut server, &request, [record("/a/3", 8, "z"), record("KTHXBAI", 8, "")]);
    assert_eq!(told.recv().unwrap(), "Snapshot { sequence: 9 }");
    assert_eq!(view.with(Map::clone), map([("/a/3", "z"), ("/a/4", "z")]));
    let stats = handle.stats();
    assert_eq!((stats.snapshots, stats.updates, stats.gaps, stats.malformed), (2, 1, 1, 2));
}

#[test]
fn a_snapshot_that_breaks_off_is_asked_for_again_and_none_of_it_shows() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
    let updates = Pub::bind(&ctx, ANY_PORT).unwrap();
    let replica = Replica::connect(&ctx, server.endpoint(), updates.endpoint()).unwrap();
    let (view, _replica) = (replica.view(), replica.check_interval(BEAT).timeout(5 * BEAT).spawn());
    answer(&mut server, &["ICANHAZ?"], [record("partial", 1, "x")]);
    loop {
        answer(&mut server, &["ICANHAZ?"], [record("whole", 1, "x"), record("KTHXBAI", 1, "")]);
        if view.wait_until(10 * BEAT, |_| true).is_ok() {
            break;
        }
    }
    assert_eq!(view.with(Map::clone), map([("whole", "x")]));
}

#[test]
fn a_replica_tells_that_its_server_is_gone_and_the_next_goes_on_from_its_map() {
    let ((ctx, _watchdog), ports) = (setup(), [reserve(), reserve()]);
    let [snapshot, publish] = ports.each_ref().map(|port| &port.endpoint);
    let (tell, losses) = mpsc::channel();
    let replica = Replica::connect(&ctx, snapshot, publish).unwrap();
    let replica = replica.on_server_lost(move || Ok(tell.send(())?));
    let (view, _replica) = (replica.view(), replica.spawn().unwrap());
    assert_eq!((view.is_connected(), view.snapshot()), (false, None));

    let mut saved = (map([("old", "v")]), 40);
    for key in ["first run", "second run"] {
        let ctx = Context::new().unwrap();
        let server = CloneServer::bind(&ctx, snapshot, publish, "inproc://collect").unwrap();
        let server = server.start_from(&saved.0, saved.1).spawn().unwrap();
        CloneWriter::connect(&ctx, "inproc://collect").unwrap().set(key, "v").unwrap();
        view.wait_until(PATIENCE, |map| map.contains_key(key.as_bytes())).unwrap();
        assert!(view.is_connected());
        drop(server);
        losses.recv_timeout(PATIENCE).unwrap();
        assert!(!view.is_connected());
        saved = view.snapshot().unwrap();
    }
    assert_eq!(saved, (map([("old", "v"), ("first run", "v"), ("second run", "v")]), 42));

    for (key, sequence) in [("KTHXBAI", 0), ("sound", u64::MAX)] {
        let server = CloneServer::bind(&ctx, ANY_PORT, ANY_PORT, ANY_PORT).unwrap();
        let error = server.start_from([(key, "v")], sequence).run().unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains("saved"));
    }
}

#[test]
fn an_empty_value_deletes_on_request() {
    let (ctx, _watchdog) = setup();
    let (snapshot, publish, collect) =
        ("inproc://snapshot", "inproc://publish", "inproc://collect");
    let server = CloneServer::bind(&ctx, snapshot, publish, collect).unwrap().empty_deletes(true);
    let (handle, _server) =
        (server.handle(), server.start_from([("a", "1"), ("b", "")], 2).spawn());
    let replica = Replica::connect(&ctx, snapshot, publish).unwrap().empty_deletes(true);
    let (view, _replica) = (replica.view(), replica.spawn().unwrap());
    await_map(&view, &map([("a", "1")]));

    let mut writer = CloneWriter::connect(&ctx, collect).unwrap();
    for (key, value) in [("a", ""), ("never set", ""), ("c", "3")] {
        writer.set(key, value).unwrap();
    }
    await_map(&view, &map([("c", "3")]));
    assert_eq!((handle.stats().keys, view.sequence()), (1, Some(5)));
}

#[test]
fn an_empty_subtree_is_sent_as_a_frame() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, ANY_PORT).unwrap();
    let replica = Replica::connect(&ctx, server.endpoint(), "inproc://publish").unwrap();
    let _replica = replica.subtree("").spawn().unwrap();
    answer(&mut server, &["ICANHAZ?", ""], []);
}

#[test]
fn a_refused_writer_gets_in_by_itself_and_loses_none_of_what_it_accepted() {
    let (ctx, _watchdog) = setup();
    let mut refusals = 0..2;
    let auth = Authenticator::builder(&ctx).password("app", "pw").callback(move |_, listed| {
        refusals.next().map_or(listed, |_| Err(Refusal::Denied("not yet".into())))
    });
    let _auth = auth.spawn().unwrap();
    let mut server = Pull::builder(&ctx).plain_server().bind(ANY_PORT).unwrap();
    let small = Push::builder(&ctx).plain_client("app", "pw").send_hwm(5);
    let mut writer = CloneWriter::connect(&ctx, (small, server.endpoint())).unwrap();
    // More than its queue holds, so that `set` is waiting when it is time to reconnect.
    let writing = thread::spawn(move || {
        (0..20).try_for_each(|key| writer.set(key.to_string(), "v")).map(|()| writer)
    });
    (0..20).for_each(|key| assert_eq!(next(&mut server), record(&key.to_string(), 0, "v")));
    writing.join().unwrap().unwrap();
}

#[test]
fn a_writer_keeps_to_its_sockets_timeout() {
    let ((ctx, _watchdog), dead) = (setup(), reserve());
    let small = Push::builder(&ctx).send_hwm(1).linger(MOMENT).default_send_timeout(4 * MOMENT);
    let mut writer = CloneWriter::connect(&ctx, (small, &dead.endpoint)).unwrap();
    writer.set("queued", "v").unwrap();
    assert_eq!(writer.set("no room", "v").unwrap_err().kind(), ErrorKind::TimedOut);
}
