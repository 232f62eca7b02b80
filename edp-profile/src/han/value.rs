//! Values as a reader gets them.

use core::fmt;

use dlms_core::time::DateTime;
use dlms_core::{Quantity, ScalerUnit};

use super::{AccessProfile, Encoding, Map, StatusControl};
use crate::name::write_list;
use crate::{Column, ManagedPeriod, Object, PeriodKind, Status};

members! {
    /// What came of an order to reconnect (R131).
    open Reconnection,
    /// Its value in register 0x00D2.
    code {
        /// The breaker has closed.
        Done = 0 "reconnected",
        /// The breaker was not in the state that allows it.
        NotReady = 1 "not ready for reconnection",
        /// The last success was less than 15 seconds ago (R133).
        TooSoon = 2 "too soon after the last order",
        /// The meter failed.
        InternalError = 3 "internal error",
    }
}

impl Reconnection {
    /// For how long after a success a meter answers [`TooSoon`](Self::TooSoon) (R133).
    pub const GUARD: core::time::Duration = core::time::Duration::from_secs(15);
}

/// Why a response does not give values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ValueError {
    /// The byte count is not that of what was asked for, on this version.
    #[error("{found} bytes came where {expected} were due")]
    Size {
        /// The size of what was asked for.
        expected: usize,
        /// The size of what came.
        found: usize,
    },
    /// The byte after an odd total is this, not zero, so the values may be elsewhere.
    #[error("the padding is {0:02X}, not zero")]
    Padding(u8),
    /// No register has this address, so the size of its value is unknown.
    #[error("no register has the address {0:#06X}")]
    UnknownRegister(u16),
    /// This type and version of meter has no measurement with this ID.
    #[error("this meter has no measurement ID {0}")]
    UnknownMeasurement(u8),
    /// No measurement ID stands for this attribute.
    #[error("no measurement ID stands for attribute {} of \"{}\"", .0.attribute, .0.object)]
    NoMeasurement(Column),
    /// The list of measurements is not one that a load profile can have.
    #[error("the measurements are not the clock, the status and then a run of channels that fits")]
    Columns,
}

impl ValueError {
    pub(super) const fn size(expected: usize, found: usize) -> Self {
        Self::Size { expected, found }
    }
}

fn period(kind: PeriodKind, bytes: &[u8]) -> Option<ManagedPeriod> {
    let (&start, rest) = bytes.split_first_chunk()?;
    let (&end, rest) = rest.split_first_chunk()?;
    let (&percent, power) = rest.split_first()?;
    let [start, end] = [start, end].map(DateTime::from_be_bytes);
    let absolute_power = u32::from_be_bytes(power.try_into().ok()?);
    Some(ManagedPeriod { kind, start, end, decrease_percentage: percent as i8, absolute_power })
}

const PERIODS: &[&str] =
    &["no period", PeriodKind::NonCritical.name(), PeriodKind::Critical.name()];
const BREAKER_STATES: &[&str] = &["disconnected", "connected", "ready for reconnection"];

