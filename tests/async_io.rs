//! Async sockets, on both of tokio's runtimes.

mod common;

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;

use common::{ANY_PORT, MOMENT, each_transport, fill, setup, unbound, watchdog};
use futures_util::{FutureExt, SinkExt, StreamExt, stream};
use tokio::runtime::Builder;
use tokio::task::yield_now;
use tokio::time::{sleep, timeout};
use zmqkit::{
    Context, Dealer, ErrorKind, Msg, Pair, Pull, Push, Rep, Req, Router, SocketEventKind,
};

fn on_both_runtimes(test: impl AsyncFn(Context)) {
    let _watchdog = watchdog();
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        builder
            .worker_threads(3)
            .enable_all()
            .build()
            .unwrap()
            .block_on(test(Context::new().unwrap()));
    }
}

/// Polls `future` up to `polls` times, yielding in between, and then cancels it.
async fn for_a_few_polls<T>(polls: u8, future: impl Future<Output = T>) -> Option<T> {
    let mut future = pin!(future);
    for _ in 0..polls {
        if let Poll::Ready(output) = poll_fn(|cx| Poll::Ready(future.as_mut().poll(cx))).await {
            return Some(output);
        }
        yield_now().await;
    }
    None
}

#[test]
fn halves_that_wait_before_any_peer_exists_finish_their_ping_pongs() {
    on_both_runtimes(async |ctx| {
        let dealer = Dealer::builder(&ctx).hwm(1).bind(ANY_PORT).unwrap().into_async().unwrap();
        let endpoint = dealer.endpoint().to_owned();
        let (mut output, mut input) = dealer.split();
        let sender = tokio::spawn(async move {
            for n in 0..10_000 {
                output.send(("", n.to_string())).await.unwrap();
            }
            output
        });
        let receiver = tokio::spawn(async move {
            for n in 0..10_000 {
                assert_eq!(input.recv().await.unwrap(), ["", &n.to_string()]);
            }
            input
        });
        yield_now().await;
        // REP drops replies that find no room.
        let mut rep = Rep::builder(&ctx).hwm(None).connect(endpoint).unwrap().into_async().unwrap();
        for _ in 0..10_000 {
            let request = rep.recv().await.unwrap();
            rep.send(request).await.unwrap();
        }
        let whole = sender.await.unwrap().reunite(receiver.await.unwrap()).unwrap();
        assert_eq!(whole.into_blocking().try_recv().unwrap(), None);
    });
}

#[test]
fn four_halves_keep_moving_at_a_high_water_mark_of_one() {
    on_both_runtimes(async |ctx| {
        let dir = tempfile::tempdir().unwrap();
        for endpoint in each_transport(&dir) {
            let router = Router::builder(&ctx).mandatory(true).hwm(1).bind(endpoint).unwrap();
            let dealer = Dealer::builder(&ctx).hwm(1).connect(router.endpoint()).unwrap();
            let (echo_out, echo_in) = router.into_async().unwrap().split();
            let (queue, mut queued) = tokio::sync::mpsc::channel(1);
            tokio::spawn(echo_in.for_each(move |msg| {
                queue.clone().reserve_owned().map(|permit| _ = permit.unwrap().send(msg))
            }));
            tokio::spawn(stream::poll_fn(move |cx| queued.poll_recv(cx)).forward(echo_out));

            let (output, mut input) = dealer.into_async().unwrap().split();
            tokio::spawn(
                stream::iter(0..5000).map(|n| Ok(Msg::from(n.to_string()))).forward(output),
            );
            for n in 0..5000 {
                assert_eq!(input.next().await.unwrap().unwrap(), n.to_string());
            }
        }
    });
}

#[test]
fn random_cancellation_loses_repeats_and_cuts_nothing() {
    on_both_runtimes(async |ctx| {
        let mut pull =
            Pull::builder(&ctx).hwm(1).bind("inproc://cancel").unwrap().into_async().unwrap();
        let mut push =
            Push::builder(&ctx).hwm(1).connect("inproc://cancel").unwrap().into_async().unwrap();
        let sender = tokio::spawn(async move {
            let (mut rng, mut sent) = (fastrand::Rng::with_seed(1), 0);
            while sent < 10_000 {
                let send = push.send(("head", sent.to_string(), "tail"));
                sent += for_a_few_polls(rng.u8(..3), send)
                    .await
                    .map_or(0, |sent| sent.map(|()| 1).unwrap());
            }
        });
        let (mut rng, mut received) = (fastrand::Rng::with_seed(2), 0);
        while received < 10_000 {
            if let Some(msg) = for_a_few_polls(rng.u8(..3), pull.recv()).await {
                assert_eq!(msg.unwrap(), ["head", &received.to_string(), "tail"]);
                received += 1;
            }
        }
        sender.await.unwrap();
        assert_eq!(pull.try_recv().unwrap(), None);
    });
}

