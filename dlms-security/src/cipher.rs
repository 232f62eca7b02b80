//! A prepared pair of keys, and the protection that it gives.

use core::fmt;

use dlms_core::apdu::{SecurityControl, SystemTitle};

use crate::gcm::{Gcm, Nonce, Tag};
use crate::{Aes, DefaultAes, Error, Key};

/// Which of an association's encryption keys is meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum KeyKind {
    /// The global unicast key: the glo- forms.
    Unicast,
    /// The global broadcast key: the glo- forms, with the key-set bit.
    Broadcast,
    /// The key that the client chose for one association: the ded- forms.
    Dedicated,
}

impl fmt::Display for KeyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unicast => "global unicast",
            Self::Broadcast => "global broadcast",
            Self::Dedicated => "dedicated",
        })
    }
}

/// How a message is protected, or must at least be. The security control byte has no other way.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Protection {
    /// Anybody can read it, but nobody can alter it.
    Authenticated,
    /// Encrypted, with no tag: anybody can alter or replay it unnoticed. As a minimum, this
    /// lets an attacker strip the tag from any encrypted message.
    EncryptedUnauthenticated,
    /// Encrypted and authenticated.
    #[default]
    AuthenticatedEncrypted,
}

impl Protection {
    /// Whether there is a tag.
    pub const fn is_authenticated(self) -> bool {
        !matches!(self, Self::EncryptedUnauthenticated)
    }

    /// Whether the content is hidden.
    pub const fn is_encrypted(self) -> bool {
        !matches!(self, Self::Authenticated)
    }

    /// Whether this gives everything that `minimum` does.
    pub fn satisfies(self, minimum: Self) -> bool {
        self == minimum || self == Self::AuthenticatedEncrypted
    }

    pub(crate) const fn tag_len(self) -> usize {
        if self.is_authenticated() { crate::TAG_LEN } else { 0 }
    }
}

impl fmt::Display for Protection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Authenticated => "authenticated",
            Self::EncryptedUnauthenticated => "encrypted",
            Self::AuthenticatedEncrypted => "authenticated and encrypted",
        })
    }
}

/// An encryption key made ready for use, with the authentication key that goes with it.
///
/// Keep one to save preparing the key again, or make one on the stack for each message to save
/// RAM. It is wiped when dropped.
#[derive(Clone)]
pub struct Cipher<A = DefaultAes> {
    gcm: Gcm<A>,
    authentication_key: Option<Key>,
    kind: KeyKind,
    is_256: bool,
    suite: u8,
}

impl Cipher {
    /// Prepares `encryption_key`. Without an authentication key no tag can be made or verified.
    pub fn new(kind: KeyKind, encryption_key: &Key, authentication_key: Option<&Key>) -> Self {
        Self::with_engine(kind, encryption_key, authentication_key)
    }
}

impl<A: Aes> Cipher<A> {
    /// [`Cipher::new`] with another AES engine: `Cipher::<MyAes>::with_engine(..)`.
    pub fn with_engine(
        kind: KeyKind,
        encryption_key: &Key,
        authentication_key: Option<&Key>,
    ) -> Self {
        let is_256 = encryption_key.is_256();
        Self {
            gcm: Gcm::new(encryption_key),
            authentication_key: authentication_key.cloned(),
            kind,
            is_256,
            suite: if is_256 { 2 } else { 0 },
        }
    }

    /// Which key this is.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// The security suite that outgoing messages name: at first 0, or 2 for a 256-bit key.
    pub fn suite(&self) -> u8 {
        self.suite
    }

    /// Names another suite in outgoing messages. Suites 0 and 1 cipher alike, and a 128-bit key
    /// opens both whatever is set here.
    pub fn set_suite(&mut self, suite: u8) -> Result<(), Error> {
        check_suite(suite, self.is_256)?;
        self.suite = suite;
        Ok(())
    }

    /// The security control byte of an outgoing message.
    pub(crate) fn control(&self, protection: Protection) -> SecurityControl {
        SecurityControl::new(self.suite)
            .with_authenticated(protection.is_authenticated())
            .with_encrypted(protection.is_encrypted())
            .with_broadcast_key(self.kind == KeyKind::Broadcast)
    }

    /// Checks that a message with this header is meant for this key.
    pub(crate) fn check(&self, control: SecurityControl, needed: KeyKind) -> Result<(), Error> {
        if needed != self.kind {
            return Err(Error::KeyKind { needed, given: self.kind });
        }
        check_suite(control.suite(), self.is_256)
    }

    pub(crate) fn authentication_key(&self) -> Result<&Key, Error> {
        let key = self.authentication_key.as_ref().ok_or(Error::MissingAuthenticationKey)?;
        check_suite(self.suite, key.is_256())?;
        Ok(key)
    }

    pub(crate) fn apply_keystream(&self, nonce: &Nonce, data: &mut [u8]) {
        self.gcm.apply_keystream(nonce, data);
    }

    /// The tag of `content` as it is on the wire, whether encrypted or not.
    pub(crate) fn tag(
        &self,
        authentication_key: &Key,
        control: SecurityControl,
        nonce: &Nonce,
        content: &[u8],
    ) -> Tag {
        let (clear, ciphertext): (&[u8], &[u8]) =
            if control.is_encrypted() { (&[], content) } else { (content, &[]) };
        self.gcm.tag(nonce, &[&[control.0], authentication_key.expose(), clear], ciphertext)
    }
}

impl<A> fmt::Debug for Cipher<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cipher")
            .field("kind", &self.kind)
            .field("suite", &self.suite)
            .finish_non_exhaustive()
    }
}

fn check_suite(suite: u8, is_256: bool) -> Result<(), Error> {
    match (suite, is_256) {
        (0 | 1, false) | (2, true) => Ok(()),
        (0..=2, _) => Err(Error::SuiteMismatch { suite, key_bits: if is_256 { 256 } else { 128 } }),
        _ => Err(Error::UnknownSuite { suite }),
    }
}

/// The initialisation vector: the sender's system title, then its invocation counter.
pub(crate) fn nonce(sender: SystemTitle, counter: u32) -> Nonce {
    let mut nonce = [0; 12];
    nonce[..8].copy_from_slice(&sender.0);
    nonce[8..].copy_from_slice(&counter.to_be_bytes());
    nonce
}
