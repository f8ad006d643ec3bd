//! Runs zmqkit and its peers in turn, and prints the table of `docs/performance.md`.
//!
//! `cargo bench --bench compare [-- WORD...]` runs the rows whose names contain every word.
//! `ROUNDS` sets how often each pair is run.

mod programs;
mod servers;
mod stopwatch;
mod workloads;

use std::env;
use std::process::{Command, Stdio};

use programs::{
    BALANCER, C_API, CZMQ, LRUQUEUE3, LRUQUEUE3_ON_SYSTEM_LIBZMQ, OURS, Program, RUST_CRATES,
};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// A program and its arguments. It prints one or more figures.
struct Run(&'static Program, Vec<Argument>);

enum Argument {
    Text(String),
    Program(&'static Program),
}

struct Row {
    name: String,
    ours: Run,
    peer_name: &'static str,
    peer: Run,
}

fn run(program: &'static Program, arguments: &str) -> Run {
    Run(program, arguments.split(' ').map(|word| Argument::Text(word.into())).collect())
}

fn ours(arguments: &str) -> Run {
    run(&OURS, &format!("--workload {arguments}"))
}

fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    let mut against =
        |peer_name, peer, name: &str, workload: &str, transport: &str, size: usize| {
            let arguments = format!("{workload} {transport} {size}");
            let size = [(1 << 20, "MiB"), (1 << 10, "KiB"), (1, "B")]
                .iter()
                .find(|unit| size >= unit.0)
                .map(|unit| format!("{} {}", size / unit.0, unit.1));
            let name = format!("{name}, {transport}, {}", size.unwrap());
            rows.push(Row {
                name,
                ours: ours(&format!("{arguments} 0 0")),
                peer_name,
                peer: run(peer, &arguments),
            });
        };
    for (name, workload) in [("PUSH/PULL", "throughput"), ("REQ/REP", "latency")] {
        for transport in ["inproc", "ipc", "tcp"] {
            for size in [64, 1 << 10, 1 << 20] {
                against("C", &C_API, name, workload, transport, size);
            }
        }
    }
    for size in [64, 1 << 10] {
        against("`zmq`", &RUST_CRATES, "Forward 3 frames", "forward", "inproc", size);
    }
    for (peer_name, peer, name, workload) in [
        ("`tmq`", &RUST_CRATES, "tokio PUSH/PULL", "async-throughput"),
        ("`tmq`", &RUST_CRATES, "tokio REQ/REP", "async-latency"),
        ("czmq", &CZMQ, "Broker", "broker"),
    ] {
        for transport in ["inproc", "tcp"] {
            against(peer_name, peer, name, workload, transport, 64);
        }
    }
    for (name, workload) in [("PULL/PUSH", "proxy-pipeline"), ("ROUTER/DEALER", "proxy-requests")] {
        for transport in ["inproc", "tcp"] {
            rows.push(Row {
                name: format!("Proxy {name}, {transport}, 64 B"),
                ours: ours(&format!("{workload} {transport} 64 0 0")),
                peer_name: "`zmq_proxy`",
                peer: ours(&format!("c-{workload} {transport} 64 0 0")),
            });
        }
    }
    for (beside, extra) in [
        ("1,000 idle sockets", "1000 0"),
        ("10,000 idle sockets", "10000 0"),
        ("10,000 timers", "0 10000"),
        ("100,000 timers", "0 100000"),
    ] {
        let (with, without) =
            (ours(&format!("broker inproc 64 {extra}")), ours("broker inproc 64 0 0"));
        rows.push(Row {
            name: format!("Broker beside {beside}"),
            ours: with,
            peer_name: "without them",
            peer: without,
        });
    }
    for (name, broker) in
        [("Lockstep", &LRUQUEUE3), ("Lockstep, system libzmq", &LRUQUEUE3_ON_SYSTEM_LIBZMQ)]
    {
        let load = |broker| {
            Run(&OURS, vec![Argument::Text("--lockstep".into()), Argument::Program(broker)])
        };
        rows.push(Row {
            name: name.into(),
            ours: load(broker),
            peer_name: "czmq",
            peer: load(&CZMQ),
        });
    }
    rows
}

impl Run {
    fn figures(&self) -> Vec<f64> {
        let scratch = tempfile::tempdir().unwrap();
        let mut command = Command::new(&**self.0);
        command.args(self.1.iter().map(|argument| match argument {
            Argument::Text(text) => text,
            Argument::Program(program) => &***program,
        }));
        // The programs end abruptly, and would leave their ipc files.
        let output =
            command.env("TMPDIR", scratch.path()).stderr(Stdio::inherit()).output().unwrap();
        assert!(output.status.success(), "{command:?} ended with {}", output.status);
        String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .map(|figure| figure.parse().unwrap())
            .collect()
    }
}

/// The lower quartile, the median and the upper quartile.
fn quartiles(figures: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    let quarter = figures.len() / 4;
    [quarter, figures.len() / 2, figures.len() - 1 - quarter].map(|index| figures[index])
}

fn with_spread(figures: impl Iterator<Item = f64>) -> String {
    let [low, median, high] = quartiles(figures);
    let (scale, suffix) =
        [(1e6, " M"), (1e3, " k")].into_iter().find(|unit| median >= unit.0).unwrap_or((1.0, ""));
    let decimals = [100.0, 10.0].iter().filter(|&&limit| median / scale < limit).count();
    format!("{:.decimals$}{suffix} ±{:.0}%", median / scale, 50.0 * (high - low) / median)
}

impl Row {
    fn print(&self, rounds: usize) {
        // Each goes first in half the rounds, and a ratio is always of neighbours in time.
        let round = |index: usize| match index % 2 {
            0 => (self.ours.figures(), self.peer.figures()),
            _ => {
                let peer = self.peer.figures();
                (self.ours.figures(), peer)
            }
        };
        let results: Vec<_> = (0..rounds).map(round).collect();
        for (figure, label) in
            ["", ": broker's CPU µs a request"].iter().enumerate().take(results[0].0.len())
        {
            let pairs = || results.iter().map(|(ours, peer)| (ours[figure], peer[figure]));
            let [low, ratio, high] = quartiles(pairs().map(|(ours, peer)| ours / peer));
            let (ours, peer) =
                (with_spread(pairs().map(|pair| pair.0)), with_spread(pairs().map(|pair| pair.1)));
            println!(
                "| {}{label} | {ours} | {} | {peer} | **{ratio:.2}** ({low:.2}–{high:.2}) |",
                self.name, self.peer_name
            );
        }
    }
}

fn print_table(words: &[&str]) -> zmqkit::Result<()> {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })
        .map_err(std::io::Error::from)?;
    let rounds = env::var("ROUNDS").map_or(Ok(15), |rounds| rounds.parse())?;
    let wanted = |name: &str| words.iter().all(|word| *word == "--bench" || name.contains(word));

    println!(
        "| Work, a second | zmqkit | Peer | Peer's figure | Ratio (quartiles) |\n|---|---|---|---|---|"
    );
    rows().iter().filter(|row| wanted(&row.name)).for_each(|row| row.print(rounds));
    for (name, clients) in [("Cluster, 1,000 clients", 1000), ("Cluster, 2,500 clients", 2500)] {
        if wanted(name) {
            println!("| {name} | {} | | | |", servers::cluster(&BALANCER, clients, 60)?);
        }
    }
    Ok(())
}

fn main() -> zmqkit::Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--workload", name, transport, size, sockets, timers] => {
            workloads::run(name, transport, size.parse()?, [sockets.parse()?, timers.parse()?])
        }
        ["--lockstep", broker] => servers::lockstep(broker),
        ref words => print_table(words),
    }
}
