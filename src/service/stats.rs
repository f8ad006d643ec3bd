//! Figures that a service writes and any thread reads. Only a processor without 64-bit atomics
//! takes a lock for them.

use std::fmt;

use crossbeam_utils::atomic::AtomicCell;

/// A figure, or a struct of them, and the shared cell that it is read from.
pub(crate) trait Measure: 'static {
    type Meter: Default + fmt::Debug + Send + Sync;

    fn read(meter: &Self::Meter) -> Self;
}

/// Written by the service's thread alone, so it needs no locked instruction. The exceptions say so.
#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicCell<u64>);

impl Counter {
    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load()
    }

    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value);
    }

    #[inline]
    pub(crate) fn add(&self, amount: usize) {
        self.set(self.get().wrapping_add(amount as u64));
    }

    #[inline]
    pub(crate) fn subtract(&self, amount: usize) {
        self.set(self.get().wrapping_sub(amount as u64));
    }

    #[inline]
    pub(crate) fn increment(&self) {
        self.add(1);
    }

    /// For any thread. Returns the new count.
    pub(crate) fn increment_shared(&self) -> u64 {
        self.0.fetch_add(1).wrapping_add(1)
    }

    /// Counts and logs a loss. They come in floods, so only the 1st, 2nd, 4th, 8th and so
    /// on are warnings. For any thread.
    #[cold]
    pub(crate) fn lose(&self, what: impl fmt::Display) {
        let count = self.increment_shared();
        let level = if count.is_power_of_two() { log::Level::Warn } else { log::Level::Debug };
        log::log!(level, "dropped {what} ({count} so far)");
    }
}

impl Measure for u64 {
    type Meter = Counter;

    #[inline]
    fn read(counter: &Counter) -> Self {
        counter.get()
    }
}

/// Declares a public struct of figures, and the private struct of cells behind it.
macro_rules! stats {
    ($(#[$doc:meta])* $stats:ident from $counters:ident {
        $($(#[$field_doc:meta])* $field:ident: $type:ty,)*
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct $stats {
            $($(#[$field_doc])* pub $field: $type,)*
        }

        #[derive(Debug, Default)]
        pub(crate) struct $counters {
            $(pub(crate) $field: <$type as $crate::service::Measure>::Meter,)*
        }

        impl $crate::service::Measure for $stats {
            type Meter = std::sync::Arc<$counters>;

            fn read(counters: &Self::Meter) -> Self {
                Self { $($field: $crate::service::Measure::read(&counters.$field),)* }
            }
        }
    };
}

pub(crate) use stats;
