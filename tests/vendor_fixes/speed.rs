use std::io::Read;
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use zmqkit::{
    Context, Dealer, Frame, Msg, Pub, Pull, Push, Rep, Req, Router, SocketBuilder, Stream, Sub,
    kind,
};

use crate::common::raw_peer::message;
use crate::common::{
    ANY_PORT, PATIENCE, RawPeer, await_asleep, each_transport, fill, ipc, thread_id,
};
use crate::support::{brisk, next, scene, settle};

/// Around the inline limit, the length byte, libzmq's batch and the kernel's buffers.
const SIZES: [usize; 10] = [1, 33, 34, 255, 256, 8181, 8192, 8193, 40_000, 300_000];

fn body(number: usize) -> Vec<u8> {
    (0..SIZES[number % SIZES.len()]).map(|index| (index % 251 + number) as u8).collect()
}

fn cramped<K: kind::Kind>(ctx: &Context) -> SocketBuilder<K> {
    brisk(ctx).send_buffer(4096).hwm(2)
}

/// In lockstep each write starts from an idle connection; in a burst the reader is the slow one.
fn exchange(server: SocketBuilder<kind::Dealer>, client: SocketBuilder<kind::Dealer>, at: &str) {
    let mut server = server.bind(at).unwrap();
    let mut client = client.connect(server.endpoint()).unwrap();
    let msg = |number: usize| Msg::from((number.to_string(), body(number)));
    for number in 0..30 {
        client.send(msg(number)).unwrap();
        let request = next(&mut server);
        server.send(request).unwrap();
        assert!(next(&mut client) == msg(number));
    }
    thread::scope(|scope| {
        scope.spawn(|| (0..30).for_each(|number| client.send(msg(number)).unwrap()));
        (0..30).for_each(|number| assert!(next(&mut server) == msg(number)));
    });
}

#[test]
fn write_first() {
    scene(|ctx, dir| {
        for endpoint in [ANY_PORT, &ipc(dir, "server")] {
            exchange(cramped(ctx), cramped(ctx), endpoint);
        }
    });
}

#[test]
fn write_first_between_heartbeats() {
    scene(|ctx, dir| {
        let beating = cramped(ctx).heartbeat_interval(Duration::from_millis(1));
        let beating = beating.heartbeat_timeout(PATIENCE);
        for endpoint in [ANY_PORT, &ipc(dir, "server")] {
            exchange(beating.clone(), beating.clone(), endpoint);
        }
    });
}

#[cfg(feature = "curve")]
#[test]
fn write_first_with_curve() {
    scene(|ctx, dir| {
        let [server, client] = [(); 2].map(|()| zmqkit::security::KeyPair::generate().unwrap());
        for endpoint in [ANY_PORT, &ipc(dir, "server")] {
            let client = cramped(ctx).curve_client(&client, server.public_key());
            exchange(cramped(ctx).curve_server_for_anyone(&server), client, endpoint);
        }
    });
}

#[test]
fn write_first_during_handshakes() {
    scene(|ctx, _| {
        let mut server: Router = brisk(ctx).bind(ANY_PORT).unwrap();
        for number in 0..200 {
            // The sends land at varying points of the handshake.
            let mut client = Dealer::connect(ctx, server.endpoint()).unwrap();
            (0..number % 20).for_each(|_| thread::yield_now());
            (0..3).for_each(|part| client.send([format!("{number} {part}")]).unwrap());
            (0..3).for_each(|part| assert_eq!(next(&mut server)[1], format!("{number} {part}")));
        }
    });
}

#[test]
fn write_first_on_a_stream() {
    scene(|ctx, _| {
        let mut stream: Stream = cramped(ctx).bind(ANY_PORT).unwrap();
        let mut reader = TcpStream::connect(("127.0.0.1", stream.port().unwrap())).unwrap();
        let identity = next(&mut stream).pop().unwrap();
        for number in 0..30 {
            stream.send((&identity, body(number))).unwrap();
            let mut bytes = vec![0; body(number).len()];
            bytes.chunks_mut(500).for_each(|chunk| reader.read_exact(chunk).unwrap());
            assert!(bytes == body(number));
        }
    });
}

