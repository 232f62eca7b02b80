//! DLMS/COSEM over real links: TCP, UDP, HDLC, serial and optical ports, and PRIME.
//!
//! ```
//! use dlms_tokio::{Client, Settings};
//! # use dlms_core::{Obis, ScalerUnit, Unit};
//! # use dlms_cosem_objects::{LogicalDevice, register::Register, rights};
//! # use dlms_tokio::server::{self, Listener, Server};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let tenths = ScalerUnit::new(-1, Unit::WATT_HOUR);
//! # let objects = (Register::new(Obis::new(1, 0, 1, 8, 0, 255), 73_144u32, tenths),);
//! # let public = dlms_cosem_objects::Client::public().with_rights(rights::read);
//! # let device = LogicalDevice::builder(b"ABC1", objects).clients([public]).build()?;
//! # let listener = Listener::bind("tcp://127.0.0.1:0").await?;
//! # let url = listener.url().to_string();
//! # tokio::spawn(Server::new(device, server::Settings::new()).serve(listener));
//! // `url` is a link, such as "tcp://127.0.0.1:4059".
//! let mut meter = Client::connect(url, &Settings::public()).await?;
//! let energy = meter.register("1.0.1.8.0.255".parse()?).await?;
//! assert_eq!(energy.to_string(), "7314.4 Wh");
//! meter.close().await?;
//! # Ok(())
//! # }
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read, write and call | [`Client`], or [`blocking::Client`] with no runtime |
//! | Give addresses, passwords and keys | [`Settings`] |
//! | Keep invocation counters between runs | [`FileCounters`], or your own [`Counters`] |
//! | Receive pushed messages | [`PushListener`] |
//! | Share a bus, or bring your own stream | [`Link`], [`PrimeNetwork`] |
//! | Be a meter | [`server`] |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `serial` (default) | Serial and optical ports |
//! | `legacy` | HLS mechanisms 3 (MD5) and 4 (SHA-1) |
//! | `aes256` | The 256-bit keys of suite 2 |

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

pub mod blocking;
mod client;
mod counters;
mod error;
mod link;
mod notification;
mod push;
pub mod server;
mod url;

pub use client::{
    Client, Direction, Profile, ProfileColumn, ProfileLayout, ProfileQuery, Settings, Trace,
    scaler_of,
};
pub use counters::{CounterId, Counters, FileCounters, MemoryCounters};
pub use dlms_association::client::{Negotiated, Request, Response, Trust};
pub use dlms_hdlc::Address;
pub use dlms_security::{Form, Key, Protection, Secret, SystemTitle};
pub use error::{Error, ErrorKind, Result};
pub use link::Link;
pub use link::line::Traffic;
pub use link::prime::{Packet, PrimeNetwork};
pub use notification::Notification;
pub use push::{Push, PushListener, PushSettings};
pub use url::{HostPort, LinkUrl, ParseUrlError};
pub use {dlms_association, dlms_core, dlms_cosem_objects, dlms_hdlc, dlms_security};
