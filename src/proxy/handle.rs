//! Steering a proxy from other threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crossbeam_channel::Sender;

/// Pauses, resumes, stops and counts a [`Proxy`](super::Proxy) from any thread.
#[derive(Debug, Clone)]
pub struct ProxyHandle {
    pub(super) shared: Arc<Shared>,
    /// Has the proxy look at `shared` again.
    pub(super) nudge: Sender<()>,
}

#[derive(Debug, Default)]
pub(super) struct Shared {
    pub(super) paused: AtomicBool,
    pub(super) stopped: AtomicBool,
    /// To the backend, then to the frontend.
    pub(super) directions: [Counters; 2],
    pub(super) uncaptured: Counter,
}

#[derive(Debug, Default)]
pub(super) struct Counters {
    pub(super) messages: Counter,
    pub(super) bytes: Counter,
    pub(super) dropped: Counter,
}

/// Written by the proxy's thread alone, so it needs no locked instruction.
#[derive(Debug, Default)]
pub(super) struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub(super) fn add(&self, amount: usize) {
        self.0.store(self.get().wrapping_add(amount as u64), Ordering::Release);
    }

    #[inline]
    fn get(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }
}

/// What a proxy has done so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct ProxyStats {
    /// From the frontend to the backend.
    pub to_backend: Traffic,
    /// From the backend to the frontend.
    pub to_frontend: Traffic,
    /// Messages that the capture socket had no room for.
    pub uncaptured: u64,
}

/// One direction of a proxy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// Whole messages taken in.
    pub messages: u64,
    /// The bytes in their frames.
    pub bytes: u64,
    /// Those of them that the other socket refused for good, or that were still held at the end.
    pub dropped: u64,
}

impl ProxyHandle {
    /// Forwards nothing that is sent after this call, until [`resume`](Self::resume). Messages
    /// queue meanwhile.
    pub fn pause(&self) {
        self.set(&self.shared.paused, true);
    }

    /// Forwards again.
    pub fn resume(&self) {
        self.set(&self.shared.paused, false);
    }

    /// Ends the proxy and closes its sockets, also while a direction is blocked.
    pub fn stop(&self) {
        self.set(&self.shared.stopped, true);
    }

    /// The counts so far. They stay readable after the proxy has ended.
    pub fn stats(&self) -> ProxyStats {
        let [to_backend, to_frontend] = self.shared.directions.each_ref().map(|counters| Traffic {
            messages: counters.messages.get(),
            bytes: counters.bytes.get(),
            dropped: counters.dropped.get(),
        });
        ProxyStats { to_backend, to_frontend, uncaptured: self.shared.uncaptured.get() }
    }

    fn set(&self, flag: &AtomicBool, value: bool) {
        flag.store(value, Ordering::SeqCst);
        // If this fails, a nudge is already waiting or the proxy has ended.
        let _ = self.nudge.try_send(());
    }
}
