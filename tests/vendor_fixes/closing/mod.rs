mod bounds;
mod c_program;
mod truth;

use std::io::{Read, Write};
use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

pub(crate) use c_program::CPush;
use c_program::send_frame;
use zmqkit::{Context, Dealer, ErrorKind, Msg, Pull, Push, Router, Stream};

use crate::common::raw_peer::dial_ipc;
use crate::common::{PATIENCE, RawPeer, ipc, rerun_in_child};
use crate::ends::{Log, each_wiring};
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

const COUNT: u32 = 2000;

fn numbered(number: u32) -> Vec<u8> {
    number.to_be_bytes().repeat(500)
}

#[test]
fn close_delivers_what_linger_allows() {
    each_wiring(|ctx, wiring| {
        let mut dealer =
            Dealer::builder(ctx).linger(None).send_hwm(None).recv_hwm(1).build().unwrap();
        let mut router: Router = brisk(ctx).recv_hwm(10).build().unwrap();
        wiring.join(&mut dealer, &mut router);
        (0..COUNT).for_each(|number| dealer.send(numbered(number)).unwrap());
        let closing = thread::spawn(|| dealer.close_and_wait());

        for number in 0..COUNT {
            let mut msg = next(&mut router);
            assert_eq!(msg[1], numbered(number));
            msg[1] = "talking back".into();
            router.send(msg).unwrap();
        }
        closing.join().unwrap().unwrap();
    });
}

#[test]
fn close_delivers_what_linger_allows_on_unbind_and_disconnect() {
    each_wiring(|ctx, wiring| {
        let mut push =
            Push::builder(ctx).linger(None).immediate(true).send_hwm(None).build().unwrap();
        let mut pull: Pull = brisk(ctx).recv_hwm(10).build().unwrap();
        let endpoint = wiring.join(&mut push, &mut pull);
        (0..2 * COUNT).for_each(|number| push.send(numbered(number)).unwrap());
        push.disconnect(endpoint).unwrap();
        (0..2 * COUNT).for_each(|number| assert_eq!(next(&mut pull)[0], numbered(number)));
    });
}

/// The socket hears of the connection's end only after the message that it has begun.
#[test]
fn close_delivers_what_linger_allows_of_a_send_that_overlaps_a_disconnect() {
    each_wiring(|ctx, wiring| {
        let mut push = Push::builder(ctx).linger(None).immediate(true).build().unwrap();
        let mut pull = Pull::new(ctx).unwrap();
        let endpoint = wiring.join(&mut push, &mut pull);
        push.send("early").unwrap();
        assert_eq!(next(&mut pull), "early");

        send_frame(&mut push, b"head", true);
        push.disconnect(endpoint).unwrap();
        (0..3).for_each(|_| settle(ctx));
        send_frame(&mut push, b"tail", false);
        assert_eq!(next(&mut pull), Msg::from(["head", "tail"]));
    });
}

#[test]
fn close_delivers_what_linger_allows_to_a_stream_peer() {
    scene(|ctx, dir| {
        let mut stream = Stream::builder(ctx).linger(None).bind(ipc(dir, "stream")).unwrap();
        let mut peer = dial_ipc(stream.endpoint());
        let identity = next(&mut stream).pop().unwrap();
        (0..COUNT / 4).for_each(|number| stream.send((&identity, numbered(number))).unwrap());
        stream.close_peer(&identity).unwrap();
        let reading = thread::spawn(move || peer.read_to_end(&mut Vec::new()).unwrap());
        stream.close_and_wait().unwrap();
        assert_eq!(reading.join().unwrap(), 2000 * COUNT as usize / 4);
    });
}

#[test]
fn close_delivers_what_linger_allows_after_a_reconnect() {
    scene(|ctx, dir| {
        let mut push: Push = brisk(ctx).linger(None).connect(ipc(dir, "late")).unwrap();
        push.send("patient").unwrap();
        drop(push);
        settle(ctx);
        assert_eq!(next(&mut Pull::bind(ctx, ipc(dir, "late")).unwrap()), "patient");
    });
}

#[test]
fn a_close_says_that_the_peer_left_first() {
    scene(|ctx, dir| {
        let mut push = Push::builder(ctx).linger(None).bind(ipc(dir, "push")).unwrap();
        let mut peer = RawPeer::ipc(push.endpoint(), "PULL", b"");
        push.send(vec![0; LARGE]).unwrap();
        peer.0.read_exact(&mut [0]).unwrap();
        let closing = thread::spawn(|| push.close_and_wait());
        // The file goes when the close has begun.
        while dir.path().join("push").exists() {
            thread::yield_now();
        }
        settle(ctx);
        drop(peer);
        assert_eq!(closing.join().unwrap().unwrap_err().kind(), ErrorKind::MessageLost);
    });
}

