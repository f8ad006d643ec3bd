//! What `docs/recipes.md` says of its settings, beside what happens without them.

use zmqkit::{Context, Pull, Push};

use crate::common::{ANY_PORT, PATIENCE, setup, unbound};

/// Deals 30 tasks to two live workers and a dead one, and returns how many each live one got.
fn shares_beside_a_dead_worker(ctx: &Context, immediate: bool) -> [usize; 2] {
    let dir = tempfile::tempdir().unwrap();
    let mut tasks = Push::builder(ctx).immediate(immediate).build().unwrap();
    tasks.connect(unbound(&dir, "dead")).unwrap();
    let workers = [(); 2].map(|()| Pull::bind(ctx, ANY_PORT).unwrap());
    for worker in &workers {
        tasks.connect_and_wait(worker.endpoint(), PATIENCE).unwrap();
    }
    (0..30).for_each(|_| tasks.send("task").unwrap());
    (0..3).for_each(|_| tasks.send("end").unwrap());
    let shares = workers.map(|mut worker| {
        std::iter::repeat_with(|| worker.recv().unwrap()).take_while(|msg| *msg == "task").count()
    });
    tasks.close_now();
    shares
}

#[test]
fn only_immediate_keeps_tasks_from_a_dead_worker() {
    let (ctx, _watchdog) = setup();
    assert_eq!(shares_beside_a_dead_worker(&ctx, false), [10, 10]);
    assert_eq!(shares_beside_a_dead_worker(&ctx, true), [15, 15]);
}
