//! The balancer and its workers.

use std::thread;

use zmqkit::patterns::{Balancer, BalancerStats, Client, ServiceHandle, Worker};
use zmqkit::{Actor, Context, Dealer, Exit, Msg, Router, libzmq};

use crate::common::{ANY_PORT, PATIENCE, setup};
use crate::support::{await_stats, next, req, reserve, serve};

struct Running {
    front: String,
    back: String,
    handle: ServiceHandle<BalancerStats>,
    _actor: Actor<Exit>,
}

fn run(balancer: zmqkit::Result<Balancer>) -> Running {
    let balancer = balancer.unwrap();
    let (front, back) = (balancer.frontend_endpoint().into(), balancer.backend_endpoint().into());
    Running { front, back, handle: balancer.handle(), _actor: balancer.spawn().unwrap() }
}

impl Running {
    fn join(&self, ctx: &Context, name: &str, greeting: &str) -> zmqkit::Req {
        let before = self.handle.stats().idle_workers;
        let worker = req(ctx, name, &self.back, greeting);
        await_stats(&self.handle, |stats| stats.idle_workers > before);
        worker
    }
}

#[test]
fn the_longest_idle_worker_goes_first_whatever_its_greeting() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    let mut workers = [("a", "READY"), ("b", "\x01"), ("c", "")]
        .map(|(name, greeting)| broker.join(&ctx, name, greeting));

    // A client named like a greeting must not be taken for one.
    let mut client = req(&ctx, "READY", &broker.front, ["two", "", "parts"]);
    for turn in 0..7 {
        assert_eq!(serve(&mut workers[turn % 3], ""), ["READY", "", "two", "", "parts"]);
        assert_eq!(next(&mut client), "");
        client.send(["two", "", "parts"]).unwrap();
    }
    assert_eq!(broker.handle.stats().replies, 7);
}

#[test]
fn a_request_passes_over_workers_that_left_and_waits_if_all_have() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    // With a context of its own, a worker's connection is closed when its drop returns.
    let come_and_go = |name| {
        let before = broker.handle.stats().departed_workers;
        drop(broker.join(&Context::new().unwrap(), name, "READY"));
        // The system's libzmq does not tell.
        await_stats(&broker.handle, |stats| {
            stats.departed_workers > before || !libzmq::is_vendored()
        });
    };
    come_and_go("gone");
    let mut stays = broker.join(&ctx, "stays", "READY");
    let _first = req(&ctx, "first", &broker.front, "1");
    assert_eq!(next(&mut stays), ["first", "", "1"]);

    come_and_go("gone too");
    let mut witness = Dealer::connect(&ctx, &broker.back).unwrap();
    witness.send("malformed").unwrap();
    await_stats(&broker.handle, |stats| stats.malformed == 1);
    let mut second = req(&ctx, "second", &broker.front, "2");
    await_stats(&broker.handle, |stats| stats.departed_workers == 2);

    assert_eq!(serve(&mut req(&ctx, "late", &broker.back, "READY"), "OK"), ["second", "", "2"]);
    assert_eq!(next(&mut second), "OK");
}

#[test]
fn a_worker_that_has_left_counts_as_idle_until_its_turn_and_once_if_it_returns() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    let await_counts = |idle, connected| {
        // The system's libzmq does not tell who has left.
        let available = if libzmq::is_vendored() { connected } else { idle };
        await_stats(&broker.handle, |it| {
            (it.idle_workers, it.available_workers) == (idle, available)
        });
    };
    let come_and_go = |name| drop(broker.join(&Context::new().unwrap(), name, "READY"));
    come_and_go("before");
    let mut stays = broker.join(&ctx, "stays", "READY");
    come_and_go("after");
    await_counts(3, 1);

    let _client = req(&ctx, "client", &broker.front, "work");
    serve(&mut stays, "OK");
    await_stats(&broker.handle, |stats| stats.replies == 1);
    await_counts(2, 1);
    let _back = req(&ctx, "after", &broker.back, "READY");
    await_counts(2, 2);
}

