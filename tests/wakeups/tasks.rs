use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use futures_util::future::{join, select};
use futures_util::{SinkExt, StreamExt};
use tokio::runtime::Builder;
use tokio::task::yield_now;
use tokio::time::timeout;
use zmqkit::kind::{Receives, Sends};
use zmqkit::{Msg, Rep, Router, Socket};

use crate::common::setup;
use crate::{MESSAGES, echoed, router_with_a_full_peer};

async fn exchange<K: Sends + Receives>(socket: Socket<K>) {
    let (mut output, mut input) = socket.into_async().unwrap().split();
    let writer = tokio::spawn(async move {
        for _ in 0..MESSAGES {
            output.send(["A", "x"]).await.unwrap();
        }
    });
    for _ in 0..MESSAGES {
        input.recv().await.unwrap();
    }
    writer.await.unwrap();
}

#[test]
fn two_tasks_keep_both_directions_moving_on_a_runtime_without_timers() {
    for mut builder in [Builder::new_current_thread(), Builder::new_multi_thread()] {
        let (ctx, _watchdog) = setup();
        let (dealer, router) = echoed(&ctx);
        builder.enable_io().build().unwrap().block_on(join(exchange(dealer), exchange(router)));
    }
}

#[tokio::test]
async fn a_writer_wakes_though_a_receive_consumed_its_signal() {
    let (ctx, _watchdog) = setup();
    let (router, [mut full, _idle]) = router_with_a_full_peer(&ctx);
    let (mut output, mut input) = router.into_async().unwrap().split();
    for _ in 0..3 {
        let writer = tokio::spawn(async move { output.send(["A", "x"]).await.map(|()| output) });
        yield_now().await;
        assert!(!writer.is_finished());
        // The runtime does not run between these two, so it never sees the descriptor readable.
        full.recv().unwrap();
        assert_eq!(input.try_recv().unwrap(), None);
        output = writer.await.unwrap().unwrap();
    }
}

#[tokio::test]
async fn one_task_that_waits_for_room_and_for_input_sleeps() {
    let (ctx, _watchdog) = setup();
    let (router, _peers) = router_with_a_full_peer(&ctx);
    let ((mut output, mut input), mut polls) = (router.into_async().unwrap().split(), 0);
    let (send, recv) = (pin!(output.send(["A", "x"])), pin!(input.recv()));
    let mut either = select(send, recv);
    let counted = poll_fn(|cx| {
        polls += 1;
        pin!(&mut either).poll(cx).map(drop)
    });
    timeout(Duration::from_millis(100), counted).await.unwrap_err();
    assert!(polls < 10, "{polls} polls");
}

/// Repeats a call that fails at once, until another task has had a turn.
async fn assert_yields(mut fails: impl AsyncFnMut() -> bool) {
    let other = tokio::spawn(async {});
    for _ in 0..1000 {
        assert!(fails().await);
    }
    assert!(other.is_finished());
}

#[tokio::test]
async fn a_loop_of_failures_lets_other_tasks_run() {
    let (ctx, _watchdog) = setup();
    let router = Router::builder(&ctx).mandatory(true).bind("inproc://nobody").unwrap();
    let mut router = router.into_async().unwrap();
    assert_yields(async || router.send(["A", "x"]).await.is_err()).await;
    assert_yields(async || SinkExt::send(&mut router, Msg::from(["A", "x"])).await.is_err()).await;
    let mut rep = Rep::new(&ctx).unwrap().into_async().unwrap();
    assert_yields(async || rep.send("out of turn").await.is_err()).await;

    ctx.shutdown();
    assert_yields(async || rep.recv().await.is_err()).await;
    assert_yields(async || rep.next().await.is_none()).await;
}
