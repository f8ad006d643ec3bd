//! Every valid pair of sockets: either end ours, either end bound, over tcp and ipc.

use zmqkit::kind::{Kind, Receives, Sends};
use zmqkit::{Context, Msg, Socket, SocketBuilder, SocketType};
use zmqkit::{Dealer, Pair, Pub, Pull, Push, Rep, Req, Router, Sub};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, ipc, setup};
use crate::peer::{Binding, End, Peer};

/// The kind that speaks first, the envelope it sends, the other kind, and the envelope that
/// arrives. The speaker's identity is "A", and the listener's "B".
type Pairing = (SocketType, &'static [&'static str], SocketType, &'static [&'static str]);

const PAIRINGS: [Pairing; 9] = {
    use SocketType::*;
    [
        (Pub, &[], Sub, &[]),
        (Req, &[], Rep, &[]),
        (Req, &[], Router, &["A", ""]),
        (Dealer, &[""], Rep, &[]),
        (Dealer, &[], Router, &["A"]),
        (Dealer, &[], Dealer, &[]),
        (Router, &["B"], Router, &["A"]),
        (Push, &[], Pull, &[]),
        (Pair, &[], Pair, &[]),
    ]
};

struct Ours<K> {
    socket: Socket<K>,
    send: fn(&mut Socket<K>, &Msg),
    poll: fn(&mut Socket<K>) -> Option<Msg>,
}

impl<K> End for Ours<K> {
    fn send(&mut self, msg: &Msg) {
        (self.send)(&mut self.socket, msg);
    }

    fn poll(&mut self) -> Option<Msg> {
        (self.poll)(&mut self.socket)
    }
}

fn send<K: Sends>(socket: &mut Socket<K>, msg: &Msg) {
    socket.send(msg).unwrap();
}

fn poll<K: Receives>(socket: &mut Socket<K>) -> Option<Msg> {
    socket.recv_timeout(MOMENT).ok()
}

struct Link<'a> {
    binding: Binding,
    endpoint: &'a str,
    we_bind: bool,
    their_kind: SocketType,
    their_identity: &'a str,
}

impl Link<'_> {
    fn open<K: Kind>(
        &self,
        builder: SocketBuilder<K>,
        send: fn(&mut Socket<K>, &Msg),
        poll: fn(&mut Socket<K>) -> Option<Msg>,
    ) -> (Box<dyn End>, Peer) {
        let start = |side, endpoint: &str| {
            self.binding.start(self.their_kind, side, endpoint, self.their_identity)
        };
        let mut socket = builder.linger(MOMENT).build().unwrap();
        let mut monitor = socket.monitor().unwrap();
        let peer = if self.we_bind {
            start("connect", &socket.bind(self.endpoint).unwrap())
        } else {
            let peer = start("bind", self.endpoint);
            socket.connect(&peer.endpoint).unwrap();
            peer
        };
        monitor.wait_connected(PATIENCE).unwrap();
        (Box::new(Ours { socket, send, poll }), peer)
    }

    fn open_as(&self, ctx: &Context, kind: SocketType, identity: &str) -> (Box<dyn End>, Peer) {
        match kind {
            SocketType::Pair => self.open(Pair::builder(ctx), send, poll),
            SocketType::Pub => self.open(Pub::builder(ctx), send, |_| unreachable!()),
            SocketType::Push => self.open(Push::builder(ctx), send, |_| unreachable!()),
            SocketType::Sub => {
                self.open(Sub::builder(ctx).subscribe(""), |_, _| unreachable!(), poll)
            }
            SocketType::Pull => self.open(Pull::builder(ctx), |_, _| unreachable!(), poll),
            SocketType::Req => self.open(Req::builder(ctx).identity(identity), send, poll),
            SocketType::Rep => self.open(Rep::builder(ctx), send, poll),
            SocketType::Dealer => self.open(Dealer::builder(ctx).identity(identity), send, poll),
            _ => self.open(Router::builder(ctx).identity(identity).mandatory(true), send, poll),
        }
    }
}

fn converse((kind, sent, _, arrives): Pairing, speaker: &mut dyn End, listener: &mut dyn End) {
    let with_body = |envelope: &[&str]| {
        let mut msg: Msg = envelope.iter().copied().collect();
        msg.extend([b"text".to_vec(), vec![], (0..=255).cycle().take(20_000).collect()]);
        msg
    };
    speaker.send(&with_body(sent));
    let request = loop {
        match listener.poll() {
            Some(request) => break request,
            // A subscription may still have been on its way.
            None if kind == SocketType::Pub => speaker.send(&with_body(sent)),
            None => {}
        }
    };
    assert!(request == with_body(arrives));
    if !matches!(kind, SocketType::Pub | SocketType::Push) {
        listener.send(&request);
        assert!(speaker.recv() == with_body(sent));
    }
}

fn every_pairing(binding: Binding) {
    for pairing @ (speaker, _, listener, _) in PAIRINGS {
        let (ctx, _watchdog) = setup();
        for (over_tcp, we_bind) in [(true, true), (true, false), (false, true), (false, false)] {
            let dir = tempfile::tempdir().unwrap();
            let [endpoint, second] = ["first", "second"]
                .map(|name| if over_tcp { ANY_PORT.into() } else { ipc(&dir, name) });
            let endpoint = &endpoint;
            println!("{speaker} to {listener} on {endpoint}, we bind: {we_bind}");
            let link =
                Link { binding, endpoint, we_bind, their_kind: listener, their_identity: "B" };
            let (mut ours, mut theirs) = link.open_as(&ctx, speaker, "A");
            converse(pairing, &mut *ours, &mut theirs);

            let link = Link { their_kind: speaker, their_identity: "A", endpoint: &second, ..link };
            let (mut ours, mut theirs) = link.open_as(&ctx, listener, "B");
            converse(pairing, &mut theirs, &mut *ours);
        }
    }
}

#[test]
fn with_the_zmq_crate() {
    every_pairing(Binding::zmq_crate());
}

#[test]
#[ignore = "needs pyzmq"]
fn with_pyzmq() {
    every_pairing(Binding::pyzmq());
}
