//! The monotonic time that state machines are given.

use core::ops::{Add, AddAssign};
use core::time::Duration;

/// A reading of a monotonic clock, in milliseconds from any origin.
///
/// State machines take it as an argument and return their next deadline as one, so the same code
/// runs on a tick counter, under an async runtime and in simulated time. For the time of day, see
/// the `time` module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instant(u64);

impl Instant {
    /// The origin.
    pub const ZERO: Self = Self(0);

    /// The instant `millis` after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis)
    }

    /// Milliseconds since the origin.
    pub const fn as_millis(self) -> u64 {
        self.0
    }

    /// The time from `earlier` to this instant, or zero if `earlier` is later.
    pub const fn duration_since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }
}

/// Saturates, so a very long timeout means "never".
impl Add<Duration> for Instant {
    type Output = Self;

    #[inline(never)]
    fn add(self, span: Duration) -> Self {
        let millis = span.as_secs().saturating_mul(1000);
        Self(self.0.saturating_add(millis).saturating_add(span.subsec_millis().into()))
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, span: Duration) {
        *self = *self + span;
    }
}
