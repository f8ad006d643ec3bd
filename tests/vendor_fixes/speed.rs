use std::io::Read;
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use zmqkit::{Context, Dealer, Msg, Req, Router, SocketBuilder, Stream, kind};

use crate::common::{ANY_PORT, PATIENCE, ipc};
use crate::support::{brisk, next, scene};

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
