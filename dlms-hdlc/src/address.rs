//! Station addresses.

use core::fmt;
use core::str::FromStr;

use crate::FrameError;

/// All stations, in a part of one byte and of two.
const ALL_SHORT: u16 = 0x7F;
const ALL_LONG: u16 = 0x3FFF;

/// The address of a client or a server, with the size it has on the wire.
///
/// A client has a one-byte address. A server has an *upper* address, which names a logical device,
/// and on a bus also a *lower* one, which names the physical device. Give the numbers as the
/// meter's manual prints them: the shifting and the end bit are done here.
///
/// As text, an address is `UPPER` or `UPPER/LOWER`, each part decimal, `0x` hexadecimal or `all`.
/// A suffix `:2` or `:4` sets a size other than the one that [`Address::server`] picks.
///
/// ```
/// use dlms_hdlc::Address;
///
/// assert_eq!("1".parse(), Ok(Address::logical(1)?));
/// assert_eq!("1/0x1234".parse(), Ok(Address::server(1, 0x1234)?));
/// assert_eq!(Address::server(1, 17)?.size(), 2);
/// assert_eq!(Address::four_bytes(1, 17)?.to_string(), "1/17:4");
/// # Ok::<(), dlms_hdlc::AddressError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
// Whole words take less code to copy.
#[repr(align(4))]
pub struct Address {
    upper: u16,
    lower: u16,
    size: u8,
}

/// Why numbers do not make an [`Address`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AddressError {
    /// A part is above 127 in an address of one or two bytes.
    #[error(
        "a part of a one- or two-byte HDLC address is at most 127; \
         write a larger server address as LOGICAL/PHYSICAL, such as 1/4660"
    )]
    ShortPartTooLarge,
    /// A part is above 16383.
    #[error("a part of an HDLC address is at most 16383")]
    PartTooLarge,
}

/// Why text is not an [`Address`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseAddressError {
    /// A number is too large.
    #[error(transparent)]
    Range(#[from] AddressError),
    /// The text has another form.
    #[error("an HDLC address is LOGICAL or LOGICAL/PHYSICAL, such as 1, 1/17 or 1/17:4 (4 bytes)")]
    Syntax,
}

impl Address {
    /// The one-byte address that no station has.
    pub const NO_STATION: Self = Self { upper: 0, lower: 0, size: 1 };
    /// The one-byte address of every station.
    pub const ALL_STATIONS: Self = Self { upper: ALL_SHORT, lower: 0, size: 1 };
    /// The public client, 16.
    pub const PUBLIC_CLIENT: Self = Self { upper: 16, lower: 0, size: 1 };
    /// The management logical device, 1, of a meter that is alone on its line.
    pub const MANAGEMENT_DEVICE: Self = Self { upper: 1, lower: 0, size: 1 };

    /// A client's address, at most 127.
    pub const fn client(address: u16) -> Result<Self, AddressError> {
        Self::logical(address)
    }

    /// The one-byte address of a logical device, at most 127, for a meter alone on its line.
    pub const fn logical(logical: u16) -> Result<Self, AddressError> {
        if logical > ALL_SHORT {
            return Err(AddressError::ShortPartTooLarge);
        }
        Ok(Self { upper: logical, lower: 0, size: 1 })
    }

    /// A logical device in a physical device, in two bytes if both are below 126, else in four.
    ///
    /// 126 and 127 take four bytes because in two they would mean "calling" and "all stations".
    pub const fn server(logical: u16, physical: u16) -> Result<Self, AddressError> {
        if logical < ALL_SHORT - 1 && physical < ALL_SHORT - 1 {
            Self::two_bytes(logical, physical)
        } else {
            Self::four_bytes(logical, physical)
        }
    }

    /// A two-byte server address. Each part is at most 127, which means all stations.
    pub const fn two_bytes(logical: u16, physical: u16) -> Result<Self, AddressError> {
        if logical > ALL_SHORT || physical > ALL_SHORT {
            return Err(AddressError::ShortPartTooLarge);
        }
        Ok(Self { upper: logical, lower: physical, size: 2 })
    }

    /// A four-byte server address. Each part is at most 16383, which means all stations.
    pub const fn four_bytes(logical: u16, physical: u16) -> Result<Self, AddressError> {
        if logical > ALL_LONG || physical > ALL_LONG {
            return Err(AddressError::PartTooLarge);
        }
        Ok(Self { upper: logical, lower: physical, size: 4 })
    }

