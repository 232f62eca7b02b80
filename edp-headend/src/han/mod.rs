//! Reading a meter through the customer's HAN port (DEF-C44-509/N; DMA-C44-518/N R124 to R133).
//!
//! ```no_run
//! use edp_headend::han::{Settings, Reader, Register};
//! use edp_headend::edp_profile::{Direction, Object};
//!
//! # async fn read() -> Result<(), Box<dyn std::error::Error>> {
//! let mut meter = Reader::connect(&"modbus:///dev/ttyUSB0".parse()?, Settings::new()).await?;
//! let powers = Direction::ALL.map(Object::ActivePower).into_iter().flat_map(Register::of);
//! for reading in meter.read(powers).await? {
//!     println!("{}: {}", reading.register(), reading.value()?); // Active power, import: 435 W
//! }
//! for entry in meter.load_profile(96).await?.entries() {
//!     println!("{} {:?}", entry.time(), entry.channels().collect::<Vec<_>>());
//! }
//! # Ok(())
//! # }
//! ```
//!
//! **Reading register 0x00D2 closes the breaker.** Only [`Reader::reconnect_supply`] does so, once a call.

mod error;
mod line;
mod load_profile;
mod reader;
mod registers;
mod settings;
mod url;

pub use edp_profile::han::{
    Columns, Entry, Exception, Map, Measurement, Reconnection, Register, StatusControl, Value,
    Version,
};
pub use error::{Error, Result};
pub use load_profile::LoadProfile;
pub use reader::Reader;
pub use registers::Reading;
pub use settings::Settings;
pub use url::{ParseUrlError, Url};
