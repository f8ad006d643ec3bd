//! Steering a proxy from other threads.

use std::sync::Arc;

use crate::service::{Measure, Order, Remote, stats};

/// Pauses, resumes, stops and counts a [`Proxy`](super::Proxy) from any thread.
#[derive(Debug, Clone)]
pub struct ProxyHandle {
    pub(super) counters: Arc<Counters>,
    pub(super) remote: Remote,
}

stats! {
    /// What a proxy has done so far.
    #[derive(Default)]
    ProxyStats from Counters {
        /// From the frontend to the backend.
        to_backend: Traffic,
        /// From the backend to the frontend.
        to_frontend: Traffic,
        /// Messages that the capture socket had no room for.
        uncaptured: u64,
    }
}

stats! {
    /// One direction of a proxy.
    #[derive(Default)]
    Traffic from TrafficCounters {
        /// Whole messages taken in.
        messages: u64,
        /// The bytes in their frames.
        bytes: u64,
        /// Those of them that the other socket refused for good, or that were still held at the end.
        dropped: u64,
    }
}

impl ProxyHandle {
    /// Forwards nothing that is sent after this call, until [`resume`](Self::resume). Messages
    /// queue meanwhile.
    pub fn pause(&self) {
        self.remote.give(Order::Pause);
    }

    /// Forwards again.
    pub fn resume(&self) {
        self.remote.withdraw(Order::Pause);
    }

    /// Ends the proxy and closes its sockets, also while a direction is blocked.
    pub fn stop(&self) {
        self.remote.give(Order::Stop);
    }

    /// The counts so far. They stay readable after the proxy has ended.
    pub fn stats(&self) -> ProxyStats {
        ProxyStats::read(&self.counters)
    }
}
