//! The outcome of reading or writing an attribute, or of calling a method.

codes! {
    /// `Data-Access-Result`: how reading or writing an attribute went.
    DataAccessResult, "data-access-result" {
        SUCCESS = 0 "success",
        HARDWARE_FAULT = 1 "hardware-fault",
        TEMPORARY_FAILURE = 2 "temporary-failure",
        READ_WRITE_DENIED = 3 "read-write-denied",
        OBJECT_UNDEFINED = 4 "object-undefined",
        OBJECT_CLASS_INCONSISTENT = 9 "object-class-inconsistent",
        OBJECT_UNAVAILABLE = 11 "object-unavailable",
        TYPE_UNMATCHED = 12 "type-unmatched",
        SCOPE_OF_ACCESS_VIOLATED = 13 "scope-of-access-violated",
        DATA_BLOCK_UNAVAILABLE = 14 "data-block-unavailable",
        LONG_GET_ABORTED = 15 "long-get-aborted",
        NO_LONG_GET_IN_PROGRESS = 16 "no-long-get-in-progress",
        LONG_SET_ABORTED = 17 "long-set-aborted",
        NO_LONG_SET_IN_PROGRESS = 18 "no-long-set-in-progress",
        DATA_BLOCK_NUMBER_INVALID = 19 "data-block-number-invalid",
        OTHER_REASON = 250 "other-reason",
    }
}

codes! {
    /// `Action-Result`: how calling a method went.
    ActionResult, "action-result" {
        SUCCESS = 0 "success",
        HARDWARE_FAULT = 1 "hardware-fault",
        TEMPORARY_FAILURE = 2 "temporary-failure",
        READ_WRITE_DENIED = 3 "read-write-denied",
        OBJECT_UNDEFINED = 4 "object-undefined",
        OBJECT_CLASS_INCONSISTENT = 9 "object-class-inconsistent",
        OBJECT_UNAVAILABLE = 11 "object-unavailable",
        TYPE_UNMATCHED = 12 "type-unmatched",
        SCOPE_OF_ACCESS_VIOLATED = 13 "scope-of-access-violated",
        DATA_BLOCK_UNAVAILABLE = 14 "data-block-unavailable",
        LONG_ACTION_ABORTED = 15 "long-action-aborted",
        NO_LONG_ACTION_IN_PROGRESS = 16 "no-long-action-in-progress",
        OTHER_REASON = 250 "other-reason",
    }
}

impl core::error::Error for DataAccessResult {}

impl core::error::Error for ActionResult {}

/// The answer to a value that would not convert, so that a server can use `?` on
/// [`Data::decode`](crate::Data::decode).
impl From<crate::Error> for DataAccessResult {
    #[inline(never)]
    fn from(error: crate::Error) -> Self {
        use crate::ErrorKind::{BufferTooSmall, Changed, InvalidText, OutOfRange};
        match error.kind() {
            OutOfRange | InvalidText | BufferTooSmall { .. } => Self::OTHER_REASON,
            Changed => Self::LONG_GET_ABORTED,
            _ => Self::TYPE_UNMATCHED,
        }
    }
}

/// The two share their codes, but for those of long transfers.
impl From<DataAccessResult> for ActionResult {
    fn from(result: DataAccessResult) -> Self {
        match result {
            DataAccessResult::LONG_SET_ABORTED | DataAccessResult::DATA_BLOCK_NUMBER_INVALID => {
                Self::LONG_ACTION_ABORTED
            }
            DataAccessResult::NO_LONG_SET_IN_PROGRESS => Self::NO_LONG_ACTION_IN_PROGRESS,
            _ => Self(result.0),
        }
    }
}
