//! Seeded sequences of safe calls on sockets of every kind, suited to each other or not.
//! `SEEDS` asks for more of them.

use std::env;
use std::ops::DerefMut;

use fastrand::Rng;
use zmqkit::kind::{self, Kind};
use zmqkit::zloop::Source;
use zmqkit::{Context, Endpoints, ErrorKind, Frame, Msg, Socket, SocketBuilder};

use crate::common::{ipc, watchdog};
use crate::support::brisk;

const CALLS: usize = 300;

/// Frames that mean something to some kind of socket.
const FRAMES: [&[u8]; 7] = [b"", b"A", b"B", b"\x01", b"\x01A", b"\0A", &[1; 100]];

/// What any socket can be asked, with a refusal where its kind cannot.
trait AnySocket: Source {
    fn attach(&mut self, endpoint: &str) -> zmqkit::Result<()>;
    fn detach(&mut self, endpoint: &str) -> zmqkit::Result<()>;
    fn send(&mut self, _msg: Msg) -> zmqkit::Result<()> {
        Ok(())
    }
    fn recv(&mut self) -> zmqkit::Result<Option<Msg>> {
        Ok(None)
    }
}

macro_rules! any_socket {
    ($($kind:ident: $($ability:ident)*;)*) => {$(
        impl AnySocket for Socket<kind::$kind> {
            fn attach(&mut self, endpoint: &str) -> zmqkit::Result<()> {
                Endpoints::attach(self.deref_mut(), endpoint)
            }
            fn detach(&mut self, endpoint: &str) -> zmqkit::Result<()> {
                self.disconnect(endpoint)
            }
            $(any_socket!(@$ability);)*
        }
    )*};
    (@send) => {
        fn send(&mut self, msg: Msg) -> zmqkit::Result<()> {
            Ok(self.try_send(msg)?)
        }
    };
    (@recv) => {
        fn recv(&mut self) -> zmqkit::Result<Option<Msg>> {
            self.try_recv()
        }
    };
}

any_socket! {
    Pair: send recv; Pub: send; Sub: recv; Req: send recv; Rep: send recv; Dealer: send recv;
    Router: send recv; Pull: recv; Push: send; XPub: send recv; XSub: send recv; Stream: send recv;
}

fn any_socket(ctx: &Context, kind: u8, rng: &mut Rng) -> Box<dyn AnySocket> {
    fn build<K: Kind>(builder: SocketBuilder<K>, rng: &mut Rng) -> Box<dyn AnySocket>
    where
        Socket<K>: AnySocket,
    {
        let builder = builder.hwm(rng.u32(1..4)).immediate(rng.bool());
        let builder = if rng.u8(..4) == 0 { builder.reconnect_interval(None) } else { builder };
        Box::new(builder.build().unwrap())
    }
    let (a, b, c, name) = (rng.bool(), rng.bool(), rng.bool(), FRAMES[rng.usize(1..3)]);
    match kind {
        0 => build(brisk::<kind::Pair>(ctx), rng),
        1 => build(brisk::<kind::Pub>(ctx).conflate(a).no_drop(b), rng),
        2 => build(brisk::<kind::Sub>(ctx).conflate(a).invert_matching(b).subscribe(name), rng),
        3 => build(brisk::<kind::Req>(ctx).relaxed(a).correlate(b).probe_router(c), rng),
        4 => build(brisk::<kind::Rep>(ctx).identity(name), rng),
        5 => build(brisk::<kind::Dealer>(ctx).conflate(a).probe_router(b).identity(name), rng),
        6 => build(brisk::<kind::Router>(ctx).mandatory(a).handover(b).probe_router(c), rng),
        7 => build(brisk::<kind::Pull>(ctx).conflate(a), rng),
        8 => build(brisk::<kind::Push>(ctx).conflate(a), rng),
        9 => build(brisk::<kind::XPub>(ctx).manual(a).no_drop(b).welcome(name), rng),
        10 => build(brisk::<kind::XSub>(ctx), rng),
        _ => build(brisk::<kind::Stream>(ctx).notify(a), rng),
    }
}

/// Returns how many messages arrived.
fn play(seed: u64) -> usize {
    let (mut rng, dir) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
    let ctx = Context::new().unwrap();
    let endpoints = ["inproc://a".into(), "inproc://b".into(), ipc(&dir, "a"), ipc(&dir, "b")];
    // Every pair of kinds comes up within 144 seeds.
    let kinds = [seed % 12, seed / 12 % 12].map(|kind| kind as u8);
    let mut sockets = [0, 1, 0, 1].map(|side| any_socket(&ctx, kinds[side], &mut rng));
    let (mut arrived, mut latest) = (0, Msg::new());
    for _ in 0..CALLS {
        let (place, endpoint) = (rng.usize(..4), &endpoints[rng.usize(..4)]);
        let socket = &mut sockets[place];
        let outcome = match rng.u8(..24) {
            0..2 => socket.attach(&format!("@{endpoint}")),
            2..5 => socket.attach(&format!(">{endpoint}")),
            5 => socket.detach(endpoint),
            6 => {
                *socket = any_socket(&ctx, kinds[place % 2], &mut rng);
                Ok(())
            }
            7 => socket.is_readable().and(socket.is_writable()).map(drop).map_err(Into::into),
            8..11 => socket.send(latest.clone()),
            11..17 => {
                let frames = (0..rng.usize(1..4)).map(|_| FRAMES[rng.usize(..FRAMES.len())]);
                socket.send(frames.map(Frame::from).collect())
            }
            _ => socket.recv().map(|msg| {
                arrived += usize::from(msg.is_some());
                latest = msg.unwrap_or_else(|| latest.clone());
            }),
        };
        if let Err(error) = outcome {
            assert!(!matches!(error.kind(), ErrorKind::Other | ErrorKind::MessageLost), "{error}");
        }
    }
    arrived
}

#[test]
fn no_sequence_of_calls_crashes_or_hangs() {
    let seeds = env::var("SEEDS").map_or(0..288, |range| {
        let (first, end) = range.split_once("..").expect("SEEDS is a range, such as 0..10000");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let announced = seeds.inspect(|seed| eprintln!("seed {seed}"));
    let guarded = |seed| {
        let _watchdog = watchdog();
        play(seed)
    };
    assert!(announced.map(guarded).sum::<usize>() > 0);
}
