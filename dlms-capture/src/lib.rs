//! Reads DLMS/COSEM traffic without taking part in it: a trace, a log or a meter's pushes.
//!
//! A [`Decoder`] finds frames, joins segments and blocks, and opens ciphered APDUs. It learns system
//! titles and the dedicated key from the AARQ and AARE, and pairs each GET response with its
//! request. Damage becomes a [`Fault`] with an offset, and decoding goes on after it.
//!
//! ```
//! use dlms_capture::{Decoder, Item, Keys, Layer};
//!
//! // A value in two GET blocks, each behind a wrapper header.
//! let capture = b"\x00\x01\x00\x01\x00\x10\x00\x0C\xC4\x02\xC1\x00\x00\x00\x00\x01\x00\x02\x12\x00\
//!     \x00\x01\x00\x01\x00\x10\x00\x0B\xC4\x02\xC1\x01\x00\x00\x00\x02\x00\x01\xE6";
//! let layer = Layer::detect(capture).unwrap();
//! let events = Decoder::new(Keys::new()).decode(layer, capture);
//!
//! let Item::Message(joined) = &events.last().unwrap().item else { panic!("not a message") };
//! assert_eq!(joined.blocks(), 2);
//! assert_eq!(joined.readings()[0].value.decode(), Ok(230u16));
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `serde` | `Serialize` for [`Fields`], with their secrets hidden |

#![forbid(unsafe_code)]

mod blocks;
mod decoder;
mod describe;
mod event;
mod field;
mod keys;
mod layer;
mod message;
mod session;

pub use decoder::Decoder;
pub use describe::is_secret_attribute;
pub use event::{Event, Fault, Item};
pub use field::{Field, Fields};
pub use keys::Keys;
pub use layer::Layer;
pub use message::{Message, Reading, Trust};
pub use {dlms_core, dlms_hdlc, dlms_security};

/// The deepest that envelopes and joined blocks may hold one another.
const MAX_NESTING: usize = 8;

/// The most bytes that the blocks of one transfer may join to.
const MAX_TRANSFER: usize = 16 << 20;
