//! Connects that come before their bind, or that nothing ever binds.

use zmqkit::{Context, Dealer, ErrorKind, Pair, Pull, Push, Rep, Router, Stream, Sub};

use crate::common::isolated;
use crate::support::{next, scene};

#[test]
fn a_full_context_ends_with_a_thousand_connects_that_were_never_bound() {
    isolated(|| {
        for shut_down in [false, true] {
            let ctx = Context::builder().max_sockets(1).build().unwrap();
            let mut router = Router::new(&ctx).unwrap();
            (0..1100).for_each(|n| router.connect(format!("inproc://{n}")).unwrap());
            assert_eq!(Push::new(&ctx).unwrap_err().kind(), ErrorKind::LimitReached);
            if shut_down {
                ctx.shutdown();
            }
        }
    });
}

#[test]
fn a_connector_may_be_dropped_before_the_bind() {
    scene(|ctx, _| {
        drop(Rep::connect(ctx, "inproc://late").unwrap());
        drop(Router::connect(ctx, "inproc://late").unwrap());
        drop(Sub::builder(ctx).conflate(true).connect("inproc://never").unwrap());
        Dealer::connect(ctx, "inproc://late").unwrap().send("last words").unwrap();
        assert_eq!(next(&mut Dealer::bind(ctx, "inproc://late").unwrap()), "last words");
    });
}

#[test]
fn a_conflating_sender_may_be_dropped_before_the_bind() {
    scene(|ctx, _| {
        let early = Push::builder(ctx).conflate(true).connect("inproc://late");
        assert_eq!(early.map(drop).is_ok(), cfg!(vendored));
        let mut pull = Pull::bind(ctx, "inproc://late").unwrap();
        Push::connect(ctx, "inproc://late").unwrap().send("hello").unwrap();
        assert_eq!(next(&mut pull), "hello");
    });
}

#[test]
fn a_pair_that_connects_twice_keeps_its_first_peer() {
    scene(|ctx, _| {
        let mut pair = Pair::attach(ctx, "inproc://a,inproc://b").unwrap();
        let [mut a, mut b] = ["inproc://a", "inproc://b"].map(|at| Pair::bind(ctx, at).unwrap());
        pair.send("hello").unwrap();
        assert_eq!(next(&mut a), "hello");
        assert_eq!(b.try_recv().unwrap(), None);
    });
}

#[test]
fn a_stream_refuses_inproc() {
    scene(|ctx, _| {
        for made in [Stream::bind(ctx, "inproc://x"), Stream::connect(ctx, "inproc://x")] {
            assert_eq!(made.unwrap_err().kind(), ErrorKind::Unsupported);
        }
    });
}
