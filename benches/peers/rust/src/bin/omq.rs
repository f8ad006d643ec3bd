//! The workloads on omq: blocking sockets on contexts that own their I/O thread.
//!
//! Arguments: `WORKLOAD TRANSPORT SIZE`, or `FRONTEND BACKEND` for a broker with outside peers.

#[allow(dead_code)]
#[path = "../../../../compare/stopwatch.rs"]
mod stopwatch;

use std::collections::VecDeque;
use std::time::Duration;
use std::{env, thread};

use omq_tokio::blocking::Socket;
use omq_tokio::options::WorkloadProfile;
use omq_tokio::{Context, CurveKeypair, Message, Options, SocketType};
use stopwatch::*;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The same as zmqkit's.
const LONGEST_SPIN: Duration = Duration::from_micros(200);

struct Workload {
    binding: Context,
    connecting: Context,
    endpoint: String,
    payload: &'static [u8],
}

impl Workload {
    fn new(transport: &str, size: usize) -> Self {
        let binding = Context::new();
        let (connecting, endpoint) = match transport {
            "tcp" => (Context::new(), "tcp://127.0.0.1:0".into()),
            "ipc" => (Context::new(), format!("ipc://{}/omq", env::temp_dir().display())),
            _ => (binding.clone(), "inproc://omq".into()),
        };
        Self { binding, connecting, endpoint, payload: vec![7; size].leak() }
    }

    fn pair(&self, kinds: [SocketType; 2], [near, far]: [Options; 2]) -> Result<(Socket, Socket)> {
        let bound = self.binding.blocking_socket(kinds[0], near);
        let connected = self.connecting.blocking_socket(kinds[1], far);
        connected.connect(bound.bind(&*self.endpoint)?)?;
        Ok((bound, connected))
    }

    fn flood(&self, socket: Socket) {
        let payload = self.payload;
        thread::spawn(move || while socket.send(Message::from_slice(payload)).is_ok() {});
    }

    fn throughput(&self, options: [Options; 2]) -> Result {
        let (pull, push) = self.pair([SocketType::Pull, SocketType::Push], options)?;
        self.flood(push);
        time_receives(&pull)
    }

    fn curve(&self) -> Result {
        let (server, client) = (CurveKeypair::generate(), CurveKeypair::generate());
        let client = Options::default().curve_client(client, server.public);
        self.throughput([Options::default().curve_server(server), client])
    }

    fn fan_out(&self, subscribers: usize) -> Result {
        let options = Options { xpub_nodrop: true, ..Options::default() };
        let publisher = self.binding.blocking_socket(SocketType::Pub, options);
        let endpoint = publisher.bind(&*self.endpoint)?;
        let subscribe = || -> Result<Socket> {
            let subscriber = self.connecting.blocking_socket(SocketType::Sub, Options::default());
            subscriber.subscribe("")?;
            subscriber.connect(endpoint.clone())?;
            Ok(subscriber)
        };
        for _ in 1..subscribers {
            let (subscriber, mut counter) = (subscribe()?, Counter::default());
            thread::spawn(move || {
                while subscriber.recv().is_ok() {
                    counter.step();
                }
            });
        }
        let last = subscribe()?;
        publisher.wait_subscribed(subscribers as u64, Duration::from_secs(10))?;
        thread::sleep(SETTLING);
        self.flood(publisher);
        time_receives(&last)
    }

    fn round_trips(&self, pause: impl Fn()) -> Result {
        let (rep, req) = self.pair([SocketType::Rep, SocketType::Req], Default::default())?;
        thread::spawn(move || while rep.recv().and_then(|request| rep.send(request)).is_ok() {});
        let mut stopwatch = Stopwatch::start();
        loop {
            req.send(Message::from_slice(self.payload))?;
            req.recv()?;
            stopwatch.step();
            pause();
        }
    }

    fn start_flood(&self) -> Result {
        let (pull, push) = self.pair([SocketType::Pull, SocketType::Push], Default::default())?;
        thread::spawn(move || while push.send(Message::from_slice(&FLOOD)).is_ok() {});
        thread::spawn(move || while pull.recv().is_ok() {});
        Ok(())
    }

    fn delays(&self, spin: Duration, pause: Duration) -> Result {
        let options = [(); 2].map(|()| Options::default().recv_spin(spin));
        let (rep, req) = self.pair([SocketType::Rep, SocketType::Req], options)?;
        thread::spawn(move || while rep.recv().and_then(|request| rep.send(request)).is_ok() {});
        report_delays(pause, || {
            req.send(Message::from_slice(self.payload)).unwrap();
            req.recv().unwrap();
        })
    }
}

