//! What can go wrong, and the likely cause.

use crate::{KeyKind, Protection, StoreError};

/// Why a message, key or counter was refused. It never holds secret bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
// A whole word as the tag keeps compilers from moving the fields a byte at a time.
#[repr(u32)]
pub enum Error {
    /// The authentication tag does not verify.
    #[error(
        "the authentication tag does not match: the encryption key, the authentication key or \
         the system title is wrong, or the message was altered"
    )]
    Tag,
    /// A tag has to be made or verified, and the cipher has no authentication key.
    #[error("the authentication key is missing, so no tag can be made or verified")]
    MissingAuthenticationKey,
    /// The message is authentic but not new.
    #[error(
        "invocation counter {received} is not above {last}, the last one used: the message is a \
         replay, or its sender's counter was reset"
    )]
    Replay {
        /// The message's counter.
        received: u32,
        /// The highest counter that is refused.
        last: u32,
    },
    /// The counter has reached its highest value.
    #[error("the invocation counter is used up: the key must be changed")]
    CounterUsedUp,
    /// Counter values could not be reserved, so none was used or accepted.
    #[error("the invocation counter store {0}")]
    Store(StoreError),
    /// The message has less protection than the receiver demands.
    #[error("the message is {found}, but it must be {required}")]
    Underprotected {
        /// What the message has.
        found: Protection,
        /// The receiver's minimum.
        required: Protection,
    },
    /// The security control byte has neither the authentication nor the encryption bit.
    #[error("the security control byte asks for neither authentication nor encryption")]
    NoProtection,
    /// The security control byte has the compression bit.
    #[error("the message is compressed (V.44), which is not supported")]
    Compressed,
    /// The security suite is not 0, 1 or 2.
    #[error("security suite {suite} is not defined")]
    UnknownSuite {
        /// The suite asked for.
        suite: u8,
    },
    /// A key has the wrong length for the security suite.
    #[error("security suite {suite} does not use {key_bits}-bit keys")]
    SuiteMismatch {
        /// The suite asked for.
        suite: u8,
        /// The length of the key at hand.
        key_bits: u16,
    },
    /// The message is under another of the association's keys.
    #[error("this needs the {needed} key, but the {given} key was given")]
    KeyKind {
        /// The key that the message calls for.
        needed: KeyKind,
        /// The key of the cipher.
        given: KeyKind,
    },
    /// The envelope names a sender other than the expected one.
    #[error("the message carries the system title of another sender")]
    WrongSender,
    /// The bytes are not a glo-, ded- or general-glo/ded envelope, or authentic plaintext is not
    /// an APDU.
    #[error(transparent)]
    Malformed(dlms_core::Error),
    /// Plaintext that no tag vouches for is not an APDU.
    #[error("the decrypted bytes are not an APDU: the key or the system title is probably wrong")]
    Garbled,
    /// The envelope ends before its tag does.
    #[error("the ciphered content is too short to hold its authentication tag")]
    TruncatedTag,
    /// A service-specific envelope holds something else than its service.
    #[error(
        "the envelope with tag {envelope:#04X} does not hold its own service: it was relabelled \
         or, if it has no authentication tag, the key or system title is wrong"
    )]
    ServiceMismatch {
        /// The envelope's first byte.
        envelope: u8,
    },
    /// The APDU to seal has no service-specific ciphered form.
    #[error("this APDU has no service-specific form under this key: use the general form")]
    NoSpecificForm,
    /// The buffer lacks room around the plain APDU.
    #[error("the buffer needs {before} bytes before the plain APDU and {after} after it")]
    NoRoom {
        /// The length of the envelope's header.
        before: u8,
        /// The length of its tag.
        after: u8,
    },
    /// A key is neither 16 bytes long nor, with the feature `aes256`, 32.
    #[error("a key has 16 bytes (32 hex digits){}, not {length}", or_256(", or 32 in suite 2"))]
    KeyLength {
        /// The length given, in bytes.
        length: usize,
    },
    /// A secret is longer than [`Secret::MAX_LEN`](crate::Secret::MAX_LEN).
    #[error("a password or secret has at most 64 bytes, not {length}")]
    SecretLength {
        /// The length given, in bytes.
        length: usize,
    },
    /// A wrapped key is neither 24 bytes long nor, with the feature `aes256`, 40.
    #[error("a wrapped key has 24 bytes{}, not {length}", or_256(", or 40 in suite 2"))]
    WrappedKeyLength {
        /// The length given, in bytes.
        length: usize,
    },
    /// A wrapped key fails its integrity check.
    #[error("the key does not unwrap: the master key is wrong, or the wrapped key was altered")]
    KeyUnwrap,
    /// Wrapping would leave a key weaker than its length promises.
    #[error("a 256-bit key cannot be wrapped under a 128-bit master key")]
    WeakMasterKey,
    /// An HLS challenge is too short or too long.
    #[error("an HLS challenge has 8 to 64 bytes, not {length}")]
    ChallengeLength {
        /// The length given, in bytes.
        length: usize,
    },
    /// The peer's HLS challenge is our own.
    #[error("the peer sent our own HLS challenge back")]
    ReflectedChallenge,
    /// The reply to an HLS challenge has not the form that the mechanism gives it.
    #[error("the reply to the HLS challenge is malformed: the peer may use another mechanism")]
    MalformedReply,
    /// The reply to an HLS challenge does not verify.
    #[error("the reply to the HLS challenge is wrong: a key, secret or system title differs")]
    WrongReply,
    /// The bytes are not a P-256 private key.
    #[error("a P-256 private key has 32 bytes, and lies between 1 and the order of the curve")]
    PrivateKey,
    /// The bytes are not a P-256 public key.
    #[error("a P-256 public key has 64 bytes, x then y, and is a point of the curve")]
    PublicKey,
    /// A signature does not verify.
    #[error("the signature does not verify: the public key is wrong, or the message was altered")]
    Signature,
}

impl From<StoreError> for Error {
    fn from(cause: StoreError) -> Self {
        Self::Store(cause)
    }
}

/// Why text is not a [`Key`](crate::Key) or a [`Secret`](crate::Secret). It never quotes the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseKeyError {
    /// Text that should be hex is not.
    #[error("character {position} is not a hex digit")]
    NotHex {
        /// Counted from 1, after any leading white space.
        position: usize,
    },
    /// Hex text ends in half a byte.
    #[error("{digits} hex digits do not make whole bytes")]
    OddHex {
        /// How many digits there are.
        digits: usize,
    },
    /// The digits make a key or a secret of the wrong length.
    #[error(transparent)]
    Length(#[from] Error),
}

const fn or_256(alternative: &str) -> &str {
    if cfg!(feature = "aes256") { alternative } else { " in a build without `aes256`" }
}
