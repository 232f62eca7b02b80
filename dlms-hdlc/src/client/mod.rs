//! The head-end's end of a link: the primary station.
//!
//! A [`Client`] holds no message. Messages are joined in an *inbox* and sent from an *outbox*,
//! both lent by the caller for the length of a call. Lend the same ones every time.
//!
//! Start something, then drive the link until the event that ends it:
//!
//! | To | Call | Wait for |
//! |---|---|---|
//! | Open the link | [`connect`](Client::connect) | [`Event::Connected`] |
//! | Send a request and get its response | [`request`](Client::request) | [`Event::Message`] |
//! | Send a message that gets no response | [`send`](Client::send) | [`Event::Sent`] |
//! | Get a further message | [`expect_message`](Client::expect_message) | [`Event::Message`] |
//! | Close the link | [`disconnect`](Client::disconnect) | [`Event::Disconnected`] |
//!
//! Each ends with that event or with [`Event::Failed`], in bounded time.
//!
//! ```
//! use dlms_hdlc::Instant;
//! use dlms_hdlc::client::{Client, Config, Error, Event};
//! use dlms_hdlc::{Address, Deframer, Frame};
//!
//! /// A serial port or a socket, and a clock.
//! trait Port {
//!     fn now(&self) -> Instant;
//!     fn write(&mut self, bytes: &[u8]);
//!     /// Returns no bytes if the deadline comes first.
//!     fn read(&mut self, deadline: Option<Instant>) -> Vec<u8>;
//! }
//!
//! struct Driver<P> {
//!     port: P,
//!     unread: Vec<u8>,
//!     deframer: Deframer<[u8; Frame::MAX_LEN]>,
//!     link: Client,
//!     inbox: [u8; 1024],
//! }
//!
//! impl<P: Port> Driver<P> {
//!     fn next_event(&mut self, outbox: &[u8]) -> Result<Event, Error> {
//!         loop {
//!             let now = self.port.now();
//!             match self.link.poll_event() {
//!                 Some(Event::Failed(error)) => return Err(error),
//!                 Some(event) => return Ok(event),
//!                 None => {}
//!             }
//!             if let Some(found) = self.deframer.poll() {
//!                 match found {
//!                     Ok(found) => self.link.receive(now, &found.frame(), &mut self.inbox),
//!                     Err(damage) => self.link.receive_damage(&damage),
//!                 }
//!             } else if !self.unread.is_empty() {
//!                 let taken = self.deframer.receive(now, &self.unread);
//!                 self.unread.drain(..taken);
//!             } else if self.link.deadline().is_some_and(|deadline| now >= deadline) {
//!                 self.link.handle_timeout(now);
//!             } else if let Some(frame) = self.link.poll_transmit(now, outbox) {
//!                 frame.parts().into_iter().for_each(|part| self.port.write(part));
//!             } else {
//!                 let deadlines = [self.deframer.deadline(), self.link.deadline()];
//!                 self.unread = self.port.read(deadlines.into_iter().flatten().min());
//!                 if self.unread.is_empty() {
//!                     self.deframer.handle_timeout(self.port.now());
//!                 }
//!             }
//!         }
//!     }
//! }
//!
//! # use dlms_hdlc::server;
//! # struct Meter(server::Server, Vec<u8>);
//! # impl Port for Meter {
//! #     fn now(&self) -> Instant { Instant::ZERO }
//! #     fn write(&mut self, bytes: &[u8]) { self.1.extend(bytes) }
//! #     fn read(&mut self, _: Option<Instant>) -> Vec<u8> {
//! #         let bytes = std::mem::take(&mut self.1);
//! #         self.0.receive(Instant::ZERO, &Frame::parse(&bytes).unwrap(), &mut [0; 16]);
//! #         while let Some(event) = self.0.poll_event() {
//! #             if let server::Event::Message { .. } = event { self.0.send(4).unwrap() }
//! #         }
//! #         self.0.poll_transmit(b"pong").unwrap().bytes().collect()
//! #     }
//! # }
//! # let port = Meter(server::Server::new(server::Config::new(Address::MANAGEMENT_DEVICE)), vec![]);
//! let link = Client::new(Config::new(Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE));
//! let deframer = Deframer::new([0; Frame::MAX_LEN]);
//! let mut driver = Driver { port, unread: Vec::new(), deframer, link, inbox: [0; 1024] };
//!
//! driver.link.connect();
//! while !matches!(driver.next_event(&[])?, Event::Connected(_)) {}
//!
//! let request = b"ping";
//! driver.link.request(request.len())?;
//! let response = loop {
//!     match driver.next_event(request)? {
//!         Event::Message { len } => break &driver.inbox[..len],
//!         Event::Push { range, .. } => println!("pushed: {:02X?}", &driver.inbox[range]),
//!         _ => {}
//!     }
//! };
//! assert_eq!(response, b"pong");
//!
//! driver.link.disconnect();
//! while driver.next_event(&[])? != Event::Disconnected {}
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Several meters on one line
//!
//! Keep one deframer, and a client and an inbox for each meter. Give every frame to every client.
//! While one of them [`holds_line`](Client::holds_line), call `poll_transmit` on no other.

mod config;
mod event;
mod responses;
mod station;

pub use config::Config;
pub use event::{Error, Event};
pub use station::Client;
