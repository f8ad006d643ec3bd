//! Which traffic may make a loop spin.

use zmqkit::zloop::Source;
use zmqkit::{Context, Dealer};

use crate::common::setup;

/// Whether a socket expects an answer after it has only sent, then received too, then done nothing.
fn expectations(ctx: &Context) -> [bool; 3] {
    let mut near = Dealer::bind(ctx, "inproc://talk").unwrap();
    let mut far = Dealer::connect(ctx, near.endpoint()).unwrap();
    near.send("question").unwrap();
    let one_way = near.expects_answer();
    far.send("answer").unwrap();
    near.recv().unwrap();
    [one_way, near.expects_answer(), near.expects_answer()]
}

#[test]
fn only_an_exchange_invites_spinning() {
    let (ctx, _watchdog) = setup();
    assert_eq!(expectations(&ctx), [false, true, false]);
}

#[test]
fn a_context_can_forbid_spinning() {
    let (_, _watchdog) = setup();
    assert_eq!(expectations(&Context::builder().spin(false).build().unwrap()), [false; 3]);
}
