//! Time zones, as far as reading a meter's clock needs them.

use super::Moment;
use super::civil::{self, DAY};

/// A zone's offset from UTC at some instant, and how long that lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ZoneOffset {
    /// How many seconds legal time is ahead of UTC, with any daylight saving.
    pub seconds: i32,
    /// Whether that includes daylight saving.
    pub daylight_saving: bool,
    /// A Unix time before which nothing changes: the next change, or any earlier time.
    pub until: i64,
}

impl ZoneOffset {
    /// An offset of `seconds` that holds at least up to the Unix time `until`, with no daylight
    /// saving in it.
    pub const fn new(seconds: i32, until: i64) -> Self {
        Self { seconds, daylight_saving: false, until }
    }

    /// Sets whether the offset includes daylight saving.
    #[must_use]
    pub const fn with_daylight_saving(self, daylight_saving: bool) -> Self {
        Self { daylight_saving, ..self }
    }
}

/// The rules of legal time in some place. With the feature `jiff`, `jiff::tz::TimeZone` is one.
pub trait Zone {
    /// The offset in force at a Unix time.
    fn offset_at(&self, unix_seconds: i64) -> ZoneOffset;
}

/// A zone that is always this many seconds ahead of UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FixedZone(pub i32);

impl Zone for FixedZone {
    fn offset_at(&self, _: i64) -> ZoneOffset {
        ZoneOffset::new(self.0, i64::MAX)
    }
}

/// A zone under Directive 2000/84/EC, with no database: an hour of daylight saving from 01:00 UTC
/// on the last Sunday of March to 01:00 UTC on the last Sunday of October, in every year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EuropeanZone {
    winter: i32,
}

impl EuropeanZone {
    /// The Azores: UTC-1 in winter.
    pub const AZORES: Self = Self { winter: -3600 };
    /// Lisbon, Madeira, the Canaries and London: UTC in winter.
    pub const WESTERN: Self = Self { winter: 0 };
    /// Madrid, Paris and Berlin: UTC+1 in winter.
    pub const CENTRAL: Self = Self { winter: 3600 };
    /// Athens and Helsinki: UTC+2 in winter.
    pub const EASTERN: Self = Self { winter: 7200 };
}

/// 01:00 UTC on the last Sunday of a month of 31 days.
fn change(year: u16, month: u8) -> i64 {
    let last = civil::days(year, month, 31);
    i64::from(last - i32::from(civil::weekday(last) % 7)) * DAY + 3600
}

impl Zone for EuropeanZone {
    fn offset_at(&self, unix_seconds: i64) -> ZoneOffset {
        let year = Moment::from_local_seconds(unix_seconds).ok().and_then(|utc| utc.date().year());
        let (daylight_saving, until) = match year {
            Some(year) if unix_seconds < change(year, 3) => (false, change(year, 3)),
            Some(year) if unix_seconds < change(year, 10) => (true, change(year, 10)),
            Some(year) => (false, change(year + 1, 3)),
            None => (false, unix_seconds),
        };
        let seconds = self.winter + if daylight_saving { 3600 } else { 0 };
        ZoneOffset::new(seconds, until).with_daylight_saving(daylight_saving)
    }
}
