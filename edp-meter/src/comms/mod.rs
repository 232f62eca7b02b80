//! The DLMS ports, their sessions and their security (OPT, COM, SEG).

mod credentials;
mod gate;
mod line;
mod ports;
mod security;
mod sessions;
mod setup;

pub use credentials::{Credentials, PasswordLengthError};
pub use line::Framing;
pub(crate) use ports::Ports;
pub(crate) use security::Security;
pub(crate) use sessions::Sessions;
pub(crate) use setup::PortSetup;
