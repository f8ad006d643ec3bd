//! A storm of signals, and timeouts that must hold through it.

use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::atomic::AtomicCell;
use zmqkit::{Actor, Context, ErrorKind, Pull};

use crate::common::{MOMENT, PATIENCE, catch_sigusr1, poke, thread_id};

const PERIOD: Duration = Duration::from_millis(1);

static SENT: AtomicCell<u64> = AtomicCell::new(0);

pub(crate) fn sent() -> u64 {
    SENT.load()
}

/// Interrupts the calling thread 1,000 times a second until the process ends.
pub(crate) fn pester_this_thread() {
    catch_sigusr1();
    let (target, start) = (thread_id(), Instant::now());
    thread::spawn(move || {
        for tick in 1.. {
            thread::sleep((start + PERIOD * tick).saturating_duration_since(Instant::now()));
            poke(target);
            SENT.fetch_add(1);
        }
    });
}

/// A pestered thread that times out again and again.
pub(crate) struct Alarm(Actor<(u64, Duration)>);

impl Alarm {
    pub(crate) fn start(ctx: &Context) -> Self {
        let mut silent = Pull::new(ctx).unwrap();
        let actor = Actor::spawn(ctx, move |start| {
            pester_this_thread();
            let _pipe = start.ready();
            let (mut timeouts, mut latest) = (0, Duration::ZERO);
            loop {
                let began = Instant::now();
                match silent.recv_timeout(MOMENT).unwrap_err().kind() {
                    ErrorKind::Interrupted => return Ok((timeouts, latest)),
                    kind => assert_eq!(kind, ErrorKind::TimedOut),
                }
                let late = began.elapsed().checked_sub(MOMENT).expect("a timeout came early");
                (timeouts, latest) = (timeouts + 1, latest.max(late));
            }
        });
        Self(actor.unwrap())
    }

    /// How many timeouts expired, and by how much the latest was late.
    pub(crate) fn stop(self) -> (u64, Duration) {
        let (timeouts, latest) = self.0.stop().unwrap().unwrap();
        // A timeout that started again at each signal would never expire.
        assert!(timeouts > 0 && latest < PATIENCE, "{timeouts} timeouts, late by {latest:?}");
        (timeouts, latest)
    }
}
