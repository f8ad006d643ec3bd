//! Measures a rate. The peers in `benches/peers/rust` include this file too.

use std::time::{Duration, Instant};

const WARM_UP: Duration = Duration::from_millis(100);
const MEASURED: Duration = Duration::from_millis(400);

/// Steps between looks at the clock.
const BATCH: u64 = 32;

pub(crate) struct Stopwatch {
    start: Instant,
    steps: u64,
    warm: bool,
}

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self { start: Instant::now(), steps: 0, warm: false }
    }

    /// Counts a step. When the time is up, prints steps a second and ends the process.
    #[inline]
    pub(crate) fn step(&mut self) {
        self.steps += 1;
        if !self.steps.is_multiple_of(BATCH) {
            return;
        }
        let elapsed = self.start.elapsed();
        if !self.warm && elapsed >= WARM_UP {
            *self = Self { warm: true, ..Self::start() };
        } else if self.warm && elapsed >= MEASURED {
            report(self.steps, elapsed);
        }
    }
}

fn report(steps: u64, elapsed: Duration) -> ! {
    println!("{}", steps as f64 / elapsed.as_secs_f64());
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
    report(steps, spent)
}
