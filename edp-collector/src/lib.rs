//! Collects a fleet of E-REDES meters, as a data concentrator does.
//!
//! ```
//! # #[cfg(feature = "sqlite")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! use edp_collector::dlms_tokio::FileCounters;
//! use edp_collector::store::Sqlite;
//! use edp_collector::{Collector, Fleet, Settings};
//! # use edp_headend::{Model, Profile};
//! # let simulated = edp_simulator::Settings::new(Profile::base(Model::Btn1p))
//! #     .with_listener("tcp://127.0.0.1:0".parse()?)
//! #     .with_now(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_782_731_100))
//! #     .with_days(1)
//! #     .with_speed(0.0);
//! # let meter = edp_simulator::Simulator::start(simulated).await?;
//! # let (url, scratch) = (&meter.urls()[0], tempfile::tempdir()?);
//! # let folder = scratch.path();
//!
//! // The meter at `url` has a day of history.
//! let fleet = Fleet::parse(format!("id,url,password\n0042,{url},00000001").as_bytes())?;
//! let store = Sqlite::open(folder.join("meters.db"))?;
//! let settings = Settings::new().with_counters(FileCounters::new(folder.join("counters")));
//! let collector = Collector::new(fleet, store, settings)?;
//! let summary = collector.collect().await;
//! assert_eq!((summary.succeeded, summary.profile_rows), (1, 96));
//! assert_eq!(collector.collect().await.profile_rows, 0);
//! # Ok(())
//! # }
//! # #[cfg(not(feature = "sqlite"))]
//! # fn main() {}
//! ```
//!
//! Each round reads only what the [store](store::Store) lacks, and a crash neither loses nor
//! doubles a row. Logs go through `tracing`. The types of other crates that it takes and gives
//! are in [`dlms_tokio`] and [`edp_headend`].
//!
//! | Feature | Adds |
//! |---|---|
//! | `sqlite` (default) | The store `store::Sqlite` |
//! | `snmp` | The module `snmp`: the concentrator's MIB, as an AgentX subagent |

#![forbid(unsafe_code)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod collector;
mod counters;
mod fleet;
mod gate;
pub mod monitor;
mod named;
mod read;
mod settings;
#[cfg(feature = "snmp")]
pub mod snmp;
pub mod store;
mod summary;
mod task;
mod visit;

pub use collector::Collector;
pub use fleet::{Fleet, FleetError, FleetMeter, Mac, ParseMacError, Technology};
pub use named::ParseNameError;
pub use settings::Settings;
pub use summary::{Failure, Summary};
pub use task::{Priority, Task};
pub use {dlms_tokio, edp_headend};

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
