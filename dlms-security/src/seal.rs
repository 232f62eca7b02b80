//! Protecting an APDU in place.

use core::ops::Range;

use dlms_core::Writer;
use dlms_core::apdu::{CipherForm, Ciphered, Protected};

use crate::cipher::nonce;
use crate::{Aes, Cipher, Error, Invocation, KeyKind, Protection, SystemTitle};

/// The shape of an envelope. Whether it is glo- or ded- follows from the [`KeyKind`].
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Form {
    /// Named after the service inside, such as `glo-get-request`.
    #[default]
    ServiceSpecific,
    /// `general-glo-ciphering` or `general-ded-ciphering`: any content, with the sender's system
    /// title.
    General,
}

/// Seals one sender's APDUs in one form. The [crate's example](crate) shows it in use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Sealer {
    sender: SystemTitle,
    form: Form,
    protection: Protection,
}

impl Sealer {
    /// Enough room before a plain APDU of any length, in [`Form::ServiceSpecific`] and
    /// [`Form::General`]. [`TAG_LEN`](crate::TAG_LEN) is enough after it.
    pub const MAX_HEADROOM: usize = 20;

    /// A sealer for the party whose own system title is `sender`.
    pub const fn new(sender: SystemTitle, form: Form, protection: Protection) -> Self {
        Self { sender, form, protection }
    }

    /// The length of the envelope around `plain_len` bytes.
    pub fn sealed_len(&self, plain_len: usize) -> usize {
        plain_len.saturating_add(self.header_len(plain_len) + self.protection.tag_len())
    }

    /// The longest plain APDU whose envelope fits in `pdu_size` bytes; 0 if none does.
    pub fn capacity(&self, pdu_size: usize) -> usize {
        let mut capacity = pdu_size.saturating_sub(self.sealed_len(0));
        // The length field grows by at most four bytes.
        while capacity > 0 && self.sealed_len(capacity) > pdu_size {
            capacity -= 1;
        }
        capacity
    }

    /// Where to write the plain APDU in a buffer of `pdu_size` bytes, so that its envelope fits
    /// that buffer too. A shorter APDU starts at the same place.
    pub fn plain_range(&self, pdu_size: usize) -> Range<usize> {
        let capacity = self.capacity(pdu_size);
        let start = self.header_len(capacity).min(pdu_size);
        start..start + capacity
    }

    /// Protects `buffer[plain]` where it lies, writes the header before it and the tag after it,
    /// and returns the range of the whole envelope. On failure `buffer` is unchanged.
    pub fn seal<A: Aes>(
        &self,
        cipher: &Cipher<A>,
        invocation: Invocation,
        buffer: &mut [u8],
        plain: Range<usize>,
    ) -> Result<Range<usize>, Error> {
        let (before, after) = (self.header_len(plain.len()), self.protection.tag_len());
        let no_room = Error::NoRoom { before: before as u8, after: after as u8 };
        let start = plain.start.checked_sub(before).ok_or(no_room)?;
        let sealed = start..plain.end.saturating_add(after);
        let envelope = buffer.get_mut(sealed.clone()).ok_or(no_room)?;
        let (header, payload) = envelope.split_at_mut_checked(before).ok_or(no_room)?;
        let content_len = payload.len().checked_sub(after).ok_or(no_room)?;
        let (content, tag) = payload.split_at_mut(content_len);

        let form = match (self.form, cipher.kind()) {
            (Form::ServiceSpecific, KeyKind::Dedicated) => CipherForm::Dedicated,
            (Form::ServiceSpecific, _) => CipherForm::Global,
            (Form::General, KeyKind::Dedicated) => CipherForm::GeneralDedicated,
            (Form::General, _) => CipherForm::GeneralGlobal,
        };
        let service = content.first().copied();
        form.tag(service.unwrap_or(0)).ok_or(Error::NoSpecificForm)?;
        let key = self.protection.is_authenticated().then(|| cipher.authentication_key());
        let key = key.transpose()?;

        let (control, invocation_counter) = (cipher.control(self.protection), invocation.value());
        let protected = Protected { control, invocation_counter, payload: &[] };
        Ciphered { form, service, system_title: Some(self.sender), content: protected }
            .encode_header(content_len + after, &mut Writer::new(header));
        let nonce = nonce(self.sender, invocation_counter);
        if self.protection.is_encrypted() {
            cipher.apply_keystream(&nonce, content);
        }
        if let Some(key) = key {
            tag.copy_from_slice(&cipher.tag(key, control, &nonce, content));
        }
        Ok(sealed)
    }

    fn header_len(&self, plain_len: usize) -> usize {
        const SECURITY_HEADER: usize = 5;
        let tag_and_title = if self.form == Form::General { 10 } else { 1 };
        let length = plain_len.saturating_add(SECURITY_HEADER + self.protection.tag_len());
        let length_field = Writer::measure(|writer| {
            writer.put_length(length);
        });
        tag_and_title + length_field + SECURITY_HEADER
    }
}
