//! Owned compact arrays.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::{Description, MAX_DEPTH, Type, compact};
use crate::{Error, ErrorKind, Value, Writer};

/// The rows of an owned compact array, which all have the type of its description.
#[derive(Clone, Debug, PartialEq)]
pub struct CompactRows(Box<(Box<[u8]>, Vec<Value>)>);

impl CompactRows {
    pub(super) fn checked(description: &[u8], rows: Vec<Value>) -> Self {
        Self(Box::new((description.into(), rows)))
    }

    /// Rows that all have the type of the first.
    ///
    /// # Errors
    ///
    /// If they differ in type, exceed a limit, or hold an empty array or no row at all, from which
    /// no type can be learnt.
    pub fn new(rows: Vec<Value>) -> Result<Self, Error> {
        let first = rows.first().ok_or(ErrorKind::size(1, 0))?;
        let description = Writer::collect(|writer| describe(first, writer, MAX_DEPTH))?;
        Self::with_description(Description::parse(&description)?, rows)
    }

    /// Rows of a given type.
    ///
    /// # Errors
    ///
    /// If a row has another type.
    pub fn with_description(description: Description<'_>, rows: Vec<Value>) -> Result<Self, Error> {
        rows.iter().try_for_each(|row| conform(row, description.as_bytes()).map(drop))?;
        Ok(Self::checked(description.as_bytes(), rows))
    }

    /// The type of a row.
    pub fn description(&self) -> Description<'_> {
        Description::checked(&self.0.0)
    }

    /// The rows.
    pub fn rows(&self) -> &[Value] {
        &self.0.1
    }

    /// The rows, owned.
    pub fn into_rows(self) -> Vec<Value> {
        self.0.1
    }
}

fn describe(value: &Value, writer: &mut Writer<'_>, max_depth: usize) {
    let Some(inner_depth) = max_depth.checked_sub(1) else {
        return writer.fail(ErrorKind::TooDeep);
    };
    writer.put_u8(value.data_type().tag());
    match value {
        Value::Structure(fields) => {
            writer.put_length(fields.len());
            fields.iter().for_each(|field| describe(field, writer, inner_depth));
        }
        Value::Array(items) => match (u16::try_from(items.len()), items.first()) {
            (Ok(len), Some(first)) => describe(first, writer.put(&len.to_be_bytes()), inner_depth),
            _ => writer.fail(ErrorKind::size(items.len().clamp(1, 0xFFFF), items.len())),
        },
        _ => {}
    }
}

/// Checks `value` against the start of a checked description, and returns the rest of that.
fn conform<'a>(value: &Value, description: &'a [u8]) -> Result<&'a [u8], Error> {
    let malformed = |_| ErrorKind::UnexpectedEnd;
    let (inner, (expected, len)) = compact::head(description).map_err(malformed)?;
    let (found, items) = (value.data_type(), value.items().unwrap_or_default());
    if found != expected {
        Err(ErrorKind::TypeMismatch { expected, found }.into())
    } else if items.len() != len as usize {
        Err(ErrorKind::size(len as usize, items.len()).into())
    } else if expected == Type::Array {
        items.iter().try_for_each(|item| conform(item, inner).map(drop))?;
        Ok(compact::skip_description(inner).map_err(malformed)?.0)
    } else {
        items.iter().try_fold(inner, |rest, field| conform(field, rest))
    }
}
