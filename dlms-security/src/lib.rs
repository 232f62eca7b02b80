//! Security for DLMS/COSEM (IEC 62056-5-3): ciphered APDUs, authentication, keys and invocation
//! counters. Everything works in place in the caller's buffer, with no heap, I/O or randomness.
//!
//! ```
//! use dlms_security::{
//!     Cipher, Envelope, Form, InvocationCounter, Key, KeyKind, MemoryStore, Protection,
//!     ReplayGuard, Sealer, SystemTitle,
//! };
//!
//! let encryption_key: Key = "000102030405060708090A0B0C0D0E0F".parse()?;
//! let authentication_key: Key = "D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF".parse()?;
//! let cipher = Cipher::new(KeyKind::Unicast, &encryption_key, Some(&authentication_key));
//! let client = SystemTitle(*b"CLI00001");
//! let protection = Protection::AuthenticatedEncrypted;
//!
//! // The sender writes a plain APDU where the sealer says, and seals it there.
//! let get_clock = [0xC0, 1, 0xC1, 0, 8, 0, 0, 1, 0, 0, 255, 2, 0];
//! let sealer = Sealer::new(client, Form::ServiceSpecific, protection);
//! let mut buffer = [0; 256];
//! let start = sealer.plain_range(buffer.len()).start;
//! let plain = start..start + get_clock.len();
//! buffer[plain.clone()].copy_from_slice(&get_clock);
//!
//! let mut store = MemoryStore::new(); // A real sender's store is durable.
//! let mut counter = InvocationCounter::new(1000);
//! let sealed = sealer.seal(&cipher, counter.take(&mut store)?, &mut buffer, plain)?;
//!
//! // The receiver says whom it expects, and the least protection that it accepts.
//! let mut guard = ReplayGuard::new();
//! let envelope = Envelope::parse(&mut buffer[sealed])?;
//! let opened = envelope.open(&cipher, client, protection, &mut guard)?;
//! assert_eq!(opened.plaintext(), get_clock);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Firmware supplies its own AES through the trait [`Aes`], and keeps its counters across power
//! cuts with a [`CounterStore`] and a [`DurableReplayGuard`].
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `sha256` (default) | HLS mechanism 6 |
//! | `legacy` | HLS mechanisms 3 (MD5) and 4 (SHA-1) |
//! | `aes256` | The 256-bit keys of suite 2, which make every [`Key`] and [`Cipher`] larger |
//! | `p256` | ECDSA, ECDH, HLS mechanism 7 and general-signing |
//! | `defmt` | `defmt::Format` |
//! | `std` (default), `alloc` | The same features of `dlms-core` |

#![no_std]
#![forbid(unsafe_code)]

mod cipher;
mod counter;
pub mod danger;
mod engine;
mod error;
mod gcm;
#[cfg(feature = "p256")]
pub mod general_signing;
pub mod hls;
mod key;
pub mod key_wrap;
mod open;
#[cfg(feature = "p256")]
pub mod p256;
mod replay;
mod seal;

pub use cipher::{Cipher, KeyKind, Protection};
pub use counter::{CounterStore, Invocation, InvocationCounter, MemoryStore, StoreError};
pub use dlms_core;
#[doc(no_inline)]
pub use dlms_core::apdu::SystemTitle;
pub use engine::{Aes, AesDecrypt, DefaultAes};
pub use error::{Error, ParseKeyError};
pub use key::{Key, Secret};
pub use open::{Envelope, Header, Opened};
pub use replay::{DurableReplayGuard, ReplayCheck, ReplayGuard};
pub use seal::{Form, Sealer};

/// The length of an authentication tag, in bytes.
pub const TAG_LEN: usize = 12;
