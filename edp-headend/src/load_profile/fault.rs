//! What can be wrong with a buffer.

use dlms_core::ErrorKind;
use dlms_core::apdu::DataAccessResult;
use dlms_core::profile::{Cause, RebuildError};
use dlms_core::time::Moment;
use serde::{Serialize, Serializer};

/// Why a buffer of the load profile cannot be trusted (R068). It serialises as its message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The first row has no time to count from.
    #[error("its first row has no time")]
    MissingFirstTime,
    /// It ends before its stated length, or within a row.
    #[error("it is truncated at byte {}", .0.offset())]
    Truncated(RebuildError),
    /// It is malformed in another way.
    #[error(transparent)]
    Malformed(RebuildError),
    /// Its columns are not those of the capture objects, in number or in type.
    #[error("its layout differs from the capture objects: {0}")]
    Layout(String),
    /// It has a row at this time, which was not asked for.
    #[error("it has a row at {0}, outside the range that was asked for")]
    OutsideRange(Moment),
    /// The row at this time is not later than the one before it.
    #[error("its row at {0} is not later than the row before")]
    OutOfOrder(Moment),
    /// It has more or fewer rows than the meter holds, so that times that were left out cannot be
    /// worked out.
    #[error("its {rows} rows do not fit the range: the meter has other rows near {near}")]
    #[non_exhaustive]
    Count {
        /// The rows that came.
        rows: usize,
        /// Where a second look showed others.
        near: Moment,
    },
    /// The meter would not send it.
    #[error("the meter answered {0}")]
    Refused(DataAccessResult),
}

impl From<RebuildError> for Fault {
    fn from(error: RebuildError) -> Self {
        match error.cause() {
            Cause::MissingFirstTime => Self::MissingFirstTime,
            Cause::Malformed(
                ErrorKind::Truncated { .. }
                | ErrorKind::TruncatedList { .. }
                | ErrorKind::UnexpectedEnd,
            ) => Self::Truncated(error),
            cause @ (Cause::ColumnCount { .. } | Cause::NotATime) => {
                Self::Layout(cause.to_string())
            }
            _ => Self::Malformed(error),
        }
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
