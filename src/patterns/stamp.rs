//! The frame by which a client knows its reply, and a broker how long the client will wait.
//!
//! It is the last before the delimiter, so any server returns it unread. Its 64 bits are a mark in
//! 16, a number in 36, and a timeout in 12.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use crate::Frame;

/// No text, float or big-endian counter starts with it. A little-endian one has no valid timeout.
const MARK: u64 = 0x7FFB;
const NUMBER_BITS: u32 = 36;
const NUMBER_MASK: u64 = (1 << NUMBER_BITS) - 1;

/// A timeout is a power of ten in 3 bits, and a number of milliseconds to multiply it by in 9. So
/// the usual ones are exact, and the rest within 2%.
const TIMEOUT_BITS: u32 = 12;
const FACTOR_BITS: u32 = 9;
const NO_TIMEOUT: u64 = (1 << TIMEOUT_BITS) - 1;

/// The same for each attempt that is sent, so that a server can tell a retry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    /// From [`Numbers`].
    pub(super) number: u64,
    /// How long an attempt lasts. `None` is for ever, or for more than 59 days.
    pub(super) patience: Option<Duration>,
}

impl Stamp {
    /// The stamp in a message's envelope.
    #[inline]
    pub(super) fn of(frames: &[Frame]) -> Option<Self> {
        let last_hop = frames.iter().take_while(|frame| !frame.is_empty()).last()?;
        let bits = u64::from_be_bytes(last_hop[..].try_into().ok()?);
        let timeout = bits & NO_TIMEOUT;
        let (power, factor) = (timeout >> FACTOR_BITS, timeout % (1 << FACTOR_BITS));
        (bits >> (NUMBER_BITS + TIMEOUT_BITS) == MARK && factor > 0).then(|| Self {
            number: (bits >> TIMEOUT_BITS) & NUMBER_MASK,
            patience: (timeout != NO_TIMEOUT)
                .then(|| Duration::from_millis(factor * 10_u64.pow(power as u32))),
        })
    }

    /// Rounds the timeout up, so that no broker gives up before the client does.
    pub(super) fn to_frame(self) -> Frame {
        let nanos = self.patience.unwrap_or(Duration::MAX).as_nanos();
        let timeout = (0..=NO_TIMEOUT >> FACTOR_BITS).find_map(|power| {
            let factor = nanos.div_ceil(1_000_000 * 10_u128.pow(power as u32));
            (factor < 1 << FACTOR_BITS).then_some((power << FACTOR_BITS) | factor as u64)
        });
        let head = (MARK << NUMBER_BITS) | self.number;
        ((head << TIMEOUT_BITS) | timeout.unwrap_or(NO_TIMEOUT)).to_be_bytes().into()
    }

    /// How long after `other` this request was first made, if both are one client's and it is later.
    pub(super) fn made_after(self, other: Self) -> Option<Duration> {
        let micros = self.number.wrapping_sub(other.number) & NUMBER_MASK;
        (1..NUMBER_MASK / 2).contains(&micros).then(|| Duration::from_micros(micros))
    }
}

/// A client's request numbers. They are its clock in microseconds, from a start of its own, so that
/// a broker can also tell from them how long a request lay unread. They wrap after 19 hours.
#[derive(Debug, Default)]
pub(super) struct Numbers {
    start: u64,
    last: u64,
}

impl Numbers {
    pub(super) fn starting_at(start: u64) -> Self {
        Self { start, last: 0 }
    }

    /// `now` is on any clock that the client keeps to.
    pub(super) fn take(&mut self, now: Duration) -> u64 {
        self.last = (self.last + 1).max(now.as_micros() as u64);
        self.start.wrapping_add(self.last) & NUMBER_MASK
    }
}

/// A number that no other call, run or fork has, whatever generator the program has seeded.
pub(super) fn unrepeated() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stated(patience: Duration) -> Option<Duration> {
        let frame = Stamp { number: NUMBER_MASK, patience: Some(patience) }.to_frame();
        let stamp = Stamp::of(&[frame]).unwrap();
        assert_eq!(stamp.number, NUMBER_MASK);
        stamp.patience
    }

    #[test]
    fn a_stated_timeout_is_never_shorter_and_at_most_a_fiftieth_longer() {
        for usual in [1, 250, 2500, 60_000, 3_600_000].map(Duration::from_millis) {
            assert_eq!(stated(usual), Some(usual));
        }
        let mut timeout = Duration::from_nanos(1);
        while let Some(stated) = stated(timeout) {
            assert!(
                timeout <= stated && stated <= timeout.mul_f64(1.02) + Duration::from_millis(1)
            );
            timeout += timeout / 100 + Duration::from_nanos(1);
        }
        assert_eq!((timeout.as_secs() / 86_400, stated(Duration::MAX)), (59, None));
    }

    #[test]
    fn a_counter_is_no_stamp() {
        for counter in (0..1 << 17).chain([(1 << 48) - 1, (1 << 47) | 0xFB7F_u64]) {
            for bytes in [counter.to_be_bytes(), counter.to_le_bytes()] {
                assert_eq!(Stamp::of(&[bytes.into()]), None, "{bytes:?}");
            }
        }
    }

    #[test]
    fn numbers_differ_within_a_microsecond_and_keep_time_as_they_wrap() {
        let mut numbers = Numbers::starting_at(NUMBER_MASK - 100);
        let [first, second, third] = [5, 5, 1005].map(|micros| Stamp {
            number: numbers.take(Duration::from_micros(micros)),
            patience: None,
        });
        assert_eq!(second.number, first.number + 1);
        assert_eq!(third.made_after(first), Some(Duration::from_millis(1)));
        assert_eq!((first.made_after(third), first.made_after(first)), (None, None));
    }
}
