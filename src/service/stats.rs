//! Figures that a service writes and any thread reads, without a lock.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

/// A figure, or a struct of them, and the shared cell that it is read from.
pub(crate) trait Measure: 'static {
    type Meter: Default + fmt::Debug + Send + Sync;

    fn read(meter: &Self::Meter) -> Self;
}

/// Written by the service's thread alone, so it needs no locked instruction.
#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Ordering::Release);
    }

    #[inline]
    pub(crate) fn increment(&self) {
        self.set(u64::read(self).wrapping_add(1));
    }

    /// Counts and logs a piece of malformed input.
    #[cold]
    pub(crate) fn reject(&self, what: impl fmt::Display) {
        log::warn!("dropped {what}");
        self.increment();
    }
}

impl Measure for u64 {
    type Meter = Counter;

    #[inline]
    fn read(counter: &Counter) -> Self {
        counter.0.load(Ordering::Acquire)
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
