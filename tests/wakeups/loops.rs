use std::time::Duration;

use zmqkit::kind::{Receives, Sends};
use zmqkit::{Context, Exit, HandlerResult, Key, Poller, Pull, Push, Reactor, Router, Socket};

use crate::common::{PATIENCE, fill, isolated, setup};
use crate::{MESSAGES, echoed, router_with_a_full_peer};

fn exchange_in_a_poller<K: Sends + Receives>(socket: Socket<K>) {
    let mut poller = Poller::new().unwrap();
    let key = poller.add(socket).unwrap();
    let (mut sent, mut received) = (0, 0);
    while received < MESSAGES {
        poller.watch_writable(key, sent < MESSAGES);
        let events = poller.wait().unwrap();
        if events.is_writable(key) {
            while sent < MESSAGES && poller[key].try_send(["A", "x"]).is_ok() {
                sent += 1;
            }
        }
        if events.is_readable(key) {
            poller[key].try_recv().unwrap().unwrap();
            received += 1;
        }
    }
}

#[test]
fn a_poller_keeps_both_directions_moving() {
    let (ctx, _watchdog) = setup();
    let (dealer, router) = echoed(&ctx);
    exchange_in_a_poller(dealer);
    exchange_in_a_poller(router);
}

fn exchange_in_a_reactor<K: Sends + Receives>(socket: Socket<K>) {
    fn pump<K: Sends>(
        cx: &mut Reactor<usize>,
        key: Key<Socket<K>>,
        mut left: usize,
    ) -> HandlerResult {
        while left > 0 && cx[key].try_send(["A", "x"]).is_ok() {
            left -= 1;
        }
        if left > 0 {
            cx.when_writable(key, move |_, cx| pump(cx, key, left));
        }
        Ok(())
    }
    let mut reactor = Reactor::new().unwrap();
    let key = reactor.add(socket).unwrap();
    reactor.on_message(key, |received: &mut usize, cx, _| {
        *received += 1;
        if *received == MESSAGES {
            cx.stop();
        }
        Ok(())
    });
    pump(&mut reactor, key, MESSAGES).unwrap();
    assert_eq!(reactor.run(&mut 0).unwrap(), Exit::Stopped);
}

#[test]
fn a_reactor_keeps_both_directions_moving() {
    let (ctx, _watchdog) = setup();
    let (dealer, router) = echoed(&ctx);
    exchange_in_a_reactor(dealer);
    exchange_in_a_reactor(router);
}

/// A poller that has taken its first edge, and whose send to the full peer has then been refused.
fn awaiting_room_for_a(router: Router) -> (Poller, Key<Router>) {
    let mut poller = Poller::new().unwrap();
    let key = poller.add(router).unwrap();
    poller.watch_writable(key, true);
    poller.wait_timeout(Duration::ZERO).unwrap();
    poller[key].try_send(["A", "x"]).unwrap_err();
    (poller, key)
}

#[test]
fn room_is_reported_though_a_receive_consumed_its_signal() {
    let (ctx, _watchdog) = setup();
    let (router, [mut full, _idle]) = router_with_a_full_peer(&ctx);
    let (mut poller, key) = awaiting_room_for_a(router);

    full.recv().unwrap();
    assert_eq!(poller[key].try_recv().unwrap(), None);
    assert!(poller.wait_timeout(PATIENCE).unwrap().is_writable(key));
    poller[key].try_send(["A", "x"]).unwrap();
}

#[cfg(vendored)]
#[test]
fn commands_are_counted() {
    use zmqkit::zloop::Source;
    let (ctx, _watchdog) = setup();
    let (mut router, [mut full, _idle]) = router_with_a_full_peer(&ctx);
    assert_eq!(router.try_recv().unwrap(), None);
    assert_eq!((router.is_writable().unwrap(), router.ask_again_in()), (false, None));
    full.recv().unwrap();
    assert_eq!(router.try_recv().unwrap(), None);
    assert!(router.is_writable().unwrap());
}

#[test]
fn a_socket_that_inherits_the_descriptor_of_the_one_it_replaces_is_heard() {
    use zmqkit::zloop::Source;
    isolated(|| {
        let (ctx, mut poller) = (Context::new().unwrap(), Poller::new().unwrap());
        let key = poller.add(Pull::new(&ctx).unwrap()).unwrap();
        let number = poller[key].descriptor();
        poller[key] = Pull::new(&ctx).unwrap();
        // libzmq closes a socket's descriptor on another thread, a little later.
        for _ in 0..100 {
            std::thread::sleep(Duration::from_millis(5));
            poller[key] = Pull::new(&ctx).unwrap();
            if poller[key].descriptor() == number {
                break;
            }
        }
        poller[key].bind("inproc://heir").unwrap();
        assert!(poller.wait_timeout(Duration::ZERO).unwrap().is_empty());
        Push::connect(&ctx, "inproc://heir").unwrap().send("x").unwrap();
        assert!(poller.wait_timeout(PATIENCE).unwrap().is_readable(key));
    });
}

#[test]
fn room_for_one_peer_is_reported_though_a_send_to_another_is_refused() {
    for sees_the_edge in [false, true] {
        let (ctx, _watchdog) = setup();
        let (mut router, [mut full, _also_full]) = router_with_a_full_peer(&ctx);
        fill(&mut router, ["B", "x"]);
        let (mut poller, key) = awaiting_room_for_a(router);

        full.recv().unwrap();
        if sees_the_edge {
            zmqkit::zloop::Source::woken(&mut poller[key]);
        }
        poller[key].try_send(["B", "x"]).unwrap_err();
        assert!(poller.wait_timeout(PATIENCE).unwrap().is_writable(key));
        poller[key].try_send(["A", "x"]).unwrap();
    }
}
