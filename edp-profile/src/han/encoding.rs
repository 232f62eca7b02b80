//! How values travel: bare and big-endian, with no tags or lengths (DEF-C44-509/N 5.1).

use core::fmt;

use dlms_core::axdr::{BitString, Type};
use dlms_core::time::DateTime;
use dlms_core::{Data, Error, ErrorKind, Writer};

use super::Version;
use crate::{Column, Object};

/// The form of a value on the HAN port. It displays as the type's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Encoding {
    /// `unsigned`.
    U8,
    /// `long-unsigned`.
    U16,
    /// `double-long-unsigned`.
    U32,
    /// `double-long`.
    I32,
    /// An enumeration in one byte.
    Enum,
    /// This many bytes.
    Octets(u8),
    /// A date-time.
    Clock,
    /// An [`AccessProfile`](super::AccessProfile).
    AccessProfile,
    /// A [`StatusControl`](super::StatusControl).
    StatusControl,
    /// The IDs of the load profile's [`Columns`](super::Columns).
    Measurements,
    /// A [`ManagedPeriod`](crate::ManagedPeriod), flat.
    DemandPeriod,
    /// A [`Reconnection`](super::Reconnection).
    Reconnection,
}

impl Encoding {
    /// It follows from the catalogue's type. Overrides do not count, since nothing on the wire could
    /// tell the other end of them.
    pub(super) fn of(Column { object, attribute }: Column) -> Self {
        let shape = object.shape();
        match (object, attribute, shape.value) {
            (Object::Clock, ..) | (_, 5, _) => Self::Clock,
            (Object::HanAccessProfile, ..) => Self::AccessProfile,
            (Object::DemandManagementPeriod, ..) => Self::DemandPeriod,
            (Object::LoadProfile, 3, _) => Self::Measurements,
            (Object::DisconnectControl, ..) | (.., Type::Enum) => Self::Enum,
            (.., Type::OctetString) => Self::Octets(shape.length as u8),
            (.., Type::U8) => Self::U8,
            (.., Type::U16) => Self::U16,
            (.., Type::I32) => Self::I32,
            _ => Self::U32,
        }
    }

    /// The number of its bytes.
    pub const fn size(self, version: Version) -> usize {
        match self {
            Self::U8 | Self::Enum | Self::Reconnection => 1,
            Self::U16 | Self::StatusControl => 2,
            Self::U32 | Self::I32 => 4,
            Self::Octets(size) => size as usize,
            Self::Clock => 12,
            Self::DemandPeriod => 30,
            Self::AccessProfile => 32,
            Self::Measurements => version.max_columns(),
        }
    }

    /// Writes the A-XDR value in this form. A number that does not fit is an error, never cut.
    ///
    /// It is [`Map::write`](super::Map::write) without the capture objects, which `edp-meter` has
    /// no need to link.
    #[doc(hidden)]
    pub fn write(self, data: Data<'_>, out: &mut Writer<'_>) -> Result<(), Error> {
        let sized = |expected: usize, found: usize| {
            if expected == found { Ok(()) } else { Err(ErrorKind::size(expected, found)) }
        };
        let size = self.size(Version::V2024);
        let (number, time);
        let bytes: &[u8] = match self {
            Self::U8 | Self::Enum | Self::Reconnection | Self::U16 | Self::U32 | Self::I32 => {
                let value: i64 = data.lenient().decode()?;
                let least = if self == Self::I32 { i32::MIN } else { 0 };
                if value.wrapping_sub(least.into()) >> (8 * size) != 0 {
                    return Err(ErrorKind::OutOfRange.into());
                }
                number = (value as u32).to_be_bytes();
                &number[4 - size..]
            }
            Self::Clock => {
                time = data.decode::<DateTime>()?.to_be_bytes();
                &time
            }
            Self::Octets(_) | Self::StatusControl | Self::Measurements => data.decode()?,
            Self::AccessProfile => {
                let bits: BitString<'_> = data.decode()?;
                sized(256, bits.len())?;
                bits.as_bytes()
            }
            // Over DLMS it is an array of one structure (C1.4).
            Self::DemandPeriod => {
                let mut periods = data.items()?;
                let Some(period) = periods.next() else {
                    let never = DateTime::ANY.to_be_bytes();
                    out.put_u8(0).put(&never).put(&never).put(&[0; 5]);
                    return Ok(());
                };
                sized(1, 1 + periods.len())?;
                let forms = &[Self::Enum, Self::Clock, Self::Clock, Self::U8, Self::U32];
                return period.decode_fields(forms.len(), |fields| {
                    forms.iter().try_for_each(|form| form.write(fields.take()?, out).ok())
                });
            }
        };
        sized(size, bytes.len())?;
        out.put(bytes);
        Ok(())
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::U8 => Type::U8.name(),
            Self::U16 => Type::U16.name(),
            Self::U32 => Type::U32.name(),
            Self::I32 => Type::I32.name(),
            Self::Enum | Self::Reconnection => Type::Enum.name(),
            Self::Octets(_) | Self::StatusControl => Type::OctetString.name(),
            Self::AccessProfile => Type::BitString.name(),
            Self::Clock => "clock",
            Self::Measurements => "measurement-id-array",
            Self::DemandPeriod => "demand-management-period",
        })
    }
}
