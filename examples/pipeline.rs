//! A pipeline: tasks are dealt out to workers in turn, and their results are gathered.
//!
//! ```text
//! source PUSH -> PULL (each worker) PUSH -> sink PULL
//! ```

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use zmqkit::{Context, Pull, Push, Result};

const WORKERS: u32 = 3;
const TASKS: u64 = 30;

fn square(name: &str, mut tasks: Pull, mut results: Push) -> Result<()> {
    loop {
        let number: u64 = tasks.recv()?.text().parse()?;
        results.send((name, (number * number).to_string()))?;
    }
}

fn main() -> Result<()> {
    if std::env::args().len() > 1 {
        eprintln!("usage: pipeline");
        std::process::exit(2)
    }
    let ctx = Context::new()?;
    // Without `immediate`, a worker that has died would go on getting its share.
    let mut source = Push::builder(&ctx).immediate(true).build()?;
    let mut sink = Pull::bind(&ctx, "tcp://127.0.0.1:*")?;
    for number in 1..=WORKERS {
        let tasks = Pull::bind(&ctx, "tcp://127.0.0.1:*")?;
        let results = Push::connect(&ctx, sink.endpoint())?;
        // Without the wait, the first worker to arrive could get every task.
        source.connect_and_wait(tasks.endpoint(), Duration::from_secs(30))?;
        thread::spawn(move || square(&format!("worker {number}"), tasks, results));
    }

    for number in 1..=TASKS {
        source.send(number.to_string())?;
    }
    let (mut sum, mut shares) = (0, BTreeMap::new());
    for _ in 0..TASKS {
        let result = sink.recv()?;
        sum += result.text().parse::<u64>()?;
        *shares.entry(result[0].to_string()).or_insert(0) += 1;
    }
    for (worker, tasks) in shares {
        println!("{worker}: {tasks} tasks");
    }
    println!("sum of squares: {sum}");
    Ok(())
}
