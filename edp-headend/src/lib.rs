//! Reads, programs and checks the smart meters of E-REDES (DEF-C44-506/N, DMA-C44-518/N), with no
//! class number or A-XDR tag in sight.
//!
//! ```
//! use edp_headend::{Meter, Settings, Secret, Span, objects};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let profile = edp_headend::Profile::base(edp_headend::Model::Btn1p);
//! # let simulated = edp_simulator::Settings::new(profile)
//! #     .with_listener("hdlc+tcp://127.0.0.1:0".parse()?)
//! #     .with_days(2);
//! # let simulator = edp_simulator::Simulator::start(simulated).await?;
//! # let url = simulator.urls()[0].to_string();
//! // `url` is a link, such as "hdlc+tcp://127.0.0.1:4059".
//! let settings = Settings::reading(Secret::new(b"00000001")?);
//! let mut meter = Meter::connect(url, settings).await?;
//! println!("{}", meter.read(objects::ACTIVE_IMPORT_TOTAL).await?); // 12345678 Wh
//! for row in meter.load_profile(Span::yesterday()).await?.rows() {
//!     println!("{} {:?} {}", row.time, row.values, row.status);
//! }
//! meter.close().await?;
//! # Ok(())
//! # }
//! ```
//!
//! The customer's Modbus port has a reader of its own, in [`han`].
//!
//! All that is read over DLMS can be serialised with `serde`. Numbers are exact decimals in base
//! units (Wh, W, V), scaled as the meter says and never by a default.

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod check;
mod clock;
mod error;
pub mod han;
mod history;
mod identity;
mod load_profile;
mod meter;
mod program;
mod reading;
mod registers;
mod rights;
mod settings;
mod span;

pub use check::{CheckOptions, Finding, Report, Severity, Topic};
pub use clock::ClockReading;
pub use dlms_core::time::{Date, EuropeanZone, Moment};
pub use dlms_core::{Decimal, Obis, Quantity, Unit};
pub use dlms_tokio::{Key, Secret};
pub use edp_profile::erse::Schedule;
pub use edp_profile::{
    Client, Closure, Contract, Firmware, ImageName, Log, Model, Object, Profile, Rate, Restriction,
    SecureClient, Status, objects,
};
pub use error::{Error, Result};
pub use history::{ClosureRecord, EventRecord};
pub use identity::Identity;
pub use load_profile::{Channel, Fault, Gap, LoadProfile, Row, Transfer};
pub use meter::Meter;
pub use program::{
    Activation, Breaker, BreakerOrder, BreakerState, Calendar, ClockChange, Confirmation,
    DayProfile, DemandManagement, DemandPeriod, FirmwareStatus, FirmwareTransfer, Holiday, NewKeys,
    Progress, Season, Switch, TariffChange, TariffPlan, Tariffs,
};
pub use reading::{Datum, Reading};
pub use registers::{Alarms, Ratio, TransformerRatios};
pub use rights::ForbiddenError;
pub use settings::Settings;
pub use span::Span;
pub use {dlms_core, dlms_tokio, edp_profile};
