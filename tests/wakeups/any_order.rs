//! `Source`'s contract: after a no, a change is an edge or is announced, whatever is called next.

use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use zmqkit::zloop::Source;
use zmqkit::{Actor, AnySocket, Context, Dealer, Pair, Rep, Req, Router, XPub, XSub};

use crate::common::{fill, setup};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Change {
    Input,
    Room,
}

#[derive(Debug, Clone, Copy)]
enum Call {
    IsReadable,
    IsWritable,
    Ready,
    AskAgain,
    Send,
    Receive,
    Maintain,
    Bind,
}

use Call::*;

const CALLS: [Call; 8] = [IsReadable, IsWritable, Ready, AskAgain, Send, Receive, Maintain, Bind];

/// Returns whether the answer tells the caller of this change.
fn make(call: Call, socket: &mut AnySocket, change: Change) -> bool {
    let (input, room) = match call {
        IsReadable => (socket.is_readable().unwrap(), false),
        IsWritable => (false, socket.is_writable().unwrap()),
        Ready => socket.ready().map(|ready| (ready.readable, ready.writable)).unwrap(),
        AskAgain => return socket.ask_again_in() == Some(Duration::ZERO),
        Send => (false, socket.try_send(["A", "x"]).is_ok()),
        Receive => (socket.try_recv().unwrap().is_some(), false),
        Maintain => {
            socket.woken();
            socket.maintain().map(|()| (false, false)).unwrap()
        }
        Bind => socket.bind(new_name()).map(|_| (false, false)).unwrap(),
    };
    if change == Change::Input { input } else { room }
}

fn new_name() -> String {
    format!("inproc://{}", fastrand::u64(..))
}

fn is_signalled(socket: &AnySocket) -> bool {
    poll(&mut [PollFd::new(socket, PollFlags::IN)], Some(&Timespec::default())).unwrap() == 1
}

/// Each kind that both sends and receives at will, with no input and no room, and its peer.
fn stuck_sockets(ctx: &Context) -> [(AnySocket, AnySocket); 4] {
    let dealer = |to: &str| Dealer::builder(ctx).identity("A").hwm(1).connect(to).unwrap();
    let first = Dealer::builder(ctx).hwm(1).bind(new_name()).unwrap();
    let router = Router::builder(ctx).mandatory(true).hwm(1).bind(new_name()).unwrap();
    let pair = Pair::builder(ctx).hwm(1).bind(new_name()).unwrap();
    let mut xpub = XPub::builder(ctx).no_drop(true).hwm(1).bind(new_name()).unwrap();
    let mut xsub = XSub::builder(ctx).recv_hwm(1).connect(xpub.endpoint()).unwrap();
    xsub.send("\x01").unwrap();
    xpub.recv().unwrap();
    [
        (dealer(first.endpoint()).into_any(), first.into_any()),
        (dealer(router.endpoint()).into_any(), router.into_any()),
        (Pair::builder(ctx).hwm(1).connect(pair.endpoint()).unwrap().into_any(), pair.into_any()),
        (xsub.into_any(), xpub.into_any()),
    ]
    .map(|(peer, mut socket)| {
        fill(&mut socket, ["A", "x"]);
        (socket, peer)
    })
}

fn check(ctx: &Context, change: Change, denial: Call, calls: [Call; 2]) {
    for (mut socket, mut peer) in stuck_sockets(ctx) {
        // The system's libzmq offers a ROUTER's or XPUB's writer a try when some time has passed.
        if make(denial, &mut socket, change) {
            assert!(!zmqkit::libzmq::is_vendored() && change == Change::Room);
            continue;
        }
        match change {
            Change::Input => peer.send("\x01topic").unwrap(),
            Change::Room => while peer.try_recv().unwrap().is_some() {},
        }
        let told = calls.into_iter().any(|call| make(call, &mut socket, change));
        let will_wake = told
            || is_signalled(&socket)
            || socket.ask_again_in().is_some_and(|delay| {
                delay.is_zero() || change == Change::Room && !zmqkit::libzmq::is_vendored()
            });
        assert!(will_wake, "{socket:?} hides {change:?} after {denial:?} and {calls:?}");
    }
}

fn check_every_order(change: Change, denials: [Call; 3]) {
    let _watchdog = crate::common::watchdog();
    for denial in denials {
        for first in CALLS {
            let ctx = Context::new().unwrap();
            CALLS.into_iter().for_each(|second| check(&ctx, change, denial, [first, second]));
        }
    }
}

#[test]
fn no_order_of_calls_hides_input() {
    check_every_order(Change::Input, [IsReadable, Receive, Ready]);
}

#[test]
fn no_order_of_calls_hides_room() {
    check_every_order(Change::Room, [IsWritable, Send, Ready]);
}

#[cfg(vendored)]
#[test]
fn no_order_of_calls_keeps_a_stuck_socket_awake() {
    let (ctx, _watchdog) = setup();
    for (mut socket, _peer) in stuck_sockets(&ctx) {
        for call in [IsReadable, IsWritable, Send, Receive, Ready] {
            make(call, &mut socket, Change::Input);
            assert_eq!((socket.ask_again_in(), is_signalled(&socket)), (None, false), "{call:?}");
        }
    }
}

#[test]
fn input_that_nobody_wants_is_announced_once() {
    let (ctx, _watchdog) = setup();
    let [(mut socket, mut peer), ..] = stuck_sockets(&ctx);
    assert!(!socket.is_readable().unwrap());
    peer.send("x").unwrap();
    for expected in [Some(Duration::ZERO), None] {
        assert_eq!((socket.is_writable().unwrap(), socket.ask_again_in()), (false, expected));
    }
}

#[test]
fn a_change_of_turn_is_announced() {
    let (ctx, _watchdog) = setup();
    let mut rep = Rep::bind(&ctx, "inproc://turns").unwrap();
    let mut req = Req::connect(&ctx, "inproc://turns").unwrap();
    assert!(!req.is_readable().unwrap() && !rep.is_writable().unwrap());
    req.send("question").unwrap();
    rep.recv().unwrap();
    assert_eq!(rep.ask_again_in(), Some(Duration::ZERO));
    rep.send("answer").unwrap();
    assert_eq!(req.ask_again_in(), Some(Duration::ZERO));
    assert!(req.ready().is_ok_and(|ready| ready.readable && !ready.writable));
}

#[test]
fn the_end_of_an_actor_is_announced() {
    let (ctx, _watchdog) = setup();
    let mut actor = Actor::spawn(&ctx, |start| start.ready().recv().map(drop)).unwrap();
    assert!(!actor.is_readable().unwrap());
    actor.send("end").unwrap();
    while !actor.has_ended() {
        std::thread::yield_now();
    }
    assert!(actor.is_writable().unwrap());
    assert_eq!(actor.ask_again_in(), Some(Duration::ZERO));
}
