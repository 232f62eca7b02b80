//! Why a meter cannot go on.

use crate::StorageError;

/// Why a meter does not start, or has stopped. What was committed is still in flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The flash cannot be used. Every call fails with this until the meter is started again.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The flash holds the registers of another model.
    #[error("the flash belongs to another model of meter")]
    OtherModel,
    /// The clock's settings in the [`Identity`](crate::Identity) are not valid.
    #[error("the time zone or the rule of daylight saving is not valid")]
    Zone,
    /// The meter has not been started, or has been powered down since.
    #[error("the meter is off")]
    Off,
}

/// The meter is off or its storage has failed, which lasts until the next start. `App::failure` tells
/// which, so that no call inside the crate has an [`Error`] to carry.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Down;

impl From<StorageError> for Down {
    fn from(_: StorageError) -> Self {
        Self
    }
}
