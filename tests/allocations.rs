//! Counts what the hot paths allocate in Rust. libzmq's own `malloc` calls are not seen here.
//! On MinGW a thread-local can itself allocate, so the counter would recurse.
#![cfg(not(all(windows, target_env = "gnu")))]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::VecDeque;
use std::time::Duration;

use common::setup;
use zmqkit::{Context, Dealer, Frame, Proxy, Pull, Push, Reactor, Req, Router};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations_in(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

fn pipe(ctx: &Context, name: &str) -> (Push, Pull) {
    let pull = Pull::bind(ctx, format!("inproc://{name}")).unwrap();
    (Push::connect(ctx, pull.endpoint()).unwrap(), pull)
}

#[test]
fn a_single_frame_allocates_nothing() {
    let (ctx, _watchdog) = setup();
    let (mut push, mut pull) = pipe(&ctx, "single");
    let count = allocations_in(|| {
        push.send(&[7; 1000]).unwrap();
        pull.recv().unwrap();
        assert_eq!(pull.try_recv().unwrap(), None);
    });
    assert_eq!(count, 0);
}

#[test]
fn forwarding_three_frames_allocates_once_and_copies_no_payload() {
    let (ctx, _watchdog) = setup();
    let ((mut source, input), (output, mut sink)) = (pipe(&ctx, "in"), pipe(&ctx, "out"));
    let mut reactor = Reactor::new().unwrap();
    Proxy::new(input, output).add_to(&mut reactor).unwrap();
    let counts = [(); 3].map(|()| {
        let payload = vec![7; 1000];
        let address = payload.as_ptr();
        source.send(("id", "", payload)).unwrap();
        let count = allocations_in(|| _ = reactor.step(&mut (), None).unwrap());
        assert_eq!(sink.recv().unwrap()[2].as_ptr(), address);
        count
    });
    // The first turn also sizes the reactor's queue.
    assert_eq!(counts[1..], [1, 1]);
}

#[test]
fn a_brokered_request_allocates_once_in_each_direction() {
    let (ctx, _watchdog) = setup();
    let mut reactor = Reactor::new().unwrap();
    let clients = reactor.add(Router::bind(&ctx, "inproc://front").unwrap()).unwrap();
    let workers = reactor.add(Router::bind(&ctx, "inproc://back").unwrap()).unwrap();
    reactor.on_message(clients, move |idle: &mut VecDeque<Frame>, cx, mut msg| {
        msg.wrap(idle.pop_front().unwrap());
        Ok(cx[workers].send(msg)?)
    });
    reactor.on_message(workers, move |idle, cx, mut msg| {
        idle.extend(msg.unwrap());
        Ok(cx[clients].send(msg)?)
    });
    let mut client = Req::connect(&ctx, "inproc://front").unwrap();
    let mut worker = Dealer::builder(&ctx).identity("w").connect("inproc://back").unwrap();
    let mut idle = VecDeque::from([Frame::from("w")]);
    reactor.step(&mut idle, Some(Duration::ZERO)).unwrap();

    for _ in 0..3 {
        client.send("request").unwrap();
        let there = allocations_in(|| _ = reactor.step(&mut idle, None).unwrap());
        let request = worker.recv().unwrap();
        worker.send(request).unwrap();
        let back = allocations_in(|| _ = reactor.step(&mut idle, None).unwrap());
        assert_eq!(client.recv().unwrap(), "request");
        assert_eq!([there, back], [1, 1]);
    }
}

#[test]
fn resetting_a_ticket_allocates_nothing() {
    let mut reactor: Reactor = Reactor::new().unwrap();
    let tickets: Vec<_> =
        (0..10_000).map(|_| reactor.ticket(Duration::from_secs(60), |_, _| Ok(()))).collect();
    assert_eq!(allocations_in(|| assert!(tickets.iter().all(|&ticket| reactor.reset(ticket)))), 0);
}
