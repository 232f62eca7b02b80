//! The meter's serial number (5.1.5.2).

use core::fmt;
use core::str::FromStr;

use crate::{EncodeError, PacketError, bcd};

/// A meter's serial number. It displays as ten digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Identifier([u8; 5]);

/// Text that is not a number of one to ten decimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("an identifier is a number of one to ten decimal digits")]
#[non_exhaustive]
pub struct ParseIdentifierError;

impl Identifier {
    /// The identifier with this number.
    ///
    /// # Errors
    ///
    /// A number of more than ten digits.
    pub fn new(number: u64) -> Result<Self, EncodeError> {
        let fits = number < 10_000_000_000;
        fits.then(|| Self(bcd::encode(number))).ok_or(EncodeError::IdentifierTooLarge)
    }

    /// Its number.
    pub fn number(self) -> u64 {
        bcd::decode(&self.0)
    }

    pub(crate) fn from_bcd(bytes: [u8; 5]) -> Result<Self, PacketError> {
        bcd::first_invalid(&bytes)
            .map_or(Ok(Self(bytes)), |it| Err(PacketError::IdentifierDigit(it)))
    }

    pub(crate) const fn to_bcd(self) -> [u8; 5] {
        self.0
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:010}", self.number())
    }
}

impl fmt::Debug for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Identifier({self})")
    }
}

impl FromStr for Identifier {
    type Err = ParseIdentifierError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let plain = text.len() <= 10 && text.bytes().all(|byte| byte.is_ascii_digit());
        let number = text.parse().ok().filter(|_| plain);
        number.map(|number| Self(bcd::encode(number))).ok_or(ParseIdentifierError)
    }
}
