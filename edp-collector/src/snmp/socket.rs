//! Where `snmpd` is reached.

use std::str::FromStr;
use std::{fmt, io};

use dlms_tokio::HostPort;
use tokio::io::{AsyncRead, AsyncWrite};

/// Where `snmpd` listens for subagents, as in its `agentXSocket`: a path, `unix:PATH` or
/// `tcp:HOST:PORT`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Socket(Endpoint);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Endpoint {
    Tcp(HostPort),
    #[cfg(unix)]
    Unix(std::path::PathBuf),
}

/// Text that is no [`Socket`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("give the path of a Unix socket, or tcp:HOST:PORT")]
#[non_exhaustive]
pub struct ParseSocketError;

impl FromStr for Socket {
    type Err = ParseSocketError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let endpoint = match text.strip_prefix("tcp:").map(|it| it.trim_start_matches('/')) {
            Some(address) => (address.parse().ok())
                .filter(|it: &HostPort| address.ends_with(&format!(":{}", it.port())))
                .map(Endpoint::Tcp),
            #[cfg(unix)]
            None => Some(text.strip_prefix("unix:").unwrap_or(text))
                .filter(|path| !path.is_empty() && (path.contains('/') || !path.contains(':')))
                .map(|path| Endpoint::Unix(path.into())),
            #[cfg(not(unix))]
            None => None,
        };
        endpoint.map(Self).ok_or(ParseSocketError)
    }
}

impl fmt::Display for Socket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Endpoint::Tcp(address) => write!(f, "tcp:{address}"),
            #[cfg(unix)]
            Endpoint::Unix(path) => path.display().fmt(f),
        }
    }
}

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Sync + Unpin {}
impl<S: AsyncRead + AsyncWrite + Send + Sync + Unpin> Stream for S {}

impl Socket {
    pub(super) async fn connect(&self) -> io::Result<Box<dyn Stream>> {
        Ok(match &self.0 {
            Endpoint::Tcp(it) => {
                let stream = tokio::net::TcpStream::connect((it.host(), it.port())).await?;
                stream.set_nodelay(true)?;
                Box::new(stream)
            }
            #[cfg(unix)]
            Endpoint::Unix(path) => Box::new(tokio::net::UnixStream::connect(path).await?),
        })
    }
}
