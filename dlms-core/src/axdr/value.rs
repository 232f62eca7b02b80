//! The owned tree.

use alloc::vec::Vec;

use super::content::with_scalars;
use super::data;
use super::{BitStringBuf, CompactRows, Content, Data, FromData, Items, MAX_DEPTH, ToData, Type};
use crate::time::{Date, DateTime, Time};
use crate::{Decimal, Error, Writer, parse};

macro_rules! value {
    ($($variant:ident($rust:ty) $doc:literal)*) => {
        /// One A-XDR value of any type, owned. It encodes with the shortest lengths.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub enum Value {
            /// `null-data`.
            #[default]
            Null,
            /// `dont-care`.
            DontCare,
            /// `boolean`.
            Bool(bool),
            $(#[doc = $doc] $variant($rust),)*
            /// `bit-string`.
            BitString(BitStringBuf),
            /// `octet-string`.
            OctetString(Vec<u8>),
            /// `visible-string`, as bytes, since meters do not all keep to ASCII.
            VisibleString(Vec<u8>),
            /// `utf8-string`, as bytes, since it may not be valid.
            Utf8String(Vec<u8>),
            /// `array`.
            Array(Vec<Value>),
            /// `structure`.
            Structure(Vec<Value>),
            /// `compact-array`.
            CompactArray(CompactRows),
        }

        impl From<Content<'_>> for Value {
            #[inline]
            fn from(content: Content<'_>) -> Self {
                match content {
                    Content::Null => Self::Null,
                    Content::DontCare => Self::DontCare,
                    Content::Bool(value) => Self::Bool(value),
                    $(Content::$variant(value) => Self::$variant(value),)*
                    Content::BitString(bits) => Self::BitString(bits.into()),
                    Content::OctetString(bytes) => Self::OctetString(bytes.into()),
                    Content::VisibleString(bytes) => Self::VisibleString(bytes.into()),
                    Content::Utf8String(bytes) => Self::Utf8String(bytes.into()),
                    Content::Array(items) => Self::Array(owned(items)),
                    Content::Structure(items) => Self::Structure(owned(items)),
                    Content::CompactArray(description, rows) => {
                        Self::CompactArray(CompactRows::checked(description.as_bytes(), owned(rows)))
                    }
                }
            }
        }

        impl Value {
            /// Appends a value that is no container. Each arm writes its value straight into place.
            #[inline]
            fn push_leaf<'a>(ty: Type, body: &'a [u8], values: &mut Vec<Self>) -> Option<&'a [u8]> {
                let mut push = |rest, value| {
                    values.push(value);
                    Some(rest)
                };
                match ty {
                    $(Type::$variant => {
                        let (bytes, rest) = body.split_first_chunk()?;
                        push(rest, Self::$variant(<$rust>::from_be_bytes(*bytes)))
                    })*
                    Type::OctetString => {
                        let (rest, bytes) = parse::octets(body).ok()?;
                        push(rest, Self::OctetString(bytes.into()))
                    }
                    _ => Content::leaf(ty, body).and_then(|(rest, leaf)| push(rest, leaf.into())),
                }
            }

            /// The content of a value that is no container, or else the container's type.
            pub(crate) fn leaf(&self) -> Result<Content<'_>, Type> {
                Ok(match self {
                    Self::Null => Content::Null,
                    Self::DontCare => Content::DontCare,
                    Self::Bool(value) => Content::Bool(*value),
                    $(Self::$variant(value) => Content::$variant(*value),)*
                    Self::BitString(bits) => Content::BitString(bits.as_bits()),
                    Self::OctetString(bytes) => Content::OctetString(bytes),
                    Self::VisibleString(bytes) => Content::VisibleString(bytes),
                    Self::Utf8String(bytes) => Content::Utf8String(bytes),
                    Self::Array(_) => return Err(Type::Array),
                    Self::Structure(_) => return Err(Type::Structure),
                    Self::CompactArray(_) => return Err(Type::CompactArray),
                })
            }
        }
    };
}
with_scalars!(value);

