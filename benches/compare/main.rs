//! Runs zmqkit and its peers in turn, and prints the table of `docs/performance.md`.
//!
//! `cargo bench --bench compare [-- WORD...]` runs the rows whose names contain every word.
//! `ROUNDS` sets how often each is run. `-- --chart` draws that page's table for the README.

mod chart;
mod feeds;
mod programs;
mod rows;
mod servers;
mod steal;
mod stopwatch;
mod workloads;

use std::process::{Command, Stdio};
use std::{env, fs};

use programs::{BALANCER, ROOT};
use rows::{Figure, Row, Run};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

const DEFAULT_ROUNDS: usize = 11;

/// One run's two figures.
type Sample = Vec<f64>;

fn sample(run: &Run) -> Sample {
    let scratch = tempfile::tempdir().unwrap();
    let mut command = Command::new(&**run.program);
    command.args(run.arguments.split(' ')).args(run.subject.map(|subject| &**subject));
    // The programs end abruptly, and would leave their ipc files.
    let output = command.env("TMPDIR", scratch.path()).stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success(), "{command:?} ended with {}", output.status);
    let figures = String::from_utf8_lossy(&output.stdout);
    figures.split_whitespace().map(|figure| figure.parse().unwrap()).collect()
}

/// The lower quartile, the median and the upper quartile.
fn quartiles(figures: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    let quarter = figures.len() / 4;
    [quarter, figures.len() / 2, figures.len() - 1 - quarter].map(|index| figures[index])
}

fn median(samples: &[Sample], figure: Figure) -> String {
    let [_, median, _] = quartiles(samples.iter().map(|sample| sample[figure.column()]));
    let (scale, unit) = match figure {
        Figure::Rate if median >= 1e6 => (1e6, "M"),
        Figure::Rate => (1e3, "k"),
        _ => (1.0, "µs"),
    };
    let decimals = [100.0, 10.0].iter().filter(|&&limit| median / scale < limit).count();
    format!("{:.decimals$} {unit}", median / scale)
}

/// How many times better we did, round by round: more steps, or less time.
fn lead(ours: &[Sample], theirs: &[Sample], figure: Figure) -> String {
    let [low, ratio, high] = quartiles(ours.iter().zip(theirs).map(|(ours, theirs)| {
        let ratio = ours[figure.column()] / theirs[figure.column()];
        if matches!(figure, Figure::Rate) { ratio } else { ratio.recip() }
    }));
    format!("**{ratio:.2}** ±{:.0}%", 50.0 * (high - low) / ratio)
}

/// Returns the share of CPU time that was withheld from each run.
fn print_row(row: &Row, rounds: usize) -> Vec<f64> {
    let runs = [Some(&row.ours), row.omq.as_ref(), row.other.as_ref().map(|other| &other.1)];
    let mut samples: [Vec<Sample>; 3] = Default::default();
    let mut withheld = Vec::new();
    // They take turns to go first, and a ratio is always of neighbours in time.
    for index in (0..rounds).flat_map(|round| (round..round + 3).map(|index| index % 3)) {
        let Some(run) = runs[index] else { continue };
        let (sample, share) = steal::calmest(|| sample(run));
        samples[index].push(sample);
        withheld.push(share);
    }
    let [ours, omq, other] = &samples;
    for &figure in row.figures {
        let beside = |theirs: &[Sample]| match theirs {
            [] => " |".into(),
            _ => format!("{} | {}", median(theirs, figure), lead(ours, theirs, figure)),
        };
        let (suffix, peer) = (figure.suffix(), row.other.as_ref().map_or("", |other| other.0));
        let (name, ours) = (&row.name, median(ours, figure));
        println!("| {name}{suffix} | {ours} | {} | {peer} {} |", beside(omq), beside(other));
    }
    withheld
}

fn print_table(words: &[&str]) -> zmqkit::Result<()> {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })
        .map_err(std::io::Error::from)?;
    let rounds = env::var("ROUNDS").map_or(Ok(DEFAULT_ROUNDS), |rounds| rounds.parse())?.max(1);
    let wanted = |name: &str| words.iter().all(|word| name.contains(word));

    println!("| Work | zmqkit | omq | Lead | Other | Lead |\n|---|--:|--:|--:|--:|--:|");
    let rows = rows::all().filter(|row| wanted(&row.name));
    let withheld: Vec<_> = rows.flat_map(|row| print_row(&row, rounds)).collect();
    if !withheld.is_empty() {
        let [_, median, high] = quartiles(withheld.into_iter()).map(|share| 100.0 * share);
        println!(
            "\nCPU time withheld: {median:.0}% at the median, {high:.0}% at the upper quartile"
        );
    }
    for clients in [1000, 2500] {
        let cluster = format!("Cluster of {clients} clients");
        if wanted(&cluster) {
            let program = &**BALANCER;
            let (figures, withheld) = steal::calmest(|| servers::cluster(program, clients, 20));
            println!("\n{cluster}: {}; {:.0}% withheld", figures?, 100.0 * withheld);
        }
    }
    Ok(())
}

fn main() -> zmqkit::Result<()> {
    let arguments: Vec<_> = env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--workload", name, transport, size] => {
            workloads::run(name, transport, size.parse()?, [0, 0])
        }
        ["--workload", name, transport, size, sockets, timers] => {
            workloads::run(name, transport, size.parse()?, [sockets.parse()?, timers.parse()?])
        }
        ["--steady", rate, program] => servers::steady_feed(program, rate.parse()?),
        ["steady-publish", endpoint, rate] => feeds::publish_steadily(endpoint, rate.parse()?),
        ["steady-subscribe", endpoint, _] => feeds::subscribe(endpoint),
        ["--one-client", broker] => servers::one_client(broker),
        ["--lockstep", broker] => servers::lockstep(broker),
        ["--chart"] => {
            let page = fs::read_to_string(format!("{ROOT}/docs/performance.md"))?;
            Ok(fs::write(format!("{ROOT}/docs/performance.svg"), chart::draw(&page))?)
        }
        ref words => print_table(words),
    }
}
