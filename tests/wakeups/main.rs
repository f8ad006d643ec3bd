//! No reader or writer sleeps through its turn, though any call on a socket can consume the
//! signal for it. On Linux these run with epoll made as forgetful as the other systems are.

#[path = "../common/mod.rs"]
mod common;

mod any_order;
mod foreign;
#[cfg(target_os = "linux")]
mod forgetful_epoll;
mod loops;
mod tasks;

use zmqkit::{Context, Dealer, Router};

/// Enough for a signal to fall between any two calls. Under wine each one takes far longer.
const MESSAGES: usize = if cfg!(windows) { 500 } else { 5000 };

/// A ROUTER whose peer "A" is full, beside one that has room.
fn router_with_a_full_peer(ctx: &Context) -> (Router, [Dealer; 2]) {
    let mut router = Router::builder(ctx).mandatory(true).hwm(1).bind("inproc://full").unwrap();
    let peers = ["A", "B"]
        .map(|name| Dealer::builder(ctx).identity(name).hwm(1).connect("inproc://full").unwrap());
    common::fill(&mut router, ["A", "x"]);
    (router, peers)
}

/// A DEALER and a ROUTER, each with little room towards a thread that echoes `MESSAGES`.
fn echoed(ctx: &Context) -> (Dealer, Router) {
    let dealer = Dealer::builder(ctx).hwm(2).bind("inproc://dealer").unwrap();
    let router = Router::builder(ctx).mandatory(true).hwm(2).bind("inproc://router").unwrap();
    for endpoint in [dealer.endpoint(), router.endpoint()] {
        let mut echo = Dealer::builder(ctx).identity("A").hwm(2).connect(endpoint).unwrap();
        std::thread::spawn(move || {
            for _ in 0..MESSAGES {
                let msg = echo.recv().unwrap();
                echo.send(msg).unwrap();
            }
        });
    }
    (dealer, router)
}
