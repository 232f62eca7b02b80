//! A server on a link: bytes and the time go in; bytes, events and the next deadline come out.
//!
//! | Link | Carries | Give [`Port::receive`] |
//! |---|---|---|
//! | [`Hdlc`] | HDLC on a serial line or over TCP | Any pieces |
//! | [`Optical`] | The mode E opening, then HDLC | Any pieces |
//! | [`Wrapper::stream`] | The wrapper over TCP | Any pieces |
//! | [`Wrapper::datagrams`] | The wrapper over UDP | One datagram |
//! | [`Llc432`] | IEC 61334-4-32, as over PRIME | One packet from the modem |
//!
//! ```
//! use dlms_association::port::{Output, Port, Wrapper};
//! use dlms_association::server::{Config, Server};
//! use dlms_core::apdu::{Attribute, DataAccessResult, Mechanism, Selection};
//! use dlms_core::{Instant, Obis};
//! use dlms_cosem_objects::{Access, Caller, Device, Keyring, Policy, Reply};
//!
//! /// A meter with one value and the public client. `LogicalDevice` hosts whole objects.
//! struct Meter(u32);
//!
//! impl Device for Meter {
//!     fn attribute_access(&self, _: &Caller, attribute: Attribute) -> Result<Access, DataAccessResult> {
//!         let energy = Attribute::new(3, Obis::new(1, 0, 1, 8, 0, 255), 2);
//!         if attribute == energy { Ok(Access::READ) } else { Err(DataAccessResult::OBJECT_UNDEFINED) }
//!     }
//!
//!     fn get(
//!         &mut self,
//!         _: &Caller,
//!         _: Attribute,
//!         selection: Option<Selection<'_>>,
//!         reply: &mut Reply<'_, '_>,
//!     ) -> Result<(), DataAccessResult> {
//!         selection.map_or_else(|| reply.value(self.0), |_| Err(DataAccessResult::OTHER_REASON))
//!     }
//! }
//!
//! impl Keyring for Meter {
//!     fn policy(&self, client: u16) -> Option<Policy> {
//!         (client == 16).then_some(Policy::new(Mechanism::NONE).pre_established())
//!     }
//! }
//!
//! const CONFIG: Config = Config::new(256);
//! let mut port = Port::new(Wrapper::stream(1), Server::new(CONFIG), [0; CONFIG.buffer_len(256)]);
//! let (mut meter, now) = (Meter(1000), Instant::ZERO);
//!
//! let mut received = &b"\0\x01\0\x10\0\x01\0\x0D\xC0\x01\xC1\0\x03\x01\0\x01\x08\0\xFF\x02\0"[..];
//! let mut sent = Vec::new();
//! // Run this when bytes arrive, and with no bytes at `port.deadline()`.
//! loop {
//!     received = &received[port.receive(now, received)..];
//!     while let Some(output) = port.poll(now, &mut meter) {
//!         if let Output::Transmit(packet) = output {
//!             sent.extend(packet.parts().concat());
//!         }
//!     }
//!     if received.is_empty() {
//!         break;
//!     }
//! }
//! assert_eq!(sent, b"\0\x01\0\x01\0\x10\0\x09\xC4\x01\xC1\0\x06\0\0\x03\xE8");
//! ```

mod any;
mod hdlc;
mod link;
mod llc432;
mod machine;
mod optical;
mod output;
mod wrapper;

pub use any::AnyLink;
pub use hdlc::Hdlc;
pub use link::Link;
pub use llc432::Llc432;
pub use machine::Port;
pub use optical::Optical;
pub use output::{Output, Packet};
pub use wrapper::Wrapper;
