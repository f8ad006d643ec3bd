//! The client and the worker for tokio.

use std::sync::Arc;

use tokio::sync::Semaphore;
use tokio::task::{JoinSet, spawn_blocking};
use zmqkit::patterns::{AsyncClient, AsyncWorker, Balancer, Client, Majordomo, Worker};
use zmqkit::{Context, ErrorKind, Exit, Msg, Rep, Router};

use crate::common::{ANY_PORT, MOMENT, PATIENCE, setup};
use crate::support::{BEAT, NEVER, await_stats, reserve};

/// Has each of `tasks` clones make ten requests to an echoing server.
pub(crate) async fn echo_from_many_tasks(client: &AsyncClient, tasks: u32) {
    let mut all = JoinSet::new();
    for task in 0..tasks {
        let client = client.clone();
        all.spawn(async move {
            for text in (0..10).map(|number| format!("{task}/{number}")) {
                assert_eq!(client.request(("", &text)).await.unwrap(), ["", &text]);
            }
        });
    }
    all.join_all().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn hundreds_of_tasks_each_get_their_own_replies_from_a_balancer() {
    let (ctx, _watchdog) = setup();
    let balancer = Balancer::bind(&ctx, ANY_PORT, ANY_PORT).unwrap();
    let client = AsyncClient::connect(&ctx, balancer.frontend_endpoint()).unwrap().timeout(NEVER);
    let back = balancer.backend_endpoint();
    let _blocking = Worker::connect(&ctx, back, Ok).unwrap().spawn().unwrap();
    tokio::spawn(AsyncWorker::connect(&ctx, back, |request| async { Ok(request) }).unwrap().run());
    let _balancer = balancer.spawn().unwrap();

    echo_from_many_tasks(&client, 300).await;
    let stats = client.stats();
    assert_eq!((stats.requests, stats.replies, stats.retries), (3000, 3000, 0));
}

#[tokio::test]
async fn a_request_is_sent_again_and_gives_up_with_a_clear_error() {
    let (ctx, _watchdog) = setup();
    let mut server = Router::bind(&ctx, "inproc://server").unwrap().into_async().unwrap();
    let client = AsyncClient::connect(&ctx, "inproc://server").unwrap().timeout(MOMENT);
    let error = client.request("lost").await.unwrap_err();
    assert_eq!(error.to_string(), "no reply from inproc://server in 3 attempt(s) of 20ms");

    let client = client.attempts(None);
    let (reply, ()) = tokio::join!(client.request("found"), async {
        let mut attempts = 0;
        while attempts < 2 {
            let request = server.recv().await.unwrap();
            attempts += usize::from(request.text() == "found");
            // The late replies, and junk, must not pass for the answer.
            server.send((&request[0], "junk")).await.unwrap();
            if attempts != 1 {
                server.send(request).await.unwrap();
            }
        }
    });
    assert_eq!(reply.unwrap(), "found");
    assert_eq!(client.stats().replies, 1);
}

#[tokio::test]
async fn a_request_that_is_cancelled_before_the_server_is_up_is_never_sent() {
    let ((ctx, _watchdog), port) = (setup(), reserve());
    let client = AsyncClient::connect(&ctx, &port.endpoint).unwrap().timeout(NEVER);
    assert!(tokio::time::timeout(MOMENT, client.request("cancelled")).await.is_err());

    let mut server = Rep::bind(&ctx, &port.endpoint).unwrap().into_async().unwrap();
    let (reply, ()) = tokio::join!(client.request("wanted"), async {
        assert_eq!(server.recv().await.unwrap(), "wanted");
        server.send("here").await.unwrap();
    });
    assert_eq!(reply.unwrap(), "here");
}

#[tokio::test]
async fn requests_that_are_cancelled_behind_a_stalled_server_reach_no_later_one() {
    let ((ctx, _watchdog), port) = (setup(), reserve());
    let stalled =
        Router::builder(&zmqkit::Context::new().unwrap()).recv_hwm(1).bind(&port.endpoint);
    let mut stalled = stalled.unwrap().into_async().unwrap();
    let client = AsyncClient::connect(&ctx, &port.endpoint).unwrap().timeout(NEVER);
    // Far more than the kernel takes.
    let all = futures_util::future::join_all((0..100).map(|_| client.request(vec![0; 1 << 19])));
    tokio::select! {
        _ = all => panic!("answered"),
        first = stalled.recv() => drop(first.unwrap()),
    }
    drop(stalled);

    let mut server = Router::bind(&ctx, &port.endpoint).unwrap().into_async().unwrap();
    let client = client.timeout(5 * BEAT).attempts(None);
    tokio::select! {
        reply = client.request("wanted") => panic!("{reply:?}"),
        first = server.recv() => assert!(first.unwrap()[3] == "wanted"),
    }
}

/// A broker dates a request by its number, and would drop this one as long overdue.
#[tokio::test]
async fn a_retry_has_a_fresh_number_if_no_attempt_had_left() {
    let ((ctx, _watchdog), port) = (setup(), reserve());
    let client = AsyncClient::connect(&ctx, &port.endpoint).unwrap();
    let (hasty, patient) = (client.clone().timeout(BEAT).attempts(None), client.timeout(NEVER));
    let serve = async {
        while hasty.stats().retries == 0 {
            tokio::time::sleep(BEAT).await;
        }
        let mut server = Router::bind(&ctx, &port.endpoint).unwrap().into_async().unwrap();
        let mut stamps = [Vec::new(), Vec::new()];
        while stamps[0].len() < 2 || stamps[1].is_empty() {
            let request = server.recv().await.unwrap();
            let stamp = u64::from_be_bytes(request[1].to_array().unwrap());
            stamps[usize::from(request[3] == "later")].push(stamp >> 12);
        }
        stamps
    };
    let [retried, later] = tokio::select! {
        biased;
        reply = hasty.request("earlier") => panic!("{reply:?}"),
        reply = patient.request("later") => panic!("{reply:?}"),
        stamps = serve => stamps,
    };
    assert_eq!(retried[0], retried[1]);
    assert!(retried[0].wrapping_sub(later[0]) % (1 << 36) < 1 << 35);
}

#[tokio::test]
async fn more_requests_than_the_socket_holds_wait_their_turn() {
    let (ctx, _watchdog) = setup();
    let mut server =
        Rep::builder(&ctx).recv_hwm(1).bind("inproc://server").unwrap().into_async().unwrap();
    let tight = (zmqkit::Dealer::builder(&ctx).send_hwm(1), "inproc://server");
    let client = AsyncClient::connect(&ctx, tight).unwrap().timeout(NEVER);
    tokio::spawn(async move {
        while let Ok(request) = server.recv().await {
            server.send(request).await.unwrap();
        }
    });
    echo_from_many_tasks(&client, 50).await;
}

#[tokio::test]
async fn bad_arguments_and_a_shutdown_are_errors() {
    let (ctx, _watchdog) = setup();
    let client = AsyncClient::connect(&ctx, "inproc://nobody").unwrap().timeout(NEVER);
    let worker = || AsyncWorker::connect(&ctx, "inproc://nobody", |msg| async { Ok(msg) }).unwrap();
    let errors = [
        client.request(Msg::new()).await.unwrap_err(),
        client.clone().attempts(0).request("x").await.unwrap_err(),
        AsyncClient::connect(&ctx, "server").unwrap_err(),
        worker().concurrency(0).run().await.unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::InvalidInput; 4]);

    let (waiting, ended, ()) =
        tokio::join!(client.request("x"), worker().run(), async { ctx.shutdown() });
    assert_eq!(
        (waiting.unwrap_err().kind(), ended.unwrap()),
        (ErrorKind::Terminated, Exit::Terminated)
    );
    assert_eq!(client.request("x").await.unwrap_err().kind(), ErrorKind::Terminated);
}

