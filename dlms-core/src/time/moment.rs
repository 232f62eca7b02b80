//! A definite time.

use core::fmt::{self, Write};

use super::civil::{self, DAY};
use super::{Date, DateTime, DeviationSign, Time, TimeError};
use crate::text::Text;

const NO_OFFSET: i32 = i32::MIN;
const FIRST: i64 = civil::days(0, 1, 1) as i64 * DAY;
const LAST: i64 = (civil::days(civil::MAX_YEAR, 12, 31) as i64 + 1) * DAY - 1;

/// The widest offset from UTC that any zone has, in seconds.
pub(super) const MAX_OFFSET: i32 = 14 * 3600;

/// A definite local time in the years 0 to 9999, with its offset from UTC when that is known.
///
/// It displays as RFC 3339, without an offset when there is none. Two moments are equal if their
/// local times and offsets are; compare [`unix_seconds`](Self::unix_seconds) for the same instant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Moment {
    local: i64,
    offset: i32,
    /// A whole word, which spares copies the padding.
    hundredths: u32,
}

impl Moment {
    /// The local time that is `seconds` after 1970-01-01T00:00:00 on the same clock, with no offset.
    ///
    /// # Errors
    ///
    /// If it is outside the years 0 to 9999.
    #[inline]
    pub const fn from_local_seconds(seconds: i64) -> Result<Self, TimeError> {
        match seconds {
            FIRST..=LAST => Ok(Self { local: seconds, offset: NO_OFFSET, hundredths: 0 }),
            _ => Err(TimeError::InvalidDate),
        }
    }

    /// A Unix time, as seen on a clock that is `offset` seconds ahead of UTC.
    ///
    /// # Errors
    ///
    /// If it is outside the years 0 to 9999, or the offset is more than 14 hours.
    #[inline]
    pub const fn from_unix_seconds(seconds: i64, offset: i32) -> Result<Self, TimeError> {
        match Self::from_local_seconds(seconds.saturating_add(offset as i64)) {
            Ok(local) => local.with_offset(offset),
            Err(error) => Err(error),
        }
    }

    /// The local date and time of `date_time`, with no offset. [`TimeRules`](super::TimeRules)
    /// also finds the offset.
    ///
    /// # Errors
    ///
    /// If it has wildcards above the second, or is not valid.
    pub fn from_local(date_time: DateTime) -> Result<Self, TimeError> {
        Self::on_day(date_time.date().days()?, date_time.time())
    }

    #[inline]
    pub(super) fn on_day(days: i32, time: Time) -> Result<Self, TimeError> {
        Self { local: i64::from(days) * DAY, offset: NO_OFFSET, hundredths: 0 }.at(time)
    }

    /// `time` on the day that starts at this midnight, on the same clock.
    #[inline]
    pub(crate) fn at(self, time: Time) -> Result<Self, TimeError> {
        let hundredths = time.hundredths().unwrap_or(0).into();
        Ok(Self { hundredths, ..self.later(time.seconds()?.into()) })
    }

    /// The moment `seconds` later, which the caller knows to be in range.
    #[inline]
    pub(crate) const fn later(self, seconds: i64) -> Self {
        Self { local: self.local + seconds, ..self }
    }

    /// The same local time on a clock that is `offset` seconds ahead of UTC.
    ///
    /// # Errors
    ///
    /// If the offset is more than 14 hours.
    #[inline]
    pub const fn with_offset(self, offset: i32) -> Result<Self, TimeError> {
        if offset.unsigned_abs() > MAX_OFFSET as u32 {
            return Err(TimeError::InvalidDeviation);
        }
        Ok(Self { offset, ..self })
    }

    /// The same instant on a clock that is `offset` seconds ahead of UTC.
    ///
    /// # Errors
    ///
    /// If this moment has no offset, or the result is out of range.
    #[inline]
    pub fn to_offset(self, offset: i32) -> Result<Self, TimeError> {
        let unix = self.unix_seconds().ok_or(TimeError::NoOffset)?;
        Ok(Self { hundredths: self.hundredths, ..Self::from_unix_seconds(unix, offset)? })
    }

    /// The moment `seconds` later on the same clock.
    ///
    /// # Errors
    ///
    /// If that is outside the years 0 to 9999.
    #[inline]
    pub const fn checked_add_seconds(self, seconds: i64) -> Result<Self, TimeError> {
        match self.local.saturating_add(seconds) {
            local @ FIRST..=LAST => Ok(Self { local, ..self }),
            _ => Err(TimeError::InvalidDate),
        }
    }

    /// Seconds from 1970-01-01T00:00:00 on the local clock.
    pub const fn local_seconds(self) -> i64 {
        self.local
    }

    /// How many seconds the local clock is ahead of UTC, if that is known.
    pub const fn offset(self) -> Option<i32> {
        if self.offset == NO_OFFSET { None } else { Some(self.offset) }
    }

    /// The Unix time, if the offset is known.
    pub const fn unix_seconds(self) -> Option<i64> {
        if self.offset == NO_OFFSET { None } else { Some(self.local - self.offset as i64) }
    }

    /// The local date, with its day of the week.
    pub const fn date(self) -> Date {
        Date::from_days(civil::split(self.local).0)
    }

    /// The local time of day.
    pub const fn time(self) -> Time {
        let (_, second) = civil::split(self.local);
        let (hour, minute) = ((second / 3600) as u8, (second / 60 % 60) as u8);
        Time::from_be_bytes([hour, minute, (second % 60) as u8, self.hundredths as u8])
    }

    /// The date-time to send, with an unspecified status. The deviation is not specified if the
    /// offset is unknown or is not whole minutes.
    pub fn to_date_time(self, sign: DeviationSign) -> DateTime {
        let deviation = self.offset().filter(|offset| offset % 60 == 0);
        DateTime::new(self.date(), self.time())
            .with_deviation(deviation.map(|offset| sign.apply(offset / 60) as i16))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Text::<32>::default();
        write!(text, "{}T{}", self.date(), self.time())?;
        if let Some(offset) = self.offset() {
            let (sign, size) = (if offset < 0 { '-' } else { '+' }, offset.unsigned_abs());
            write!(text, "{sign}{:02}:{:02}", size / 3600, size / 60 % 60)?;
            if size % 60 != 0 {
                write!(text, ":{:02}", size % 60)?;
            }
        }
        f.pad(text.as_str())
    }
}

impl fmt::Debug for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Moment({self})")
    }
}
