//! The opening of an optical port: protocol mode E of IEC 62056-21.
//!
//! | From | Message | Line |
//! |---|---|---|
//! | Client | `/?` address `!` CR LF | 300 Bd, 7E1 |
//! | Meter | `/` maker, baud rate *Z*, `\2`, model, CR LF | 300 Bd, 7E1 |
//! | Client | ACK `2` *Z* `2` CR LF | 300 Bd, 7E1 |
//! | Meter | ACK `2` *Z* `2` CR LF | *Z*, 7E1 |
//! | Both | HDLC | *Z*, 8N1 |
//!
//! [`Client`] and [`Server`] are driven alike: carry out each [`Action`] that `poll` returns, give
//! them the bytes that arrive, and poll again after that or at their deadline. They allow for the
//! time that bytes take on the line, so a write need not wait for them to leave.
//!
//! ```
//! use dlms_hdlc::Instant;
//! use dlms_hdlc::mode_e::{Action, BaudRate, Client, Identification, Server};
//!
//! let mut client = Client::new();
//! let mut meter = Server::new(Identification::new("ABC", BaudRate::B9600, "Model 1")?);
//! let mut now = Instant::ZERO;
//! let speed = loop {
//!     while let Some(action) = meter.poll(now) {
//!         if let Action::Send(bytes) = action {
//!             client.receive(now, bytes);
//!         }
//!     }
//!     match client.poll(now) {
//!         Some(Action::Configure { baud_rate, format }) => println!("port: {baud_rate} {format}"),
//!         Some(Action::Send(bytes)) => meter.receive(now, bytes),
//!         Some(Action::Ready(baud_rate)) => break baud_rate,
//!         Some(Action::Failed(error)) => return Err(error),
//!         None => now = [client.deadline(), meter.deadline()].into_iter().flatten().min().unwrap(),
//!     }
//! };
//! assert_eq!(speed.bits_per_second(), 9600);
//! assert_eq!(client.identification().map(Identification::model), Some("Model 1"));
//! # Ok::<(), dlms_hdlc::mode_e::Error>(())
//! ```

mod action;
mod client;
mod message;
mod server;

pub use action::{Action, BaudRate, CharacterFormat, Error};
pub use client::Client;
pub use message::Identification;
pub use server::Server;
