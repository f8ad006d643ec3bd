//! Reaching a reactor from other threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Stops or wakes a [`Reactor`](super::Reactor) from any thread.
#[derive(Debug)]
pub struct ReactorHandle(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    stop: AtomicBool,
    /// Counts the reactor's own handle too.
    handles: AtomicUsize,
    waker: mio::Waker,
}

impl ReactorHandle {
    pub(super) fn new(waker: mio::Waker) -> Self {
        Self(Arc::new(Shared { stop: false.into(), handles: 1.into(), waker }))
    }

    /// Ends the current run, or else the next one, with [`Exit::Stopped`](super::Exit::Stopped).
    pub fn stop(&self) {
        self.request_stop();
        self.wake();
    }

    /// Ends the current wait, or else the next one, so that a
    /// [`step`](super::Reactor::step) returns.
    pub fn wake(&self) {
        // Fails only if the reactor is gone.
        let _ = self.0.waker.wake();
    }

    pub(super) fn request_stop(&self) {
        self.0.stop.store(true, Ordering::SeqCst);
    }

    #[inline]
    pub(super) fn stop_requested(&self) -> bool {
        self.0.stop.load(Ordering::SeqCst)
    }

    pub(super) fn take_stop(&self) -> bool {
        self.stop_requested() && self.0.stop.swap(false, Ordering::SeqCst)
    }

    pub(super) fn is_shared(&self) -> bool {
        self.0.handles.load(Ordering::SeqCst) > 1
    }
}

impl Clone for ReactorHandle {
    fn clone(&self) -> Self {
        self.0.handles.fetch_add(1, Ordering::SeqCst);
        Self(self.0.clone())
    }
}

impl Drop for ReactorHandle {
    fn drop(&mut self) {
        // The reactor may have been waiting for this handle alone.
        if self.0.handles.fetch_sub(1, Ordering::SeqCst) == 2 {
            self.wake();
        }
    }
}
