//! Opening a request, and protecting its response in the same way.

use core::ops::Range;

use dlms_core::Writer;
use dlms_core::apdu::{CipherForm, Conformance, Context};
use dlms_cosem_objects::{Keyring, Policy};
use dlms_security::{
    Aes, Cipher, Envelope, Error, Form, Invocation, KeyKind, Protection, ReplayCheck, Sealer,
};

use super::Refusal;
use super::association::Association;

/// How a request was protected, and what it takes to answer likewise.
///
/// The keys are prepared before the request is carried out, so the response to a change of key
/// still goes under the old one.
pub(super) struct Seal<A> {
    pub(super) cipher: Cipher<A>,
    pub(super) sealer: Sealer,
    pub(super) protection: Protection,
}

/// The keyring's durable record of a client's counters.
struct Recorded<'a, A: Aes> {
    keyring: &'a mut dyn Keyring<A>,
    client: u16,
    kind: KeyKind,
}

impl<A: Aes> ReplayCheck for Recorded<'_, A> {
    fn last(&self) -> Option<u32> {
        self.keyring.last_received(self.client, self.kind)
    }

    fn accept(&mut self, counter: u32) -> Result<(), Error> {
        self.keyring.accept_received(self.client, self.kind, counter)
    }
}

/// The plain APDU in `request`, if that has the protection that the association demands. `seal` is
/// set if it was ciphered; it is large, so it is not returned.
pub(super) fn open<'a, A: Aes>(
    keyring: &mut dyn Keyring<A>,
    association: &mut Association,
    policy: &Policy,
    request: &'a mut [u8],
    seal: &mut Option<Seal<A>>,
) -> Result<&'a [u8], Refusal> {
    let minimum = association.minimum(policy);
    if request.first().copied().and_then(CipherForm::from_tag).is_none() {
        return if minimum.is_none() { Ok(request) } else { Err(Refusal::Underprotected) };
    }
    let caller = association.caller;
    if caller.context != Context::LOGICAL_NAME_CIPHERED {
        return Err(Refusal::NotNegotiated);
    }
    let envelope = Envelope::parse(request)?;
    let header = envelope.header();
    let (client, kind, protection) = (caller.client, header.key_kind(), header.protection());
    if header.form() == Form::General
        && !caller.conformance.contains(Conformance::GENERAL_PROTECTION)
    {
        return Err(Refusal::NotNegotiated);
    }
    // With the server's own title, a client would share its initialisation vectors.
    let own = keyring.system_title().ok_or(Refusal::NoKey)?;
    let sender = caller.system_title.or(header.system_title());
    let sender = sender.filter(|&title| title != own).ok_or(Refusal::SystemTitle)?;
    let key = match kind {
        KeyKind::Dedicated => association.dedicated_key.as_ref(),
        // Every meter of a group has the broadcast key, so it proves too little for the others.
        KeyKind::Broadcast if !association.is_pre_established() => None,
        _ => keyring.encryption_key(client, kind),
    };
    let cipher = keyring.cipher(client, kind, key.ok_or(Refusal::NoKey)?);
    let sealer = Sealer::new(own, header.form(), protection);
    let Seal { cipher, .. } = seal.insert(Seal { cipher, sealer, protection });

    let mut recorded = Recorded { keyring, client, kind };
    let (guard, untagged): (&mut dyn ReplayCheck, _) = match kind {
        KeyKind::Dedicated => (&mut association.dedicated_guard, None),
        _ => (&mut recorded, Some(&mut association.untagged_guard)),
    };
    let opened = envelope.open(cipher, sender, minimum.unwrap_or(protection), guard)?;
    if !opened.is_authenticated() {
        untagged.map_or(guard, |untagged| untagged).accept(header.invocation_counter())?;
    }
    Ok(opened.plaintext())
}

/// The place of a response in its buffer, and the right to seal it.
pub(super) struct Answer<'a, A> {
    sealing: Option<(&'a Seal<A>, Invocation)>,
}

impl<'a, A: Aes> Answer<'a, A> {
    /// Takes the invocation counter first, so that no request is carried out that cannot be
    /// answered.
    pub(super) fn new(
        keyring: &mut dyn Keyring<A>,
        client: u16,
        seal: Option<&'a Seal<A>>,
    ) -> Result<Self, Refusal> {
        let sealing = seal.map(|seal| keyring.next_invocation(client).map(|next| (seal, next)));
        Ok(Self { sealing: sealing.transpose().map_err(|_| Refusal::Unavailable)? })
    }

    /// Where the plain APDU goes in a buffer of `len` bytes.
    pub(super) fn plain_range(&self, len: usize) -> Range<usize> {
        self.sealing.as_ref().map_or(0..len, |(seal, _)| seal.sealer.plain_range(len))
    }

    /// Seals the `len` bytes at the start of the plain range, moves the result to the start of
    /// `buffer`, and returns its length.
    pub(super) fn finish(self, buffer: &mut [u8], len: usize) -> Result<usize, Refusal> {
        let start = self.plain_range(buffer.len()).start;
        let Some((seal, invocation)) = self.sealing else { return Ok(len) };
        let sealed = seal.sealer.seal(&seal.cipher, invocation, buffer, start..start + len)?;
        buffer.copy_within(sealed.clone(), 0);
        Ok(sealed.len())
    }

    /// Writes an APDU and [finishes](Self::finish) it.
    pub(super) fn write(
        self,
        buffer: &mut [u8],
        write: &dyn Fn(&mut Writer<'_>),
    ) -> Result<usize, Refusal> {
        let len =
            encode(buffer.get_mut(self.plain_range(buffer.len())).unwrap_or_default(), write)?;
        self.finish(buffer, len)
    }
}

/// Writes an APDU at the start of `buffer`, and returns its length.
pub(super) fn encode(buffer: &mut [u8], write: &dyn Fn(&mut Writer<'_>)) -> Result<usize, Refusal> {
    let mut writer = Writer::new(buffer);
    write(&mut writer);
    writer.finish().map(|bytes| bytes.len()).map_err(|_| Refusal::TooLong)
}
