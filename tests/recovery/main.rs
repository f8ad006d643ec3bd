//! Seeded disturbances of a connection: traffic must resume, and every gap in it must be one that
//! the rule of delivery allows. Each socket lives in a process of its own, which is this program.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `SEEDS` | a seed, or a range such as `0..5000` |
//! | `JOBS` | how many seeds run side by side |
//! | `STOCK` | this program built on the system's libzmq, to compare with; `.ci/recovery` sets it |
//! | `TRACE` | if set, prints what each end reports |
#![cfg(target_os = "linux")]
#![cfg_attr(not(vendored), allow(dead_code, unused_imports))]

#[path = "../common/mod.rs"]
mod common;

mod end;
mod fault;
mod ledger;
mod link;
mod plan;
mod remote;
mod scene;
mod stray;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};
use std::{env, process, thread};

use fault::{Fault, Kind};
use ledger::Totals;
use plan::{Pace, Plan};
use scene::{Scene, Stage};

/// Stock libzmq often stays stuck, and each time costs this long.
const PATIENCE_WITH_STOCK: Duration = Duration::from_secs(2);

/// Stock libzmq's faults depend on timing, so a difference must show this many times in a row.
const CONFIRMATIONS: usize = 5;

struct Outcome {
    seed: u64,
    result: Result<Totals, Fault>,
    was_slowed: bool,
}

#[test]
fn undisturbed_traffic_arrives() {
    if env::var_os(remote::IS_END).is_some() {
        return end::serve();
    }
    let this = env::current_exe().unwrap();
    let outcomes = side_by_side(0..16, |seed, host| {
        let plan = Plan { disturbances: Vec::new(), ..Plan::new(seed) };
        // The system's libzmq drops subscriptions that find no room.
        (cfg!(vendored) || plan.topics == 1).then(|| {
            play(seed, &plan, Stage { programs: [&this; 2], host, patience: common::PATIENCE })
        })
    });
    assert_none_failed(outcomes.iter().flatten());
}

#[test]
#[cfg(vendored)]
fn every_seed_recovers() {
    let (ours, start) = (env::current_exe().unwrap(), Instant::now());
    let outcomes = side_by_side(seeds(), |seed, host| {
        let stage = Stage { programs: [&ours; 2], host, patience: common::PATIENCE / 2 };
        play(seed, &Plan::new(seed), stage)
    });
    summarise("ours at both ends", outcomes.iter());
    println!("that took {:.0?}", start.elapsed());
    if let Some(stock) = env::var_os("STOCK").map(PathBuf::from) {
        compare(&ours, &stock);
    }
    assert_none_failed(outcomes.iter());
}

/// A seed that recovers with stock libzmq at both ends must also with ours at either.
fn compare(ours: &Path, stock: &Path) {
    let rows = side_by_side(seeds(), |seed, host| {
        let plan = Plan::new(seed);
        let on = |programs, patience| {
            let result = Scene::play(seed, &plan, Pace(1), Stage { programs, host, patience });
            Outcome { seed, result, was_slowed: false }
        };
        let recovers = |outcome: &Outcome| {
            outcome.result.as_ref().err().is_none_or(|fault| fault.kind.traffic_resumed())
        };
        let casts = [[stock, stock], [ours, stock], [stock, ours]];
        let row = casts.map(|programs| on(programs, PATIENCE_WITH_STOCK));
        let is_worse = |cast: usize| {
            let again = |_| {
                recovers(&on(casts[0], PATIENCE_WITH_STOCK))
                    && !recovers(&on(casts[cast], 3 * PATIENCE_WITH_STOCK))
            };
            recovers(&row[0]) && !recovers(&row[cast]) && (1..CONFIRMATIONS).all(again)
        };
        let worse: Vec<_> = (1..3).filter(|&cast| is_worse(cast)).collect();
        (row, worse)
    });
    let titles = ["stock at both ends", "ours binds, stock connects", "stock binds, ours connects"];
    for (cast, title) in titles.iter().enumerate() {
        summarise(title, rows.iter().map(|(row, _)| &row[cast]));
    }
    let worse = rows.iter().flat_map(|(row, worse)| worse.iter().map(move |&cast| (row, cast)));
    assert_none_failed(worse.map(|(row, cast)| {
        println!("seed {} recovers on stock, but not when {}", row[cast].seed, titles[cast]);
        &row[cast]
    }));
}

/// On a busy machine a heartbeat can be late. A fault of the library's shows at any pace.
fn play(seed: u64, plan: &Plan, stage: Stage<'_>) -> Outcome {
    let (mut result, mut was_slowed) = (Scene::play(seed, plan, Pace(1), stage), false);
    let may_be_late_heartbeat = |fault: &Fault| match fault.kind {
        Kind::Severed => true,
        // A socket that is closing has no monitor, so only the loss shows.
        Kind::Lost | Kind::Failed => plan.has_close(),
        _ => false,
    };
    for pace in [Pace(4), Pace(16)] {
        if plan.has_heartbeats() && result.as_ref().is_err_and(may_be_late_heartbeat) {
            (result, was_slowed) = (Scene::play(seed, plan, pace, stage), true);
        }
    }
    Outcome { seed, result, was_slowed }
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SEEDS") else { return 0..200 };
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is a number or a range, as 0..50");
    match text.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

/// Runs `job` for each seed, with a loopback address that is its own meanwhile.
fn side_by_side<T: Send>(seeds: Range<u64>, job: impl Fn(u64, &str) -> T + Sync) -> Vec<T> {
    static WORKERS: AtomicU8 = AtomicU8::new(1);
    assert!(!seeds.is_empty(), "SEEDS names no seed");
    let jobs = env::var("JOBS").map_or(24, |text| text.parse().expect("JOBS is a number"));
    let (seeds, results) = (Mutex::new(seeds), Mutex::new(BTreeMap::new()));
    let next = || seeds.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                let [low, high, ..] = process::id().to_le_bytes();
                let host =
                    format!("127.{}.{low}.{}", high | 1, WORKERS.fetch_add(1, Ordering::Relaxed));
                while let Some(seed) = next() {
                    let result = job(seed, &host);
                    results.lock().unwrap().insert(seed, result);
                }
            });
        }
    });
    results.into_inner().unwrap().into_values().collect()
}

fn summarise<'a>(title: &str, outcomes: impl Iterator<Item = &'a Outcome>) {
    let (mut passed, mut slowed, mut sum, mut faults) = (0, 0, Totals::default(), BTreeMap::new());
    for outcome in outcomes {
        slowed += usize::from(outcome.was_slowed);
        match &outcome.result {
            Ok(totals) => {
                passed += 1;
                sum =
                    Totals { sent: sum.sent + totals.sent, arrived: sum.arrived + totals.arrived };
            }
            Err(fault) => *faults.entry(fault.kind).or_insert(0) += 1,
        }
    }
    println!(
        "{title}: {passed} seeds passed, with {} messages and {} allowed gaps; \
         {slowed} were played again at a slower pace; faults: {faults:?}",
        sum.sent,
        sum.sent - sum.arrived
    );
}

fn assert_none_failed<'a>(outcomes: impl Iterator<Item = &'a Outcome>) {
    let mut failed = Vec::new();
    for Outcome { seed, result, .. } in outcomes {
        if let Err(fault) = result {
            println!("seed {seed}: {fault}\n    {:?}", Plan::new(*seed));
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "seeds {failed:?} failed; play one with SEEDS=n TRACE=1");
}