#[test]
fn a_req_still_gets_its_reply_after_a_timeout() {
    on_both_runtimes(async |ctx| {
        let mut rep = Rep::bind(&ctx, ANY_PORT).unwrap().into_async().unwrap();
        let mut req = Req::connect(&ctx, rep.endpoint()).unwrap().into_async().unwrap();
        assert_eq!(req.recv().await.unwrap_err().kind(), ErrorKind::OutOfTurn);
        req.send("question").await.unwrap();
        timeout(MOMENT, req.recv()).await.unwrap_err();
        rep.recv().await.unwrap();
        rep.send("late").await.unwrap();
        assert_eq!(req.recv().await.unwrap(), "late");

        let (mut output, mut input) = req.split();
        let reply = tokio::spawn(async move { input.recv().await });
        yield_now().await;
        output.send("split").await.unwrap();
        let request = rep.recv().await.unwrap();
        rep.send(request).await.unwrap();
        assert_eq!(reply.await.unwrap().unwrap(), "split");
    });
}

#[tokio::test]
async fn a_send_that_consumes_the_edge_wakes_the_waiting_reader() {
    let (ctx, _watchdog) = setup();
    let (mut output, mut input) =
        Pair::bind(&ctx, "inproc://edge").unwrap().into_async().unwrap().split();
    let mut peer = Pair::connect(&ctx, "inproc://edge").unwrap();
    let reader = tokio::spawn(async move { input.recv().await });
    sleep(MOMENT).await;
    // The runtime does not run between these two, so it never sees the descriptor readable.
    peer.send("input").unwrap();
    output.try_send("output").unwrap();
    assert_eq!(reader.await.unwrap().unwrap(), "input");
}

#[tokio::test]
async fn a_writer_on_one_full_peer_sleeps_and_wakes_though_a_receive_consumes_its_edge() {
    let (ctx, _watchdog) = setup();
    let mut router = Router::builder(&ctx).mandatory(true).hwm(1).bind("inproc://full").unwrap();
    let dealer =
        |name| Dealer::builder(&ctx).identity(name).hwm(1).connect("inproc://full").unwrap();
    let (mut full, _idle) = (dealer("A"), dealer("B"));
    fill(&mut router, ["A", "x"]);

    let ((mut output, mut input), polls) =
        (router.into_async().unwrap().split(), Arc::new(AtomicUsize::new(0)));
    let counter = polls.clone();
    let writer = tokio::spawn(async move {
        let mut send = pin!(output.send(["A", "last"]));
        poll_fn(|cx| (counter.fetch_add(1, SeqCst), send.as_mut().poll(cx)).1).await
    });
    timeout(5 * MOMENT, input.recv()).await.unwrap_err();
    assert!(polls.load(SeqCst) <= 4, "{polls:?} polls");

    full.recv().unwrap();
    assert_eq!(input.try_recv().unwrap(), None);
    writer.await.unwrap().unwrap();
}

#[tokio::test]
async fn a_socket_that_is_always_ready_yields_to_other_tasks() {
    let (ctx, _watchdog) = setup();
    let mut pull =
        Pull::builder(&ctx).hwm(None).bind("inproc://busy").unwrap().into_async().unwrap();
    let mut push = Push::connect(&ctx, "inproc://busy").unwrap().into_async().unwrap();
    let (other, mut sent) = (tokio::spawn(async {}), 0);
    while !other.is_finished() {
        push.send("x").await.unwrap();
        sent += 1;
    }
    (0..10_000).for_each(|_| push.try_send("x").unwrap());
    let (other, mut received) = (tokio::spawn(async {}), 0);
    while !other.is_finished() {
        pull.recv().await.unwrap();
        received += 1;
    }
    assert!(sent < 1000 && received < 1000, "{sent} sent, {received} received");
}

#[test]
fn shutdown_wakes_every_waiting_task() {
    on_both_runtimes(async |ctx| {
        let (mut output, mut input) = Dealer::new(&ctx).unwrap().into_async().unwrap().split();
        let sender = tokio::spawn(async move { output.send("kept").await.unwrap_err() });
        let receiver = tokio::spawn(async move { input.recv().await.unwrap_err() });
        let stream = tokio::spawn(Pull::new(&ctx).unwrap().into_async().unwrap().count());
        yield_now().await;
        ctx.shutdown();
        let refused = sender.await.unwrap();
        assert_eq!([refused.kind(), receiver.await.unwrap().kind()], [ErrorKind::Terminated; 2]);
        assert!(refused.into_msg() == "kept" && stream.await.unwrap() == 0);
    });
}

#[tokio::test]
async fn dropping_the_last_socket_does_not_hold_up_the_runtime() {
    let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
    let push = Push::builder(&Context::new().unwrap()).linger(None).connect(unbound(&dir, "late"));
    push.unwrap().into_async().unwrap().send("final").await.unwrap();
    // With a blocking drop, this thread would never get here to let the message leave.
    let mut pull = Pull::bind(&ctx, unbound(&dir, "late")).unwrap().into_async().unwrap();
    assert_eq!(pull.recv().await.unwrap(), "final");
}

