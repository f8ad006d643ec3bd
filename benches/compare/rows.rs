//! What is compared with what.

use crate::programs::{CZMQ, LRUQUEUE3, OMQ, OURS, Program, STOCK, ZMQ_CRATES};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// A program that prints steps a second, and CPU microseconds a step.
pub(crate) struct Run {
    pub(crate) program: &'static Program,
    pub(crate) arguments: String,
    /// A broker for the program to start and load.
    pub(crate) broker: Option<&'static Program>,
}

/// Which of a run's figures a line of the table shows.
#[derive(Clone, Copy)]
pub(crate) enum Figure {
    Rate,
    Cpu,
}

pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) figures: &'static [Figure],
    pub(crate) ours: Run,
    pub(crate) omq: Option<Run>,
    pub(crate) other: (&'static str, Run),
}

fn run(program: &'static Program, arguments: &str) -> Run {
    Run { program, arguments: arguments.into(), broker: None }
}

fn ours(arguments: &str) -> Run {
    run(&OURS, &format!("--workload {arguments}"))
}

fn label(name: &str, transport: &str, size: usize) -> String {
    match size {
        MIB.. => format!("{name}, {transport}, {} MiB", size / MIB),
        KIB.. => format!("{name}, {transport}, {} KiB", size / KIB),
        _ => format!("{name}, {transport}, {size} B"),
    }
}

fn beside_omq_and_stock(name: &str, workload: &str, transport: &str, size: usize) -> Row {
    let arguments = format!("{workload} {transport} {size}");
    Row {
        name: label(name, transport, size),
        figures: &[Figure::Rate],
        ours: ours(&arguments),
        omq: Some(run(&OMQ, &arguments)),
        other: ("libzmq", run(&STOCK, &arguments)),
    }
}

fn beside_one(name: String, ours: Run, peer: &'static str, theirs: Run) -> Row {
    Row { name, figures: &[Figure::Rate], ours, omq: None, other: (peer, theirs) }
}

fn sockets() -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, workload, transport, sizes) in [
        ("PUSH/PULL", "throughput", "tcp", &[64, 256, KIB, 4 * KIB, 16 * KIB, 128 * KIB, MIB][..]),
        ("PUSH/PULL", "throughput", "ipc", &[64, KIB, 16 * KIB, MIB]),
        ("PUSH/PULL", "throughput", "inproc", &[64, KIB]),
        ("PUB to 8 SUBs", "fan-out", "tcp", &[64, KIB]),
        #[cfg(feature = "curve")]
        ("CURVE PUSH/PULL", "curve", "tcp", &[KIB]),
    ] {
        rows.extend(
            sizes.iter().map(|&size| beside_omq_and_stock(name, workload, transport, size)),
        );
    }
    for transport in ["tcp", "ipc", "inproc"] {
        let row = beside_omq_and_stock("REQ/REP", "latency", transport, 64);
        rows.push(Row { figures: &[Figure::Rate, Figure::Cpu], ..row });
    }
    let trickle = beside_omq_and_stock("REQ/REP 100 times a second", "trickle", "tcp", 64);
    rows.push(Row { figures: &[Figure::Cpu], ..trickle });
    rows
}

fn brokers() -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, load) in [("1 client", "--one-client"), ("100 in lockstep", "--lockstep")] {
        let loading = |broker| Run { broker: Some(broker), ..run(&OURS, load) };
        rows.push(Row {
            name: format!("Broker, tcp, {name}"),
            figures: &[Figure::Rate, Figure::Cpu],
            ours: loading(&LRUQUEUE3),
            omq: Some(loading(&OMQ)),
            other: ("czmq", loading(&CZMQ)),
        });
    }
    for transport in ["tcp", "inproc"] {
        let arguments = format!("broker {transport} 64");
        let name = format!("Broker, {transport}, pipelined");
        rows.push(beside_one(name, ours(&arguments), "czmq", run(&CZMQ, &arguments)));
    }
    rows.push(beside_one(
        "Broker beside 10,000 idle sockets and 100,000 timers".into(),
        ours("broker inproc 64 10000 100000"),
        "alone",
        ours("broker inproc 64"),
    ));
    for (name, workload) in [("PULL/PUSH", "proxy-pipeline"), ("ROUTER/DEALER", "proxy-requests")] {
        for transport in ["tcp", "inproc"] {
            rows.push(beside_one(
                format!("Proxy {name}, {transport}"),
                ours(&format!("{workload} {transport} 64")),
                "`zmq_proxy`",
                ours(&format!("c-{workload} {transport} 64")),
            ));
        }
    }
    rows
}

fn bindings() -> [Row; 3] {
    [
        ("Forward 3 frames", "forward", "inproc", "`zmq`"),
        ("tokio PUSH/PULL", "async-throughput", "tcp", "`tmq`"),
        ("tokio REQ/REP", "async-latency", "tcp", "`tmq`"),
    ]
    .map(|(name, workload, transport, peer)| {
        let arguments = format!("{workload} {transport} 64");
        beside_one(label(name, transport, 64), ours(&arguments), peer, run(&ZMQ_CRATES, &arguments))
    })
}

pub(crate) fn all() -> impl Iterator<Item = Row> {
    sockets().into_iter().chain(brokers()).chain(bindings())
}
