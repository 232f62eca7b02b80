//! What E-REDES specifies for Portugal's smart meters (DEF-C44-506/N, DMA-C44-518/N), as constant
//! data that needs no heap.
//!
//! A [`Profile`] is one model on one firmware. It finds an [`Object`] by its logical name, and
//! tells its type, scaler, rights and defaults. A meter dispatches by matching on the object; a
//! head-end names values by the typed constants of [`objects`]. [`han`] is the customer's port.
//!
//! ```
//! use dlms_cosem_objects::Access;
//! use edp_profile::{Client, Firmware, Measurand, Model, Object, Profile, Tariff};
//!
//! let profile = Profile::new(Model::BteLd, Firmware::Secured)?;
//! let object = profile.find("1.0.1.8.0.255".parse()?).ok_or("no such object")?;
//! assert_eq!(object, Object::Energy(Measurand::ActiveImport, Tariff::Total));
//! assert_eq!(object.to_string(), "Energy +A, total");
//! assert_eq!(profile.scaler_unit(object).map(|scale| scale.scaler), Some(3));
//! assert_eq!(profile.attribute_access(Client::Reading, object, 2), Access::READ);
//! assert_eq!(profile.attribute_access(Client::Public, object, 2), Access::NONE);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The documents that hold the base data model and the security extension were not available.
//! What they would settle has a default, which [`Profile::assumed`] flags and an [`Override`]
//! changes.
//!
//! | Feature | Adds |
//! |---|---|
//! | `overrides` (default) | `Profile::with_overrides`. Firmware is smaller without it |
//! | `serde` | Models, clients, events, alarms and the like in any `serde` format |
//! | `defmt` | `defmt::Format` |

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[macro_use]
mod macros;

mod alarm;
mod catalogue;
mod client;
mod columns;
mod demand_management;
pub mod erse;
pub mod events;
pub mod han;
mod identity;
mod load_profile;
mod member;
mod model;
mod name;
pub mod objects;
mod profile;
mod rights;
mod script;
mod setting;
mod tariff;

pub use alarm::{Alarm, InternalError};
pub use catalogue::{Assumed, Object};
pub use client::{Client, LOGICAL_DEVICE, Port, SecureClient, sample};
pub use columns::{Column, MAX_BILLING_COLUMNS};
pub use demand_management::{ManagedPeriod, PeriodKind, Restriction};
pub use events::event::Event;
pub use events::filter::EventFilter;
pub use events::log::Log;
pub use identity::{
    Communication, EquipmentType, ImageKind, ImageName, ModelCode, ParseImageNameError,
    SerialNumberError, default_hdlc_address,
};
pub use load_profile::Status;
pub use member::{
    BroadcastKey, Closure, Contract, DeviceId, Direction, FirmwarePart, FreeRegister, Measurand,
    Phase, Rate, Relay, Scope, Sequence, Tariff, Timeout, Variation, Width,
};
pub use model::{Firmware, Model};
pub use name::ParseNameError;
pub use profile::{FirmwareError, Override, Profile};
pub use script::Script;
pub use setting::{
    DEFAULT_CONTROL_MODE, DEFAULT_PERIOD, IMAGE_BLOCK_SIZES, PERIODS, Setting, Values,
};
pub use tariff::{
    CALENDAR_DAYS, CALENDAR_SEASONS, CALENDAR_SWITCHING_POINTS, SPECIAL_DAYS, SelectorError,
    TariffSelector,
};
pub use {dlms_core, dlms_cosem_objects};
