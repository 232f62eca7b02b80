//! The meter's end of a link: the secondary station.
//!
//! A [`Server`] holds no message. Requests are joined in an *inbox* and responses are sent from an
//! *outbox*, both lent by the caller for the length of a call. Lend the same ones every time.
//!
//! After each call of `receive` or `handle_timeout`, take all events and then all frames to transmit:
//!
//! ```
//! use dlms_hdlc::Instant;
//! use dlms_hdlc::server::{Config, Event, Server};
//! use dlms_hdlc::{Address, Deframer, Frame, SendError};
//!
//! struct Port {
//!     deframer: Deframer<[u8; 128 + Frame::OVERHEAD]>,
//!     link: Server,
//!     request: [u8; 256],
//!     response: [u8; 256],
//! }
//!
//! impl Port {
//!     /// Call this when bytes arrive, and with no bytes at the deadline that it returns.
//!     fn run(
//!         &mut self,
//!         now: Instant,
//!         mut bytes: &[u8],
//!         write: &mut impl FnMut(&[u8]),
//!     ) -> Result<Option<Instant>, SendError> {
//!         if bytes.is_empty() {
//!             self.deframer.handle_timeout(now);
//!         }
//!         self.link.handle_timeout(now);
//!         loop {
//!             while let Some(event) = self.link.poll_event() {
//!                 match event {
//!                     Event::Connected { client, .. } if client.upper() != 16 => self.link.close(),
//!                     Event::Message { len } => {
//!                         // The application layer goes here. This one answers in capitals.
//!                         self.response[..len].copy_from_slice(&self.request[..len]);
//!                         self.response[..len].make_ascii_uppercase();
//!                         self.link.send(len)?;
//!                     }
//!                     Event::TooLong => self.link.acknowledge(),
//!                     Event::Closed(_) => { /* release the association */ }
//!                     _ => {}
//!                 }
//!             }
//!             while let Some(frame) = self.link.poll_transmit(&self.response) {
//!                 frame.parts().into_iter().for_each(&mut *write);
//!             }
//!             match self.deframer.poll() {
//!                 Some(Ok(found)) => self.link.receive(now, &found.frame(), &mut self.request),
//!                 Some(Err(_damage)) => {}
//!                 None if bytes.is_empty() => break,
//!                 None => bytes = &bytes[self.deframer.receive(now, bytes)..],
//!             }
//!         }
//!         Ok([self.deframer.deadline(), self.link.deadline()].into_iter().flatten().min())
//!     }
//! }
//!
//! let mut port = Port {
//!     deframer: Deframer::new([0; 142]),
//!     link: Server::new(Config::new(Address::four_bytes(1, 0x1234)?)),
//!     request: [0; 256],
//!     response: [0; 256],
//! };
//! let snrm = [0x7E, 0xA0, 0x07, 0x03, 0x21, 0x93, 0x0F, 0x01, 0x7E];
//! let mut line = Vec::new();
//! port.run(Instant::ZERO, &snrm, &mut |bytes| line.extend_from_slice(bytes))?;
//! assert_eq!(Frame::parse(&line)?.control(), dlms_hdlc::Control::UA);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | After [`Event::Message`], to | Do |
//! |---|---|
//! | Answer | [`send`](Server::send) |
//! | Not answer | [`acknowledge`](Server::acknowledge) |
//! | Answer with several messages | `send` the first, and the next at each [`Event::Sent`] |
//! | Answer later | Nothing, then `send`. Use [`set_busy`](Server::set_busy) to keep the inbox |

mod config;
mod event;
mod station;

pub use config::Config;
pub use event::{CloseReason, Event};
pub use station::Server;
