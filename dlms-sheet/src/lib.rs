//! Reads text and CSV files as editors, shells and spreadsheets save them.
//!
//! [`Sheet`] reads a table, and [`text`] any other text. The crate has no features.
//!
//! ```
//! use dlms_sheet::Sheet;
//!
//! let file = b"\xEF\xBB\xBFMeters of PT 12\r\n\r\nID;Auth Key\r\n007; 0A0B\r\n";
//! let sheet = Sheet::parse(file, &["id"])?;
//! let row = &sheet.rows()[0];
//! assert_eq!(row.line(), 4);
//! assert_eq!(row.cell(sheet.column(&["id"])?), "007");
//! assert_eq!(row.cell(sheet.column(&["auth_key"])?), "0A0B");
//! # Ok::<(), dlms_sheet::Error>(())
//! ```

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod encoding;
mod sheet;

pub use encoding::text;
pub use sheet::{Error, Row, Sheet};
