//! The collector against simulated meters.

mod bench;
mod counters;
mod fleet;
mod profile;
mod records;
mod schedule;
#[cfg(feature = "snmp")]
mod snmp;
mod store;
