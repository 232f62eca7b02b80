//! The application of an E-REDES smart meter (DEF-C44-506/N, DMA-C44-518/N), with no I/O, hardware
//! or heap.
//!
//! Measurements, sensor changes, button presses, bytes and the time go into a [`Meter`]. Bytes and
//! commands for the hardware come out of [`Meter::poll`]. What must outlive a power cut is on a NOR
//! flash that the firmware supplies through `embedded-storage`.
//!
//! ```
//! use dlms_core::Instant;
//! use edp_meter::{Identity, Meter, PhaseSample, RamFlash, Sample};
//! use edp_profile::{Measurand, Model, Object, Profile, Tariff};
//!
//! const IMPORT: Object = Object::Energy(Measurand::ActiveImport, Tariff::Total);
//! let identity = Identity::new(Profile::base(Model::Btn1p), *b"2600000001");
//! let rtc = 1_780_000_000;
//! let mut meter = Meter::boot(identity, RamFlash::new(), Instant::ZERO, rtc)?;
//!
//! // 2 kW for half an hour, and then the power fails.
//! meter.measure(Instant::ZERO, &Sample::single_phase(PhaseSample::load(2000, 0)))?;
//! meter.power_down(Instant::from_millis(1_800_000))?;
//!
//! let mut meter = Meter::boot(identity, meter.into_flash(), Instant::ZERO, rtc + 7200)?;
//! assert_eq!(meter.number(IMPORT, 2), Some(1000));
//! # Ok::<(), edp_meter::Error>(())
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | `RamFlash`, a flash model for tests and simulators |
//! | `std` (default) | `alloc`, and `std` in the dependencies |
//! | `overrides` (default) | `Profile::with_overrides` |
//! | `p256` (default) | A format of signed firmware images, and sample images |
//! | `defmt` | `defmt::Format` for errors, inputs and outputs |

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(any(feature = "alloc", test))]
extern crate alloc;

// One a line. To add behaviour, start at `subsystem`.
mod activation;
mod app;
mod association;
mod billing;
mod button;
mod capture;
mod clock;
mod comms;
mod control;
mod device;
mod display;
mod error;
mod event_log;
mod han;
mod identity;
mod input;
mod load_profile;
mod meter;
mod metering;
pub mod modem;
mod monitoring;
mod output;
mod power;
#[cfg(any(feature = "alloc", test))]
mod ram_flash;
mod scripts;
mod settings;
mod spontaneous;
mod stopwatch;
mod storage;
mod subsystem;
mod tariff;
pub mod update;

pub use comms::{Credentials, Framing, PasswordLengthError};
pub use display::{DisplayMode, Indicators, Led, Panel, Screen, Symbol};
pub use dlms_hdlc::mode_e::CharacterFormat;
pub use error::Error;
pub use identity::Identity;
pub use input::{Button, PhaseSample, Sample, Sensor};
pub use meter::Meter;
pub use output::Output;
#[cfg(any(feature = "alloc", test))]
pub use ram_flash::RamFlash;
pub use storage::{FLASH_SIZE, StorageError};
pub use {dlms_core, dlms_cosem_objects, dlms_security, edp_profile, embedded_storage};
