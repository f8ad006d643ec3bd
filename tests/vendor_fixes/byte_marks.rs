use std::sync::Arc;
use std::thread;

use zmqkit::{Dealer, ErrorKind, Frame, Pub, Pull, Push, Router, Sub, XPub};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, fill, ipc};
use crate::counters::{await_stats, size};
use crate::ends::{Log, each_wiring};
use crate::support::{RawServer, brisk, next, scene, settle};

#[test]
fn whichever_mark_is_met_first_holds() {
    scene(|ctx, dir| {
        let builder = brisk(ctx).send_hwm(20).send_hwm_bytes(1000);
        for (len, room) in [(100, 10), (101, 10), (99, 11), (10, 20), (5000, 1)] {
            let mut push: Push = builder.connect(ipc(dir, "nobody")).unwrap();
            assert_eq!(fill(&mut push, vec![0; len]), room, "{len} bytes");
        }
        let mut push: Push = builder.connect(ipc(dir, "nobody")).unwrap();
        assert_eq!(fill(&mut push, [[0; 300]; 3]), 2);
        assert_eq!(size(push.stats().send_queue), (2, 1800));
    });
}

#[test]
fn over_inproc_the_marks_that_are_set_add_up_whoever_comes_first() {
    scene(|ctx, _| {
        let marks = [(Some(300), Some(500), 8), (Some(300), None, 3), (None, Some(500), 5)];
        for (index, (send, recv, room)) in marks.repeat(2).into_iter().enumerate() {
            let (name, connects_first) = (format!("inproc://{index}"), index >= marks.len());
            let connect = || Push::builder(ctx).send_hwm_bytes(send).connect(&name).unwrap();
            let mut early = connects_first.then(connect);
            let sent = early.iter_mut().map(|push| push.send([[0; 100]]).unwrap()).count();
            let mut pull = Pull::builder(ctx).recv_hwm_bytes(recv).bind(&name).unwrap();
            let mut push = early.unwrap_or_else(connect);
            assert_eq!(sent + fill(&mut push, [[0; 100]]), room);
            (0..room).for_each(|_| drop(next(&mut pull)));
            assert!(fill(&mut push, [[0; 100]]) >= room / 2);
        }
    });
}

#[test]
fn traffic_of_any_size_goes_on_through_small_marks() {
    each_wiring(|ctx, wiring| {
        for (each, total) in [(Some(1), None), (Some(3000), None), (None, Some(3000))] {
            let push = Push::builder(ctx).send_hwm_bytes(each).send_hwm_total_bytes(total);
            let pull = Pull::builder(ctx).recv_hwm_bytes(each).recv_hwm_total_bytes(total);
            let (mut push, mut pull) = (push.build().unwrap(), pull.build().unwrap());
            wiring.join(&mut push, &mut pull);
            let lengths = (0..300).map(|index| [0, 1, 700, 9000, 64][index % 5] + index % 3);
            let sent = lengths.clone();
            thread::scope(|scope| {
                scope.spawn(move || sent.for_each(|len| push.send(("", vec![7; len])).unwrap()));
                lengths.for_each(|len| assert_eq!(next(&mut pull)[1].len(), len));
            });
        }
    });
}

#[test]
fn a_full_peer_makes_each_kind_do_as_at_its_mark_in_messages() {
    scene(|ctx, _| {
        let router = Router::builder(ctx).send_hwm_bytes(10).mandatory(true);
        let mut router = router.bind("inproc://router").unwrap();
        let mut peer = Dealer::builder(ctx).identity("A").connect("inproc://router").unwrap();
        assert_eq!(fill(&mut router, ["A", "12345"]), 2);
        assert_eq!(router.try_send(["A", ""]).unwrap_err().kind(), ErrorKind::WouldBlock);
        next(&mut peer);
        router.send_timeout(["A", "12345"], PATIENCE).unwrap();

        for (no_drop, accepted, dropped) in [(false, 5, 6), (true, 2, 0)] {
            let publisher = Pub::builder(ctx).send_hwm_bytes(10).no_drop(no_drop);
            let mut publisher = publisher.bind(format!("inproc://{no_drop}")).unwrap();
            let sub = Sub::builder(ctx).subscribe("");
            let _subs = [(); 2].map(|()| sub.connect(publisher.endpoint()).unwrap());
            let sends = [(); 5].map(|()| publisher.try_send(["123", "45"]));
            assert_eq!(sends.iter().flatten().count(), accepted);
            assert_eq!(publisher.stats().send_drops.unwrap().peer_full, dropped);
        }
    });
}

#[test]
fn forty_senders_share_one_total() {
    const TOTAL: u64 = 1 << 20;
    const LEN: u64 = 10_000;
    scene(|ctx, _| {
        let mut pull =
            Pull::builder(ctx).recv_hwm_total_bytes(TOTAL as usize).bind(ANY_PORT).unwrap();
        let mut senders = [(); 40].map(|()| Push::connect(ctx, pull.endpoint()).unwrap());
        for sender in &mut senders {
            (0..50).for_each(|_| sender.send(vec![0; LEN as usize]).unwrap());
        }
        await_stats(&pull, |stats| size(stats.recv_queue).1 >= TOTAL);
        for index in 0..40 * 50 {
            if index % 500 == 0 {
                settle(ctx);
                let (_, held) = size(pull.stats().recv_queue);
                assert!(held <= TOTAL + 40 * LEN, "{held}");
            }
            next(&mut pull);
        }
    });
}

#[test]
fn a_stuck_subscriber_leaves_some_of_the_total_and_gives_it_all_back() {
    scene(|ctx, _| {
        let publisher = XPub::builder(ctx).send_hwm_total_bytes(80_000);
        let mut publisher = publisher.bind("inproc://frames").unwrap();
        let subscribe = |to| Sub::builder(ctx).subscribe(to).connect("inproc://frames").unwrap();
        let handle = publisher.stats_handle();
        let mut room_for = |topic: &str| {
            publisher.wait_for_subscribers_to(topic, 1, PATIENCE).unwrap();
            let before = size(publisher.stats().send_queue).0;
            (0..200).for_each(|_| publisher.send((topic, vec![0; 999])).unwrap());
            size(publisher.stats().send_queue).0 - before
        };
        let stuck = [subscribe("a"), subscribe("b")];
        assert_eq!([room_for("a"), room_for("b")], [70, 9]);
        drop(stuck);
        while handle.stats().send_drops.unwrap().disconnected < 79 {
            thread::sleep(MOMENT);
        }
        let _third = subscribe("c");
        assert_eq!(room_for("c"), 70);
    });
}

#[test]
fn a_queue_that_passes_256_mib_warns_once() {
    scene(|ctx, dir| {
        let log = Log::capture();
        let body: Arc<[u8]> = vec![0; 1 << 20].into();
        let _stuck = RawServer::bind(dir, "stuck");
        let [_bounded, push] = [Some(700 << 20), None].map(|mark| {
            let mut push: Push =
                brisk(ctx).send_hwm_bytes(mark).connect(ipc(dir, "stuck")).unwrap();
            (0..600).for_each(|_| push.send(Frame::from(body.clone())).unwrap());
            push
        });
        Router::new(ctx).unwrap().send(["nobody", "the next warning"]).unwrap();
        let warning = "a queue has passed 256 MiB; `send_hwm_bytes` would bound it";
        assert_eq!(log.next(), format!("WARN PUSH at {}: {warning}", push.endpoint()));
        assert!(log.next().starts_with("WARN ROUTER: dropped a message"));
    });
}
