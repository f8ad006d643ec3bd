//! Reaching a service from other threads.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Waker;

use super::Measure;
use crate::Context;
use crate::crossbeam_channel::{self, Receiver, Sender};

/// Stops a service and reads its stats `T`, from any thread. Dropping it does nothing.
pub struct ServiceHandle<T> {
    read: Arc<dyn Fn() -> T + Send + Sync>,
    pub(crate) remote: Remote,
}

impl<T> ServiceHandle<T> {
    /// Has the service end and close its sockets, or end at once if it has yet to run.
    pub fn stop(&self) {
        self.remote.give(Order::Stop);
    }

    /// The figures so far. They stay readable after the service has ended.
    pub fn stats(&self) -> T {
        (self.read)()
    }
}

impl<T> Clone for ServiceHandle<T> {
    fn clone(&self) -> Self {
        Self { read: self.read.clone(), remote: self.remote.clone() }
    }
}

impl<T: fmt::Debug> fmt::Debug for ServiceHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ServiceHandle").field(&self.stats()).finish()
    }
}

/// What a handle can ask of its service.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Order {
    Stop = 1,
    Pause = 2,
    Promote = 4,
}

/// The orders that stand.
#[derive(Debug, Default)]
pub(crate) struct Orders {
    standing: AtomicU8,
    /// For a service that is a task, and so has no reactor to nudge.
    task: Mutex<Option<Waker>>,
}

impl Orders {
    #[inline]
    pub(crate) fn has(&self, order: Order) -> bool {
        self.standing.load(Ordering::SeqCst) & order as u8 != 0
    }

    /// Clears the order, and says whether it stood.
    pub(crate) fn take(&self, order: Order) -> bool {
        self.standing.fetch_and(!(order as u8), Ordering::SeqCst) & order as u8 != 0
    }

    /// Has the next order wake that task.
    #[cfg(feature = "tokio")]
    pub(crate) fn wake_for_next(&self, task: &Waker) {
        *self.task.lock().unwrap_or_else(PoisonError::into_inner) = Some(task.clone());
    }
}

/// Changes a service's orders, and has it look at them.
#[derive(Debug, Clone)]
pub(crate) struct Remote {
    pub(crate) orders: Arc<Orders>,
    nudge: Sender<()>,
}

impl Remote {
    pub(crate) fn give(&self, order: Order) {
        self.orders.standing.fetch_or(order as u8, Ordering::SeqCst);
        self.nudge();
    }

    pub(crate) fn withdraw(&self, order: Order) {
        self.orders.take(order);
        self.nudge();
    }

    fn nudge(&self) {
        // If this fails, a nudge is already waiting or the service has ended.
        let _ = self.nudge.try_send(());
        let task = self.orders.task.lock().unwrap_or_else(PoisonError::into_inner).take();
        task.into_iter().for_each(Waker::wake);
    }
}

/// The service's side of its handles.
#[derive(Debug)]
pub(crate) struct Control<T: Measure> {
    pub(crate) context: Context,
    pub(crate) counters: T::Meter,
    pub(crate) remote: Remote,
    pub(crate) nudges: Receiver<()>,
}

impl<T: Measure> Control<T> {
    pub(crate) fn new(context: &Context) -> Self {
        let (nudge, nudges) = crossbeam_channel::bounded(1);
        let remote = Remote { orders: Arc::default(), nudge };
        Self { context: context.clone(), counters: Default::default(), remote, nudges }
    }

    pub(crate) fn handle(&self) -> ServiceHandle<T>
    where
        T::Meter: Clone,
    {
        let counters = self.counters.clone();
        ServiceHandle { read: Arc::new(move || T::read(&counters)), remote: self.remote.clone() }
    }
}
