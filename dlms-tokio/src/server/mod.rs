//! Being a meter: serving a logical device on any number of links.
//!
//! ```
//! use dlms_core::{Obis, ScalerUnit, Unit};
//! use dlms_cosem_objects::LogicalDevice;
//! use dlms_cosem_objects::clock::Clock;
//! use dlms_cosem_objects::register::Register;
//! use dlms_tokio::server::{Listener, Server, Settings};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let energy = Register::new(Obis::new(1, 0, 1, 8, 0, 255), 0u32, ScalerUnit::new(0, Unit::WATT_HOUR));
//! let device = LogicalDevice::builder(b"ABC0000000000001", (Clock::utc(), energy)).build()?;
//! let server = Server::new(device, Settings::new());
//!
//! let listener = Listener::bind("tcp://127.0.0.1:0").await?;
//! println!("listening on {}", listener.url());
//! tokio::spawn(server.clone().serve(listener));
//!
//! server.with_host(|device, _now| device.objects_mut().1.set_value(7314));
//! # Ok(())
//! # }
//! ```
//!
//! Each connection has its own association, which ends with it. A program with a state machine of
//! its own can use [`Listener`] and [`Connection`] alone.

mod connection;
mod driver;
mod handle;
mod listener;
mod platform;
mod settings;

pub use connection::Connection;
pub use dlms_association::server::{Event, Host, Notification, NotifyError, Refusal, Release};
pub use handle::{Report, Server};
pub use listener::Listener;
pub use platform::SystemPlatform;
pub use settings::Settings;
