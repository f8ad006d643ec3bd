//! Decides when a thread should look for work for a moment before it sleeps.
//!
//! It keeps an account. Work that comes in time earns what a sleep and a wake-up would have cost,
//! and all spinning is charged. When the account is empty the thread does without, for longer
//! each time.

use std::cell::Cell;
use std::time::{Duration, Instant, UNIX_EPOCH};
use std::{io, mem, thread};

/// Traffic is brisk after this many short waits in a row.
const BRISK: u8 = 8;
const SHORT_WAIT: Duration = Duration::from_millis(1);

const WAKE_UP: Duration = Duration::from_micros(40);
const LONGEST_SPIN: Duration = Duration::from_micros(200);

/// A longer turn has mostly gone to another thread.
const LONGEST_OWN_TURN: Duration = Duration::from_nanos(1500);

const FIRST_CREDIT: Duration = Duration::from_millis(1);
const MOST_CREDIT: Duration = Duration::from_millis(5);
const SHORTEST_REST: Duration = Duration::from_millis(4);
const LONGEST_REST: Duration = Duration::from_millis(512);

thread_local! {
    static ACCOUNT: Cell<Spinner> = Cell::new(Spinner::new());
}

/// To be called before a sleep. If that pays, yields the processor until `has_work` returns true,
/// and returns whether it did. Otherwise takes the time that has passed off `timeout`.
pub(crate) fn spin(
    timeout: &mut Option<Duration>,
    has_work: impl FnMut() -> io::Result<bool>,
) -> io::Result<bool> {
    let mut spinner = ACCOUNT.get();
    let found = spinner.spin(timeout, has_work);
    ACCOUNT.set(spinner);
    found
}

/// The same spin for zmqkit's sockets and I/O threads, which wait outside any loop of this crate.
#[doc(hidden)]
pub fn spin_on_this_thread(mut has_work: impl FnMut() -> bool) {
    _ = spin(&mut None, || Ok(has_work()));
}

#[derive(Clone, Copy)]
struct Spinner {
    last_wait: Instant,
    short_waits: u8,
    credit: Duration,
    resting_until: Instant,
    next_rest: Duration,
}

impl Spinner {
    fn new() -> Self {
        let now = Instant::now();
        Self {
            last_wait: now,
            short_waits: 0,
            credit: FIRST_CREDIT,
            resting_until: now,
            next_rest: SHORTEST_REST,
        }
    }

    fn spin(
        &mut self,
        timeout: &mut Option<Duration>,
        mut has_work: impl FnMut() -> io::Result<bool>,
    ) -> io::Result<bool> {
        let start = Instant::now();
        let was_short = start - mem::replace(&mut self.last_wait, start) < SHORT_WAIT;
        self.short_waits = if was_short { BRISK.min(self.short_waits + 1) } else { 0 };
        if self.short_waits < BRISK || start < self.resting_until {
            return Ok(false);
        }
        if has_work()? {
            return Ok(true);
        }
        let patience = timeout.map_or(SHORT_WAIT, |timeout| timeout.min(SHORT_WAIT));
        let (mut now, mut spent, mut found) = (start, Duration::ZERO, false);
        while !found && now - start < patience && spent < self.credit.min(LONGEST_SPIN) {
            thread::yield_now();
            found = has_work()?;
            let before = mem::replace(&mut now, Instant::now());
            spent += LONGEST_OWN_TURN.min(now - before);
        }
        let elapsed = now - start;
        // A sleeper would have got the processor back from a busy program at once.
        let cost = if elapsed >= SHORT_WAIT { elapsed } else { spent };
        self.settle(if found { WAKE_UP } else { Duration::ZERO }, cost, now);
        *timeout = timeout.map(|timeout| timeout.saturating_sub(elapsed));
        Ok(found)
    }

    fn settle(&mut self, gain: Duration, cost: Duration, now: Instant) {
        self.credit = (self.credit + gain).saturating_sub(cost).min(MOST_CREDIT);
        if self.credit == MOST_CREDIT {
            self.next_rest = SHORTEST_REST;
        } else if self.credit.is_zero() {
            // Spinning pays when all the threads of a round trip do it, so they begin together.
            let passed =
                UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() % self.next_rest.as_nanos();
            let rest = self.next_rest - Duration::from_nanos(passed as u64);
            (self.credit, self.resting_until) = (FIRST_CREDIT, now + rest);
            self.next_rest = LONGEST_REST.min(2 * self.next_rest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spinning_in_vain_stops() {
        let (mut spinner, mut tries) = (Spinner::new(), 0);
        for _ in 0..1000 {
            let mut tried = false;
            let no_work = || {
                tried = true;
                Ok(false)
            };
            assert!(!spinner.spin(&mut None, no_work).unwrap());
            tries += usize::from(tried);
        }
        assert!((1..100).contains(&tries), "{tries}");
    }

    #[test]
    fn slow_traffic_never_spins() {
        let mut spinner = Spinner::new();
        for _ in 0..2 * BRISK {
            thread::sleep(SHORT_WAIT);
            assert!(!spinner.spin(&mut None, || Ok(true)).unwrap());
        }
    }
}
