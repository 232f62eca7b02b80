//! Verifying and decrypting an envelope in place.

use core::fmt;
use core::ops::Range;

use dlms_core::apdu::{Apdu, Ciphered, Protected, SecurityControl};

use crate::cipher::nonce;
use crate::replay::require_above;
use crate::{Aes, Cipher, Error, Form, KeyKind, Protection, ReplayCheck, SystemTitle};

/// What an envelope says about itself. Until it is opened, these are only claims.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Header {
    key_kind: KeyKind,
    protection: Protection,
    control: SecurityControl,
    counter: u32,
    service: Option<u8>,
    system_title: Option<SystemTitle>,
}

impl Header {
    /// The form, in which a server answers too.
    pub const fn form(&self) -> Form {
        if self.service.is_some() { Form::ServiceSpecific } else { Form::General }
    }

    /// Which key opens it.
    pub const fn key_kind(&self) -> KeyKind {
        self.key_kind
    }

    /// The protection that the sender applied.
    pub const fn protection(&self) -> Protection {
        self.protection
    }

    /// The security suite.
    pub const fn suite(&self) -> u8 {
        self.control.suite()
    }

    /// The sender's invocation counter.
    pub const fn invocation_counter(&self) -> u32 {
        self.counter
    }

    /// The sender, if the envelope names it.
    pub const fn system_title(&self) -> Option<SystemTitle> {
        self.system_title
    }
}

/// A received glo-, ded- or general-glo/ded APDU. Choose the key by its [`header`](Self::header),
/// then [`open`](Self::open) it.
pub struct Envelope<'a> {
    header: Header,
    first_byte: u8,
    header_len: usize,
    content: &'a mut [u8],
    tag: &'a [u8],
}

impl<'a> Envelope<'a> {
    /// Takes `bytes`, which hold exactly one envelope.
    pub fn parse(bytes: &'a mut [u8]) -> Result<Self, Error> {
        let Ciphered { form, service, system_title, content } =
            Ciphered::parse(bytes).map_err(Error::Malformed)?;
        let Protected { control, invocation_counter: counter, payload } = content;
        if control.is_compressed() {
            return Err(Error::Compressed);
        }
        let protection = match (control.is_authenticated(), control.is_encrypted()) {
            (true, true) => Protection::AuthenticatedEncrypted,
            (true, false) => Protection::Authenticated,
            (false, true) => Protection::EncryptedUnauthenticated,
            (false, false) => return Err(Error::NoProtection),
        };
        let key_kind = match (form.is_dedicated(), control.uses_broadcast_key()) {
            (true, _) => KeyKind::Dedicated,
            (false, true) => KeyKind::Broadcast,
            (false, false) => KeyKind::Unicast,
        };
        let content_len =
            payload.len().checked_sub(protection.tag_len()).ok_or(Error::TruncatedTag)?;
        let header_len = bytes.len() - payload.len();
        let first_byte = bytes.first().copied().unwrap_or_default();
        let (content, tag) = bytes[header_len..].split_at_mut(content_len);
        let header = Header { key_kind, protection, control, counter, service, system_title };
        Ok(Self { header, first_byte, header_len, content, tag })
    }

    /// What the envelope says about itself.
    pub const fn header(&self) -> Header {
        self.header
    }

    /// Verifies the tag, checks the counter, and decrypts in place.
    ///
    /// The message must come from `sender` and have at least the protection `minimum`. One
    /// without a tag opens only if `minimum` is [`Protection::EncryptedUnauthenticated`]; its
    /// counter is checked but, as anybody could have written it, not recorded.
    ///
    /// On failure the bytes are as they were, and the counter is not recorded.
    pub fn open<A: Aes>(
        self,
        cipher: &Cipher<A>,
        sender: SystemTitle,
        minimum: Protection,
        guard: &mut dyn ReplayCheck,
    ) -> Result<Opened<'a>, Error> {
        let Header { protection, control, counter, .. } = self.header;
        if !protection.satisfies(minimum) {
            return Err(Error::Underprotected { found: protection, required: minimum });
        }
        self.check_addressing(cipher, sender)?;
        if protection.is_authenticated() {
            let key = cipher.authentication_key()?;
            let tag = cipher.tag(key, control, &nonce(sender, counter), self.content);
            if !crate::key::equal(&tag, self.tag) {
                return Err(Error::Tag);
            }
        }
        // After the tag, so that a wrong key is never reported as a replay.
        require_above(guard.last(), counter)?;
        self.decrypt(cipher, sender, protection.is_authenticated().then_some(guard))
    }

    pub(crate) fn check_addressing<A: Aes>(
        &self,
        cipher: &Cipher<A>,
        sender: SystemTitle,
    ) -> Result<(), Error> {
        if self.header.system_title.is_some_and(|title| title != sender) {
            return Err(Error::WrongSender);
        }
        cipher.check(self.header.control, self.header.key_kind)
    }

    /// `verified` is the guard to advance, and is given only if the tag has verified.
    pub(crate) fn decrypt<A: Aes>(
        self,
        cipher: &Cipher<A>,
        sender: SystemTitle,
        verified: Option<&mut dyn ReplayCheck>,
    ) -> Result<Opened<'a>, Error> {
        let Self { header, first_byte, header_len, content, .. } = self;
        let toggle = |content: &mut [u8]| {
            if header.protection.is_encrypted() {
                cipher.apply_keystream(&nonce(sender, header.counter), content);
            }
        };
        toggle(content);
        let authenticated = verified.is_some();
        let accepted = if header.service.is_some_and(|tag| content.first() != Some(&tag)) {
            Err(Error::ServiceMismatch { envelope: first_byte })
        } else {
            verified.map_or(Ok(()), |guard| guard.accept(header.counter))
        };
        accepted.inspect_err(|_| toggle(content))?;
        Ok(Opened { header, authenticated, header_len, plaintext: content })
    }
}

/// The content of an envelope.
#[derive(Clone, Copy)]
pub struct Opened<'a> {
    header: Header,
    authenticated: bool,
    header_len: usize,
    plaintext: &'a [u8],
}

impl<'a> Opened<'a> {
    /// The plain bytes: an APDU or, from a general form, whatever the sender put there.
    pub const fn plaintext(&self) -> &'a [u8] {
        self.plaintext
    }

    /// The plaintext as an APDU. If it is none and no tag vouches for it, the error blames the
    /// key.
    pub fn apdu(&self) -> Result<Apdu<'a>, Error> {
        Apdu::parse(self.plaintext).map_err(|cause| {
            if self.authenticated { Error::Malformed(cause) } else { Error::Garbled }
        })
    }

    /// Where the plaintext lies in the bytes given to [`Envelope::parse`].
    pub const fn range(&self) -> Range<usize> {
        self.header_len..self.header_len + self.plaintext.len()
    }

    /// Whether a tag was verified. If not, anybody may have written or altered the plaintext.
    pub const fn is_authenticated(&self) -> bool {
        self.authenticated
    }

    /// The envelope's header, with the protection that the message had.
    pub const fn header(&self) -> Header {
        self.header
    }
}

// Neither shows its content, which may hold a password or a dedicated key.

impl fmt::Debug for Envelope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Envelope").field("header", &self.header).finish_non_exhaustive()
    }
}

impl fmt::Debug for Opened<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Opened")
            .field("header", &self.header)
            .field("authenticated", &self.authenticated)
            .finish_non_exhaustive()
    }
}
