//! The buffers of profile objects (class 7), plain or compact, with a time on every row.
//!
//! A meter may leave out a row's timestamp, as null-data or as an empty octet-string. It is then
//! the timestamp before plus the capture period, counted in elapsed time, so it is right across a
//! change of legal time whenever the offset from UTC is known. Without a deviation or a zone, it is
//! a local time on the clock of the last timestamp that was sent.
//!
//! [`Rows`] needs no heap. With `alloc`, `Table` fills typed columns many times faster.
//!
//! ```
//! use dlms_core::profile::{Options, Rows};
//!
//! // Two rows of a time and a long-unsigned. The second time is left out.
//! let buffer = b"\x13\x02\x02\x09\x12\x12\
//!     \x0C\x07\xEA\x01\x01\x04\x17\x2D\x00\x00\x00\x00\x00\x01\x01\
//!     \x00\x01\x02";
//! let last = Rows::new(buffer, Options::new().with_period(900))?.last().unwrap()?;
//! assert_eq!(last.time().unwrap().to_string(), "2026-01-02T00:00:00+00:00");
//! assert_eq!(last.cells().nth(1).unwrap().decode(), Ok(258u16));
//! # Ok::<(), dlms_core::profile::RebuildError>(())
//! ```

#[cfg(feature = "alloc")]
mod column;
mod error;
#[cfg(feature = "alloc")]
mod layout;
mod rows;
#[cfg(feature = "alloc")]
mod table;
mod timeline;

#[cfg(feature = "alloc")]
pub use column::{Cells, Column};
pub use error::{Cause, RebuildError};
pub use rows::{Row, Rows};
#[cfg(feature = "alloc")]
pub use table::Table;

use crate::time::TimeRules;

/// What must be known of a profile to give its rows their times.
#[derive(Clone, Copy, Debug)]
pub struct Options<'z> {
    period: u32,
    time_column: Option<usize>,
    rules: TimeRules<'z>,
}

impl<'z> Options<'z> {
    /// The time is the first column, and there is no capture period and no zone.
    pub const fn new() -> Self {
        Self { period: 0, time_column: Some(0), rules: TimeRules::new() }
    }

    /// The profile's `capture_period` in seconds. With 0, an omitted time is an error.
    #[must_use]
    pub const fn with_period(self, seconds: u32) -> Self {
        Self { period: seconds, ..self }
    }

    /// Which column holds the clock, from 0, or that none does.
    #[must_use]
    pub const fn with_time_column(self, column: Option<usize>) -> Self {
        Self { time_column: column, ..self }
    }

    /// The meter's zone, and the sign of its deviation.
    #[must_use]
    pub const fn with_time_rules(self, rules: TimeRules<'z>) -> Self {
        Self { rules, ..self }
    }
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self::new()
    }
}
