//! A caller gets the reply to its own request, or none.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use zmqkit::patterns::{
    AsyncClient, AsyncWorker, Balancer, BinaryStar, Client, Majordomo, Peering, Role, Worker,
};
use zmqkit::{Context, Dealer, Msg, Req, Router, SocketEventKind, XPub, libzmq};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::{NEVER, await_stats, await_that, next, req, reserve, serve};

const FRONT: &str = "inproc://front";
const BACK: &str = "inproc://back";

#[test]
fn a_balancer_passes_on_only_the_reply_to_a_job_that_it_gave_that_worker() {
    for has_peers in [false, true] {
        let (ctx, _watchdog) = setup();
        let (stats, _broker): (Box<dyn Fn() -> _>, _) = if has_peers {
            let broker = Peering::bind(&ctx, "A", FRONT, BACK, ANY_PORT, ANY_PORT).unwrap();
            let handle = broker.handle();
            (Box::new(move || handle.stats().balancer), broker.spawn().unwrap())
        } else {
            let broker = Balancer::bind(&ctx, FRONT, BACK).unwrap();
            let handle = broker.handle();
            (Box::new(move || handle.stats()), broker.spawn().unwrap())
        };
        let mut clients = ["bob", "carol"].map(|name| {
            let (before, client) = (stats().requests, req(&ctx, name, FRONT, "work"));
            await_that(&stats, |stats| stats.requests > before);
            client
        });

        // A worker that outlived the last broker finishes its job, and then greets.
        let mut worker = Dealer::connect(&ctx, BACK).unwrap();
        worker.send(["", "bob", "", "for the last broker's bob"]).unwrap();
        worker.send(["", "READY"]).unwrap();
        for (client, name) in clients.iter_mut().zip(["bob", "carol"]) {
            assert_eq!(next(&mut worker), ["", name, "", "work"]);
            worker.send(["", name, "", name]).unwrap();
            assert_eq!(next(client), name);
        }
        worker.send(["", "carol", "", "again"]).unwrap();
        await_that(&stats, |stats| stats.dropped_replies == 2);
    }
}

#[test]
fn a_majordomo_worker_cannot_answer_a_client_that_it_was_not_given() {
    let (ctx, _watchdog) = setup();
    let broker = Majordomo::bind(&ctx, FRONT).unwrap().worker_heartbeat(NEVER);
    let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
    let mut bob = req(&ctx, "bob", FRONT, ["MDPC01", "tea", "please"]);
    let [mut coffee, mut tea] = ["coffee", "tea"].map(|service| {
        let mut worker = Dealer::connect(&ctx, FRONT).unwrap();
        worker.send(["", "MDPW01", "\x01", service]).unwrap();
        worker
    });
    next(&mut tea);
    coffee.send(["", "MDPW01", "\x03", "bob", "", "coffee"]).unwrap();
    await_that(|| handle.stats().balancer, |stats| stats.dropped_replies == 1);
    tea.send(["", "MDPW01", "\x03", "bob", "", "tea"]).unwrap();
    assert_eq!(next(&mut bob), ["MDPC01", "tea", "tea"]);
}

#[test]
fn a_reply_goes_to_no_successor_of_the_connection_that_asked() {
    let (ctx, _watchdog) = setup();
    for handover in handovers() {
        let frontend = (Router::builder(&ctx).handover(handover), ANY_PORT);
        let broker = Balancer::bind(&ctx, frontend, ANY_PORT).unwrap();
        let front = broker.frontend_endpoint().to_owned();
        let mut worker = req(&ctx, "worker", broker.backend_endpoint(), "READY");
        let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
        let first = req(&ctx, "bob", &front, "first");
        let late = next(&mut worker);
        drop(first);
        let mut second = req(&ctx, "bob", &front, "second");
        await_stats(&handle, |stats| stats.requests == 2);
        worker.send(late).unwrap();
        serve(&mut worker, "for the second");
        assert_eq!(next(&mut second), "for the second");
    }
}

/// Without handover, the system's libzmq ignores a successor that comes too soon.
fn handovers() -> impl Iterator<Item = bool> {
    [true, false].into_iter().filter(|&on| on || libzmq::is_vendored())
}

#[test]
fn a_majordomo_reply_goes_to_no_successor_of_the_connection_that_asked() {
    for handover in handovers() {
        let (ctx, _watchdog) = setup();
        let broker = Majordomo::bind(&ctx, (Router::builder(&ctx).handover(handover), ANY_PORT));
        let broker = broker.unwrap().worker_heartbeat(NEVER);
        let (endpoint, handle) = (broker.endpoint().to_owned(), broker.handle());
        let (_broker, mut worker) =
            (broker.spawn().unwrap(), Dealer::connect(&ctx, &endpoint).unwrap());
        worker.send(["", "MDPW01", "\x01", "tea"]).unwrap();
        let first = req(&ctx, "bob", &endpoint, ["MDPC01", "tea", "first"]);
        next(&mut worker);
        drop(first);
        let mut second = req(&ctx, "bob", &endpoint, ["MDPC01", "tea", "second"]);
        await_stats(&handle, |stats| stats.balancer.requests == 2);
        worker.send(["", "MDPW01", "\x03", "bob", "", "for the first"]).unwrap();
        next(&mut worker);
        worker.send(["", "MDPW01", "\x03", "bob", "", "for the second"]).unwrap();
        assert_eq!(next(&mut second), ["MDPC01", "tea", "for the second"]);
    }
}

