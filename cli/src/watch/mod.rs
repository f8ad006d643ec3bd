//! Follows a socket's connections, so that a wait can say why it is long.

mod connections;
mod trouble;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use zmqkit::{Monitor, interrupt};

use self::connections::{Connections, Remark};
pub(crate) use self::trouble::Trouble;
use crate::console;
use crate::failure::{Failure, Result};

/// The longest that a wait goes without looking at anything else.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// After this long a person begins to wonder.
const LONG_WAIT: Duration = Duration::from_secs(2);

/// Something to wait for.
pub(crate) struct Goal {
    /// Such as "no message has come".
    missing: &'static str,
    timeout: Option<Duration>,
    /// What to check if the connections are in order.
    advice: String,
    /// Whether a long wait is normal, and so needs no explaining.
    pub(crate) is_routine: bool,
}

impl Goal {
    pub(crate) fn new(
        missing: &'static str,
        timeout: Option<Duration>,
        advice: impl Into<String>,
    ) -> Self {
        Self { missing, timeout, advice: advice.into(), is_routine: false }
    }
}

#[derive(Clone)]
pub(crate) struct Watch(Arc<Mutex<Connections>>);

impl Watch {
    /// `targets` are the endpoints that the socket will connect to.
    pub(crate) fn start(mut monitor: Monitor, targets: &[String]) -> Self {
        console::mute_connection_log();
        let watch = Self(Arc::new(Mutex::new(Connections::new(targets))));
        let shared = watch.clone();
        thread::spawn(move || {
            while let Ok(event) = interrupt::shield(|| monitor.recv()) {
                let remark = shared.connections().hear(&event, Instant::now());
                match remark {
                    Some(Remark::Note(text)) => console::note(text),
                    Some(Remark::Detail(text)) => console::detail(text),
                    None => {}
                }
            }
        });
        watch
    }

    pub(crate) fn listens_on(&self, endpoint: String) {
        self.connections().bound.push(endpoint);
    }

    /// How many have completed their handshake, and not left.
    pub(crate) fn peers(&self) -> u64 {
        self.connections().peers
    }

    /// Fails after Ctrl-C, and once the socket has stopped trying all of its endpoints.
    pub(crate) fn check(&self) -> Result<()> {
        if interrupt::is_raised() {
            return Err(Failure::Interrupted);
        }
        self.connections().dead_end().map_or(Ok(()), |why| Err(Failure::Failed(why)))
    }

    /// Repeats `attempt`, which may wait for the time that it is given, until it has a result.
    pub(crate) fn wait<T>(
        &self,
        goal: &Goal,
        mut attempt: impl FnMut(Duration) -> Result<Option<T>>,
    ) -> Result<T> {
        let (started, mut waited) = (Instant::now(), Duration::ZERO);
        loop {
            let left = goal.timeout.map_or(TICK, |timeout| timeout.saturating_sub(waited));
            if let Some(result) = attempt(left.min(TICK))? {
                return Ok(result);
            }
            self.check()?;
            // Only an attempt made after the deadline shows that the peer was late, and not we.
            if let Some(timeout) = goal.timeout.filter(|_| left.is_zero()) {
                return Err(self.timed_out(goal, timeout));
            }
            waited = started.elapsed();
            let is_over = goal.timeout.is_some_and(|timeout| waited >= timeout);
            if waited >= LONG_WAIT && !is_over && !goal.is_routine {
                let news = self.connections().news(goal.missing, &goal.advice);
                news.into_iter().for_each(console::note);
            }
        }
    }

    pub(crate) fn timed_out(&self, goal: &Goal, timeout: Duration) -> Failure {
        let why = self.connections().explain(&goal.advice);
        let timeout = humantime::format_duration(timeout);
        Failure::TimedOut(format!("timed out after {timeout}: {}\n{why}", goal.missing))
    }

    fn connections(&self) -> MutexGuard<'_, Connections> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
