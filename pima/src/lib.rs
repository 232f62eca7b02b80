//! The one-way serial output of Brazilian electricity meters (PIMA, Celesc E-321.0017), with no
//! heap and no I/O.
//!
//! ```
//! use pima::{Packet, Reading, Register, scan};
//!
//! let reading = Reading::new(Register::ActiveEnergy, 22_222)?;
//! let mut buffer = [0; Packet::READING_LEN];
//! let bytes = Packet::new("0103050709".parse()?, reading).encode(&mut buffer)?;
//! assert_eq!(bytes, b"\xAA\x55\x01\x03\x05\x07\x09\x05\x0A\x02\x02\x22\x22\xB3\xD0");
//!
//! for found in scan(bytes) {
//!     let reading = found?.packet().reading().ok_or("not a standard register")?;
//!     assert_eq!(reading.to_string(), "22222 kWh");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read a line, from any point and through noise | [`Deframer`] |
//! | Find the packets in a capture | [`scan`] |
//! | Be a meter | [`Emitter`] |
//! | Read or write one packet | [`Packet`] |
//!
//! The feature `defmt` adds `defmt::Format` for values and errors.

#![no_std]
#![forbid(unsafe_code)]
#![warn(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod bcd;
mod deframer;
mod emitter;
mod error;
mod identifier;
mod packet;
mod rate;
mod register;
mod scan;

pub use deframer::Deframer;
pub use emitter::Emitter;
pub use error::{EncodeError, PacketError};
pub use identifier::{Identifier, ParseIdentifierError};
pub use packet::Packet;
pub use rate::Rate;
pub use register::{Reading, Register};
pub use scan::{Damage, Received, Scan, scan};
