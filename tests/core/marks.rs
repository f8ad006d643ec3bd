//! High-water marks that change on a live socket, which needs the vendored libzmq.
#![cfg(vendored)]

use std::thread;

use zmqkit::{Context, Dealer, PollItem, Pull, Push, Rep, poll};

use crate::common::{ANY_PORT, fill, setup};

/// Both have the mark. `push_binds` chooses the bound end.
fn pair(ctx: &Context, endpoint: &str, push_binds: bool, mark: u32) -> (Push, Pull) {
    let (push, pull) = (Push::builder(ctx).hwm(mark), Pull::builder(ctx).hwm(mark));
    if push_binds {
        let push = push.bind(endpoint).unwrap();
        let pull = pull.connect(push.endpoint()).unwrap();
        (push, pull)
    } else {
        let pull = pull.bind(endpoint).unwrap();
        (push.connect(pull.endpoint()).unwrap(), pull)
    }
}

fn drain(pull: &mut Pull) -> usize {
    std::iter::from_fn(|| pull.try_recv().unwrap()).count()
}

#[test]
fn live_marks() {
    let (ctx, _watchdog) = setup();
    for push_binds in [true, false] {
        let (mut push, mut pull) = pair(&ctx, &format!("inproc://{push_binds}"), push_binds, 500);
        // Too few for the reader to report them of its own accord.
        (0..100).for_each(|_| push.send("x").unwrap());
        assert_eq!(drain(&mut pull), 100);

        push.set_send_hwm(3).unwrap();
        pull.set_recv_hwm(4).unwrap();
        // Asking for room has it take in the peer's news.
        poll([PollItem::writable(&mut push)], None).unwrap();
        assert_eq!(fill(&mut push, "x"), 7);

        push.set_send_hwm(1000).unwrap();
        assert_eq!(fill(&mut push, "x"), 997);
        push.set_send_hwm(None).unwrap();
        (0..5000).for_each(|_| push.try_send("x").unwrap());
        assert_eq!(drain(&mut pull), 6004);
    }
}

#[test]
fn nothing_is_lost_and_nothing_stalls_while_both_ends_keep_changing() {
    const MESSAGES: u32 = 3000;
    let (ctx, _watchdog) = setup();
    let mark =
        |rng: &mut fastrand::Rng| [Some(1), Some(2), Some(30), Some(1000), None][rng.usize(..5)];
    for (endpoint, push_binds) in
        [(ANY_PORT, true), (ANY_PORT, false), ("inproc://a", true), ("inproc://b", false)]
    {
        let (mut push, mut pull) = pair(&ctx, endpoint, push_binds, 10);
        let sender = thread::spawn(move || {
            let mut rng = fastrand::Rng::with_seed(1);
            for n in 0..MESSAGES {
                if rng.u8(..40) == 0 {
                    push.set_send_hwm(mark(&mut rng)).unwrap();
                }
                push.send(("n", n.to_string())).unwrap();
            }
            push
        });
        let mut rng = fastrand::Rng::with_seed(2);
        for n in 0..MESSAGES {
            if rng.u8(..40) == 0 {
                pull.set_recv_hwm(mark(&mut rng)).unwrap();
            }
            assert_eq!(pull.recv().unwrap(), ["n", &n.to_string()]);
        }
        sender.join().unwrap();
    }
}

#[test]
fn a_new_mark_holds_for_a_peer_that_comes_later() {
    let (ctx, _watchdog) = setup();
    let mut bound = Push::bind(&ctx, "inproc://bound").unwrap();
    bound.set_send_hwm(3).unwrap();
    let _pull = Pull::builder(&ctx).hwm(4).connect("inproc://bound").unwrap();
    assert_eq!(fill(&mut bound, "x"), 7);

    let mut early = Push::builder(&ctx).hwm(2).connect("inproc://early").unwrap();
    early.set_send_hwm(20).unwrap();
    assert_eq!(fill(&mut early, "x"), 20);
    let mut pull = Pull::builder(&ctx).hwm(4).bind("inproc://early").unwrap();
    assert_eq!(fill(&mut early, "x"), 4);
    assert_eq!(drain(&mut pull), 24);
    early.send("flowing").unwrap();
}

#[test]
fn a_rep_outlives_a_mark_lowered_before_its_reply() {
    let (ctx, _watchdog) = setup();
    let mut rep = Rep::bind(&ctx, "inproc://rep").unwrap();
    let mut dealer = Dealer::builder(&ctx).recv_hwm(1).connect("inproc://rep").unwrap();
    for n in 0..10 {
        dealer.send(["", "request"]).unwrap();
        rep.recv().unwrap();
        if n == 9 {
            rep.set_send_hwm(1).unwrap();
        }
        rep.send("reply").unwrap();
    }
    // The last found its peer full, and a REP drops such replies.
    assert_eq!(std::iter::from_fn(|| dealer.try_recv().unwrap()).count(), 9);
    assert_eq!(rep.try_recv().unwrap(), None);
    dealer.send(["", "request"]).unwrap();
    rep.recv().unwrap();
    rep.send("again").unwrap();
    assert_eq!(dealer.recv().unwrap(), ["", "again"]);
}
