//! Keys and passwords, from the command line or the environment.
//!
//! clap quotes a value that it refuses, so it takes any text here and the checks come later.

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use dlms_security::{Key, Secret};
use zeroize::Zeroizing;

use crate::error::{Error, Result};

/// The text of a secret argument. It is wiped when dropped and never printed.
#[derive(Clone)]
pub(crate) struct SecretText(Zeroizing<String>);

impl SecretText {
    pub(crate) fn expose(&self) -> &str {
        &self.0
    }
}

impl FromStr for SecretText {
    type Err = Infallible;

    fn from_str(text: &str) -> std::result::Result<Self, Infallible> {
        Ok(Self(Zeroizing::new(text.into())))
    }
}

impl fmt::Debug for SecretText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SecretText(..)")
    }
}

/// The key given as `option`, in hex with or without separators. An empty variable is no key.
pub(crate) fn key(option: &str, text: Option<&SecretText>) -> Result<Option<Key>> {
    let Some(text) = text.filter(|text| !text.0.trim().is_empty()) else { return Ok(None) };
    let mut digits = Zeroizing::new(String::with_capacity(text.0.len()));
    digits.extend(
        (text.0.split(|c: char| c.is_whitespace() || ",:-\u{FEFF}".contains(c)))
            .map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group)),
    );
    Key::from_hex(&digits)
        .map(Some)
        .map_err(|cause| Error::usage(format_args!("{option}: {cause}")))
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Credentials")]
pub(crate) struct KeyArgs {
    /// The global encryption key, in hex
    #[arg(long, value_name = "HEX", env = "DLMS_ENCRYPTION_KEY", hide_env_values = true)]
    encryption_key: Option<SecretText>,

    /// The authentication key, in hex
    #[arg(long, value_name = "HEX", env = "DLMS_AUTH_KEY", hide_env_values = true)]
    auth_key: Option<SecretText>,
}

impl KeyArgs {
    pub(crate) fn encryption_key(&self) -> Result<Option<Key>> {
        key("--encryption-key or DLMS_ENCRYPTION_KEY", self.encryption_key.as_ref())
    }

    pub(crate) fn auth_key(&self) -> Result<Option<Key>> {
        key("--auth-key or DLMS_AUTH_KEY", self.auth_key.as_ref())
    }
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Credentials")]
pub(crate) struct BroadcastKeyArgs {
    /// The broadcast key, in hex [default: the encryption key]
    #[arg(long, value_name = "HEX", env = "DLMS_BROADCAST_KEY", hide_env_values = true)]
    broadcast_key: Option<SecretText>,
}

impl BroadcastKeyArgs {
    pub(crate) fn key(&self) -> Result<Option<Key>> {
        key("--broadcast-key or DLMS_BROADCAST_KEY", self.broadcast_key.as_ref())
    }
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Credentials")]
pub(crate) struct PasswordArgs {
    /// The association's password, as text
    #[arg(long, env = "DLMS_PASSWORD", hide_env_values = true, allow_hyphen_values = true)]
    password: Option<SecretText>,
}

impl PasswordArgs {
    pub(crate) fn password(&self) -> Result<Option<Secret>> {
        let text = self.password.as_ref().filter(|text| !text.0.is_empty());
        let password = text.map(|text| Secret::new(text.0.as_bytes())).transpose();
        password.map_err(|cause| Error::usage(format_args!("--password or DLMS_PASSWORD: {cause}")))
    }
}

/// Takes a stray word out of a usage error. It may be part of a secret that lacked its quotes.
pub(crate) fn redact(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
        && (!word.starts_with('-') || word.contains(|c: char| c.is_ascii_digit()))
    {
        error.insert(ContextKind::InvalidArg, ContextValue::String("(hidden)".into()));
        error.remove(ContextKind::Suggested);
    }
    // Where OBIS codes are expected, the stray word is taken for one.
    if let Some(ContextValue::String(argument)) = error.get(ContextKind::InvalidArg)
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidValue)
        && argument.starts_with(['<', '['])
        && word.matches('.').count() < 2
    {
        error.insert(ContextKind::InvalidValue, ContextValue::String("(hidden)".into()));
    }
    error
}
