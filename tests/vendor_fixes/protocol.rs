use std::io::Read;
use std::net::{Shutdown, TcpListener};

use zmqkit::{Pull, Push, SocketEventKind, Sub};

use crate::common::raw_peer::{COMMAND, PING, dial_ipc, greeting, ready};
use crate::common::{PATIENCE, RawPeer, await_event, ipc};
use crate::support::{RawServer, brisk, next, scene, settle};

#[test]
fn bytes_that_are_not_zmtp() {
    scene(|ctx, dir| {
        let mut pull = Pull::bind(ctx, ipc(dir, "pull")).unwrap();
        // As ZMTP 1.0, without and with a greeting, these are an identity and a message.
        for opening in [&b""[..], b"\xFF\0\0\0\0\0\0\0\0\x7F\0\x08"] {
            let mut peer = RawPeer(dial_ipc(pull.endpoint()));
            peer.write(&[opening, b"\x01\0\x06\0noise"].concat());
            settle(ctx);
            assert_eq!(pull.try_recv().unwrap(), None);
        }
        RawPeer::ipc(pull.endpoint(), "PUSH", b"").send(0, b"signal");
        assert_eq!(next(&mut pull), "signal");
    });
}

#[test]
fn short_ping() {
    scene(|ctx, dir| {
        let pull = Pull::bind(ctx, ipc(dir, "pull")).unwrap();
        let mut peer = RawPeer::ipc(pull.endpoint(), "PUSH", b"");
        (0..PING.len()).for_each(|len| peer.send(COMMAND, &PING[..len]));
        peer.send(COMMAND, &[PING, b"context"].concat());
        assert_eq!(peer.recv().unwrap().1, b"\x04PONGcontext");
    });
}

#[test]
fn subscription_to_other_kind() {
    scene(|ctx, dir| {
        let mut pull = Pull::bind(ctx, ipc(dir, "pull")).unwrap();
        let mut peer = RawPeer::ipc(pull.endpoint(), "PUSH", b"");
        peer.send(COMMAND, b"\x09SUBSCRIBEtopic");
        peer.send(COMMAND, b"\x06CANCELtopic");
        peer.send(0, b"data");
        assert_eq!(next(&mut pull), "data");
    });
}

#[test]
fn long_topic_for_old_publisher() {
    scene(|ctx, dir| {
        let server = RawServer::bind(dir, "server");
        let _sub = Sub::builder(ctx).subscribe([1; 255]).connect(&server.endpoint).unwrap();
        let mut peer =
            RawPeer::open(server.accept(), &greeting(0, "NULL")).introduce(&ready("PUB", b""));
        assert_eq!(peer.recv().unwrap(), (0, vec![1; 256]));
    });
}

/// A listener that plays a SOCKS proxy and the server behind it, and a socket set to use it.
fn socks_proxy(ctx: &zmqkit::Context) -> (TcpListener, String, Push) {
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = proxy.local_addr().unwrap().to_string();
    let push = brisk(ctx).reconnect_interval(PATIENCE).socks_proxy(&address).build().unwrap();
    (proxy, format!("tcp://{address}"), push)
}

#[test]
fn socks_reply_in_pieces() {
    scene(|ctx, _| {
        let (proxy, endpoint, mut push) = socks_proxy(ctx);
        push.connect(endpoint).unwrap();
        push.send("through").unwrap();
        let mut peer = RawPeer(proxy.accept().unwrap().0);
        peer.0.set_read_timeout(Some(PATIENCE)).unwrap();
        peer.0.set_nodelay(true).unwrap();
        peer.0.read_exact(&mut [0; 3]).unwrap();
        peer.write(&[5, 0]);
        peer.0.read_exact(&mut [0; 10]).unwrap();

        let reply = [5, 0, 0, 1, 127, 0, 0, 1, 0, 0];
        peer.write(&reply[..7]);
        settle(ctx);
        let mut peer = RawPeer::open(peer.0, &[&reply[7..], &greeting(1, "NULL")].concat())
            .introduce(&ready("PULL", b""));
        assert_eq!(peer.recv().unwrap().1, b"through");
    });
}

#[test]
fn socks_proxy_misbehaves() {
    scene(|ctx, _| {
        let (proxy, endpoint, mut push) = socks_proxy(ctx);
        let mut monitor = push.monitor().unwrap();
        push.connect(&endpoint).unwrap();
        proxy.accept().unwrap().0.shutdown(Shutdown::Both).unwrap();
        await_event(&mut monitor, |kind| matches!(kind, SocketEventKind::ConnectRetried { .. }));
        push.disconnect(&endpoint).unwrap();
    });
}
