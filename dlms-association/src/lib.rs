//! DLMS/COSEM associations by logical names (IEC 62056-5-3), with no heap and no I/O.
//!
//! | To | Use |
//! |---|---|
//! | Talk to a meter, or receive its pushes | [`client`] |
//! | Be a meter on a link: bytes in, bytes out | [`port`] |
//! | Be a meter over a link of your own: APDUs in, APDUs out | [`server`] |
//!
//! A client and a server, back to back:
//!
//! ```
//! use dlms_association::client::{self, Client, Request, Response};
//! use dlms_association::port::{Output, Port, Wrapper};
//! use dlms_association::server::{self, Server};
//! use dlms_core::wrapper::Header;
//! use dlms_core::{Instant, Obis};
//! use dlms_cosem_objects::data::{self, Variable};
//! use dlms_cosem_objects::{LogicalDevice, rights};
//! use dlms_security::MemoryStore;
//!
//! const SERIAL: Obis = Obis::new(0, 0, 96, 1, 0, 255);
//! const CONFIG: server::Config = server::Config::new(256);
//! let mut meter = LogicalDevice::builder(b"ABC1", (Variable::new(SERIAL, 42u32),))
//!     .clients([dlms_cosem_objects::Client::public().with_rights(rights::read)])
//!     .build()?;
//! let mut port = Port::new(Wrapper::datagrams(1), Server::new(CONFIG), [0; CONFIG.buffer_len(64)]);
//!
//! let mut exchange = |client: &mut Client<[u8; 512]>| -> Result<(), Box<dyn std::error::Error>> {
//!     while let Some(apdu) = client.poll_transmit(&mut MemoryStore::new())? {
//!         let datagram = [&Header::new(16, 1, apdu)?.to_bytes(), apdu].concat();
//!         assert_eq!(port.receive(Instant::ZERO, &datagram), datagram.len());
//!         while let Some(output) = port.poll(Instant::ZERO, &mut meter) {
//!             if let Output::Transmit(packet) = output {
//!                 client.receive(&packet.parts().concat()[Header::LEN..])?;
//!             }
//!         }
//!     }
//!     Ok(())
//! };
//!
//! let mut client = Client::new(client::Config::new().with_max_pdu_size(256), [0; 512], [0; 512])?;
//! client.open(|_| false)?; // HLS and dedicated keys need a random source here.
//! exchange(&mut client)?;
//! client.request(Request::Get(data::value(SERIAL).attribute().into()))?;
//! exchange(&mut client)?;
//! let Response::Get(Ok(value)) = client.response()? else { panic!("refused") };
//! assert_eq!(value.decode(), Ok(42u32));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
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
