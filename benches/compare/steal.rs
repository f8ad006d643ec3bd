//! Copes with a virtual machine whose host withholds its processors at times.

use std::fs;

const TRIES: usize = 4;

/// The share of CPU time that may be withheld from a run that counts as undisturbed.
const CALM: f64 = 0.05;

/// The ticks withheld so far, and all ticks. Only Linux tells.
fn ticks() -> Option<[f64; 2]> {
    let stat = fs::read_to_string("/proc/stat").ok()?;
    let fields = stat.split_whitespace().skip(1).take(8).map(|field| field.parse().ok());
    let fields: Vec<f64> = fields.collect::<Option<_>>()?;
    Some([*fields.get(7)?, fields.iter().sum()])
}

/// What `run` returns, and the share of CPU time that was withheld meanwhile.
fn during<T>(run: impl FnOnce() -> T) -> (T, f64) {
    let (before, result, after) = (ticks(), run(), ticks());
    let share = |(before, after): ([f64; 2], [f64; 2])| {
        (after[0] - before[0]) / (after[1] - before[1]).max(1.0)
    };
    (result, before.zip(after).map_or(0.0, share))
}

/// Repeats a disturbed run, and keeps the calmest. Its result plays no part in the choice.
pub(crate) fn calmest<T>(run: impl Fn() -> T) -> (T, f64) {
    let mut kept = during(&run);
    for _ in 1..TRIES {
        if kept.1 <= CALM {
            break;
        }
        kept = std::cmp::min_by(kept, during(&run), |a, b| a.1.total_cmp(&b.1));
    }
    kept
}
