//! `--stats`: figures on standard error each second, and once more at the end.

mod table;

use std::cmp::Reverse;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use zmqkit::patterns::{BalancerStats, ServiceHandle, WorkerStats};
use zmqkit::{Drops, PeerStats, SocketStats, StatsHandle, Volume};

use self::table::{Cell, Table};
use crate::console;
use crate::format::printable;
use crate::watch::Watch;

const INTERVAL: Duration = Duration::from_secs(1);

/// Of each socket, those with the longest queues.
const PEERS_SHOWN: usize = 5;

const SOCKET_COLUMNS: [&str; 8] =
    ["peers", "in", "in/s", "out", "out/s", "bytes/s", "queued", "dropped"];

/// The figures of a broker or a worker.
struct Service {
    name: &'static str,
    requests: u64,
    others: Vec<(&'static str, u64)>,
}

/// What to show figures of.
#[derive(Default)]
pub(crate) struct Sources {
    sockets: Vec<SocketSource>,
    service: Option<Box<dyn Fn() -> Service + Send>>,
}

struct SocketSource {
    name: String,
    handle: StatsHandle,
    /// Counts the peers where libzmq cannot.
    watch: Option<Watch>,
}

struct Sample {
    at: Instant,
    sockets: Vec<SocketStats>,
    service: Option<Service>,
}

/// Prints the last figures when it is dropped.
pub(crate) struct Report(Option<(Sender<()>, JoinHandle<()>)>);

impl Sources {
    pub(crate) fn socket(mut self, name: &str, handle: StatsHandle, watch: Option<&Watch>) -> Self {
        self.sockets.push(SocketSource { name: name.into(), handle, watch: watch.cloned() });
        self
    }

    pub(crate) fn broker(mut self, read: impl Fn() -> BalancerStats + Send + 'static) -> Self {
        self.service = Some(Box::new(move || {
            let stats = read();
            let others = vec![
                ("replies", stats.replies),
                ("waiting", stats.waiting_requests),
                ("idle workers", stats.available_workers),
                ("dropped", stats.dropped_requests + stats.dropped_replies + stats.malformed),
            ];
            Service { name: "broker", requests: stats.requests, others }
        }));
        self
    }

    pub(crate) fn worker(mut self, worker: ServiceHandle<WorkerStats>) -> Self {
        self.service = Some(Box::new(move || {
            let stats = worker.stats();
            let dropped = stats.dropped_replies + stats.malformed;
            let others = vec![("reconnects", stats.reconnects), ("dropped", dropped)];
            Service { name: "worker", requests: stats.requests, others }
        }));
        self
    }

    pub(crate) fn report_if(self, is_wanted: bool) -> Report {
        Report(is_wanted.then(|| {
            let ((running, ended), first) = (mpsc::channel(), self.sample());
            let report = move || {
                let mut last = self.sample();
                if console::can_redraw() {
                    self.show(&last, &last);
                }
                while ended.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
                    let now = self.sample();
                    self.show(&last, &now);
                    last = now;
                }
                console::print_figures(&self.lines(&first, &self.sample(), 0));
            };
            (running, thread::spawn(report))
        }))
    }

    fn sample(&self) -> Sample {
        Sample {
            at: Instant::now(),
            sockets: self.sockets.iter().map(|socket| socket.handle.stats()).collect(),
            service: self.service.as_ref().map(|read| read()),
        }
    }

    fn show(&self, before: &Sample, now: &Sample) {
        match console::can_redraw() {
            true => console::show_figures(self.lines(before, now, PEERS_SHOWN)),
            false => console::print_figures(&self.lines(before, now, 0)),
        }
    }

    fn lines(&self, before: &Sample, now: &Sample, peers: usize) -> Vec<String> {
        let seconds = (now.at - before.at).as_secs_f64().max(1e-3);
        let rate = |before: u64, now: u64| Cell::Rate(now.saturating_sub(before) as f64 / seconds);

        let mut sockets = Table::new(SOCKET_COLUMNS);
        for ((source, before), now) in self.sockets.iter().zip(&before.sockets).zip(&now.sockets) {
            let connections = now.connections.map(|connections| connections as u64);
            let bytes = |stats: &SocketStats| stats.received.bytes + stats.accepted.bytes;
            let cells = [
                connections.or(source.watch.as_ref().map(Watch::peers)).into(),
                Cell::Count(now.received.messages),
                rate(before.received.messages, now.received.messages),
                Cell::Count(now.accepted.messages),
                rate(before.accepted.messages, now.accepted.messages),
                rate(bytes(before), bytes(now)),
                now.send_queue.zip(now.recv_queue).map(queued).into(),
                now.send_drops.zip(now.recv_drops).map(dropped).into(),
            ];
            sockets.add(&source.name, cells);
            add_peers(&mut sockets, &source.handle, peers);
        }

        let service = before.service.as_ref().zip(now.service.as_ref()).map(|(before, now)| {
            let titles = now.others.iter().map(|&(title, _)| title);
            let mut table = Table::new(["requests", "requests/s"].into_iter().chain(titles));
            let first = [Cell::Count(now.requests), rate(before.requests, now.requests)];
            let others = now.others.iter().map(|&(_, count)| Cell::Count(count));
            table.add(now.name, first.into_iter().chain(others));
            table
        });
        let render = |table: &Table| match console::can_redraw() {
            true => table.aligned(console::room_for_figures()),
            false => table.for_a_log(),
        };
        service.iter().chain([&sockets]).flat_map(render).collect()
    }
}

fn add_peers(table: &mut Table, socket: &StatsHandle, most: usize) {
    let mut peers = socket.peers().unwrap_or_default();
    peers.sort_by_key(|peer| Reverse(queued((peer.send_queue, peer.recv_queue))));
    for peer in peers.iter().take(most) {
        let cells = [
            Cell::Blank,
            Cell::Count(peer.received.messages),
            Cell::Blank,
            Cell::Count(peer.sent.messages),
            Cell::Blank,
            Cell::Blank,
            Cell::Count(queued((peer.send_queue, peer.recv_queue))),
            Cell::Count(dropped((peer.send_drops, peer.recv_drops))),
        ];
        table.add(&format!(" {}", printable(name_of(peer).as_bytes())), cells);
    }
}

fn name_of(peer: &PeerStats) -> String {
    let process = || peer.peer.process_id.map(|id| format!("process {id}"));
    peer.peer.address.clone().or_else(process).unwrap_or_else(|| peer.endpoint.clone())
}

fn queued((sending, receiving): (Volume, Volume)) -> u64 {
    sending.messages + receiving.messages
}

fn dropped((sending, receiving): (Drops, Drops)) -> u64 {
    sending.total() + receiving.total()
}

impl Drop for Report {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.0.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}
