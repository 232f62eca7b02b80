//! Simulated E-REDES meters: [`edp_meter`], the firmware's own code, on sockets and serial ports,
//! with a load, a clock and a flash.
//!
//! ```
//! use std::time::Duration;
//!
//! use edp_profile::{Measurand, Model, Object, Profile, Tariff};
//! use edp_simulator::{Scenario, Settings, Simulator};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let settings = Settings::new(Profile::base(Model::Btn1p))
//!     .with_listener("tcp://127.0.0.1:0".parse()?)
//!     .with_scenario(Scenario::parse(b"time,power\n00:00,1000")?)
//!     .with_days(1)
//!     .with_speed(0.0);
//! let meter = Simulator::start(settings).await?;
//! println!("listening on {}", meter.urls()[0]);
//!
//! meter.advance(Duration::from_secs(3600))?;
//! let import = Object::Energy(Measurand::ActiveImport, Tariff::Total);
//! assert_eq!(meter.with_meter(|meter, _| meter.number(import, 2))?, Some(25_000));
//! # Ok(())
//! # }
//! ```
//!
//! A wrapper link stands for the PRIME port, and an HDLC link for RS-485. The clients have the
//! credentials of [`edp_profile::sample`] unless the [`Settings`] give others.

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod clock;
mod connection;
mod error;
mod flash;
mod generated;
mod han;
mod installation;
mod launch;
mod load;
mod modem;
mod push;
mod scenario;
mod settings;
mod simulator;
mod state;
mod station;

pub use error::Error;
pub use flash::Flash;
pub use scenario::{Scenario, ScenarioError};
pub use settings::Settings;
pub use simulator::Simulator;
pub use {dlms_tokio, edp_meter, edp_profile};
