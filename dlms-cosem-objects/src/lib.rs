//! COSEM interface classes (IEC 62056-6-2), for clients that decode them and servers that host them.
//!
//! Each class has a module. Its functions give a client [typed handles](TypedAttribute) to the
//! attributes and methods, and its [`Object`] gives a server the standard's behaviour. A
//! [`LogicalDevice`] hosts objects for an association server; so can any [`Device`] of one's own.
//! Nothing needs a heap, and a program links only the classes that it names.
//!
//! ```
//! use dlms_core::{Data, Obis, ScalerUnit, Unit, Writer};
//! use dlms_cosem_objects::clock::Clock;
//! use dlms_cosem_objects::register::{self, Register};
//! use dlms_cosem_objects::{Access, Caller, Client, Cursor, Device, LogicalDevice, Reply};
//! use dlms_security::Secret;
//!
//! const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
//! let energy = Register::new(ENERGY, 0u32, ScalerUnit::new(0, Unit::WATT_HOUR));
//! let mut device = LogicalDevice::builder(b"ABC0000000000001", (Clock::utc(), energy))
//!     .clients([Client::public(), Client::with_password(32, Secret::new(b"12345678")?)])
//!     .build()?;
//! device.objects_mut().1.set_value(7314);
//!
//! // What a server does for a GET.
//! let (reader, value) = (Caller::new(32), register::value(ENERGY));
//! assert_eq!(device.attribute_access(&reader, value.into())?, Access::READ);
//! let (mut buffer, mut cursor) = ([0; 16], Cursor::default());
//! let mut writer = Writer::new(&mut buffer);
//! device.get(&reader, value.into(), None, &mut Reply::new(&mut writer, &mut cursor))?;
//!
//! // What a client does with the response.
//! assert_eq!(value.decode(Data::parse(writer.finish()?)?)?.to_string(), "7314");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An object of any other class is reached with a plain [`Attribute`](dlms_core::apdu::Attribute),
//! and read as [`Data`](dlms_core::Data).
//!
//! | Feature | Adds |
//! |---|---|
//! | `alloc` | The [`owned`] values of clients, and `BoxedObjects` |
//! | `std` (default) | `alloc`, and `std` in the dependencies |
//! | `defmt` | `defmt::Format` for errors and small types |

#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[macro_use]
mod macros;
#[macro_use]
mod settings;

mod bounded;
mod class;
mod handle;
mod host;
mod logical_device;
mod object;
pub mod owned;
mod period;
mod timeline;
mod wildcard;

pub mod activity_calendar;
pub mod association_ln;
pub mod clock;
pub mod data;
pub mod demand_register;
pub mod disconnect_control;
pub mod extended_register;
pub mod iec_hdlc_setup;
pub mod iec_local_port_setup;
pub mod image_transfer;
pub mod ipv4_setup;
pub mod limiter;
pub mod mac_address_setup;
pub mod prime;
pub mod profile_generic;
pub mod push_setup;
pub mod register;
pub mod register_activation;
pub mod register_monitor;
pub mod sap_assignment;
pub mod schedule;
pub mod script_table;
pub mod security_setup;
pub mod single_action_schedule;
pub mod special_days;
pub mod tcp_udp_setup;

pub use bounded::Bounded;
pub use class::{Class, Names};
pub use handle::{TypedAttribute, TypedMethod, Zero};
pub use host::{Access, Bookmark, Caller, Cursor, Device, Keyring, Policy, Reply};
#[cfg(feature = "alloc")]
pub use logical_device::BoxedObjects;
pub use logical_device::{
    BuildError, Builder, Change, Client, Counter, LOGICAL_DEVICE_NAME, LogicalDevice, Member,
    Objects, Platform, Volatile, rights,
};
pub use object::{Alone, Environment, LocalTime, Object};
pub use period::{PeriodEnd, PeriodTimer};
pub use {dlms_core, dlms_security};

/// Every class, in the order of their numbers.
const NAMES: &[Names] = &[
    // One a line.
    data::NAMES,
    register::NAMES,
    extended_register::NAMES,
    demand_register::NAMES,
    register_activation::NAMES,
    profile_generic::NAMES,
    clock::NAMES,
    script_table::NAMES,
    schedule::NAMES,
    special_days::NAMES,
    association_ln::NAMES,
    sap_assignment::NAMES,
    image_transfer::NAMES,
    iec_local_port_setup::NAMES,
    activity_calendar::NAMES,
    register_monitor::NAMES,
    single_action_schedule::NAMES,
    iec_hdlc_setup::NAMES,
    push_setup::ALL_NAMES,
    tcp_udp_setup::NAMES,
    ipv4_setup::NAMES,
    mac_address_setup::NAMES,
    security_setup::NAMES,
    disconnect_control::NAMES,
    limiter::NAMES,
    prime::llc_sscs_setup::NAMES,
    prime::phy_counters::NAMES,
    prime::mac_setup::NAMES,
    prime::mac_functional_parameters::NAMES,
    prime::mac_counters::NAMES,
    prime::mac_network_administration::NAMES,
    prime::application_identification::NAMES,
];
