//! Two sockets with any options, and disturbances of their connection. Traffic must resume, and each
//! gap in it must be one that the rule of delivery allows.

mod ledger;
mod link;
mod plan;
mod scene;
mod stray;

use std::collections::BTreeMap;
use std::path::Path;

use crate::fault::Result;
use crate::{Builds, seeds, side_by_side};
use ledger::Totals;
pub(crate) use plan::Plan;
use plan::{BINDER, CONNECTOR};
use scene::{Scene, Stage};

/// Returns a line for each fault.
pub(crate) fn play_undisturbed(program: &Path) -> Vec<String> {
    let faults = side_by_side(0..16, |seed, host| {
        let plan = Plan { disturbances: Vec::new(), ..Plan::new(seed, None) };
        // The system's libzmq drops subscriptions that find no room.
        if !cfg!(vendored) && plan.ends[0].topics > 1 {
            return None;
        }
        let fault = Scene::play(seed, &plan, Stage { programs: [program; 2], host }).err()?;
        Some(format!("pair {seed}: {fault}\n    {plan:?}"))
    });
    faults.into_iter().flatten().collect()
}

/// Plays each seed once with each build at each end, and returns a line for each fault of ours.
///
/// Ours is allowed no fault, so stock cannot do better, and its own are only counted. A mixed pair is
/// allowed none either, so its plan leaves out what stock gets wrong with any peer. With `UNSPARED` it
/// plays the whole plan, and may have no worse fault than two stock ends had. Those are often races,
/// so that verdict can differ from run to run.
pub(crate) fn judge(builds: &Builds) -> Vec<String> {
    let ours = builds.ours.as_path();
    let mut casts = vec![("ours at both ends", [ours, ours], None)];
    if let Some(stock) = builds.stock.as_deref() {
        casts.push(("stock at both ends", [stock, stock], None));
        casts.push(("stock binds, ours connects", [stock, ours], Some(BINDER)));
        casts.push(("ours binds, stock connects", [ours, stock], Some(CONNECTOR)));
    }
    let (seeds, count) = (seeds(), casts.len());
    let numbers = seeds.start * count as u64..seeds.end * count as u64;
    let plays = side_by_side(numbers, |number, host| {
        let (seed, (_, programs, stock_end)) =
            (number / count as u64, casts[number as usize % count]);
        let plan = Plan::new(seed, stock_end);
        (seed, Scene::play(seed, &plan, Stage { programs, host }), plan)
    });
    let mut faults = Vec::new();
    for (index, (title, programs, stock_end)) in casts.iter().enumerate() {
        summarise(title, plays.chunks(count).map(|plays| &plays[index].1));
        for plays in plays.chunks(count).filter(|_| programs.contains(&ours)) {
            let (seed, Err(fault), plan) = &plays[index] else { continue };
            let is_excused = stock_end.is_some()
                && !plan::spares_stock()
                && plays[1].1.as_ref().is_err_and(|on_stock| on_stock.kind >= fault.kind);
            if !is_excused {
                faults.push(format!("pair {seed}, {title}: {fault}\n    {plan:?}"));
            }
        }
    }
    faults
}

fn summarise<'a>(title: &str, results: impl Iterator<Item = &'a Result<Totals>>) {
    let (mut passed, mut resumed, mut sent, mut gaps, mut faults) = (0, 0, 0, 0, BTreeMap::new());
    for result in results {
        match result {
            Ok(totals) => {
                (passed, resumed) = (passed + 1, resumed + 1);
                (sent, gaps) = (sent + totals.sent, gaps + totals.sent - totals.arrived);
            }
            Err(fault) => {
                resumed += usize::from(fault.kind.traffic_resumed());
                *faults.entry(fault.kind).or_insert(0) += 1;
            }
        }
    }
    println!(
        "{title}: {passed} pairs had no fault, with {sent} messages and {gaps} allowed gaps; \
         traffic resumed in {resumed}; faults: {faults:?}"
    );
}
