//! Why a simulator does not start, or has stopped.

use std::io;
use std::path::PathBuf;

/// Why a simulator does not start, or has stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or does not go with another.
    #[error("{0}")]
    Settings(String),
    /// The public sample credentials would be served to a network.
    #[error("{0} is not a loopback address, and the sample credentials are public")]
    SampleCredentials(String),
    /// A socket or a serial port does not open.
    #[error(transparent)]
    Link(#[from] dlms_tokio::Error),
    /// The file that keeps a meter's state cannot be used. It is left as it is.
    #[error("cannot use the state in {}: {cause}", path.display())]
    #[non_exhaustive]
    State {
        /// The file, or its folder.
        path: PathBuf,
        /// What is wrong.
        cause: io::Error,
    },
    /// The meter is off, or has failed.
    #[error(transparent)]
    Meter(#[from] edp_meter::Error),
}
