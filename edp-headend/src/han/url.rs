//! Naming a HAN port in one line of text.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use dlms_tokio::{HostPort, LinkUrl};

/// Where a HAN port is.
///
/// | URL | Link |
/// |---|---|
/// | `modbus:///dev/ttyUSB0?baud=9600`, `modbus://COM3` | A serial port; 9600 by default |
/// | `modbus+tcp://HOST:PORT` | RTU frames over TCP, as a serial gateway sends them |
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Url {
    /// A serial port.
    #[non_exhaustive]
    Serial {
        /// The port.
        path: PathBuf,
        /// The speed.
        baud_rate: u32,
    },
    /// A serial gateway. It must pass bytes as they are, and not convert to Modbus TCP.
    Tcp(HostPort),
}

/// Why text is not a [`Url`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseUrlError {
    /// The scheme is missing or unknown.
    #[error("a HAN link starts with modbus:// or modbus+tcp://")]
    Scheme,
    /// The host or the port is missing or malformed.
    #[error("a gateway is named by its host and its port, as in modbus+tcp://10.0.0.7:8899")]
    Gateway,
    /// The serial port is missing.
    #[error(
        "a serial link names its port, as in modbus:///dev/ttyUSB0; over TCP, use modbus+tcp://"
    )]
    Path,
    /// The query is not a usable baud rate.
    #[error("the only option is ?baud=N")]
    BaudRate,
}

impl FromStr for Url {
    type Err = ParseUrlError;

    fn from_str(text: &str) -> Result<Self, ParseUrlError> {
        let (scheme, rest) = text.trim().split_once("://").ok_or(ParseUrlError::Scheme)?;
        match scheme.to_ascii_lowercase().as_str() {
            "modbus" => match format!("hdlc://{rest}").parse() {
                Ok(LinkUrl::Serial { path, baud_rate, .. }) => Ok(Self::Serial { path, baud_rate }),
                Err(dlms_tokio::ParseUrlError::BaudRate) => Err(ParseUrlError::BaudRate),
                _ => Err(ParseUrlError::Path),
            },
            // Gateways agree on no port, so there is no default.
            "modbus+tcp" => (rest.parse().ok())
                .filter(|_| rest.rsplit(']').next().is_some_and(|tail| tail.contains(':')))
                .map(Self::Tcp)
                .ok_or(ParseUrlError::Gateway),
            _ => Err(ParseUrlError::Scheme),
        }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial { path, baud_rate } => {
                write!(f, "modbus://{}?baud={baud_rate}", path.display())
            }
            Self::Tcp(address) => write!(f, "modbus+tcp://{address}"),
        }
    }
}
