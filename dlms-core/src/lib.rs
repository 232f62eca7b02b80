//! The wire formats of DLMS/COSEM (IEC 62056): OBIS codes, A-XDR data, dates and times, profile
//! buffers, APDUs and the small transport headers.
//!
//! Parsing borrows from the input, and encoding writes into the caller's buffer through a
//! [`Writer`]. Nothing needs a heap, and no input panics.
//!
//! ```
//! use dlms_core::apdu::{Apdu, GetResponse};
//! use dlms_core::{Decimal, ScalerUnit};
//!
//! // A get-response that holds a register's value and its scaler and unit.
//! let bytes = b"\xC4\x01\xC1\x00\x02\x02\x06\x00\x0B\x29\x30\x02\x02\x0F\xFE\x16\x1E";
//! let Apdu::GetResponse(GetResponse::Normal { result: Ok(data), .. }) = Apdu::parse(bytes)? else {
//!     panic!("not a value");
//! };
//! let (raw, scaler_unit): (Decimal, ScalerUnit) = data.decode()?;
//! assert_eq!(scaler_unit.apply(raw).to_string(), "7314.4 Wh");
//! # Ok::<(), dlms_core::Error>(())
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `compact` | Reading compact arrays, which are otherwise refused as an unknown type; 1.4 KB of flash |
//! | `alloc` | `compact`, the owned `Value`, `profile::Table` and `to_vec` methods |
//! | `std` (default) | `alloc`, and `std` in the dependencies |
//! | `heapless` | A-XDR conversions for `heapless::Vec` |
//! | `jiff` | Conversions to and from `jiff`, and its time zones as a [`time::Zone`] |
//! | `serde` | Typed values, OBIS codes, times and decimals in JSON and other self-describing formats |
//! | `tokio` | A `tokio-util` codec for the wrapper |
//! | `defmt` | `defmt::Format` for errors and small types |
//!
//! The features `heapless`, `jiff` and `tokio` re-export the crates whose types they use.

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[macro_use]
mod macros;

pub mod apdu;
pub mod axdr;
mod decimal;
mod error;
mod instant;
pub mod llc432;
mod obis;
mod parse;
pub mod profile;
#[cfg(feature = "serde")]
mod serde;
mod text;
pub mod time;
mod unit;
pub mod wrapper;
mod writer;

pub use axdr::content::Content;
pub use axdr::convert::{FromData, ToData};
pub use axdr::data::Data;
#[cfg(feature = "alloc")]
pub use axdr::value::Value;
pub use decimal::{Decimal, ParseDecimalError};
pub use error::{Error, ErrorKind, Layer};
pub use instant::Instant;
pub use obis::{Obis, ParseObisError};
pub use unit::{Quantity, ScalerUnit, Unit};
pub use writer::{Progress, Writer};

#[cfg(feature = "heapless")]
pub use heapless;
#[cfg(feature = "jiff")]
pub use jiff;
#[cfg(feature = "tokio")]
pub use {bytes, tokio_util};
