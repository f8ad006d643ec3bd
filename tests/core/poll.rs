//! Waiting on borrowed sockets.

use std::time::{Duration, Instant};

use zmqkit::{Actor, Dealer, ErrorKind, PollItem, Pull, Push, Router, SocketEventKind, poll};

use crate::common::{ANY_PORT, MOMENT, fill, setup, spawn_until_asleep};

#[test]
fn it_wakes_for_input_and_reports_every_socket_that_has_some() {
    let (ctx, _watchdog) = setup();
    let mut pulls = [(); 5].map(|()| Pull::bind(&ctx, ANY_PORT).unwrap());
    let mut pushes = pulls.each_ref().map(|pull| Push::connect(&ctx, pull.endpoint()).unwrap());
    let start = Instant::now();
    assert!(poll(pulls.iter_mut().map(PollItem::readable), MOMENT).unwrap().is_empty());
    assert!(start.elapsed() >= MOMENT);

    let waiter = spawn_until_asleep(move || {
        assert!(poll(pulls.iter_mut().map(PollItem::readable), None).unwrap().is_readable(3));
        pulls
    });
    pushes[3].send(["a", "b"]).unwrap();
    let mut pulls = waiter.join().unwrap();
    pushes[1].send("c").unwrap();
    poll([PollItem::readable(&mut pulls[1])], Duration::MAX).unwrap();

    let ready = poll(pulls.iter_mut().map(PollItem::readable), Duration::ZERO).unwrap();
    assert_eq!((0..9).filter(|&index| ready.is_readable(index)).collect::<Vec<_>>(), [1, 3]);
    assert_eq!(pulls[3].recv().unwrap(), ["a", "b"]);
}

#[test]
fn it_wakes_for_room() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::builder(&ctx).mandatory(true).hwm(1).bind("inproc://room").unwrap();
    let mut dealer = Dealer::builder(&ctx).identity("d").hwm(1).connect("inproc://room").unwrap();
    let queued = fill(&mut router, ["d", "x"]);
    // The system's libzmq cannot rule out room, so there a send is worth trying now and then.
    #[cfg(vendored)]
    assert!(poll([PollItem::writable(&mut router)], MOMENT).unwrap().is_empty());

    let waiter = spawn_until_asleep(move || {
        loop {
            let ready = poll([PollItem::readable_or_writable(&mut router)], None).unwrap();
            assert!(ready.is_writable(0) && !ready.is_readable(0));
            if router.try_send(["d", "last"]).is_ok() {
                return router;
            }
        }
    });
    (0..queued).for_each(|_| drop(dealer.recv().unwrap()));
    let _router = waiter.join().unwrap();
    assert_eq!(dealer.recv().unwrap(), "last");
}

#[test]
fn room_is_found_after_a_receive_has_consumed_its_signal() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::builder(&ctx).mandatory(true).hwm(1).bind("inproc://room").unwrap();
    let mut dealer = Dealer::builder(&ctx).identity("d").hwm(1).connect("inproc://room").unwrap();
    (0..fill(&mut router, ["d", "x"])).for_each(|_| drop(dealer.recv().unwrap()));
    assert_eq!(router.try_recv().unwrap(), None);
    assert!(poll([PollItem::writable(&mut router)], None).unwrap().is_writable(0));
    router.try_send(["d", "x"]).unwrap();
}

#[test]
fn a_wait_that_cannot_succeed_is_an_error() {
    let (ctx, _watchdog) = setup();
    assert_eq!(poll([], None).unwrap_err().kind(), ErrorKind::InvalidInput);
    assert!(poll([], MOMENT).unwrap().is_empty());
    let mut push = Push::new(&ctx).unwrap().into_any();
    assert_eq!(
        poll([PollItem::readable(&mut push)], None).unwrap_err().kind(),
        ErrorKind::Unsupported
    );

    let actor = Actor::spawn(&ctx, |start| {
        let mut pull = Pull::new(start.context())?;
        let _pipe = start.ready();
        Ok(poll([PollItem::readable(&mut pull)], None).unwrap_err().kind())
    });
    assert_eq!(actor.unwrap().stop().unwrap(), Some(ErrorKind::Interrupted));

    let waiter = spawn_until_asleep(move || poll([PollItem::writable(&mut push)], None));
    ctx.shutdown();
    assert_eq!(waiter.join().unwrap().unwrap_err().kind(), ErrorKind::Terminated);
}

#[test]
fn it_wakes_for_a_monitor_and_reports_one_that_has_ended() {
    let (ctx, _watchdog) = setup();
    let mut pull = Pull::bind(&ctx, ANY_PORT).unwrap();
    let (mut monitor, endpoint) = (pull.monitor().unwrap(), pull.endpoint().to_owned());
    assert!(poll([PollItem::monitor(&mut monitor)], MOMENT).unwrap().is_empty());

    let waiter = spawn_until_asleep(move || {
        let ready = poll([PollItem::readable(&mut pull), PollItem::monitor(&mut monitor)], None);
        assert!(ready.is_ok_and(|ready| !ready.is_readable(0) && ready.is_readable(1)));
        monitor
    });
    let _push = Push::connect(&ctx, endpoint).unwrap();
    let mut monitor = waiter.join().unwrap();
    assert_eq!(monitor.try_recv().unwrap().unwrap().kind, SocketEventKind::Accepted);

    let end = loop {
        assert!(poll([PollItem::monitor(&mut monitor)], None).unwrap().is_readable(0));
        match monitor.try_recv() {
            Ok(event) => assert!(event.is_some()),
            Err(error) => break error,
        }
    };
    assert_eq!(end.kind(), ErrorKind::Closed);
}