#[test]
fn a_client_needs_its_runtime() {
    let (ctx, _watchdog) = setup();
    assert!(AsyncClient::connect(&ctx, "inproc://nobody").is_err());
    let runtime = || tokio::runtime::Runtime::new().unwrap();
    let orphan =
        runtime().block_on(async { AsyncClient::connect(&ctx, "inproc://nobody").unwrap() });
    assert_eq!(runtime().block_on(orphan.request("x")).unwrap_err().kind(), ErrorKind::Closed);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_worker_takes_exactly_as_many_requests_as_it_may_and_survives_panics() {
    let (ctx, _watchdog) = setup();
    let balancer = Balancer::bind(&ctx, "inproc://front", "inproc://back").unwrap();
    let (at_balancer, _balancer) = (balancer.handle(), balancer.spawn().unwrap());
    let gate = Arc::new(Semaphore::new(0));
    let worker = AsyncWorker::connect(&ctx, "inproc://back", {
        let gate = gate.clone();
        move |request| {
            assert_ne!(request, "panic at once");
            let gate = gate.clone();
            async move {
                let _pass = gate.acquire().await?;
                assert_ne!(request, "panic later");
                Ok(request)
            }
        }
    });
    let worker = worker.unwrap().concurrency(3);
    let (handle, running) = (worker.handle(), tokio::spawn(worker.run()));

    let client = AsyncClient::connect(&ctx, "inproc://front").unwrap().timeout(NEVER);
    let ask = |body| {
        let client = client.clone();
        tokio::spawn(async move { client.request(body).await })
    };
    let good = ["good"; 8].map(ask);
    await_stats(&at_balancer, |stats| stats.waiting_requests == 5 && stats.requests == 8);
    await_stats(&handle, |stats| stats.requests == 3);
    let _bad = ["panic at once", "panic later"].map(ask);
    gate.add_permits(3);
    for reply in good {
        assert_eq!(reply.await.unwrap().unwrap(), "good");
    }
    await_stats(&handle, |stats| stats.failed == 2);
    await_stats(&at_balancer, |stats| stats.idle_workers == 3);
    handle.stop();
    assert_eq!(running.await.unwrap().unwrap(), Exit::Stopped);
}

#[tokio::test(flavor = "multi_thread")]
async fn both_outlive_a_restart_of_their_broker() {
    let ((ctx, _watchdog), front, back) = (setup(), reserve(), reserve());
    let worker = || AsyncWorker::connect(&ctx, &back.endpoint, |msg| async { Ok(msg) }).unwrap();
    tokio::spawn(worker().concurrency(2).run());
    tokio::spawn(worker().concurrency(1).heartbeat(10 * BEAT).run());
    let client =
        AsyncClient::connect(&ctx, &front.endpoint).unwrap().timeout(5 * BEAT).attempts(None);
    for _ in 0..3 {
        let balancer = Balancer::bind(&Context::new().unwrap(), &front.endpoint, &back.endpoint);
        let balancer = balancer.unwrap().worker_heartbeat(10 * BEAT);
        let (handle, _balancer) = (balancer.handle(), balancer.spawn().unwrap());
        await_stats(&handle, |stats| stats.idle_workers >= 3);
        echo_from_many_tasks(&client, 5).await;
    }
}

#[tokio::test]
async fn a_worker_offers_a_majordomo_service() {
    let (ctx, _watchdog) = setup();
    let broker = Majordomo::bind(&ctx, ANY_PORT).unwrap();
    let worker = AsyncWorker::connect(&ctx, broker.endpoint(), |_| async { Ok("poured") }).unwrap();
    let mut client = Client::connect(&ctx, broker.endpoint()).unwrap().timeout(PATIENCE);
    let (_broker, _worker) = (broker.spawn(), tokio::spawn(worker.service("tea").run()));
    let reply = spawn_blocking(move || client.request_service("tea", "please"));
    assert_eq!(reply.await.unwrap().unwrap(), "poured");
}
