//! Bounds on memory, by counting the bytes that glibc's malloc has handed out.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};
use zmqkit::{Context, Dealer, ErrorKind, Msg, Pub, Pull, Push, Router, Stream, Sub, XPub, kind};

use crate::common::raw_peer::{COMMAND, frame};
use crate::common::{ANY_PORT, PATIENCE, RawPeer};
use crate::support::{brisk, next, scene, settle};

/// What threads keep at hand for their next frames, and malloc for its next blocks.
const CACHES: usize = 200_000;

pub(crate) fn heap() -> usize {
    // SAFETY: only reads malloc's counters.
    let info = unsafe { libc::mallinfo2() };
    info.uordblks + info.hblkhd
}

/// Waits until each of `count` things takes at most `limit` bytes. Spare buffers go a little later.
#[track_caller]
pub(crate) fn await_cost(before: usize, count: usize, limit: usize) {
    let deadline = Instant::now() + PATIENCE / 3;
    loop {
        let each = heap().saturating_sub(before + CACHES) / count;
        if each <= limit {
            return;
        }
        assert!(Instant::now() < deadline, "each takes {each} bytes, not {limit}");
        thread::sleep(Duration::from_millis(5));
    }
}

fn frame_limit(len: usize) -> usize {
    len + len / 4 + 150
}

#[test]
fn frames_pin_no_buffer() {
    const COUNT: usize = 1000;
    scene(|ctx, _| {
        for len in [1, 34, 100, 1000, 9000] {
            let mut pull = Pull::builder(ctx).hwm(2 * COUNT as u32).bind(ANY_PORT).unwrap();
            let mut peer = RawPeer::connect(pull.port().unwrap(), "PUSH");
            peer.0.set_nodelay(true).unwrap();
            let (body, before) = (vec![7; len], heap());
            for _ in 0..COUNT {
                peer.send(0, &body);
                peer.sync();
            }
            await_cost(before, COUNT, frame_limit(len));
            (0..COUNT).for_each(|_| assert!(next(&mut pull) == [&body]));
        }
    });
}

#[test]
fn frames_pin_no_buffer_when_few_of_a_flood_are_kept() {
    const KEPT: usize = 500;
    scene(|ctx, _| {
        for endpoint in [ANY_PORT, "inproc://flood"] {
            let mut pull = Pull::bind(ctx, endpoint).unwrap();
            let mut push = Push::connect(ctx, pull.endpoint()).unwrap();
            let (mut kept, before) = (Vec::with_capacity(KEPT), heap());
            for _ in 0..KEPT {
                (0..50).for_each(|_| push.send(&[7; 500]).unwrap());
                kept.extend((0..50).map(|_| next(&mut pull)).reduce(|first, _| first));
            }
            await_cost(before, KEPT, frame_limit(500));
        }
    });
}

#[test]
fn frames_pin_no_buffer_on_a_stream() {
    const COUNT: usize = 500;
    scene(|ctx, _| {
        let mut stream = Stream::bind(ctx, ANY_PORT).unwrap();
        let mut peer = TcpStream::connect(("127.0.0.1", stream.port().unwrap())).unwrap();
        peer.set_nodelay(true).unwrap();
        next(&mut stream);
        let (mut kept, before) = (Vec::with_capacity(COUNT), heap());
        for _ in 0..COUNT {
            peer.write_all(&[7; 100]).unwrap();
            kept.extend(next(&mut stream).pop_back());
        }
        await_cost(before, COUNT, frame_limit(100));
    });
}

#[test]
fn idle_connection() {
    const PEERS: usize = 300;
    // Leaves a queue at the very end of a chunk, which is its worst place.
    const BURST: usize = 104;
    scene(|ctx, _| {
        let mut server = Router::bind(ctx, ANY_PORT).unwrap();
        let before = heap();
        let mut peers: Vec<_> =
            (0..PEERS).map(|_| RawPeer::connect(server.port().unwrap(), "DEALER")).collect();
        settle(ctx);
        await_cost(before, PEERS, 8192 - CACHES / PEERS);

        let burst = [frame(0, &[7; 900]).repeat(BURST - 1), frame(0, &[7; 20_000])].concat();
        for peer in &mut peers {
            peer.write(&burst);
            for _ in 0..BURST {
                let msg = next(&mut server);
                server.send(msg).unwrap();
            }
            (0..BURST).for_each(|_| assert!(peer.recv().is_some()));
        }
        await_cost(before, PEERS, 8192 - CACHES / PEERS);
    });
}

#[test]
fn idle_connection_at_the_end_that_connected() {
    const PEERS: usize = 300;
    scene(|ctx, _| {
        let (mut client, mut peers) = (brisk::<kind::Dealer>(ctx).build().unwrap(), Vec::new());
        settle(ctx);
        let before = heap();
        for listener in (0..PEERS).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()) {
            client.connect(format!("tcp://{}", listener.local_addr().unwrap())).unwrap();
            peers.push((RawPeer::greet(listener.accept().unwrap().0, "DEALER", b""), listener));
        }
        settle(ctx);
        assert_eq!(client.try_recv().unwrap(), None);
        await_cost(before, PEERS, 8192 - CACHES / PEERS);
    });
}

#[test]
fn recycled_frames_go_back_to_the_system() {
    const COUNT: usize = 900;
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, "inproc://burst").unwrap();
        let mut push = Push::connect(ctx, pull.endpoint()).unwrap();
        for len in [2000, 50_000] {
            let (body, before) = (vec![7; len], heap());
            (0..COUNT).for_each(|_| push.send(&body).unwrap());
            (0..COUNT).for_each(|_| drop(next(&mut pull)));
            await_cost(before, COUNT, 0);
        }
    });
}