#[test]
fn a_worker_that_greets_again_is_queued_once() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    let mut eager = Dealer::connect(&ctx, &broker.back).unwrap();
    (0..1000).for_each(|_| eager.send(["", "READY"]).unwrap());
    eager.send("malformed").unwrap();
    assert_eq!(await_stats(&broker.handle, |stats| stats.malformed == 1).idle_workers, 1);
}

#[test]
fn malformed_messages_cost_no_worker() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    let mut worker = broker.join(&ctx, "only", "READY");
    let mut client = Dealer::builder(&ctx).identity("c").connect(&broker.front).unwrap();
    let malformed: [Msg; 4] = ["".into(), "bare".into(), ["a", "b"].into(), ["hop", ""].into()];
    malformed.into_iter().for_each(|msg| client.send(msg).unwrap());

    for bad_reply in [["no", "envelope"], ["", "no address"], ["c", ""]] {
        client.send(["", "sound"]).unwrap();
        assert_eq!(next(&mut worker), ["c", "", "sound"]);
        worker.send(bad_reply).unwrap();
    }
    client.send(["hop", "", "last"]).unwrap();
    serve(&mut worker, "OK");
    assert_eq!(next(&mut client), ["hop", "", "OK"]);
    assert_eq!(broker.handle.stats().malformed, 7);
}

#[test]
fn a_client_that_never_reads_holds_up_no_other() {
    let (ctx, _watchdog) = setup();
    let small = Router::builder(&ctx).send_hwm(1);
    let broker = run(Balancer::bind(&ctx, (small, "inproc://front"), "inproc://back"));
    let _worker = Worker::connect(&ctx, &broker.back, Ok).unwrap().spawn().unwrap();
    let mut deaf = Dealer::builder(&ctx).recv_hwm(1).connect(&broker.front).unwrap();
    (0..100).for_each(|_| deaf.send(["", "ignored"]).unwrap());

    await_stats(&broker.handle, |stats| stats.dropped_replies == 98);
    assert_eq!(next(&mut req(&ctx, "other", &broker.front, "mine")), "mine");
}

#[test]
fn many_clients_each_get_their_own_replies() {
    let (ctx, _watchdog) = setup();
    let broker = run(Balancer::bind(&ctx, ANY_PORT, ANY_PORT));
    let _workers = [(); 3].map(|()| Worker::connect(&ctx, &broker.back, Ok).unwrap().spawn());
    thread::scope(|scope| {
        for name in 0..20 {
            let mut client = Client::connect(&ctx, &broker.front).unwrap().timeout(PATIENCE);
            scope.spawn(move || {
                for request in (0..50).map(|number| format!("{name}/{number}")) {
                    assert_eq!(client.request(&request).unwrap(), request);
                }
            });
        }
    });
    let stats = broker.handle.stats();
    assert_eq!((stats.requests, stats.replies, stats.dropped_replies), (1000, 1000, 0));
}

#[test]
fn a_worker_finds_a_restarted_balancer() {
    let ((ctx, _watchdog), port) = (setup(), reserve());
    let back = &port.endpoint;
    let _worker = Worker::connect(&ctx, back, |_| Ok("OK")).unwrap().spawn().unwrap();
    for _ in 0..3 {
        let broker = run(Balancer::bind(&Context::new().unwrap(), ANY_PORT, back));
        assert_eq!(next(&mut req(&ctx, "client", &broker.front, "work")), "OK");
    }
}

#[test]
fn a_worker_speaks_the_guides_frames_and_survives_malformed_requests() {
    let (ctx, _watchdog) = setup();
    let mut broker = Router::bind(&ctx, ANY_PORT).unwrap();
    let named = (Dealer::builder(&ctx).identity("w"), broker.endpoint());
    let worker = Worker::connect(&ctx, named, |_| Ok(Msg::new())).unwrap().greeting([1]);
    let (handle, _worker) = (worker.handle(), worker.spawn().unwrap());
    assert_eq!(next(&mut broker), ["w", "", "\x01"]);

    broker.send(["w", "", "no envelope"]).unwrap();
    assert_eq!(next(&mut broker), ["w", "", "\x01"]);
    broker.send(["w", "", "peer", "client", "", "work"]).unwrap();
    assert_eq!(next(&mut broker), ["w", "", "peer", "client", "", ""]);
    assert_eq!((handle.stats().requests, handle.stats().malformed), (1, 1));
}
