//! Collects a fleet of E-REDES meters, as a data concentrator does.
//!
//! ```no_run
//! # #[cfg(feature = "sqlite")]
//! # async fn collect() -> Result<(), Box<dyn std::error::Error>> {
//! use edp_collector::store::Sqlite;
//! use edp_collector::{Collector, Config, Fleet};
//!
//! let fleet = Fleet::parse(&std::fs::read("fleet.csv")?)?;
//! let collector = Collector::new(fleet, Sqlite::open("meters.db")?, Config::new())?;
//! let summary = collector.collect().await;
//! println!("{} new rows, {} meters failed", summary.profile_rows, summary.failed);
//! # Ok(())
//! # }
//! ```
//!
//! Each round reads only what the [store](store::Store) lacks, and a crash neither loses nor
//! doubles a row. Logs go through `tracing`.
//!
//! | Feature | Adds |
//! |---|---|
//! | `sqlite` (default) | The store `store::Sqlite` |
//! | `snmp` | The module `snmp`: the concentrator's MIB, as an AgentX subagent |

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod collector;
mod config;
mod fleet;
mod gate;
pub mod monitor;
mod read;
#[cfg(feature = "snmp")]
pub mod snmp;
pub mod store;
mod summary;
mod task;
mod visit;

pub use collector::Collector;
pub use config::Config;
pub use edp_headend;
pub use fleet::{Fleet, FleetError, FleetMeter, Mac, Technology};
pub use summary::{Failure, Summary};
pub use task::{ParseNameError, Priority, Task};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Stored fingerprints depend on this staying as it is.
static DIGEST: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// This computer's Unix time.
#[cfg(any(feature = "snmp", feature = "sqlite"))]
fn unix_now() -> i64 {
    let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    i64::try_from(elapsed.as_secs()).unwrap_or(i64::MAX)
}
