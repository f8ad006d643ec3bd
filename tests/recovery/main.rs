//! Plays seeded scenarios on our libzmq and on stock, and compares what a user would notice. Ours may
//! never do worse. There are two kinds, a [`pair`] and a [`crowd`], and each seed is played once.
//!
//! Each socket lives in a process of its own, which is this program. Time there is a count of ticks
//! (see [`end::clock`]), so a busy machine makes a run longer but does not change the verdict.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `SEEDS` | a seed, or a range such as `0..5000` |
//! | `JOBS` | how many scenarios run side by side |
//! | `STOCK` | this program built on the system's libzmq, to compare with; `.ci/recovery` sets it |
//! | `UNSPARED` | if set, a stock end also meets what it gets wrong with any peer; see [`pair::judge`] |
//! | `TRACE` | if set, prints each order and its answer |
#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
#![cfg_attr(not(vendored), allow(dead_code, unused_imports))]

#[path = "../common/mod.rs"]
mod common;

mod crowd;
mod end;
mod fault;
mod message;
mod options;
mod pair;
mod remote;
mod wire;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering};
use std::{env, process, thread};

const DEFAULT_SEEDS: Range<u64> = 0..48;

/// This program, on each libzmq.
struct Builds {
    ours: PathBuf,
    stock: Option<PathBuf>,
}

impl Builds {
    fn find() -> Self {
        let stock = env::var_os("STOCK").map(PathBuf::from);
        if stock.is_none() {
            println!("STOCK is not set, so ours plays every part and only the rules judge it");
        }
        Self { ours: env::current_exe().unwrap(), stock }
    }
}

#[test]
fn undisturbed_traffic_arrives() {
    if env::var_os(remote::IS_END).is_some() {
        return end::serve();
    }
    assert_none(&pair::play_undisturbed(&env::current_exe().unwrap()));
}

#[test]
#[cfg(vendored)]
fn every_pair_recovers() {
    assert_none(&pair::judge(&Builds::find()));
}

#[test]
#[cfg(vendored)]
fn every_crowd_is_served_no_worse() {
    assert_none(&crowd::judge(&Builds::find()));
}

fn assert_none(faults: &[String]) {
    faults.iter().for_each(|fault| println!("{fault}"));
    assert!(faults.is_empty(), "{} failed; watch a seed with SEEDS=n TRACE=1 JOBS=1", faults.len());
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SEEDS") else { return DEFAULT_SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is a number or a range, as 0..50");
    match text.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

/// Runs `job` for each number, with a loopback address that is its own meanwhile.
fn side_by_side<T: Send>(numbers: Range<u64>, job: impl Fn(u64, &str) -> T + Sync) -> Vec<T> {
    static WORKERS: AtomicU8 = AtomicU8::new(1);
    assert!(!numbers.is_empty(), "SEEDS names no seed");
    let jobs = env::var("JOBS").map_or(16, |text| text.parse().expect("JOBS is a number"));
    assert!((1..=80).contains(&jobs), "JOBS is from 1 to 80, so that the addresses suffice");
    let (numbers, results) = (Mutex::new(numbers), Mutex::new(BTreeMap::new()));
    let next = || numbers.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                let [low, high, ..] = process::id().to_le_bytes();
                let host =
                    format!("127.{}.{low}.{}", high | 1, WORKERS.fetch_add(1, Ordering::Relaxed));
                while let Some(number) = next() {
                    let result = job(number, &host);
                    results.lock().unwrap().insert(number, result);
                }
            });
        }
    });
    results.into_inner().unwrap().into_values().collect()
}
