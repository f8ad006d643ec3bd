//! Measures a rate and its CPU time. The peers in `benches/peers/rust` include this file too, and
//! `benches/peers/load.h` does the same in C.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

const WARM_UP: Duration = Duration::from_millis(100);
const MEASURED: Duration = Duration::from_millis(300);

/// Slow work gets more time, until a full queue has passed or this is over.
const LONGEST_PHASE: Duration = Duration::from_secs(1);
const FULL_QUEUE: u64 = 1000;

/// Steps between looks at the clock.
const BATCH: u64 = 32;

/// Time for many subscribers to connect before the work starts.
pub(crate) const SETTLING: Duration = Duration::from_millis(200);

/// The tasks that ask one ROUTER on tokio.
pub(crate) const ASKERS: usize = 100;

/// The pause between the requests beside a flood, and the size of its messages.
pub(crate) const FLOOD_PAUSE: Duration = Duration::from_millis(1);
pub(crate) const FLOOD: [u8; 1024] = [7; 1024];

/// The pause that makes 100 round trips a second.
pub(crate) const TRICKLE_PAUSE: Duration = Duration::from_millis(10);

/// Of all threads.
static STEPS: AtomicU64 = AtomicU64::new(0);

pub(crate) fn cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap()
}

/// Counts a thread's steps towards the process's rate.
#[derive(Default)]
pub(crate) struct Counter(u64);

impl Counter {
    /// Returns whether the step ended a batch.
    #[inline]
    pub(crate) fn step(&mut self) -> bool {
        self.0 = (self.0 + 1) % BATCH;
        if self.0 == 0 {
            STEPS.fetch_add(BATCH, Ordering::Relaxed);
        }
        self.0 == 0
    }
}

pub(crate) struct Stopwatch {
    start: Instant,
    cpu_at_start: Duration,
    counter: Counter,
    warm: bool,
}

impl Stopwatch {
    pub(crate) fn start() -> Self {
        STEPS.store(0, Ordering::Relaxed);
        Self { start: Instant::now(), cpu_at_start: cpu_time(), counter: Counter(0), warm: false }
    }

    /// Counts a step. When the time is up, reports and ends the process.
    #[inline]
    pub(crate) fn step(&mut self) {
        if !self.counter.step() {
            return;
        }
        let (elapsed, steps) = (self.start.elapsed(), STEPS.load(Ordering::Relaxed));
        if steps < FULL_QUEUE && elapsed < LONGEST_PHASE {
            return;
        }
        if !self.warm && elapsed >= WARM_UP {
            *self = Self { warm: true, ..Self::start() };
        } else if self.warm && elapsed >= MEASURED {
            report(steps, elapsed, cpu_time() - self.cpu_at_start);
        }
    }
}

/// Prints steps a second and CPU microseconds a step, and ends the process.
pub(crate) fn report(steps: u64, elapsed: Duration, cpu: Duration) -> ! {
    let steps = steps as f64;
    println!("{} {}", steps / elapsed.as_secs_f64(), cpu.as_secs_f64() * 1e6 / steps);
    std::process::exit(0)
}

/// Times `forward` alone: messages are queued before it and taken away after it, in batches.
pub(crate) fn report_stage(
    mut supply: impl FnMut(),
    mut forward: impl FnMut(),
    mut remove: impl FnMut(),
) -> ! {
    const QUEUED: u64 = 200;
    let (start, mut spent, mut steps) = (Instant::now(), Duration::ZERO, 0);
    while start.elapsed() < MEASURED {
        (0..QUEUED).for_each(|_| supply());
        let stage = Instant::now();
        (0..QUEUED).for_each(|_| forward());
        spent += stage.elapsed();
        (0..QUEUED).for_each(|_| remove());
        steps += QUEUED;
    }
    report(steps, spent, spent)
}

/// Prints the median and the 99th percentile of the microseconds that `round_trip` takes, and ends
/// the process.
pub(crate) fn report_delays(pause: Duration, mut round_trip: impl FnMut()) -> ! {
    let (start, mut delays) = (Instant::now(), Vec::new());
    while start.elapsed() < WARM_UP + 2 * MEASURED || delays.is_empty() {
        let asked = Instant::now();
        round_trip();
        delays.extend((asked - start > WARM_UP).then(|| asked.elapsed().as_secs_f64() * 1e6));
        std::thread::sleep(pause);
    }
    delays.sort_by(f64::total_cmp);
    println!("{} {}", delays[delays.len() / 2], delays[delays.len() * 99 / 100]);
    std::process::exit(0)
}

/// Stands for other programs that want both cores.
pub(crate) fn start_two_busy_threads() {
    for _ in 0..2 {
        std::thread::spawn(|| {
            loop {
                std::hint::black_box(());
            }
        });
    }
}

/// Runs `task` on this thread alone.
pub(crate) fn on_one_thread<T>(task: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(task)
}
