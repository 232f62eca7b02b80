//! The HDLC data link of DLMS/COSEM (IEC 62056-46), with no heap and no I/O.
//!
//! ```
//! use dlms_hdlc::{Address, Control, Frame, FrameKind, scan};
//!
//! let (meter, client) = (Address::server(1, 17)?, Address::client(16)?);
//! let mut buffer = [0; 16];
//! let snrm = Frame::new(meter, client, Control::SNRM).encode(&mut buffer)?;
//! assert_eq!(snrm, [0x7E, 0xA0, 0x08, 0x02, 0x23, 0x21, 0x93, 0xBD, 0x64, 0x7E]);
//!
//! for found in scan(snrm) {
//!     let frame = found?.frame();
//!     assert_eq!(frame.control().kind(), FrameKind::Snrm);
//!     assert_eq!(frame.destination().to_string(), "1/17");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Talk to a meter | [`client`] |
//! | Be a meter | [`server`] |
//! | Open an optical port | [`mode_e`] |
//! | Read or write one frame | [`Frame`] |
//! | Find the frames in a capture | [`scan`] |
//! | Find the frames in bytes that arrive in pieces | [`Deframer`] |
//! | Cut a message into frames, or join frames that you only listen to | [`Segments`], [`Reassembler`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | `Vec<u8>` as a [`Buffer`] that grows |
//! | `fast-crc` | An 8 KiB table for the check sequence, which is otherwise worked out bit by bit |
//! | `std` (default) | `alloc` and `fast-crc` |
//! | `tokio` | `std` and `Codec`; it re-exports `tokio_util` and `bytes` |
//! | `defmt` | `defmt::Format` for values and errors |

#![no_std]
#![forbid(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod address;
mod buffer;
pub mod client;
#[cfg(feature = "tokio")]
mod codec;
mod control;
mod deframer;
mod echo;
mod events;
mod fcs;
mod frame;
mod frame_reject;
mod joiner;
mod limits;
mod llc;
pub mod mode_e;
mod parameters;
mod reassembler;
mod scan;
mod segments;
pub mod server;
mod transfer;
mod transmit;

pub use address::{Address, AddressError, ParseAddressError};
pub use buffer::Buffer;
#[cfg(feature = "tokio")]
pub use codec::{Codec, OwnedFrame};
pub use control::{Control, FrameKind};
pub use deframer::Deframer;
pub use dlms_core::{self, Instant};
pub use frame::{Frame, FrameError};
pub use frame_reject::{FrameReject, RejectReason};
pub use limits::Limits;
pub use llc::Llc;
pub use parameters::{Parameters, ParametersError};
pub use reassembler::{Joined, Loss, Message, Reassembler};
pub use scan::{Damage, Received, Scan, scan};
pub use segments::{Segment, Segments};
pub use transfer::SendError;
pub use transmit::{EncodeError, Transmit};
#[cfg(feature = "tokio")]
pub use {bytes, tokio_util};