    /// The upper address: the client, or the server's logical device.
    pub const fn upper(self) -> u16 {
        self.upper
    }

    /// The lower address, which names the physical device. A one-byte address has none.
    pub const fn lower(self) -> Option<u16> {
        if self.size == 1 { None } else { Some(self.lower) }
    }

    /// The size on the wire: 1, 2 or 4 bytes.
    pub const fn size(self) -> usize {
        self.size as usize
    }

    /// Whether either part means all stations.
    pub const fn is_all_stations(self) -> bool {
        self.upper == self.all() || self.lower == self.all()
    }

    /// Whether either part means no station.
    pub const fn is_no_station(self) -> bool {
        self.upper == 0 || (self.size > 1 && self.lower == 0)
    }

    /// Whether a frame sent to this address is meant for `station`.
    ///
    /// Sizes need not agree. A part that means all stations matches any, and an address without a
    /// lower part matches any physical device.
    pub const fn reaches(self, station: Self) -> bool {
        let upper = self.upper == station.upper || self.upper == self.all();
        let lower = self.size == 1
            || self.lower == self.all()
            || (station.size > 1 && self.lower == station.lower);
        upper && lower
    }

    const fn all(self) -> u16 {
        if self.size == 4 { ALL_LONG } else { ALL_SHORT }
    }

    /// Splits an address off the front of `input`.
    pub(crate) fn parse(input: &[u8]) -> Result<(Self, &[u8]), FrameError> {
        let part = |high: u8, low: u8| (u16::from(high >> 1) << 7) | u16::from(low >> 1);
        let (upper, lower, size, rest) = match *input {
            [a, ref rest @ ..] if a & 1 == 1 => (part(0, a), 0, 1, rest),
            [a, b, ref rest @ ..] if b & 1 == 1 => (part(0, a), part(0, b), 2, rest),
            [_, _, c, ..] if c & 1 == 1 => return Err(FrameError::Address),
            [a, b, c, d, ref rest @ ..] if d & 1 == 1 => (part(a, b), part(c, d), 4, rest),
            [_, _, _, _, ..] => return Err(FrameError::Address),
            _ => return Err(FrameError::Truncated),
        };
        Ok((Self { upper, lower, size }, rest))
    }

    /// The bytes on the wire, of which the first [`size`](Self::size) count.
    pub(crate) const fn to_bytes(self) -> [u8; 4] {
        let (upper, lower) = ((self.upper << 1) as u8, (self.lower << 1) as u8);
        match self.size {
            1 => [upper | 1, 0, 0, 0],
            2 => [upper, lower | 1, 0, 0],
            _ => [(self.upper >> 7 << 1) as u8, upper, (self.lower >> 7 << 1) as u8, lower | 1],
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { upper, lower, size } = *self;
        match size {
            1 => write!(f, "{upper}"),
            _ if Self::server(upper, lower) == Ok(*self) => write!(f, "{upper}/{lower}"),
            _ => write!(f, "{upper}/{lower}:{size}"),
        }
    }
}

impl FromStr for Address {
    type Err = ParseAddressError;

    fn from_str(text: &str) -> Result<Self, ParseAddressError> {
        let text = text.trim();
        let (parts, size) = text.split_once(':').map_or((text, None), |(p, s)| (p, Some(s)));
        let address = match (parts.split_once('/'), size) {
            (None, None | Some("1")) => Self::logical(part(parts, ALL_SHORT)?),
            (Some((a, b)), None) => Self::server(part(a, ALL_LONG)?, part(b, ALL_LONG)?),
            (Some((a, b)), Some("2")) => Self::two_bytes(part(a, ALL_SHORT)?, part(b, ALL_SHORT)?),
            (Some((a, b)), Some("4")) => Self::four_bytes(part(a, ALL_LONG)?, part(b, ALL_LONG)?),
            _ => return Err(ParseAddressError::Syntax),
        };
        Ok(address?)
    }
}

fn part(text: &str, all: u16) -> Result<u16, ParseAddressError> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(all);
    }
    let hex = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let (digits, radix) = hex.map_or((text, 10), |digits| (digits, 16));
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(ParseAddressError::Syntax);
    }
    u16::from_str_radix(digits, radix).map_err(|_| AddressError::PartTooLarge.into())
}