#[test]
fn a_binary_star_reply_goes_to_no_successor_of_the_connection_that_asked() {
    for handover in handovers() {
        let (ctx, _watchdog) = setup();
        let ((begin, begun), (finish, finished)) = (mpsc::channel(), mpsc::channel());
        let mut peer = XPub::bind(&ctx, "inproc://peer").unwrap();
        let (port, frontend) = (reserve(), Router::builder(&ctx).handover(handover));
        let frontend = (frontend, &port.endpoint);
        let job = move |request: Msg| {
            begin.send(())?;
            Ok(finished.recv().map(|()| request)?)
        };
        let server =
            BinaryStar::bind(&ctx, Role::Primary, frontend, ANY_PORT, peer.endpoint(), job);
        let server = server.unwrap().heartbeat(NEVER);
        let (handle, _server) = (server.handle(), server.spawn().unwrap());
        next(&mut peer);
        peer.send("BACKUP").unwrap();
        await_stats(&handle, |stats| stats.heartbeats == 1);

        let ask = |request: &str| {
            // With a context of its own, its connection is closed when its drop returns.
            let own = Context::new().unwrap();
            let mut client =
                Req::builder(&own).identity("bob").linger(Duration::ZERO).build().unwrap();
            let mut monitor = client.monitor().unwrap();
            client.connect(&port.endpoint).unwrap();
            client.send(request).unwrap();
            while monitor.recv().unwrap().kind != SocketEventKind::HandshakeSucceeded {}
            (client, own)
        };
        let first = ask("first");
        begun.recv().unwrap();
        drop(first);
        let mut second = ask("second");
        (0..2).for_each(|_| finish.send(()).unwrap());
        assert_eq!(next(&mut second.0), "second", "with handover {handover}");
    }
}

#[test]
fn a_client_that_correlates_takes_no_reply_of_an_earlier_call_or_run() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::builder(&ctx).handover(true).bind(ANY_PORT).unwrap();
    let named = (Req::builder(&ctx).identity("bob").correlate(true), server.endpoint().to_owned());
    let mut earlier = Vec::new();
    for _run in 0..2 {
        let mut client = Client::connect(&ctx, named.clone()).unwrap().timeout(PATIENCE);
        let asking = thread::spawn(move || [(); 2].map(|()| client.request("ask").unwrap()));
        for _call in 0..2 {
            let mut request = next(&mut server);
            earlier.iter().for_each(|late| server.send(late).unwrap());
            request.set_body("late");
            earlier.push(request.clone());
            request.set_body("right");
            server.send(request).unwrap();
        }
        assert_eq!(asking.join().unwrap(), ["right"; 2]);
    }
}

#[test]
fn a_client_sends_a_number_only_when_told_to_and_never_to_majordomo() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, FRONT).unwrap();
    let ask = |builder, request: &[&str]| {
        let client = Client::connect(&ctx, (builder, FRONT)).unwrap();
        client
            .timeout(MOMENT)
            .attempts(1)
            .request(Msg::from_iter(request.iter().copied()))
            .unwrap_err();
    };
    ask(Req::builder(&ctx).identity("a").correlate(true), &["MDPC01", "tea", "please"]);
    assert_eq!(next(&mut server), ["a", "", "MDPC01", "tea", "please"]);
    ask(Req::builder(&ctx).identity("b"), &["plain"]);
    assert_eq!(next(&mut server), ["b", "", "plain"]);
}

#[tokio::test]
async fn async_clients_do_not_repeat_each_others_numbers() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, FRONT).unwrap().into_async().unwrap();
    let mut numbers = Vec::new();
    for _run in 0..2 {
        let client = AsyncClient::connect(&ctx, FRONT).unwrap().timeout(NEVER);
        tokio::select! {
            request = server.recv() => numbers.push(request.unwrap()[1].to_vec()),
            reply = client.request("ask") => panic!("{reply:?}"),
        }
    }
    assert_ne!(numbers[0], numbers[1]);
}

#[tokio::test]
async fn an_async_client_sends_eight_bytes_that_are_the_same_in_each_attempt() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, FRONT).unwrap().into_async().unwrap();
    let client = AsyncClient::connect(&ctx, FRONT).unwrap().timeout(MOMENT).attempts(None);
    let (reply, ()) = tokio::join!(client.request("ask"), async {
        let (first, second) = (server.recv().await.unwrap(), server.recv().await.unwrap());
        assert_eq!((first[1].len(), &first), (8, &second));
        server.send(second).await.unwrap();
    });
    assert_eq!(reply.unwrap(), "ask");
}