#[test]
fn a_linger_that_runs_out_on_a_drop_is_logged() {
    scene(|ctx, dir| {
        let (log, server) = (Log::capture(), RawServer::bind(dir, "silent"));
        let builder = Push::builder(ctx).linger(Duration::from_millis(5));
        builder.connect(&server.endpoint).unwrap().send("doomed").unwrap();
        let text = "unsent messages were dropped: the linger of 5 ms ran out";
        assert_eq!(log.next(), format!("WARN PUSH at {}: {text}", server.endpoint));
    });
}

#[test]
fn a_last_message_leaves_although_a_static_holds_the_context() {
    static CONTEXT: OnceLock<Context> = OnceLock::new();
    let child = rerun_in_child(|| {
        let ctx = CONTEXT.get_or_init(|| Context::new().unwrap());
        let mut endpoint = String::new();
        std::io::stdin().read_line(&mut endpoint).unwrap();
        Push::connect(ctx, endpoint.trim()).unwrap().send("goodbye").unwrap();
        std::process::exit(0);
    });
    let (Some(mut child), ctx) = (child, Context::new().unwrap()) else { return };
    let mut pull = Pull::bind(&ctx, crate::common::ANY_PORT).unwrap();
    child.write_line(pull.endpoint());
    child.succeed();
    assert_eq!(pull.recv_timeout(PATIENCE).unwrap(), "goodbye");
}

#[test]
fn a_close_counts_what_a_local_peer_has_not_read() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let linger = Duration::from_millis(50);
        let mut push = Push::builder(ctx).linger(linger).connect(&server.endpoint).unwrap();
        let mut paused = server.greet("PULL");
        push.send("unread").unwrap();
        paused.0.read_exact(&mut [0]).unwrap();
        assert_eq!(push.close_and_wait().unwrap_err().kind(), ErrorKind::MessageLost);
    });
}

#[test]
fn a_close_does_not_wait_for_a_connect_that_has_failed_for_good() {
    scene(|ctx, dir| {
        let builder = Push::builder(ctx).linger(None).reconnect_interval(None);
        let mut push = builder.connect(ipc(dir, "nobody")).unwrap();
        push.send("stranded").unwrap();
        let error = push.close_and_wait().unwrap_err();
        assert!(error.to_string().ends_with("nothing is listening there"), "{error}");
    });
}

#[test]
fn a_stream_peer_that_talks_and_leaves_while_it_is_closed_is_let_go() {
    scene(|ctx, dir| {
        let mut stream: Stream = brisk(ctx).bind(ipc(dir, "stream")).unwrap();
        let mut monitor = stream.monitor().unwrap();
        let mut peer = RawPeer(dial_ipc(stream.endpoint()));
        let identity = next(&mut stream).pop().unwrap();
        (0..4).for_each(|_| stream.send((&identity, vec![0; LARGE])).unwrap());
        stream.close_peer(&identity).unwrap();
        settle(ctx);
        peer.write(b"?");
        settle(ctx);
        drop(peer);
        crate::ends::cause_of(&mut monitor, zmqkit::SocketEventKind::Disconnected);
    });
}

#[test]
fn a_dismissed_stream_peer_gets_everything_whatever_the_linger() {
    scene(|ctx, dir| {
        for talks in [false, true] {
            let mut stream: Stream = brisk(ctx).bind(ipc(dir, "stream")).unwrap();
            let mut peer = RawPeer(dial_ipc(stream.endpoint()));
            let identity = next(&mut stream).pop().unwrap();
            (0..2).for_each(|_| stream.send((&identity, vec![0; LARGE])).unwrap());
            stream.send((&identity, vec![0; 1000])).unwrap();
            stream.close_peer(&identity).unwrap();
            let mut received = 0;
            loop {
                if talks && received < LARGE {
                    peer.write(b"?");
                }
                bury_peers(&mut stream);
                match peer.0.read(&mut vec![0; 256 << 10]).unwrap() {
                    0 => break,
                    count => received += count,
                }
            }
            assert_eq!(received, 2 * LARGE + 1000);
        }
    });
}

#[test]
fn a_peer_that_answers_each_of_many_small_messages_gets_them_all() {
    const MANY: u32 = 100_000;
    scene(|ctx, dir| {
        let mut dealer =
            Dealer::builder(ctx).linger(None).send_hwm(None).bind(ipc(dir, "dealer")).unwrap();
        let mut peer = RawPeer::ipc(dealer.endpoint(), "DEALER", b"");
        (0..MANY).for_each(|number| dealer.send(number.to_be_bytes().to_vec()).unwrap());
        let closing = thread::spawn(|| dealer.close_and_wait());
        let mut batch = vec![0; 6 * 1000];
        for _ in 0..MANY / 1000 {
            peer.0.read_exact(&mut batch).unwrap();
            // The last answers find the connection closed.
            let _ = peer.0.write_all(&batch);
        }
        assert!(batch.ends_with(&(MANY - 1).to_be_bytes()));
        drop(peer);
        // Whether the close saw the last of them read depends on timing, but none was lost.
        assert!(closing.join().unwrap().err().is_none_or(|error| error.is_unconfirmed()));
    });
}