#[test]
fn peer_leaves_idle_socket() {
    const PEERS: usize = 1000;
    scene(|ctx, _| {
        let mut publisher = Pub::bind(ctx, ANY_PORT).unwrap();
        let mut pull = Pull::bind(ctx, ANY_PORT).unwrap();
        let before = heap();
        for _ in 0..PEERS {
            RawPeer::subscriber(publisher.port().unwrap(), b"news");
            RawPeer::connect(pull.port().unwrap(), "PUSH");
        }
        await_cost(before, 2 * PEERS, 50);

        let mut subscriber = RawPeer::subscriber(publisher.port().unwrap(), b"news");
        subscriber.sync();
        publisher.send("news").unwrap();
        assert_eq!(subscriber.recv().unwrap().1, b"news");
        RawPeer::connect(pull.port().unwrap(), "PUSH").send(0, b"work");
        assert_eq!(next(&mut pull), "work");
    });
}

/// Far more sockets than the context has places, one at a time.
fn come_and_go(ctx: &Context, mut attempt: impl FnMut(&Context) -> zmqkit::Result<()>) {
    for _ in 0..100 {
        while let Err(error) = attempt(ctx) {
            assert_eq!(error.kind(), ErrorKind::LimitReached, "{error}");
            thread::sleep(Duration::from_millis(1));
        }
    }
}

fn cramped_context() -> Context {
    Context::builder().max_sockets(16).build().unwrap()
}

#[test]
fn peer_leaves_idle_socket_over_inproc() {
    scene(|_, _| {
        let ctx = cramped_context();
        let mut server = Router::bind(&ctx, "inproc://idle").unwrap();
        let mut talker = Dealer::connect(&ctx, "inproc://idle").unwrap();
        talker.send("left behind").unwrap();
        drop(talker);
        come_and_go(&ctx, |ctx| Dealer::connect(ctx, "inproc://idle").map(drop));
        assert_eq!(next(&mut server)[1], "left behind");
    });
}

/// The reaper's visits fall before, between and during the owner's calls.
#[test]
fn peer_leaves_idle_socket_while_messages_flow() {
    scene(|ctx, _| {
        let mut server = Pull::bind(ctx, "inproc://server").unwrap();
        let msg = |number: usize| Msg::from(("head", number.to_string(), [7; 100]));
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut steady = Push::connect(ctx, "inproc://server").unwrap();
                for number in 0..60 {
                    Push::connect(ctx, "inproc://server").unwrap();
                    steady.send(msg(number)).unwrap();
                    thread::sleep(Duration::from_millis(5));
                }
            });
            for number in 0..60 {
                assert_eq!(next(&mut server), msg(number));
                thread::sleep(Duration::from_millis(number as u64 % 12));
            }
        });
    });
}

#[test]
fn dropped_before_bind() {
    scene(|_, _| {
        let ctx = cramped_context();
        Push::connect(&ctx, "inproc://late").unwrap().send("kept").unwrap();
        come_and_go(&ctx, |ctx| Push::connect(ctx, "inproc://late").map(drop));
        come_and_go(&ctx, |ctx| {
            Sub::builder(ctx).subscribe("x").connect("inproc://never").map(drop)
        });
        come_and_go(&ctx, |ctx| {
            let mut push: Push = brisk(ctx).connect("inproc://never")?;
            Ok(push.send("discarded")?)
        });
        let mut pull = loop {
            if let Ok(pull) = Pull::bind(&ctx, "inproc://late") {
                break pull;
            }
        };
        assert_eq!(next(&mut pull), "kept");
    });
}

#[test]
fn a_message_for_an_unbound_name_holds_a_place_only_for_the_linger() {
    scene(|_, _| {
        let (ctx, log) = (cramped_context(), crate::ends::Log::capture());
        come_and_go(&ctx, |ctx| {
            let push = Push::builder(ctx).linger(Duration::from_millis(5));
            Ok(push.connect("inproc://never")?.send("unheard")?)
        });
        assert!(log.next().ends_with("the linger of 5 ms ran out"));
    });
}

#[test]
fn subscriber_leaves() {
    const TOPICS: usize = 5000;
    let cpu_time = || Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap();
    scene(|ctx, _| {
        let mut publisher = XPub::bind(ctx, ANY_PORT).unwrap();
        let port = publisher.port().unwrap();
        let topic = |number: usize| format!("{number:04}{:60}", "");
        let mut big = RawPeer::subscriber(port, b"shared");
        next(&mut publisher);
        for number in 0..TOPICS {
            big.send(COMMAND, &[b"\x09SUBSCRIBE", topic(number).as_bytes()].concat());
            next(&mut publisher);
        }

        let start = cpu_time();
        for _ in 0..10 {
            let mut small = RawPeer::subscriber(port, b"shared");
            small.send(COMMAND, b"\x09SUBSCRIBEown");
            assert_eq!(next(&mut publisher), "\x01own");
            drop(small);
            assert_eq!(next(&mut publisher), "\0own");
        }
        let (ten_small, start) = (cpu_time() - start, cpu_time());
        drop(big);
        for number in 0..TOPICS {
            assert_eq!(next(&mut publisher), format!("\0{}", topic(number)));
        }
        assert_eq!(next(&mut publisher), "\0shared");
        let one_big = cpu_time() - start;
        assert!(ten_small < one_big, "{ten_small:?} against {one_big:?}");
    });
}