#[test]
fn final_messages_leave_before_the_runtime_ends() {
    if let Some(mut child) = common::rerun_in_child(|| {
        let endpoint = std::io::stdin().lines().next().unwrap().unwrap();
        Builder::new_multi_thread().enable_all().build().unwrap().block_on(async {
            let push = Push::builder(&Context::new().unwrap()).linger(None).connect(endpoint);
            push.unwrap().into_async().unwrap().send("final").await.unwrap();
            println!("sent");
        });
    }) {
        let ((ctx, _watchdog), dir) = (setup(), tempfile::tempdir().unwrap());
        child.write_line(&unbound(&dir, "late"));
        child.await_line("sent");
        assert_eq!(Pull::bind(&ctx, unbound(&dir, "late")).unwrap().recv().unwrap(), "final");
        child.succeed();
    }
}

#[tokio::test]
async fn a_sink_keeps_its_place_in_front_of_a_later_send() {
    let (ctx, _watchdog) = setup();
    let mut push = Push::bind(&ctx, "inproc://order").unwrap().into_async().unwrap();
    push.feed("first".into()).await.unwrap();
    assert_eq!(push.try_send("second").unwrap_err().into_msg(), "second");
    let mut pull = Pull::connect(&ctx, "inproc://order").unwrap();
    push.send("second").await.unwrap();
    assert_eq!([(); 2].map(|()| pull.recv().unwrap()), ["first", "second"]);
}

#[test]
fn monitor_events_arrive_as_futures_and_as_a_stream() {
    on_both_runtimes(async |ctx| {
        let mut server = Pull::bind(&ctx, ANY_PORT).unwrap().into_async().unwrap();
        let mut monitor = server.monitor().unwrap().into_async().unwrap();
        let _client = Push::connect(&ctx, server.endpoint()).unwrap();
        assert_eq!(monitor.wait_connected().await.unwrap(), server.endpoint());
        drop(server);
        let rest: Vec<_> = monitor.map(|event| event.unwrap().kind).collect().await;
        assert_eq!(rest, [SocketEventKind::MonitorStopped]);
    });
}

#[test]
fn outside_a_runtime_going_async_is_an_error() {
    let (ctx, _watchdog) = setup();
    assert!(
        Pull::new(&ctx).unwrap().into_async().unwrap_err().to_string().contains("tokio runtime")
    );
}

#[test]
fn many_tasks_share_a_sender_while_another_receives() {
    on_both_runtimes(async |ctx| {
        let mut echo =
            Dealer::builder(&ctx).hwm(2).bind("inproc://echo").unwrap().into_async().unwrap();
        let socket = Dealer::builder(&ctx).hwm(2).connect("inproc://echo").unwrap();
        let (sender, mut echoes) = socket.into_async().unwrap().split();
        let sender = sender.into_shared();
        for task in 0..100_u8 {
            let sender = sender.clone();
            tokio::spawn(async move {
                for n in 0..20_u8 {
                    if let Err(refused) = sender.try_send([[task], [n]]) {
                        sender.send(refused.into_msg()).await.unwrap();
                    }
                }
            });
        }
        tokio::spawn(async move {
            while let Ok(msg) = echo.recv().await {
                echo.send(msg).await.unwrap();
            }
        });
        let mut next = [0; 100];
        for _ in 0..2000 {
            let msg = echoes.recv().await.unwrap();
            assert_eq!(msg[1], [next[usize::from(msg[0][0])]]);
            next[usize::from(msg[0][0])] += 1;
        }
    });
}

#[test]
fn a_cancelled_shared_send_sends_nothing_and_frees_its_turn() {
    on_both_runtimes(async |ctx| {
        let sender =
            Push::bind(&ctx, "inproc://turns").unwrap().into_async().unwrap().into_shared();
        let mut cancelled = Box::pin(sender.send("cancelled"));
        assert!(timeout(MOMENT, &mut cancelled).await.is_err());
        let other = sender.clone();
        let behind = tokio::spawn(async move { other.send("behind").await });
        yield_now().await;
        drop(cancelled);

        let mut pull = Pull::connect(&ctx, "inproc://turns").unwrap().into_async().unwrap();
        assert_eq!(pull.recv().await.unwrap(), "behind");
        behind.await.unwrap().unwrap();
        sender.into_socket().unwrap().send("last").await.unwrap();
        assert_eq!(pull.recv().await.unwrap(), "last");
    });
}

#[test]
fn a_kind_chosen_at_run_time_works_in_its_direction_only() {
    on_both_runtimes(async |ctx| {
        let mut pull = Pull::bind(&ctx, "inproc://any").unwrap().into_any().into_async().unwrap();
        let mut push =
            Push::connect(&ctx, "inproc://any").unwrap().into_any().into_async().unwrap();
        push.send("hello").await.unwrap();
        assert_eq!(pull.recv().await.unwrap(), "hello");
        assert_eq!(pull.send("back").await.unwrap_err().kind(), ErrorKind::Unsupported);
        assert_eq!(push.recv().await.unwrap_err().kind(), ErrorKind::Unsupported);
    });
}
