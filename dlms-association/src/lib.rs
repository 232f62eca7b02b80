//! DLMS/COSEM associations by logical names (IEC 62056-5-3), with no heap and no I/O.
//!
//! | To | Use |
//! |---|---|
//! | Talk to a meter, or receive its pushes | [`client`] |
//! | Be a meter on a link: bytes in, bytes out | [`port`] |
//! | Be a meter over a link of your own: APDUs in, APDUs out | [`server`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `sha256` (default) | HLS mechanism 6 |
//! | `legacy` | HLS mechanisms 3 (MD5) and 4 (SHA-1) |
//! | `std` (default), `alloc`, `defmt` | The same features of the crates below this one |

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod client;
mod gbt;
mod hls;
pub mod port;
pub mod server;

pub use {dlms_core, dlms_cosem_objects, dlms_hdlc, dlms_security};