/// The value of a register, or of one cell of the load profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A number. [`quantity`](Self::quantity) applies the scale.
    Number {
        /// As it was sent.
        raw: i64,
        /// Its power of ten and unit on this meter.
        scale: ScalerUnit,
    },
    /// A member of an enumeration.
    Enum {
        /// Its number.
        code: u8,
        /// Its meaning, if the documents give one.
        name: Option<&'static str>,
    },
    /// An identifier or a name.
    Octets(&'a [u8]),
    /// A date and time, of which any part may be unspecified.
    Clock(DateTime),
    /// The status of a load-profile entry.
    Status(Status),
    /// Register 0x0008.
    AccessProfile(AccessProfile),
    /// Register 0x0009.
    StatusControl(StatusControl),
    /// Register 0x0014; `None` if its type of period is 0, or it has neither start nor end. An
    /// unknown type comes as octets.
    DemandPeriod(Option<ManagedPeriod>),
    /// Register 0x0080, for [`Columns::parse`](super::Columns::parse).
    Measurements(&'a [u8]),
}

impl<'a> Value<'a> {
    /// The exact number and its unit, if it is a number.
    pub fn quantity(&self) -> Option<Quantity> {
        match *self {
            Self::Number { raw, scale } => Some(scale.apply(raw)),
            _ => None,
        }
    }

    pub(super) fn parse(
        map: &Map,
        encoding: Encoding,
        source: Option<Column>,
        bytes: &'a [u8],
    ) -> Option<Self> {
        let number = |raw| {
            let scale = source.and_then(|source| map.scaler_unit(source));
            Self::Number { raw, scale: scale.unwrap_or(ScalerUnit::NONE) }
        };
        let object = source.map(|source| source.object);
        Some(match (encoding, bytes) {
            (_, &[bits]) if object == Some(Object::LoadProfileStatus) => {
                Self::Status(Status::from_bits(bits))
            }
            (Encoding::U8, &[a]) => number(a.into()),
            (Encoding::U16, &[a, b]) => number(u16::from_be_bytes([a, b]).into()),
            (Encoding::U32, &[a, b, c, d]) => number(u32::from_be_bytes([a, b, c, d]).into()),
            (Encoding::I32, &[a, b, c, d]) => number(i32::from_be_bytes([a, b, c, d]).into()),
            (Encoding::Enum, &[code]) => {
                let is_breaker = object == Some(Object::DisconnectControl);
                let names = if is_breaker { BREAKER_STATES } else { PERIODS };
                Self::Enum { code, name: names.get(usize::from(code)).copied() }
            }
            (Encoding::Reconnection, &[code]) => {
                Self::Enum { code, name: Reconnection::new(code).map(Reconnection::name) }
            }
            (Encoding::Octets(_), _) => Self::Octets(bytes),
            (Encoding::Measurements, _) => Self::Measurements(bytes),
            (Encoding::Clock, _) => Self::Clock(DateTime::from_be_bytes(bytes.try_into().ok()?)),
            (Encoding::DemandPeriod, [0, ..]) => Self::DemandPeriod(None),
            (Encoding::DemandPeriod, [kind, rest @ ..]) => match PeriodKind::new(*kind) {
                Some(kind) => {
                    let is_set = |it: &ManagedPeriod| [it.start, it.end] != [DateTime::ANY; 2];
                    Self::DemandPeriod(Some(period(kind, rest)?).filter(is_set))
                }
                None => Self::Octets(bytes),
            },
            (Encoding::StatusControl, &[a, b]) => {
                Self::StatusControl(StatusControl::from_bytes([a, b]))
            }
            (Encoding::AccessProfile, _) => {
                Self::AccessProfile(AccessProfile::from_bytes(bytes.try_into().ok()?))
            }
            _ => return None,
        })
    }
}

/// For people. Octets are quoted if they are all printable ASCII, and otherwise in hex.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number { raw, scale } => scale.apply(raw).fmt(f),
            Self::Enum { code, name } => write!(f, "{} ({code})", name.unwrap_or("unknown")),
            Self::Octets(bytes) if bytes.iter().all(|byte| matches!(byte, b' '..=b'~')) => {
                write!(f, "\"{}\"", bytes.escape_ascii())
            }
            Self::Octets(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}")),
            Self::Clock(time) => time.fmt(f),
            Self::Status(Status::NONE) => f.write_str("none"),
            Self::Status(status) => status.fmt(f),
            Self::AccessProfile(profile) => profile.fmt(f),
            Self::StatusControl(status) => status.fmt(f),
            Self::DemandPeriod(None) => f.write_str("none"),
            Self::DemandPeriod(Some(it)) => {
                write!(f, "{}, from {} to {}, ", it.kind, it.start, it.end)?;
                write!(f, "decrease {} %, limit {} VA", it.decrease_percentage, it.absolute_power)
            }
            Self::Measurements(ids) => write_list(f, ids.iter().filter(|&&id| id != 0xFF)),
        }
    }
}
