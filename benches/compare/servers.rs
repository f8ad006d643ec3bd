//! Measures programs that run in their own processes.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use zmqkit::{Context, Dealer, Exit, Reactor, Req, Result};

use crate::stopwatch::{cpu_time, report};

const ANY_PORT: &str = "tcp://127.0.0.1:*";
const WORKERS: usize = 100;

struct Process {
    child: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Process {
    fn start(program: &str, arguments: &[&str]) -> Result<Self> {
        let mut child = Command::new(program).args(arguments).stdout(Stdio::piped()).spawn()?;
        Ok(Self { output: BufReader::new(child.stdout.take().unwrap()).lines(), child })
    }

    /// The last word of its next line.
    fn next_word(&mut self) -> Result<String> {
        Ok(self.output.next().unwrap()?.rsplit(' ').next().unwrap().to_owned())
    }

    /// Of all its threads.
    fn cpu_time(&self) -> Duration {
        let tasks = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap().flatten();
        let stats = tasks.map(|task| fs::read_to_string(task.path().join("schedstat")).unwrap());
        stats
            .map(|stat| Duration::from_nanos(stat.split(' ').next().unwrap().parse().unwrap()))
            .sum()
    }

    fn peak_memory_mb(&self) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kb = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kb.unwrap().trim().parse::<f64>().unwrap() / 1024.0
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

struct Broker {
    process: Process,
    frontend: String,
    backend: String,
}

impl Broker {
    fn start(program: &str) -> Result<Self> {
        let mut process = Process::start(program, &[ANY_PORT; 2])?;
        Ok(Self { frontend: process.next_word()?, backend: process.next_word()?, process })
    }

    fn add_workers<S>(&self, ctx: &Context, reactor: &mut Reactor<S>) -> Result<()> {
        for _ in 0..WORKERS {
            let worker = reactor.add(Req::connect(ctx, &self.backend)?)?;
            reactor[worker].send("READY")?;
            reactor.on_message(worker, move |_, cx, msg| Ok(cx[worker].send(msg)?));
        }
        Ok(())
    }
}

/// Prints the CPU microseconds that a message costs its publisher, and its subscriber.
pub(crate) fn steady_feed(program: &str, rate: u32) -> Result<()> {
    let mut publisher = Process::start(program, &["steady-publish", ANY_PORT, &rate.to_string()])?;
    let mut subscriber =
        Process::start(program, &["steady-subscribe", &publisher.next_word()?, "0"])?;
    subscriber.next_word()?;
    thread::sleep(Duration::from_millis(100));
    let (start, before) =
        (Instant::now(), [&publisher, &subscriber].map(|end| (end, end.cpu_time())));
    thread::sleep(Duration::from_millis(500));
    let messages = start.elapsed().as_secs_f64() * f64::from(rate);
    let [sending, receiving] =
        before.map(|(end, before)| (end.cpu_time() - before).as_secs_f64() * 1e6 / messages);
    println!("{sending} {receiving}");
    Ok(())
}

fn run_for<S>(reactor: &mut Reactor<S>, state: &mut S, time: Duration) -> Result<Exit> {
    reactor.after(time, |_, cx| {
        cx.stop();
        Ok(())
    });
    reactor.run(state)
}

/// Prints requests a second and the broker's CPU time for each, and ends the process.
fn time_requests(broker: Broker, mut run: impl FnMut(Duration) -> Result<u64>) -> Result<()> {
    run(Duration::from_millis(200))?;
    let (start, cpu_before) = (Instant::now(), broker.process.cpu_time());
    let replies = run(Duration::from_millis(500))?;
    let (elapsed, cpu) = (start.elapsed(), broker.process.cpu_time() - cpu_before);
    drop(broker);
    report(replies, elapsed, cpu)
}

/// One client and one worker, each with its own thread and context.
pub(crate) fn one_client(program: &str) -> Result<()> {
    let broker = Broker::start(program)?;
    let mut worker = Req::connect(&Context::new()?, &broker.backend)?;
    let mut client = Req::connect(&Context::new()?, &broker.frontend)?;
    worker.send("READY")?;
    thread::spawn(move || while worker.recv().is_ok_and(|msg| worker.send(msg).is_ok()) {});
    time_requests(broker, |time| {
        let (start, mut replies) = (Instant::now(), 0);
        while start.elapsed() < time {
            client.send(&[7; 64])?;
            client.recv()?;
            replies += 1;
        }
        Ok(replies)
    })
}

/// A hundred clients and as many workers, each with one request at a time.
pub(crate) fn lockstep(program: &str) -> Result<()> {
    let (broker, ctx, mut reactor) = (Broker::start(program)?, Context::new()?, Reactor::new()?);
    broker.add_workers(&ctx, &mut reactor)?;
    for _ in 0..100 {
        let client = reactor.add(Req::connect(&ctx, &broker.frontend)?)?;
        reactor[client].send(&[7; 64])?;
        reactor.on_message(client, move |replies: &mut u64, cx, msg| {
            *replies += 1;
            Ok(cx[client].send(msg)?)
        });
    }
    time_requests(broker, |time| {
        let mut replies = 0;
        run_for(&mut reactor, &mut replies, time)?;
        Ok(replies)
    })
}

#[derive(Default)]
struct Tally {
    sent: usize,
    latencies: Vec<Duration>,
    /// How long after its time each request was sent.
    lateness: Vec<Duration>,
}

/// Each client sends 1 KB ten times a second, whether or not it has had its replies. Latency
/// counts from when a request was due, so a generator that falls behind hides nothing.
pub(crate) fn cluster(program: &str, clients: usize, seconds: u32) -> Result<String> {
    let broker = Broker::start(program)?;
    // On one I/O thread, every job would wait there behind the clients' traffic.
    let (ctx, workers_ctx) =
        (Context::builder().max_sockets(2 * clients).build()?, Context::new()?);
    let (mut reactor, mut tally) = (Reactor::new()?, Tally::default());
    let mut keys = Vec::new();
    for _ in 0..clients {
        let mut client = Dealer::builder(&ctx).linger(Duration::ZERO).build()?;
        client.connect_and_wait(&broker.frontend, Duration::from_secs(30))?;
        keys.push(reactor.add(client)?);
    }
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut workers = Reactor::new()?;
            broker.add_workers(&workers_ctx, &mut workers)?;
            workers.run(&mut ())
        });
        let (start, total) =
            (Instant::now() + Duration::from_secs(1), clients * 10 * seconds as usize);
        let due = move |request: usize| {
            start + Duration::from_secs_f64(request as f64 / (10 * clients) as f64)
        };
        for &key in &keys {
            reactor.on_message(key, move |tally: &mut Tally, cx, msg| {
                let number = msg[1].first_chunk().ok_or("a reply is too short")?;
                tally.latencies.push(due(usize::from_ne_bytes(*number)).elapsed());
                if tally.latencies.len() == total {
                    cx.stop();
                }
                Ok(())
            });
        }
        reactor.every(Duration::from_millis(1), move |tally, cx| {
            while tally.sent < total && due(tally.sent) <= cx.now() {
                let mut request = [7; 1000];
                request[..size_of::<usize>()].copy_from_slice(&tally.sent.to_ne_bytes());
                cx[keys[tally.sent % clients]].send(("", &request))?;
                tally.lateness.push(due(tally.sent).elapsed());
                tally.sent += 1;
            }
            Ok(())
        });
        let cpu_before = [broker.process.cpu_time(), cpu_time()];
        let ran = run_for(&mut reactor, &mut tally, Duration::from_secs((seconds + 10).into()));
        let cpu = [broker.process.cpu_time() - cpu_before[0], cpu_time() - cpu_before[1]];
        let (elapsed, answered) = (start.elapsed().as_secs_f64(), tally.latencies.len());
        workers_ctx.shutdown();
        ran?;
        let [p99, late] = [tally.latencies, tally.lateness].map(|mut times| {
            times.sort();
            times[times.len() * 99 / 100].as_secs_f64() * 1e3
        });
        let (rate, memory) = (answered as f64 / elapsed, broker.process.peak_memory_mb());
        let [cpu, load] = cpu.map(|cpu| cpu.as_secs_f64() * 1e6 / answered as f64);
        Ok(format!(
            "{rate:.0} a second, {} unanswered, p99 {p99:.0} ms ({late:.0} ms for sending alone); broker: {cpu:.0} µs of CPU each, {memory:.0} MB; load: {load:.0} µs each",
            total - answered
        ))
    })
}
