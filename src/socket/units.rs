//! Option values, to and from libzmq's integers.

use std::ffi::c_int;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::error::{Error, Result};

/// libzmq adds two marks together in an `int`.
const MAX_HWM: c_int = 1 << 29;

pub(super) fn bounded(
    name: &str,
    value: u128,
    range: RangeInclusive<c_int>,
    unit: &str,
) -> Result<c_int> {
    c_int::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
        let (least, most) = range.into_inner();
        Error::invalid(format!("{name} must be {least} to {most}{unit}, not {value}"))
    })
}

/// Rounds up, so that a short time never becomes a zero with a meaning of its own.
pub(super) fn millis(name: &str, time: Duration, range: RangeInclusive<c_int>) -> Result<c_int> {
    bounded(name, time.as_nanos().div_ceil(1_000_000), range, " ms")
}

/// A linger or a timeout, where `None` is for ever.
pub(super) fn time_limit(name: &str, time: Option<Duration>) -> Result<c_int> {
    time.map_or(Ok(-1), |time| millis(name, time, 0..=c_int::MAX))
}

/// The opposite of [`time_limit`].
pub(super) fn time_from(millis: c_int) -> Option<Duration> {
    u64::try_from(millis).ok().map(Duration::from_millis)
}

/// A high-water mark, where `None` is no limit.
pub(super) fn mark(name: &str, messages: Option<u32>) -> Result<c_int> {
    messages.map_or(Ok(0), |messages| {
        bounded(name, messages.into(), 1..=MAX_HWM, " (or None for no limit)")
    })
}
