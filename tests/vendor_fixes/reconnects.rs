use std::time::Duration;

use zmqkit::SocketEventKind::ConnectRetried;
use zmqkit::{Dealer, Pull, Stream};

use crate::common::raw_peer::{LONG, greeting};
use crate::common::{RawPeer, await_event};
use crate::support::{LARGE, RawServer, brisk, bury_peers, next, scene, settle};

#[test]
fn reconnect_after_wrong_peer() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut dealer: Dealer = brisk(ctx).max_frame_size(1024).connect(&server.endpoint).unwrap();
        dealer.send("patient").unwrap();

        let mut web_server = RawPeer(server.accept());
        web_server.write(b"HTTP/1.1 503 Service Unavailable\r\n\r\n");
        let _wrong_kind = server.greet("PUB");
        let _wrong_mechanism = RawPeer::open(server.accept(), &greeting(1, "PLAIN"));
        let mut too_large = server.greet("DEALER");
        assert_eq!(too_large.recv().unwrap().1, b"patient");
        too_large.write(&[LONG, 0, 0, 0, 0, 0, 0, 4, 1]);

        server.greet("DEALER").send(0, b"at last");
        assert_eq!(next(&mut dealer), "at last");
    });
}

#[test]
fn failed_handshakes_back_off() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut pull: Pull =
            brisk(ctx).reconnect_interval_max(Duration::from_millis(8)).build().unwrap();
        let mut monitor = pull.monitor().unwrap();
        pull.connect(&server.endpoint).unwrap();
        let mut wait_after = |kind| {
            drop(server.greet(kind));
            match await_event(&mut monitor, |kind| matches!(kind, ConnectRetried { .. })).kind {
                ConnectRetried { after } => after.as_millis(),
                _ => unreachable!(),
            }
        };
        assert_eq!(["PUB"; 5].map(&mut wait_after), [1, 2, 4, 8, 8]);
        assert_eq!(wait_after("PUSH"), 1);
    });
}

#[test]
fn immediate_stream_reconnects() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut stream: Stream =
            brisk(ctx).immediate(true).notify(false).connect(&server.endpoint).unwrap();
        for round in ["first", "second", "third"] {
            let mut peer = RawPeer(server.accept());
            bury_peers(&mut stream);
            peer.write(round.as_bytes());
            assert_eq!(next(&mut stream)[1], round);
        }
    });
}

#[test]
fn unbind_during_multipart_without_reconnection() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let mut dealer: Dealer =
            brisk(ctx).reconnect_interval(None).connect(&server.endpoint).unwrap();
        dealer.send((vec![0; LARGE], "tail")).unwrap();
        let peer = server.greet("DEALER");
        settle(ctx);
        drop(peer);
        bury_peers(&mut dealer);

        dealer.connect(&server.endpoint).unwrap();
        dealer.send("next").unwrap();
        assert_eq!(server.greet("DEALER").recv().unwrap().1, b"next");
    });
}