fn time_receives(socket: &Socket) -> Result {
    let mut stopwatch = Stopwatch::start();
    loop {
        socket.recv()?;
        stopwatch.step();
    }
}

/// With `Socket::new`, omq does its I/O on the runtime of the task.
async fn task_throughput(payload: &'static [u8]) -> Result {
    let pull = omq_tokio::Socket::new(SocketType::Pull, Options::default());
    let endpoint = pull.bind("tcp://127.0.0.1:0").await?;
    thread::spawn(move || {
        on_one_thread(async {
            let push = omq_tokio::Socket::new(SocketType::Push, Options::default());
            push.connect(endpoint).await.unwrap();
            while push.send(Message::from_slice(payload)).await.is_ok() {}
        })
    });
    let mut stopwatch = Stopwatch::start();
    loop {
        pull.recv().await?;
        stopwatch.step();
    }
}

async fn task_requests(payload: &'static [u8]) -> Result {
    let router = omq_tokio::Socket::new(SocketType::Router, Options::default());
    let endpoint = router.bind("tcp://127.0.0.1:0").await?;
    thread::spawn(move || {
        on_one_thread(async {
            for _ in 0..ASKERS {
                let req = omq_tokio::Socket::new(SocketType::Req, Options::default());
                req.connect(endpoint.clone()).await.unwrap();
                tokio::spawn(async move {
                    while req.send(Message::from_slice(payload)).await.is_ok()
                        && req.recv().await.is_ok()
                    {}
                });
            }
            std::future::pending::<()>().await
        })
    });
    let mut stopwatch = Stopwatch::start();
    loop {
        router.send(router.recv().await?).await?;
        stopwatch.step();
    }
}

/// `examples/lruqueue3.rs`, with the profile that omq advises for ROUTERs in lockstep.
async fn broker(ctx: Context, endpoints: [String; 2]) -> Result {
    let options = Options::default().workload_profile(WorkloadProfile::Latency);
    let [clients, workers] = [(); 2].map(|()| ctx.socket(SocketType::Router, options.clone()));
    println!("frontend: {}", clients.bind(&*endpoints[0].replace('*', "0")).await?);
    println!("backend: {}", workers.bind(&*endpoints[1].replace('*', "0")).await?);
    let mut idle = VecDeque::new();
    loop {
        tokio::select! {
            reply = workers.recv() => {
                let mut reply = reply?;
                idle.extend(reply.pop_front());
                reply.pop_front();
                if reply.len() > 1 {
                    clients.send(reply).await?;
                }
            }
            request = clients.recv(), if !idle.is_empty() => {
                let worker = idle.pop_front().ok_or("no worker is idle")?;
                let request = Message::with_prefix(Default::default(), request?);
                workers.send(Message::with_prefix(worker, request)).await?;
            }
        }
    }
}

fn main() -> Result {
    match &env::args().collect::<Vec<_>>()[1..] {
        [frontend, backend] => {
            // On the I/O thread itself, so that no message changes threads.
            let ctx = Context::new();
            ctx.block_on(broker(ctx.clone(), [frontend.clone(), backend.clone()]))
        }
        [name, transport, size] => {
            let workload = Workload::new(transport, size.parse()?);
            match name.as_str() {
                "throughput" => workload.throughput(Default::default()),
                "curve" => workload.curve(),
                "fan-out" => workload.fan_out(8),
                "wide-fan-out" => workload.fan_out(300),
                "delays" => workload.delays(Duration::ZERO, Duration::ZERO),
                "spinning-delays" => workload.delays(LONGEST_SPIN, Duration::ZERO),
                "busy-delays" => {
                    start_two_busy_threads();
                    workload.delays(Duration::ZERO, Duration::ZERO)
                }
                "flood-delays" => workload
                    .start_flood()
                    .and_then(|()| workload.delays(Duration::ZERO, FLOOD_PAUSE)),
                "task-throughput" => on_one_thread(task_throughput(workload.payload)),
                "task-requests" => on_one_thread(task_requests(workload.payload)),
                "latency" => workload.round_trips(|| {}),
                "trickle" => workload.round_trips(|| thread::sleep(TRICKLE_PAUSE)),
                _ => Err("unknown workload".into()),
            }
        }
        _ => Err("usage: omq WORKLOAD TRANSPORT SIZE, or omq FRONTEND BACKEND".into()),
    }
}
