//! COSEM data in A-XDR (IEC 61334-6, IEC 62056-5-3).
//!
//! [`Data`] is a checked view of one encoded value. Match on its [`Content`], or convert it to a
//! Rust type through [`FromData`]. [`ToData`] goes the other way. With `alloc`, `Value` is the
//! owned tree.
//!
//! ```
//! use dlms_core::Data;
//! use dlms_core::axdr::Array;
//!
//! // A compact array of (long-unsigned, unsigned) reads like a plain one.
//! let data = Data::parse(b"\x13\x02\x02\x12\x11\x06\x03\xE8\x01\x07\xD0\x02")?;
//! let rows: Array<(u16, u8)> = data.decode()?;
//! assert!(rows.iter().eq([(1000, 1), (2000, 2)]));
//! # Ok::<(), dlms_core::Error>(())
//! ```

mod array;
mod bits;
#[cfg(feature = "alloc")]
mod bits_buf;
pub(crate) mod compact;
#[cfg(feature = "alloc")]
mod compact_rows;
pub(crate) mod content;
pub(crate) mod convert;
pub(crate) mod data;
mod fields;
mod types;
#[cfg(feature = "alloc")]
pub(crate) mod value;

pub use array::{Array, ArrayIter};
pub use bits::BitString;
#[cfg(feature = "alloc")]
pub use bits_buf::BitStringBuf;
pub use compact::Description;
#[cfg(feature = "alloc")]
pub use compact_rows::CompactRows;
pub(crate) use content::Content;
pub use convert::Enum;
pub(crate) use convert::{FromData, ToData};
pub(crate) use data::Data;
pub use data::Items;
pub use fields::Fields;
pub use types::Type;

/// The deepest that arrays, structures and compact arrays may nest. A later version may raise it.
pub const MAX_DEPTH: usize = 16;

/// The most values, containers included, that a compact array may describe for each byte of a row.
/// A later version may raise it.
pub const MAX_EXPANSION: usize = 8;