/// Unlike `collect`, it reserves no spare room, which nested rows of one element would multiply.
fn owned(items: Items<'_>) -> Vec<Value> {
    let mut values = Vec::with_capacity(items.len());
    values.extend(items.map(Value::from));
    values
}

impl Value {
    /// Parses exactly one value.
    ///
    /// # Errors
    ///
    /// As [`Data::parse`].
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        match Self::build_all(bytes) {
            Some(value) => Ok(value),
            None => Data::parse(bytes).map(Self::from),
        }
    }

    /// The value that `source` encodes to.
    ///
    /// # Errors
    ///
    /// If it has no encoding.
    pub fn new(source: impl ToData) -> Result<Self, Error> {
        Self::parse(&source.to_axdr()?)
    }

    /// Converts the value to an owned Rust type.
    ///
    /// # Errors
    ///
    /// As [`Data::decode`].
    pub fn decode<T: for<'a> FromData<'a>>(&self) -> Result<T, Error> {
        Data::parse(&self.to_axdr()?)?.decode()
    }

    /// The value's type.
    pub fn data_type(&self) -> Type {
        self.leaf().map_or_else(|container| container, |leaf| leaf.data_type())
    }

    /// The exact value of an integer or a finite float.
    pub fn number(&self) -> Option<Decimal> {
        self.leaf().ok()?.number()
    }

    /// The elements of an array, a compact array or a structure.
    pub fn items(&self) -> Option<&[Value]> {
        match self {
            Self::Array(items) | Self::Structure(items) => Some(items),
            Self::CompactArray(compact) => Some(compact.rows()),
            _ => None,
        }
    }

    /// Checks and builds in one pass, where views would pass once for each level. It leaves the
    /// wording of a fault to [`Data::parse`].
    fn build_all(bytes: &[u8]) -> Option<Self> {
        let (mut budget, mut root) = (bytes.len(), Vec::with_capacity(1));
        let rest = Self::build(bytes, 1, &mut root, MAX_DEPTH, &mut budget)?;
        root.pop().filter(|_| rest.is_empty())
    }

    /// Appends `len` values. Each takes a byte or more, so counts that add up to more than `budget`
    /// are false, and must reserve no memory.
    fn build<'a>(
        mut input: &'a [u8],
        len: usize,
        values: &mut Vec<Self>,
        max_depth: usize,
        budget: &mut usize,
    ) -> Option<&'a [u8]> {
        for _ in 0..len {
            let (&tag, body) = input.split_first()?;
            input = match Type::from_tag(tag)? {
                ty @ (Type::Array | Type::Structure) => {
                    let (rest, len) = parse::length(body).ok()?;
                    let (len, inner_depth) = (len as usize, max_depth.checked_sub(1)?);
                    *budget = budget.checked_sub(len)?;
                    let mut items = Vec::with_capacity(len);
                    let rest = Self::build(rest, len, &mut items, inner_depth, budget)?;
                    values.push(match ty {
                        Type::Array => Self::Array(items),
                        _ => Self::Structure(items),
                    });
                    rest
                }
                Type::CompactArray => {
                    let (rest, data) = data::tagged(input, max_depth).ok()?;
                    values.push(data.content().into());
                    rest
                }
                ty => Self::push_leaf(ty, body, values)?,
            };
        }
        Some(input)
    }
}

impl From<Data<'_>> for Value {
    fn from(data: Data<'_>) -> Self {
        match data.description() {
            [] => Self::build_all(data.encoding()).unwrap_or_default(),
            _ => data.content().into(),
        }
    }
}

impl FromData<'_> for Value {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        Ok(data.into())
    }
}

impl ToData for Value {
    fn to_data(&self, writer: &mut Writer<'_>) {
        let items = self.items().unwrap_or_default();
        let write_items = |writer: &mut Writer<'_>| items.iter().for_each(|v| v.to_data(writer));
        match (self, self.leaf()) {
            (Self::CompactArray(rows), _) => {
                _ = writer.compact_array(rows.description(), write_items)
            }
            (_, Ok(leaf)) => leaf.to_data(writer),
            (_, Err(container)) => write_items(writer.container(container, items.len())),
        }
    }
}