/// Every message has to wake a sleeping thread, while other threads post to the same mailbox.
#[test]
fn empty_mailbox() {
    const CLIENTS: usize = 4;
    const REQUESTS: usize = 3000;
    scene(|ctx, _| {
        let mut server = Router::bind(ctx, "inproc://server").unwrap();
        thread::scope(|scope| {
            for _ in 0..CLIENTS {
                let mut client = Req::connect(ctx, "inproc://server").unwrap();
                scope.spawn(move || {
                    for text in (0..REQUESTS).map(|number| number.to_string()) {
                        client.send(&text).unwrap();
                        assert_eq!(client.recv().unwrap()[0], text);
                    }
                });
            }
            for _ in 0..CLIENTS * REQUESTS {
                let request = server.recv().unwrap();
                server.send(request).unwrap();
            }
        });
    });
}

/// Runs of frames that are copied and frames that are held, cut anywhere by the kernel.
#[test]
fn gathered_writes() {
    const LENS: [usize; 9] = [0, 2047, 2048, 2049, 3000, 100, 32_767, 32_768, 600_000];
    let msg = |number: usize| -> Msg {
        let (len, frames) = (LENS[number % LENS.len()], [1, 2, 70, 300][number % 4]);
        let frames = frames.min(1 + 600_000 / (len + 1));
        (0..frames).map(|frame| vec![(number + frame) as u8; len]).collect()
    };
    scene(|ctx, dir| {
        for (endpoint, buffer) in [(ANY_PORT, 1 << 20), (&ipc(dir, "server"), 4096)] {
            let mut pull: Pull = brisk(ctx).hwm(3).bind(endpoint).unwrap();
            let mut push: Push = brisk(ctx).send_buffer(buffer).connect(pull.endpoint()).unwrap();
            (0..72).for_each(|number| push.send(msg(number)).unwrap());
            (0..72).for_each(|number| assert!(next(&mut pull) == msg(number), "{number}"));
        }
    });
}

/// Frames of every size class are made on one thread and outlive it, and their context.
#[test]
fn recycled_frames() {
    let lens = || (5..23).flat_map(|bit| [(1 << bit) + 2, (1 << bit) + (1 << bit) / 4]);
    let lens = move || lens().flat_map(|len: usize| [len.max(75) - 41, len.max(75) - 40, len]);
    scene(|_, _| {
        let made = thread::spawn(move || {
            let ctx = Context::new().unwrap();
            let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
            let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
            let pass =
                |len| push.send(&vec![len as u8; len][..]).map(|()| next(&mut pull)).unwrap();
            lens().map(pass).collect::<Vec<_>>()
        });
        for (len, msg) in lens().zip(made.join().unwrap()) {
            assert!(msg == [vec![len as u8; len]], "{len}");
        }
    });
}

#[test]
fn counted_in_bulk() {
    scene(|_, _| {
        let ctx = Context::new().unwrap();
        let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
        let mut push = Push::connect(&ctx, pull.endpoint()).unwrap();
        let pass = |_| push.send("x").map(|()| next(&mut pull)).unwrap();
        let kept: Vec<_> = (0..2100).map(pass).collect();
        drop((push, pull, ctx));
        for msg in kept {
            assert_eq!(msg[0].property("Peer-Address"), Some("127.0.0.1"));
        }
    });
}

#[test]
fn queue_ends_apart() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, "inproc://queue").unwrap();
        let mut push = Push::connect(ctx, pull.endpoint()).unwrap();
        thread::spawn(move || (0..50_000_u32).for_each(|n| push.send([n.to_be_bytes()]).unwrap()));
        (0..50_000_u32).for_each(|number| assert_eq!(next(&mut pull), [number.to_be_bytes()]));
    });
}

