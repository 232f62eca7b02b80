//! Why an operation on a meter failed.

use dlms_core::Obis;
use dlms_core::apdu::DataAccessResult;
use dlms_core::time::{Moment, TimeError};
use edp_profile::Object;

use crate::{Fault, ForbiddenError};

/// The result of an operation on a meter.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation on a meter failed. Its message is complete, and never holds a secret.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The link or the association failed, or the meter refused.
    #[error(transparent)]
    Dlms(#[from] dlms_tokio::Error),
    /// The client lacks the right. It names the clients that have it.
    #[error(transparent)]
    Forbidden(#[from] ForbiddenError),
    /// The meter lacks an object that the operation needs.
    #[error("the meter has no object \"{0}\" ({obis})", obis = .0.obis())]
    Missing(Object),
    /// The operation depends on the model, which the meter does not tell.
    #[error("the meter's equipment type (0.0.96.1.1.255) names no E-REDES model: give the model")]
    UnknownModel,
    /// The meter sent a value that makes no sense for its object.
    #[error("{obis}: {reason}")]
    #[non_exhaustive]
    Unexpected {
        /// The object.
        obis: Obis,
        /// What is wrong with its value.
        reason: String,
    },
    /// A time names no instant in the meter's zone.
    #[error(transparent)]
    Time(#[from] TimeError),
    /// A stretch of time ends before it begins.
    #[error("the end, {to}, is before the start, {from}")]
    #[non_exhaustive]
    Reversed {
        /// Its start.
        from: Moment,
        /// Its end.
        to: Moment,
    },
    /// The load profile came damaged, and no sound copy was to be had.
    #[error("the load profile is damaged, and the meter has no sound plain copy: {0}")]
    LoadProfile(Fault),
    /// The profile does not allow the value. Nothing was changed.
    #[error("{0}; nothing was changed")]
    Invalid(String),
    /// The meter accepted a change, but then showed something else.
    #[error(
        "the meter accepted the change of \"{object}\", but it then read {found}, not {expected}"
    )]
    #[non_exhaustive]
    ReadBack {
        /// What was changed.
        object: Object,
        /// What it should show.
        expected: String,
        /// What it shows.
        found: String,
    },
    /// The meter did not take a firmware image.
    #[error("the firmware update failed: {0}")]
    Firmware(String),
}

impl Error {
    /// Whether the failure may pass, so that another try is worth making.
    pub fn is_transient(&self) -> bool {
        matches!(self, Self::Dlms(error) if error.is_transient())
    }

    /// Whether a password or a key is probably wrong. Trying again may lock the client out.
    pub fn is_credentials(&self) -> bool {
        matches!(self, Self::Dlms(error) if error.is_credentials())
    }

    /// The meter's reason, if it refused one attribute or method.
    pub(crate) fn refusal(&self) -> Option<DataAccessResult> {
        match self {
            Self::Dlms(error) => error.refusal(),
            _ => None,
        }
    }

    pub(crate) fn unexpected(obis: Obis, reason: impl ToString) -> Self {
        Self::Unexpected { obis, reason: reason.to_string() }
    }
}

/// Whether a refusal says that the object is not there, for this client at least.
pub(crate) const fn is_absence(result: DataAccessResult) -> bool {
    matches!(result, DataAccessResult::OBJECT_UNDEFINED | DataAccessResult::OBJECT_UNAVAILABLE)
}