#[test]
fn a_workers_doubled_reply_does_not_pass_for_that_to_a_retry() {
    let (ctx, _watchdog) = setup();
    let broker = Balancer::bind(&ctx, FRONT, BACK).unwrap();
    let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
    let (mut client, stamp) =
        (Dealer::connect(&ctx, FRONT).unwrap(), [0x7F, 0xFB, 0, 0, 0, 0, 0x1F, 0xFF]);
    (0..2).for_each(|_| client.send((stamp, "", "attempt")).unwrap());
    await_stats(&handle, |stats| stats.waiting_requests == 2);
    let mut worker = Dealer::connect(&ctx, BACK).unwrap();
    worker.send(["", "READY"]).unwrap();
    let reply = next(&mut worker);
    (0..2).for_each(|_| worker.send(&reply).unwrap());
    assert_eq!(next(&mut client).text(), "attempt");
    await_stats(&handle, |stats| stats.dropped_replies == 1);
}

#[test]
fn a_worker_gives_the_next_broker_no_reply_to_the_last_ones_jobs() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for is_async in [false, true] {
        let ((ctx, _watchdog), port) = (setup(), reserve());
        let (finish, finished) = zmqkit::crossbeam_channel::unbounded::<()>();
        let (begin, begun) = mpsc::channel();
        let job = move |request: Msg| {
            begin.send(())?;
            Ok(finished.recv().map(|()| request)?)
        };
        let mut _thread = None;
        let handle = if is_async {
            let worker = AsyncWorker::connect(&ctx, &port.endpoint, move |request| {
                std::future::ready(tokio::task::block_in_place(|| job(request)))
            });
            let worker = worker.unwrap().concurrency(1);
            let handle = worker.handle();
            runtime.spawn(worker.run());
            handle
        } else {
            let worker = Worker::connect(&ctx, &port.endpoint, job).unwrap();
            let handle = worker.handle();
            _thread = Some(worker.spawn().unwrap());
            handle
        };
        let start_broker = || {
            let mut broker = Router::new(&Context::new().unwrap()).unwrap();
            let mut monitor = broker.monitor().unwrap();
            broker.bind(&port.endpoint).unwrap();
            while monitor.recv().unwrap().kind != SocketEventKind::HandshakeSucceeded {}
            broker
        };
        let greeter = |broker: &mut Router| {
            let mut greeting = next(broker);
            assert_eq!(greeting.text(), "READY");
            greeting.pop().unwrap()
        };
        let mut old = start_broker();
        let name = greeter(&mut old);
        ["served", "unread"]
            .iter()
            .for_each(|body| old.send((&name, "", "alice", "", *body)).unwrap());
        begun.recv().unwrap();
        drop(old);

        let mut new = start_broker();
        (0..2).for_each(|_| finish.send(()).unwrap());
        let name = greeter(&mut new);
        new.send((&name, "", "bob", "", "fresh")).unwrap();
        assert_eq!(next(&mut new).text(), "fresh");
        assert_eq!(handle.stats().dropped_replies, 2);
        handle.stop();
    }
}

#[test]
fn a_peer_cannot_answer_a_request_that_it_was_not_given() {
    let (ctx, _watchdog) = setup();
    let mut cloud = Router::builder(&ctx).identity("B").bind("inproc://cloud").unwrap();
    let mut state = XPub::bind(&ctx, "inproc://state").unwrap();
    let broker = Peering::bind(&ctx, "A", FRONT, BACK, ANY_PORT, ANY_PORT).unwrap();
    let broker = broker.peer("B", cloud.endpoint(), state.endpoint()).unwrap().peer_timeout(NEVER);
    let (handle, _broker) = (broker.handle(), broker.spawn().unwrap());
    let mut bob = req(&ctx, "bob", FRONT, "work");
    await_stats(&handle, |stats| stats.balancer.waiting_requests == 1);
    cloud.send(["A", "bob", "", "for the last broker's bob"]).unwrap();
    await_stats(&handle, |stats| stats.balancer.malformed == 1);

    next(&mut state);
    state.send(["B", "1"]).unwrap();
    let request = next(&mut cloud);
    cloud.send(request).unwrap();
    assert_eq!(next(&mut bob), "work");
}

#[test]
fn another_contexts_shutdown_in_a_handler_ends_no_worker() {
    let ((ctx, _watchdog), other) = (setup(), Context::new().unwrap());
    let mut audit = Dealer::connect(&other, "inproc://audit").unwrap();
    other.shutdown();
    let _broker = Balancer::bind(&ctx, FRONT, BACK).unwrap().spawn().unwrap();
    let worker = Worker::connect(&ctx, BACK, move |request| {
        if request == "audited" {
            audit.recv()?;
        }
        Ok(request)
    });
    let (handle, _worker) = worker.map(|it| (it.handle(), it.spawn().unwrap())).unwrap();
    let _unlucky = req(&ctx, "unlucky", FRONT, "audited");
    await_stats(&handle, |stats| stats.failed == 1);
    assert_eq!(next(&mut req(&ctx, "next", FRONT, "plain")), "plain");
}
