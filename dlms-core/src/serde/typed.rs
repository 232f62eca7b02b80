//! Writing values in the typed form.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::{Hex, Shown};
use crate::axdr::Items;
use crate::text::same_digits;
use crate::{Content, Data};

/// The bits of the NaNs that are written as `"NaN"`.
pub(super) const NAN_32: u32 = 0x7FC0_0000;
pub(super) const NAN_64: u64 = 0x7FF8_0000_0000_0000;

pub(super) fn entry<S: Serializer>(
    serializer: S,
    key: &str,
    value: impl Serialize,
) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(Some(1))?;
    map.serialize_entry(key, &value)?;
    map.end()
}

/// Bytes that the plain form of their type would lose.
#[derive(Serialize)]
struct Raw<'a> {
    hex: Shown<Hex<'a>>,
}

fn raw<S: Serializer>(serializer: S, key: &str, bytes: &[u8]) -> Result<S::Ok, S::Error> {
    entry(serializer, key, Raw { hex: Shown(Hex(bytes)) })
}

fn float<S: Serializer>(serializer: S, key: &str, value: f64) -> Result<S::Ok, S::Error> {
    match value {
        f64::INFINITY => entry(serializer, key, "Infinity"),
        f64::NEG_INFINITY => entry(serializer, key, "-Infinity"),
        _ if value.is_nan() => entry(serializer, key, "NaN"),
        _ => entry(serializer, key, value),
    }
}

struct Elements<'a, 'b>(&'b Items<'a>);

impl Serialize for Elements<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// The typed form, `{"<type name>": value}`.
///
/// | Type | Value |
/// |---|---|
/// | integers, `enum`, `bcd` | The exact number |
/// | floats | The shortest number, or `"NaN"`, `"Infinity"` or `"-Infinity"` |
/// | `octet-string`, `bit-string` | Upper-case hex; binary digits |
/// | `visible-string`, `utf8-string` | The text |
/// | `array`, `structure`, `compact-array` | A list of typed values |
///
/// Text that is not ASCII or UTF-8, as its type demands, and a NaN other than the usual one are
/// `{"hex": "..."}`.
impl Serialize for Content<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let key = self.data_type().name();
        match *self {
            Self::Null | Self::DontCare => entry(out, key, ()),
            Self::Bool(value) => entry(out, key, value),
            Self::I8(value) | Self::DeltaI8(value) => entry(out, key, value),
            Self::I16(value) | Self::DeltaI16(value) => entry(out, key, value),
            Self::I32(value) | Self::DeltaI32(value) => entry(out, key, value),
            Self::I64(value) => entry(out, key, value),
            Self::U8(value) | Self::DeltaU8(value) | Self::Enum(value) | Self::Bcd(value) => {
                entry(out, key, value)
            }
            Self::U16(value) | Self::DeltaU16(value) => entry(out, key, value),
            Self::U32(value) | Self::DeltaU32(value) => entry(out, key, value),
            Self::U64(value) => entry(out, key, value),
            Self::F32(value) if value.is_nan() && value.to_bits() != NAN_32 => {
                raw(out, key, &value.to_be_bytes())
            }
            Self::F64(value) if value.is_nan() && value.to_bits() != NAN_64 => {
                raw(out, key, &value.to_be_bytes())
            }
            Self::F32(value) => float(out, key, same_digits(value).unwrap_or(value.into())),
            Self::F64(value) => float(out, key, value),
            Self::DateTime(value) => entry(out, key, value),
            Self::Date(value) => entry(out, key, value),
            Self::Time(value) => entry(out, key, value),
            Self::BitString(bits) => entry(out, key, Shown(bits)),
            Self::OctetString(bytes) => entry(out, key, Shown(Hex(bytes))),
            Self::VisibleString(bytes) if !bytes.is_ascii() => raw(out, key, bytes),
            Self::VisibleString(bytes) | Self::Utf8String(bytes) => match str::from_utf8(bytes) {
                Ok(text) => entry(out, key, text),
                Err(_) => raw(out, key, bytes),
            },
            Self::Array(ref items)
            | Self::Structure(ref items)
            | Self::CompactArray(_, ref items) => entry(out, key, Elements(items)),
        }
    }
}

/// The typed form; see [`Content`].
impl Serialize for Data<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.content().serialize(serializer)
    }
}
