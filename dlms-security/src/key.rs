//! Symmetric keys and passwords.

use core::fmt;

use subtle::ConstantTimeEq;
use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::{Error, ParseKeyError};

/// An AES key: 128 bits, or 256 bits with the feature `aes256`.
///
/// It is wiped when dropped, compared in constant time and never printed.
///
/// ```
/// let key: dlms_security::Key = "000102030405060708090A0B0C0D0E0F".parse()?;
/// assert_eq!(format!("{key:?}"), "Key(..)");
/// # Ok::<(), dlms_security::ParseKeyError>(())
/// ```
#[derive(Clone)]
pub struct Key(pub(crate) KeyBytes);

#[derive(Clone)]
pub(crate) enum KeyBytes {
    Aes128([u8; 16]),
    #[cfg(feature = "aes256")]
    Aes256([u8; 32]),
}

impl Key {
    pub(crate) const MAX_LEN: usize = if cfg!(feature = "aes256") { 32 } else { 16 };

    /// A 128-bit key, for security suites 0 and 1.
    pub const fn new(bytes: [u8; 16]) -> Self {
        Self(KeyBytes::Aes128(bytes))
    }

    /// A 256-bit key, for security suite 2.
    #[cfg(feature = "aes256")]
    pub const fn new_256(bytes: [u8; 32]) -> Self {
        Self(KeyBytes::Aes256(bytes))
    }

    /// Copies a key of 16 bytes, or of 32 with the feature `aes256`.
    pub fn from_slice(bytes: &[u8]) -> Result<Self, Error> {
        #[cfg(feature = "aes256")]
        if let Ok(bytes) = bytes.try_into() {
            return Ok(Self::new_256(bytes));
        }
        bytes.try_into().map(Self::new).map_err(|_| Error::KeyLength { length: bytes.len() })
    }

    /// Reads hex digits of either case. White space around them is ignored.
    pub fn from_hex(text: &str) -> Result<Self, ParseKeyError> {
        let mut bytes = zeroize::Zeroizing::new([0; Self::MAX_LEN]);
        let length = decode_hex(text, &mut *bytes)?;
        Ok(Self::from_slice(bytes.get(..length).ok_or(Error::KeyLength { length })?)?)
    }

    /// The key itself, for storing it or loading it into an AES engine.
    pub fn expose(&self) -> &[u8] {
        match &self.0 {
            KeyBytes::Aes128(bytes) => bytes,
            #[cfg(feature = "aes256")]
            KeyBytes::Aes256(bytes) => bytes,
        }
    }

    pub(crate) fn is_256(&self) -> bool {
        self.expose().len() == 32
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        match &mut self.0 {
            KeyBytes::Aes128(bytes) => bytes.zeroize(),
            #[cfg(feature = "aes256")]
            KeyBytes::Aes256(bytes) => bytes.zeroize(),
        }
    }
}

impl core::str::FromStr for Key {
    type Err = ParseKeyError;

    fn from_str(text: &str) -> Result<Self, ParseKeyError> {
        Self::from_hex(text)
    }
}

/// A password (LLS) or an HLS secret, of at most [`Secret::MAX_LEN`] bytes.
///
/// It is wiped when dropped, compared in constant time and never printed.
#[derive(Clone)]
pub struct Secret {
    /// Zero beyond `length`.
    bytes: [u8; Self::MAX_LEN],
    length: u8,
}

impl Secret {
    /// The longest secret, in bytes.
    pub const MAX_LEN: usize = 64;

    /// Copies a secret, such as the bytes of a typed password.
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        let length = bytes.len();
        let mut secret = Self { bytes: [0; Self::MAX_LEN], length: length as u8 };
        let room = secret.bytes.get_mut(..length).ok_or(Error::SecretLength { length })?;
        room.copy_from_slice(bytes);
        Ok(secret)
    }

    /// Reads hex digits of either case. White space around them is ignored.
    pub fn from_hex(text: &str) -> Result<Self, ParseKeyError> {
        let mut bytes = zeroize::Zeroizing::new([0; Self::MAX_LEN]);
        let length = decode_hex(text, &mut *bytes)?;
        Ok(Self::new(bytes.get(..length).ok_or(Error::SecretLength { length })?)?)
    }

    /// The secret itself, for storing it or sending it as a password.
    pub fn expose(&self) -> &[u8] {
        self.bytes.get(..usize::from(self.length)).unwrap_or_default()
    }

    /// Whether `candidate` is this secret. The time taken reveals neither the secret's bytes nor
    /// its length.
    pub fn matches(&self, candidate: &[u8]) -> bool {
        let same_length = usize::from(self.length).ct_eq(&candidate.len());
        let pairs = self.bytes.iter().zip(candidate);
        pairs.fold(same_length, |same, (ours, theirs)| same & ours.ct_eq(theirs)).into()
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.bytes.zeroize();
        self.length.zeroize();
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        equal(self.expose(), other.expose())
    }
}

impl PartialEq for Secret {
    fn eq(&self, other: &Self) -> bool {
        self.matches(other.expose())
    }
}

impl Eq for Key {}
impl Eq for Secret {}
impl ZeroizeOnDrop for Key {}
impl ZeroizeOnDrop for Secret {}

macro_rules! never_printed {
    ($($name:ident),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }

        #[cfg(feature = "defmt")]
        impl defmt::Format for $name {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{=str}(..)", stringify!($name));
            }
        }
    )*};
}
never_printed!(Key, Secret);

/// Compares in a time that depends on the lengths alone.
pub(crate) fn equal(a: &[u8], b: &[u8]) -> bool {
    a.ct_eq(b).into()
}

/// Returns how many bytes `text` stands for, and writes them to `out` if they fit.
///
/// The errors of `hex` quote the offending character, so they are not passed on.
fn decode_hex(text: &str, out: &mut [u8]) -> Result<usize, ParseKeyError> {
    let text = text.trim_ascii();
    if let Some(index) = text.bytes().position(|byte| !byte.is_ascii_hexdigit()) {
        return Err(ParseKeyError::NotHex { position: index + 1 });
    }
    let length = text.len().div_ceil(2);
    if let Some(out) = out.get_mut(..length) {
        hex::decode_to_slice(text, out)
            .map_err(|_| ParseKeyError::OddHex { digits: text.len() })?;
    }
    Ok(length)
}
