//! The sockets under test, and what is done to their peers.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use tempfile::TempDir;
use zmqkit::kind::{Kind, Receives, Sends};
use zmqkit::{Context, Dealer, ErrorKind, Key, Poller, Router, Socket, SocketBuilder};

use crate::common::raw_peer::{dial_ipc, message};
use crate::common::{ANY_PORT, MOMENT, PATIENCE, RawPeer, ipc, open_descriptors};
use crate::peer::Peer;
use crate::traffic::{Ledger, numbered};

/// The place among the peers of the one that binds a new tcp port in each life.
const BINDS_TCP: usize = 3;

#[derive(Debug, Default)]
pub(crate) struct Counts {
    messages: u64,
    echoes: u64,
    kills: u64,
    freezes: u64,
    deaf_peers: u64,
    rubbish_connections: u64,
}

/// A ROUTER that binds and a DEALER that connects, each with a tcp and an ipc peer.
pub(crate) struct Server {
    pub(crate) counts: Counts,
    poller: Poller,
    router: Key<Router>,
    dealer: Key<Dealer>,
    /// The peer that attaches to each endpoint, if it is running.
    peers: [(String, Option<Peer>); 4],
    ledger: Ledger,
    rng: fastrand::Rng,
    port: u16,
    dir: TempDir,
}

fn options<K: Kind>(ctx: &Context) -> SocketBuilder<K> {
    let brisk = Duration::from_millis(5);
    let builder = Socket::builder(ctx).hwm(50).linger(Duration::ZERO).reconnect_interval(brisk);
    builder.heartbeat_interval(brisk).heartbeat_timeout(PATIENCE)
}

impl Server {
    pub(crate) fn start(seed: u64) -> Self {
        let (ctx, dir) = (Context::new().unwrap(), TempDir::new().unwrap());
        let mut router: Router = options(&ctx).mandatory(true).bind(ANY_PORT).unwrap();
        let (port, tcp) = (router.port().unwrap(), router.endpoint().to_owned());
        router.bind(ipc(&dir, "server")).unwrap();
        let dealer = options(&ctx).immediate(true).connect(ipc(&dir, "peer")).unwrap();
        let endpoints = [
            format!(">{tcp}"),
            format!(">{}", ipc(&dir, "server")),
            format!("@{}", ipc(&dir, "peer")),
            format!("@{ANY_PORT}"),
        ];
        let mut poller = Poller::new().unwrap();
        Self {
            counts: Counts::default(),
            router: poller.add(router).unwrap(),
            dealer: poller.add(dealer).unwrap(),
            poller,
            peers: endpoints.map(|endpoint| (endpoint, None)),
            ledger: Ledger::default(),
            rng: fastrand::Rng::with_seed(seed),
            port,
            dir,
        }
    }

    pub(crate) fn context(&self) -> &Context {
        self.poller[self.router].context()
    }

    /// Starts the missing peers, and serves until `total` messages have come in all.
    pub(crate) fn receive_until(&mut self, total: u64) {
        (0..self.peers.len()).for_each(|place| self.revive(place));
        while self.counts.messages < total {
            self.poller.wait().unwrap();
            self.serve();
        }
    }

    pub(crate) fn cause_faults(&mut self) {
        let [frozen, killed] = [(); 2].map(|()| self.rng.usize(..self.peers.len()));
        if self.rng.u8(..4) == 0 {
            self.peers[frozen].1.as_ref().unwrap().freeze();
            self.counts.freezes += 1;
        }
        self.kill(killed);
        if self.rng.bool() {
            self.send_rubbish(TcpStream::connect(("127.0.0.1", self.port)).unwrap());
        } else {
            self.send_rubbish(dial_ipc(&ipc(&self.dir, "server")));
        }
    }

    /// Kills every peer, and returns once only `descriptors` are open and nothing is left to read.
    pub(crate) fn bury_all(&mut self, descriptors: usize) {
        (0..self.peers.len()).for_each(|place| self.kill(place));
        while !self.poller.wait_timeout(MOMENT).unwrap().is_empty()
            || open_descriptors().len() > descriptors
        {
            self.serve();
        }
        self.ledger = Ledger::default();
    }

    fn serve(&mut self) {
        self.echo(self.router, 1);
        self.echo(self.dealer, 0);
    }

    fn echo<K: Sends + Receives>(&mut self, key: Key<Socket<K>>, hops: usize) {
        let socket = &mut self.poller[key];
        let Some(msg) = socket.try_recv().unwrap() else { return };
        assert_eq!(self.ledger.check(&msg[hops..]), 0, "a live connection lost messages");
        self.counts.messages += 1;
        match socket.try_send(msg).map_err(|refused| refused.kind()) {
            Ok(()) => self.counts.echoes += 1,
            Err(kind) => {
                assert!(matches!(kind, ErrorKind::WouldBlock | ErrorKind::HostUnreachable))
            }
        }
    }

    fn revive(&mut self, place: usize) {
        let (endpoint, vacant @ None) = &mut self.peers[place] else { return };
        let deaf = self.rng.u8(..4) == 0;
        self.counts.deaf_peers += u64::from(deaf);
        let peer = vacant.insert(Peer::start(self.rng.u64(..), endpoint, deaf));
        if place == BINDS_TCP {
            self.poller[self.dealer].connect(&peer.endpoint).unwrap();
        }
    }

    fn kill(&mut self, place: usize) {
        let Some(peer) = self.peers[place].1.take() else { return };
        if place == BINDS_TCP {
            // First, so that nothing dials a port that is no longer ours.
            self.poller[self.dealer].disconnect(&peer.endpoint).unwrap();
        }
        peer.kill();
        self.counts.kills += 1;
    }

    /// Either bytes that are not ZMTP, or a handshake and a message cut at any byte.
    fn send_rubbish(&mut self, mut stream: impl Read + Write) {
        self.counts.rubbish_connections += 1;
        if self.rng.bool() {
            let mut noise = vec![0; self.rng.usize(1..5000)];
            self.rng.fill(&mut noise);
            // The server may hang up before the last byte.
            let _ = stream.write_all(&noise);
        } else {
            let msg = numbered(self.rng.u64(..), 0, &mut self.rng);
            let whole = message(&msg.iter().map(|frame| &frame[..]).collect::<Vec<_>>());
            RawPeer::greet(stream, "DEALER", b"").write(&whole[..self.rng.usize(..whole.len())]);
        }
    }
}
