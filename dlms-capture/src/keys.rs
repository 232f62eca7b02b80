//! The keys at hand, and opening an envelope with them.

use dlms_core::apdu::{Apdu, Ciphered, SystemTitle};
use dlms_security::danger::open_without_authentication;
use dlms_security::{Cipher, Envelope, Error, Key, KeyKind, ReplayGuard, TAG_LEN};
use zeroize::Zeroizing;

use crate::message::Bytes;
use crate::{Fault, Trust};

/// What a [`Decoder`](crate::Decoder) may open ciphered APDUs with.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    encryption: Option<Key>,
    broadcast: Option<Key>,
    dedicated: Option<Key>,
    authentication: Option<Key>,
    titles: Vec<SystemTitle>,
    skip_authentication: bool,
}

impl Keys {
    /// No keys: envelopes are shown, and stay closed.
    pub fn new() -> Self {
        Self::default()
    }

    /// The global unicast key. It also serves as the broadcast key unless that is given.
    #[must_use]
    pub fn with_encryption_key(self, key: impl Into<Option<Key>>) -> Self {
        Self { encryption: key.into(), ..self }
    }

    /// The global broadcast key.
    #[must_use]
    pub fn with_broadcast_key(self, key: impl Into<Option<Key>>) -> Self {
        Self { broadcast: key.into(), ..self }
    }

    /// The dedicated key of an association whose AARQ the capture lacks.
    #[must_use]
    pub fn with_dedicated_key(self, key: impl Into<Option<Key>>) -> Self {
        Self { dedicated: key.into(), ..self }
    }

    /// The authentication key.
    #[must_use]
    pub fn with_authentication_key(self, key: impl Into<Option<Key>>) -> Self {
        Self { authentication: key.into(), ..self }
    }

    /// Adds system titles to try on an envelope that does not name its sender.
    #[must_use]
    pub fn with_system_titles(mut self, titles: impl IntoIterator<Item = SystemTitle>) -> Self {
        self.titles.extend(titles);
        self
    }

    /// Whether to open a message whose tag cannot be verified, or is wrong. It is then
    /// [`Trust::Unauthenticated`], as a message with no tag always is.
    #[must_use]
    pub fn with_skip_authentication(self, skip: bool) -> Self {
        Self { skip_authentication: skip, ..self }
    }

    /// The content of `envelope`, which is encoded as `bytes`. `sender` and `dedicated` are what
    /// the association's opening has told.
    pub(crate) fn open(
        &self,
        bytes: &[u8],
        envelope: &Ciphered<'_>,
        sender: Option<SystemTitle>,
        dedicated: Option<&Key>,
    ) -> Result<(Bytes, Trust), Fault> {
        let outcome = self.decipher(bytes, envelope, sender, dedicated);
        let (control, payload) = (envelope.content.control, envelope.content.payload);
        let in_clear = control.is_authenticated() && !control.is_encrypted();
        match payload.split_last_chunk::<TAG_LEN>() {
            Some((content, _)) if outcome.is_err() && in_clear && self.skip_authentication => {
                Ok((Zeroizing::new(content.to_vec()), Trust::Unauthenticated))
            }
            _ => outcome,
        }
    }

    fn decipher(
        &self,
        bytes: &[u8],
        envelope: &Ciphered<'_>,
        sender: Option<SystemTitle>,
        dedicated: Option<&Key>,
    ) -> Result<(Bytes, Trust), Fault> {
        let kind = Envelope::parse(&mut Zeroizing::new(bytes.to_vec()))
            .map_err(Fault::Security)?
            .header()
            .key_kind();
        let key = match kind {
            KeyKind::Unicast => self.encryption.as_ref(),
            KeyKind::Broadcast => self.broadcast.as_ref().or(self.encryption.as_ref()),
            KeyKind::Dedicated => dedicated.or(self.dedicated.as_ref()),
            _ => None,
        };
        let key = key.ok_or(match (kind, &self.encryption) {
            (KeyKind::Dedicated, Some(_)) => Fault::NoDedicatedKey,
            _ => Fault::NoKey,
        })?;
        let cipher = Cipher::new(kind, key, self.authentication.as_ref());
        let titles = match envelope.system_title {
            Some(title) => vec![title],
            None => sender.iter().chain(&self.titles).copied().collect(),
        };
        let mut fault = Fault::NoSystemTitle;
        // Every title gets its chance to verify before any is used unverified.
        for verify in [true, false].into_iter().filter(|&v| v || self.skip_authentication) {
            for &title in &titles {
                match open(bytes, &cipher, title, verify) {
                    Ok(opened) => return Ok(opened),
                    Err(error) => fault = Fault::Security(error),
                }
            }
        }
        Err(fault)
    }
}

fn open(
    bytes: &[u8],
    cipher: &Cipher,
    sender: SystemTitle,
    verify: bool,
) -> Result<(Bytes, Trust), Error> {
    let mut copy = Zeroizing::new(bytes.to_vec());
    let envelope = Envelope::parse(&mut copy)?;
    let opened = if verify {
        // A capture may well hold a message twice, so each gets a guard of its own.
        let protection = envelope.header().protection();
        envelope.open(cipher, sender, protection, &mut ReplayGuard::new())?
    } else {
        open_without_authentication(envelope, cipher, sender)?
    };
    let plaintext = opened.plaintext();
    let trust = if opened.is_authenticated() {
        Trust::Authenticated
    } else if Apdu::parse(plaintext).is_ok() || is_text(plaintext) {
        Trust::Unauthenticated
    } else {
        return Err(Error::Garbled);
    };
    Ok((Zeroizing::new(plaintext.to_vec()), trust))
}

/// Whether `bytes` are a telegram in text, and too many to be so by chance.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    bytes.len() >= 16 && bytes.iter().all(|b| b.is_ascii_graphic() || b.is_ascii_whitespace())
}
