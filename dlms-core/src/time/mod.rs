//! Dates and times (IEC 62056-6-2, 4.6.1).
//!
//! [`DateTime`], [`Date`] and [`Time`] are what is on the wire, wildcards and all. [`TimeRules`]
//! turns a date-time into a [`Moment`]: a definite local time, with its offset from UTC when that is
//! known.
//!
//! ```
//! use dlms_core::time::{DateTime, EuropeanZone, TimeRules};
//!
//! // 01:30 comes twice in Lisbon on this night. The deviation is not specified, but the
//! // daylight-saving bit is set.
//! let sent = DateTime::from_be_bytes(*b"\x07\xEA\x0A\x19\x07\x01\x1E\x00\x00\x80\x00\x80");
//! let moment = TimeRules::new().with_zone(&EuropeanZone::WESTERN).resolve(sent)?;
//! assert_eq!(moment.to_string(), "2026-10-25T01:30:00+01:00");
//! # Ok::<(), dlms_core::time::TimeError>(())
//! ```

mod civil;
mod fields;
#[cfg(feature = "jiff")]
mod jiff;
mod moment;
mod parse;
mod rules;
mod zone;

pub use civil::days_in_month;
pub use fields::{ClockStatus, Date, DateTime, Time};
pub use moment::Moment;
pub use parse::ParseMomentError;
pub(crate) use rules::Resolver;
pub use rules::{DeviationSign, TimeRules};
pub use zone::{EuropeanZone, FixedZone, Zone, ZoneOffset};

/// Why a date-time does not name one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[repr(u32)]
pub enum TimeError {
    /// The year, month, day, hour or minute is a wildcard.
    #[error("the date or time has wildcards")]
    Unspecified,
    /// There is no such day, or it is outside the years 0 to 9999.
    #[error("there is no such date")]
    InvalidDate,
    /// There is no such time of day.
    #[error("there is no such time of day")]
    InvalidTime,
    /// The deviation is more than 14 hours, or the offset is not whole minutes.
    #[error("the deviation from UTC is not a whole number of minutes within 14 hours")]
    InvalidDeviation,
    /// A change of legal time repeats or skips the local time, and the status does not say which
    /// side of the change is meant.
    #[error(
        "a change of legal time repeats or skips this local time, and nothing says on which side of it the time is"
    )]
    Ambiguous,
    /// An instant was asked for, but the offset from UTC is not known.
    #[error("the deviation is not specified, and no time zone was given")]
    NoOffset,
}