/// A PUB that has not seen a subscription drops the message, and nothing makes it look again.
#[test]
fn commands_seen_at_once() {
    scene(|ctx, _| {
        let mut publisher = Pub::bind(ctx, "inproc://news").unwrap();
        for _ in 0..100 {
            publisher.send("unheard").unwrap();
            let mut subscriber = Sub::builder(ctx).subscribe("").connect("inproc://news").unwrap();
            publisher.send("news").unwrap();
            assert_eq!(subscriber.try_recv().unwrap().unwrap(), "news");
        }
    });
}

/// Brisk runs and pauses alternate, and at the end every thread is asleep.
#[test]
fn spin_while_it_pays() {
    scene(|ctx, dir| {
        for endpoint in each_transport(dir) {
            let mut server = Rep::bind(ctx, &endpoint).unwrap();
            let mut client = Req::connect(ctx, server.endpoint()).unwrap();
            let echo = thread::spawn(move || {
                while let Ok(request) = server.recv_timeout(PATIENCE) {
                    server.send(&request).unwrap();
                    if request == "stop" {
                        return server;
                    }
                }
                panic!("a request was missed");
            });
            for number in 0..2000 {
                client.send(number.to_string()).unwrap();
                assert_eq!(next(&mut client), number.to_string());
                if number % 100 == 50 {
                    thread::sleep(Duration::from_micros(number / 10));
                }
            }
            for task in std::fs::read_dir("/proc/self/task").unwrap() {
                let task = task.unwrap().file_name().to_str().unwrap().parse().unwrap();
                if task != thread_id() {
                    await_asleep(task);
                }
            }
            client.send("stop").unwrap();
            echo.join().unwrap();
        }
    });
}

/// The shortcuts for whole frames meet headers that are cut at every byte.
#[test]
fn whole_frames() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, ANY_PORT).unwrap();
        let mut peer = RawPeer::connect(pull.port().unwrap(), "PUSH");
        peer.0.set_nodelay(true).unwrap();
        let frames: [&[u8]; 5] = [b"", b"short", &[1; 255], &[2; 256], b"end"];
        let bytes = message(&frames);
        for cut in (0..14).chain(260..280).chain(bytes.len() - 8..bytes.len()) {
            peer.write(&bytes[..cut]);
            settle(ctx);
            peer.write(&bytes[cut..]);
            assert_eq!(next(&mut pull), frames);
        }
    });
}

#[test]
fn room_for_large_frames() {
    scene(|ctx, _| {
        let mut pull = Pull::builder(ctx).hwm(20).bind("inproc://large").unwrap();
        let mut push = Push::builder(ctx).hwm(20).connect(pull.endpoint()).unwrap();
        let large = Msg::from(vec![7; 1 << 20]);
        assert_eq!(fill(&mut push, &large), 40);
        (0..4).for_each(|_| drop(next(&mut pull)));
        assert_eq!(fill(&mut push, &large), 4);
    });
}

/// Each report would wait in the idle sender's mailbox.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn room_reported_once() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, "inproc://long").unwrap();
        let mut push = Push::connect(ctx, pull.endpoint()).unwrap();
        let before = crate::memory::heap();
        push.send((0..50_000).map(|_| "x").collect::<Msg>()).unwrap();
        assert_eq!(next(&mut pull).len(), 50_000);
        crate::memory::await_cost(before, 50_000, 0);
    });
}

/// Also stands for `path_inlined`, which changes only the machine code.
#[test]
fn frame_layout() {
    scene(|ctx, _| {
        let mut pull = Pull::bind(ctx, "inproc://kinds").unwrap();
        let mut push = Push::connect(ctx, pull.endpoint()).unwrap();
        for len in [0, 1, 33, 34, 5000] {
            let bytes = &include_bytes!("speed.rs")[..len];
            let mut copied = Frame::from(bytes);
            let (shared, owned) = (copied.share(), Frame::from_owner(bytes));
            push.send([copied, shared, owned, Frame::from_static(bytes)]).unwrap();
            assert_eq!(next(&mut pull), [bytes; 4]);
        }
    });
}
