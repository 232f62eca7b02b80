//! Naming a link in one line of text.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use dlms_core::wrapper;
use dlms_hdlc::mode_e::BaudRate;

/// Where a meter is, and how messages are framed on the way.
///
/// | URL | Link |
/// |---|---|
/// | `tcp://HOST:PORT`, `udp://HOST:PORT` | The wrapper; the port is 4059 if left out |
/// | `hdlc+tcp://HOST:PORT` | HDLC through a serial gateway |
/// | `hdlc:///dev/ttyUSB0?baud=9600`, `hdlc://COM3` | HDLC on a serial port, 8N1; 9600 by default |
/// | `optical:///dev/ttyUSB0` | The same after a mode E opening; `?baud=` limits the speed |
///
/// ```
/// use dlms_tokio::LinkUrl;
///
/// let url: LinkUrl = "TCP://[::1]".parse()?;
/// assert_eq!(url.to_string(), "tcp://[::1]:4059");
/// # Ok::<(), dlms_tokio::ParseUrlError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinkUrl {
    /// The wrapper over TCP.
    Tcp(HostPort),
    /// The wrapper over UDP.
    Udp(HostPort),
    /// HDLC over TCP.
    HdlcTcp(HostPort),
    /// HDLC on a serial port.
    #[non_exhaustive]
    Serial {
        /// The port.
        path: PathBuf,
        /// The speed.
        baud_rate: u32,
    },
    /// HDLC on an optical port, after the mode E opening.
    #[non_exhaustive]
    Optical {
        /// The port.
        path: PathBuf,
        /// The highest speed to select.
        max_baud_rate: BaudRate,
    },
}

impl LinkUrl {
    /// HDLC on the serial port at `path`.
    pub fn serial(path: impl Into<PathBuf>, baud_rate: u32) -> Self {
        Self::Serial { path: path.into(), baud_rate }
    }
}

/// A host's name or IP address, and a port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HostPort {
    host: String,
    port: u16,
}

impl HostPort {
    /// The host, without brackets.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// The port.
    pub const fn port(&self) -> u16 {
        self.port
    }
}

impl From<std::net::SocketAddr> for HostPort {
    fn from(address: std::net::SocketAddr) -> Self {
        Self { host: address.ip().to_string(), port: address.port() }
    }
}

/// Why text is not a [`LinkUrl`]. It does not quote the text, which might hold a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseUrlError {
    /// The scheme is missing or unknown.
    #[error("a link starts with tcp://, udp://, hdlc+tcp://, hdlc:// or optical://")]
    Scheme,
    /// The host is missing or malformed.
    #[error(
        "a network link names a host and a port and nothing else, as in tcp://10.0.0.7:4059 or \
         tcp://[fd00::7]:4059"
    )]
    Host,
    /// The port is not a number that fits.
    #[error("the port must be a number from 0 to 65535")]
    Port,
    /// The serial port is missing.
    #[error("a serial link names its port, as in hdlc:///dev/ttyUSB0; over TCP, use hdlc+tcp://")]
    Path,
    /// The query is not a usable baud rate.
    #[error("the only option is ?baud=N; an optical port takes 300, 600 and so on up to 19200")]
    BaudRate,
}

impl FromStr for HostPort {
    type Err = ParseUrlError;

    fn from_str(text: &str) -> Result<Self, ParseUrlError> {
        let text = text.strip_suffix('/').unwrap_or(text);
        let (host, port, punctuation) = match text.strip_prefix('[') {
            Some(rest) => rest.split_once(']').map(|(host, port)| (host, port, ".:%")),
            None => {
                let (host, port) = text.split_at(text.find(':').unwrap_or(text.len()));
                Some((host, port, ".-_"))
            }
        }
        .ok_or(ParseUrlError::Host)?;
        let plain = |c: char| c.is_ascii_alphanumeric() || punctuation.contains(c);
        if host.is_empty() || !host.chars().all(plain) || port.contains(['@', '/', '?']) {
            return Err(ParseUrlError::Host);
        }
        let port = match port.strip_prefix(':') {
            Some(digits) if digits.contains(':') => return Err(ParseUrlError::Host),
            Some(digits) => digits.parse().map_err(|_| ParseUrlError::Port)?,
            None if port.is_empty() => wrapper::Header::PORT,
            None => return Err(ParseUrlError::Host),
        };
        Ok(Self { host: host.to_ascii_lowercase(), port })
    }
}

/// A serial port and the baud rate after it.
fn serial(text: &str, default: u32) -> Result<(PathBuf, u32), ParseUrlError> {
    let (path, query) = text.split_once('?').map_or((text, None), |(path, q)| (path, Some(q)));
    if path.is_empty() || (!path.starts_with('/') && path.contains(':')) {
        return Err(ParseUrlError::Path);
    }
    let baud_rate = query.map_or(Some(default), |query| query.strip_prefix("baud=")?.parse().ok());
    Ok((path.into(), baud_rate.filter(|&rate| rate > 0).ok_or(ParseUrlError::BaudRate)?))
}

impl FromStr for LinkUrl {
    type Err = ParseUrlError;

    fn from_str(text: &str) -> Result<Self, ParseUrlError> {
        let (scheme, rest) = text.trim().split_once("://").ok_or(ParseUrlError::Scheme)?;
        match scheme.to_ascii_lowercase().as_str() {
            "tcp" => rest.parse().map(Self::Tcp),
            "udp" => rest.parse().map(Self::Udp),
            "hdlc+tcp" => rest.parse().map(Self::HdlcTcp),
            "hdlc" => serial(rest, 9600).map(|(path, baud_rate)| Self::Serial { path, baud_rate }),
            "optical" => {
                let (path, speed) = serial(rest, BaudRate::B19200.bits_per_second())?;
                let rate = BaudRate::from_bits_per_second(speed).ok_or(ParseUrlError::BaudRate)?;
                Ok(Self::Optical { path, max_baud_rate: rate })
            }
            _ => Err(ParseUrlError::Scheme),
        }
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

impl fmt::Display for LinkUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Udp(address) => write!(f, "udp://{address}"),
            Self::HdlcTcp(address) => write!(f, "hdlc+tcp://{address}"),
            Self::Serial { path, baud_rate } => {
                write!(f, "hdlc://{}?baud={baud_rate}", path.display())
            }
            Self::Optical { path, max_baud_rate: BaudRate::B19200 } => {
                write!(f, "optical://{}", path.display())
            }
            Self::Optical { path, max_baud_rate } => {
                write!(f, "optical://{}?baud={}", path.display(), max_baud_rate.bits_per_second())
            }
        }
    }
}
