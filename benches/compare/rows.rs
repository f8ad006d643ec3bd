//! What is compared with what.

use crate::programs::{CZMQ, LRUQUEUE3, OMQ, OURS, Program, STOCK, ZMQ_CRATES, ZMQ_PATCHED};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// A program that prints two figures.
pub(crate) struct Run {
    pub(crate) program: &'static Program,
    pub(crate) arguments: String,
    /// What the program is to start and measure, if not itself.
    pub(crate) subject: Option<&'static Program>,
}

/// Which of a run's figures a line of the table shows.
#[derive(Clone, Copy)]
pub(crate) enum Figure {
    Rate,
    Cpu,
    Median,
    Percentile99,
    PublisherCpu,
    SubscriberCpu,
}

impl Figure {
    pub(crate) fn column(self) -> usize {
        usize::from(matches!(self, Self::Cpu | Self::Percentile99 | Self::SubscriberCpu))
    }

    pub(crate) fn suffix(self) -> &'static str {
        match self {
            Self::Rate => "",
            Self::Cpu => ": CPU",
            Self::Median => ": median",
            Self::Percentile99 => ": 99th percentile",
            Self::PublisherCpu => ": publisher's CPU",
            Self::SubscriberCpu => ": subscriber's CPU",
        }
    }
}

pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) figures: &'static [Figure],
    pub(crate) ours: Run,
    pub(crate) omq: Option<Run>,
    pub(crate) other: Option<(&'static str, Run)>,
}

fn run(program: &'static Program, arguments: &str) -> Run {
    Run { program, arguments: arguments.into(), subject: None }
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
        other: Some(("libzmq", run(&STOCK, &arguments))),
    }
}

fn beside_one(name: String, ours: Run, peer: &'static str, theirs: Run) -> Row {
    Row { name, figures: &[Figure::Rate], ours, omq: None, other: Some((peer, theirs)) }
}

fn sockets() -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, workload, transport, sizes) in [
        ("PUSH/PULL", "throughput", "tcp", &[64, 256, KIB, 4 * KIB, 16 * KIB, 128 * KIB, MIB][..]),
        ("PUSH/PULL", "throughput", "ipc", &[64, KIB, 16 * KIB, MIB]),
        ("PUSH/PULL", "throughput", "inproc", &[64, KIB]),
        ("PUB to 8 SUBs", "fan-out", "tcp", &[64, KIB]),
        ("PUB to 300 SUBs", "wide-fan-out", "tcp", &[100]),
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

fn delays() -> Vec<Row> {
    let row = |name, workload| Row {
        figures: &[Figure::Median, Figure::Percentile99],
        ..beside_omq_and_stock(name, workload, "tcp", 64)
    };
    let spinning = Row {
        omq: Some(run(&OMQ, "spinning-delays tcp 64")),
        other: None,
        ..row("Round trip, omq with `recv_spin`", "delays")
    };
    vec![
        row("Round trip", "delays"),
        spinning,
        row("Round trip beside two busy threads", "busy-delays"),
        row("Round trip beside a flood", "flood-delays"),
    ]
}

fn feeds() -> Vec<Row> {
    let steady = |(label, rate): (&str, u32)| {
        let of =
            |program| Run { subject: Some(program), ..run(&OURS, &format!("--steady {rate}")) };
        let name = format!("Steady PUB/SUB, {label} a second");
        let figures = &[Figure::PublisherCpu, Figure::SubscriberCpu];
        Row { figures, ..beside_one(name, of(&OURS), "libzmq", of(&STOCK)) }
    };
    let numbered = |size| {
        let [feed, plain] =
            ["numbered", "plain"].map(|name| ours(&format!("{name}-feed tcp {size}")));
        beside_one(label("Feed with replays", "tcp", size), feed, "PUB/SUB", plain)
    };
    let rates = [
        ("100", 100),
        ("2,000", 2000),
        ("19,000", 19_000),
        ("50,000", 50_000),
        ("200,000", 200_000),
    ];
    rates.map(steady).into_iter().chain([64, KIB].map(numbered)).collect()
}

fn on_single_threads() -> [Row; 3] {
    [
        ("tokio PUSH/PULL, a thread each", "task-throughput", 64),
        ("tokio PUSH/PULL, a thread each", "task-throughput", KIB),
        ("tokio ROUTER and 100 REQs, a thread each", "task-requests", 64),
    ]
    .map(|(name, workload, size)| Row {
        other: None,
        ..beside_omq_and_stock(name, workload, "tcp", size)
    })
}

fn drop_in() -> Row {
    let [patched, stock] = [&ZMQ_PATCHED, &ZMQ_CRATES].map(|zmq| run(zmq, "throughput tcp 1024"));
    beside_one(label("`zmq` PUSH/PULL with the drop-in", "tcp", KIB), patched, "without", stock)
}

fn brokers() -> Vec<Row> {
    let mut rows = Vec::new();
    for (name, load) in [("1 client", "--one-client"), ("100 in lockstep", "--lockstep")] {
        let loading = |broker| Run { subject: Some(broker), ..run(&OURS, load) };
        rows.push(Row {
            name: format!("Broker, tcp, {name}"),
            figures: &[Figure::Rate, Figure::Cpu],
            ours: loading(&LRUQUEUE3),
            omq: Some(loading(&OMQ)),
            other: Some(("czmq", loading(&CZMQ))),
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
    [
        sockets(),
        delays(),
        feeds(),
        brokers(),
        bindings().into(),
        on_single_threads().into(),
        vec![drop_in()],
    ]
    .into_iter()
    .flatten()
}
