//! One socket, the hub, among three to five peers: on stock libzmq, on its own, over inproc, or with
//! no libzmq at all. Each seed is played with the hub on ours and on stock, and the two are compared
//! act by act, in each [`Measure`].

mod episodes;
mod errands;
mod ledger;
mod measure;
mod plain;
mod plan;
mod scene;

use std::collections::BTreeMap;

use crate::{Builds, seeds, side_by_side};
use measure::Measure;
pub(crate) use plan::Plan;
use scene::{Report, Scene, Stage};

/// Returns a line for each seed in which ours has a fault.
pub(crate) fn judge(builds: &Builds) -> Vec<String> {
    let plays = side_by_side(seeds(), |seed, host| {
        let (plan, stock) = (Plan::new(seed), builds.stock.as_ref().unwrap_or(&builds.ours));
        let play = |hub| Scene::play(seed, &plan, Stage { hub, stock, host });
        (seed, play(&builds.ours), builds.stock.as_deref().map(play))
    });
    summarise("ours", plays.iter().map(|play| &play.1).collect());
    summarise("stock", plays.iter().filter_map(|play| play.2.as_ref()).collect());
    let failed = plays.iter().filter_map(|(seed, ours, stock)| {
        let lines = compare(ours, stock.as_ref());
        let lines: String = lines.iter().map(|line| format!("crowd {seed}: {line}\n")).collect();
        (!lines.is_empty()).then(|| format!("{lines}    {:?}", Plan::new(*seed)))
    });
    failed.collect()
}

fn compare(ours: &Report, stock: Option<&Report>) -> Vec<String> {
    let mut lines = Vec::new();
    for (&(act, measure), &figure) in &ours.figures {
        let theirs = stock.and_then(|stock| stock.figure(act, measure));
        let limit = measure.limit(theirs);
        if figure > limit {
            let theirs = theirs.map_or("no figure".into(), |figure| figure.to_string());
            let act = &ours.acts[act];
            lines.push(format!("{measure:?} is {figure} in {act} (limit {limit}, stock {theirs})"));
        }
    }
    if let Some(fault) = &ours.fault {
        let theirs = match stock {
            Some(stock) if stock.has_finished(ours.acts.len() - 1) => "stock got through it",
            _ => "no figure for stock",
        };
        lines.push(format!("{} ({theirs})", fault.clone().during(ours.acts.last().unwrap())));
    }
    lines
}

impl Report {
    fn has_finished(&self, act: usize) -> bool {
        act + usize::from(self.fault.is_some()) < self.acts.len()
    }

    fn figure(&self, act: usize, measure: Measure) -> Option<u64> {
        self.has_finished(act).then(|| self.figures.get(&(act, measure)).copied().unwrap_or(0))
    }
}

fn summarise(title: &str, reports: Vec<&Report>) {
    if reports.is_empty() {
        return;
    }
    let (mut faults, mut measures) = (BTreeMap::new(), BTreeMap::new());
    for report in &reports {
        report.fault.iter().for_each(|fault| *faults.entry(fault.kind).or_insert(0) += 1);
        for (&(_, measure), &figure) in &report.figures {
            let (worst, beyond) = measures.entry(measure).or_insert((0, 0));
            *worst = figure.max(*worst);
            *beyond += usize::from(figure > measure.limit(None));
        }
    }
    let clean = reports.iter().filter(|report| compare(report, None).is_empty()).count();
    let messages: usize = reports.iter().map(|report| report.messages).sum();
    println!(
        "hub on {title}: {clean} of {} crowds kept the rules, with {messages} messages; \
         stopped early: {faults:?}",
        reports.len()
    );
    for (measure, (worst, beyond)) in measures {
        println!("    {measure:?}: at most {worst}, and beyond the rule in {beyond} acts");
    }
}
