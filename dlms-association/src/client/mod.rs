//! The client's side of an association, and a receiver of pushed messages.
//!
//! A [`Client`] does no I/O and keeps no time. Start something, send what
//! [`poll_transmit`](Client::poll_transmit) gives, and [`receive`](Client::receive) what arrives for
//! as long as the client [`is_busy`](Client::is_busy). When the meter is silent for too long,
//! [`repeat`](Client::repeat) or [`abandon`](Client::abandon).
//!
//! ```
//! use dlms_association::client::{Client, Config, Error, Event, Request, Response};
//! use dlms_core::{Obis, apdu::Attribute};
//! use dlms_security::MemoryStore;
//!
//! # fn send(_: &[u8]) {}
//! # let mut answers = [
//! #     &hex_literal::hex!("6129 A109060760857405080101 A203020100 A305A103020100
//! #         BE10040E 0800065F1F040000101D01000007")[..],
//! #     b"\xC4\x01\xC1\x00\x06\x00\x00\x1A\xF4",
//! # ].into_iter();
//! # let mut receive = || answers.next().unwrap();
//! let mut finish = |client: &mut Client<[u8; 512]>| -> Result<(), Error> {
//!     loop {
//!         // With keys, the store must be a durable one.
//!         while let Some(apdu) = client.poll_transmit(&mut MemoryStore::new())? {
//!             send(apdu);
//!         }
//!         if !client.is_busy() {
//!             return Ok(());
//!         }
//!         if client.receive(receive())? == Event::Notification {
//!             println!("{:?}", client.notification());
//!         }
//!     }
//! };
//!
//! let mut client = Client::new(Config::new().with_max_pdu_size(256), [0; 512], [0; 512])?;
//! client.open(|_| false)?; // HLS and dedicated keys need a random source here.
//! finish(&mut client)?;
//!
//! let energy = Attribute::new(3, Obis::new(1, 0, 1, 8, 0, 255), 2);
//! client.request(Request::Get(energy.into()))?;
//! finish(&mut client)?;
//! let Response::Get(Ok(value)) = client.response()? else { panic!("refused") };
//! assert_eq!(value.decode(), Ok(6900u32));
//! # Ok::<(), Error>(())
//! ```

mod acse;
mod association;
mod buffer;
mod ciphering;
mod config;
mod error;
mod exchange;
mod general_blocks;
mod invoke_ids;
mod notification;
mod push;
mod receive;
mod request;
mod transmit;

pub use association::{Client, Negotiated};
pub use buffer::Buffer;
pub use config::Config;
pub use error::{Error, Rejection};
pub use exchange::Response;
pub use notification::Notification;
pub use push::{PushKeys, PushReceiver, Trust};
pub use receive::Event;
pub use request::Request;
