//! The owned tree to and from the typed form.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::typed::{NAN_32, NAN_64, entry};
use crate::axdr::{CompactRows, MAX_DEPTH, Type};
use crate::text::same_digits;
use crate::{ErrorKind, Value};

/// The typed form; see [`Content`](crate::Content).
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.leaf() {
            Ok(leaf) => leaf.serialize(serializer),
            Err(container) => entry(serializer, container.name(), self.items().unwrap_or_default()),
        }
    }
}

/// From the typed form. A number must fit its type.
///
/// A compact array takes its row type from its first row, so one with no rows, or with an empty
/// array in its rows, is refused. `serde_json` reads every `float64` back exactly only with its
/// feature `float_roundtrip`.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Typed { levels: MAX_DEPTH }.deserialize(deserializer)
    }
}

/// One value, in which containers may nest `levels` deep.
#[derive(Clone, Copy)]
struct Typed {
    levels: usize,
}

impl<'de> DeserializeSeed<'de> for Typed {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Typed {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"a typed value such as {"long-unsigned": 230}"#)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let one_key = || A::Error::custom("a typed value has exactly one key, its type's name");
        let name: String = map.next_key()?.ok_or_else(one_key)?;
        let ty = Type::from_name(&name)
            .ok_or_else(|| A::Error::custom(format_args!("{name:?} is not an A-XDR type")))?;
        let value = self.content(ty, &mut map)?;
        map.next_key::<IgnoredAny>()?.map_or(Ok(value), |_| Err(one_key()))
    }
}

impl Typed {
    fn content<'de, A: MapAccess<'de>>(self, ty: Type, map: &mut A) -> Result<Value, A::Error> {
        let invalid = |cause: &str| A::Error::custom(format_args!("invalid {ty}: {cause}"));
        let elements = |map: &mut A| match self.levels.checked_sub(1) {
            Some(levels) => map.next_value_seed(Elements(Self { levels })),
            None => Err(A::Error::custom(ErrorKind::TooDeep)),
        };
        Ok(match ty {
            Type::Null => map.next_value().map(|()| Value::Null)?,
            Type::DontCare => map.next_value().map(|()| Value::DontCare)?,
            Type::Bool => Value::Bool(map.next_value()?),
            Type::I8 => Value::I8(map.next_value()?),
            Type::I16 => Value::I16(map.next_value()?),
            Type::I32 => Value::I32(map.next_value()?),
            Type::I64 => Value::I64(map.next_value()?),
            Type::U8 => Value::U8(map.next_value()?),
            Type::U16 => Value::U16(map.next_value()?),
            Type::U32 => Value::U32(map.next_value()?),
            Type::U64 => Value::U64(map.next_value()?),
            Type::Enum => Value::Enum(map.next_value()?),
            Type::Bcd => Value::Bcd(map.next_value()?),
            Type::DeltaI8 => Value::DeltaI8(map.next_value()?),
            Type::DeltaI16 => Value::DeltaI16(map.next_value()?),
            Type::DeltaI32 => Value::DeltaI32(map.next_value()?),
            Type::DeltaU8 => Value::DeltaU8(map.next_value()?),
            Type::DeltaU16 => Value::DeltaU16(map.next_value()?),
            Type::DeltaU32 => Value::DeltaU32(map.next_value()?),
            Type::DateTime => Value::DateTime(map.next_value()?),
            Type::Date => Value::Date(map.next_value()?),
            Type::Time => Value::Time(map.next_value()?),
            Type::F32 => Value::F32(map.next_value::<Leaf>()?.float32().map_err(invalid)?),
            Type::F64 => Value::F64(map.next_value::<Leaf>()?.float64().map_err(invalid)?),
            Type::OctetString => {
                Value::OctetString(unhex(&map.next_value::<String>()?).map_err(invalid)?)
            }
            Type::BitString => {
                let digits: String = map.next_value()?;
                let bits = digits.chars().map(|digit| digit.to_digit(2).map(|bit| bit == 1));
                let bits = bits.collect::<Option<_>>();
                Value::BitString(bits.ok_or_else(|| invalid("expected binary digits"))?)
            }
            Type::VisibleString => match map.next_value()? {
                Leaf::Text(text) if !text.is_ascii() => return Err(invalid("it is not ASCII")),
                leaf => Value::VisibleString(leaf.text().map_err(invalid)?),
            },
            Type::Utf8String => {
                Value::Utf8String(map.next_value::<Leaf>()?.text().map_err(invalid)?)
            }
            Type::Array => Value::Array(elements(map)?),
            Type::Structure => Value::Structure(elements(map)?),
            Type::CompactArray => {
                Value::CompactArray(CompactRows::new(elements(map)?).map_err(|error| {
                    A::Error::custom(format_args!(
                        "a compact-array needs rows of one type, which the first shows: {error}"
                    ))
                })?)
            }
        })
    }
}

struct Elements(Typed);

impl<'de> DeserializeSeed<'de> for Elements {
    type Value = Vec<Value>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<Value>, D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Elements {
    type Value = Vec<Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of typed values")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<Value>, A::Error> {
        core::iter::from_fn(|| list.next_element_seed(self.0).transpose()).collect()
    }
}

/// The forms that a float or a text may have.
#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "expected a number, a string or an object with the key `hex`")]
enum Leaf {
    Number(f64),
    Text(String),
    Raw { hex: String },
}

fn unhex(text: &str) -> Result<Vec<u8>, &'static str> {
    let mut bytes = alloc::vec![0; text.len() / 2];
    hex::decode_to_slice(text, &mut bytes).map_err(|_| "expected pairs of hex digits")?;
    Ok(bytes)
}

fn unhex_exactly<const N: usize>(text: &str) -> Result<[u8; N], &'static str> {
    unhex(text)?.try_into().map_err(|_| "`hex` does not have the type's size")
}

impl Leaf {
    fn text(self) -> Result<Vec<u8>, &'static str> {
        match self {
            Self::Number(_) => Err("expected a string"),
            Self::Text(text) => Ok(text.into_bytes()),
            Self::Raw { hex } => unhex(&hex),
        }
    }

    fn float64(self) -> Result<f64, &'static str> {
        match self {
            Self::Number(number) => Ok(number),
            Self::Raw { hex } => unhex_exactly(&hex).map(f64::from_be_bytes),
            Self::Text(text) => match text.as_str() {
                "NaN" => Ok(f64::from_bits(NAN_64)),
                "Infinity" => Ok(f64::INFINITY),
                "-Infinity" => Ok(f64::NEG_INFINITY),
                _ => Err(r#"expected a number, "NaN", "Infinity" or "-Infinity""#),
            },
        }
    }

    fn float32(self) -> Result<f32, &'static str> {
        if let Self::Raw { hex } = &self {
            return unhex_exactly(hex).map(f32::from_be_bytes);
        }
        let wide = self.float64()?;
        if wide.is_nan() {
            return Ok(f32::from_bits(NAN_32));
        }
        same_digits::<f32>(wide)
            .filter(|narrow| narrow.classify() == wide.classify() || narrow.is_subnormal())
            .ok_or("the number is out of range")
    }
}
