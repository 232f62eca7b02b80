//! The name of a device in a secured exchange.

use core::fmt;

use crate::{Error, ErrorKind};

/// The eight bytes that name a device: three letters for its maker, then its number. It parses from
/// hex and displays as hex.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SystemTitle(pub [u8; 8]);

impl TryFrom<&[u8]> for SystemTitle {
    type Error = Error;

    fn try_from(bytes: &[u8]) -> Result<Self, Error> {
        bytes.try_into().map(Self).map_err(|_| ErrorKind::size(8, bytes.len()).into())
    }
}

/// Text that is not a system title.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a system title is 16 hex digits, such as 4D4D4D0000BC614E")]
#[non_exhaustive]
pub struct ParseSystemTitleError;

impl core::str::FromStr for SystemTitle {
    type Err = ParseSystemTitleError;

    fn from_str(text: &str) -> Result<Self, ParseSystemTitleError> {
        let mut bytes = [0; 8];
        hex::decode_to_slice(text.trim(), &mut bytes).map_err(|_| ParseSystemTitleError)?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for SystemTitle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016X}", u64::from_be_bytes(self.0))
    }
}

impl fmt::Debug for SystemTitle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SystemTitle({self})")
    }
}
