//! Reading bytes as steps, and ciphering what a step asks for.

use std::collections::BTreeSet;

use dlms_core::Writer;
use dlms_core::apdu::{Aare, Aarq, CipherForm, GeneralBlock, Rlre, Rlrq, tag};
use dlms_security::{
    Cipher, Envelope, Form, Invocation, InvocationCounter, Key, KeyKind, MemoryStore, Protection,
    Sealer, SystemTitle,
};

pub(crate) const METER: SystemTitle = SystemTitle(*b"MTR00001");
pub(crate) const CLIENT: SystemTitle = SystemTitle(*b"CLI00001");
pub(crate) const BOTH: Protection = Protection::AuthenticatedEncrypted;
pub(crate) const AUTHENTICATION_KEY: [u8; 16] = [0xAA; 16];

/// Values of [`Step::sealing`].
pub(crate) const PLAIN: u8 = 0;
pub(crate) const SEALED: u8 = 3;
pub(crate) const GENERAL: u8 = 4;
pub(crate) const DEDICATED: u8 = 8;
pub(crate) const BROADCAST: u8 = 16;

/// On the wire of a script: the kind, the argument, the sealing, a length and the bytes.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub(crate) kind: u8,
    pub(crate) argument: u8,
    pub(crate) sealing: u8,
    pub(crate) bytes: &'a [u8],
}

impl Step<'_> {
    pub(crate) fn protection(&self) -> Option<Protection> {
        [
            None,
            Some(Protection::Authenticated),
            Some(Protection::EncryptedUnauthenticated),
            Some(BOTH),
        ][usize::from(self.sealing % 4)]
    }
}

pub(crate) fn steps(mut script: &[u8]) -> impl Iterator<Item = Step<'_>> {
    std::iter::from_fn(move || {
        let (&[kind, argument, sealing, len], rest) = script.split_first_chunk()?;
        let bytes;
        (bytes, script) = rest.split_at(rest.len().min(len.into()));
        Some(Step { kind, argument, sealing, bytes })
    })
}

pub(crate) fn step(kind: u8, argument: u8, sealing: u8, bytes: &[u8]) -> Vec<u8> {
    [&[kind, argument, sealing, bytes.len().try_into().unwrap()], bytes].concat()
}

pub(crate) fn encoded(write: impl Fn(&mut Writer<'_>)) -> Vec<u8> {
    let mut bytes = vec![0; Writer::measure(&write)];
    write(&mut Writer::new(&mut bytes));
    bytes
}

pub(crate) fn key(kind: KeyKind) -> [u8; 16] {
    match kind {
        KeyKind::Unicast => [1; 16],
        KeyKind::Broadcast => [2; 16],
        _ => [3; 16],
    }
}

pub(crate) fn cipher(kind: KeyKind) -> Cipher {
    Cipher::new(kind, &Key::new(key(kind)), Some(&Key::new(AUTHENTICATION_KEY)))
}

/// `message` in general blocks of `len` bytes, all in one window.
pub(crate) fn general_blocks(message: &[u8], len: usize) -> Vec<Vec<u8>> {
    let block = |(data, number): (&[u8], u16)| {
        let last = usize::from(number) * len >= message.len();
        let block =
            GeneralBlock { last, streaming: !last, window: 3, number, acknowledged: 0, data };
        encoded(|writer| block.encode(writer))
    };
    message.chunks(len).zip(1..).map(block).collect()
}

/// The side that a script plays. It has the keys, which a fuzzer would never guess.
pub(crate) struct Player {
    title: SystemTitle,
    counter: InvocationCounter,
    store: MemoryStore,
}

impl Player {
    pub(crate) fn new(title: SystemTitle) -> Self {
        Self { title, counter: InvocationCounter::new(100), store: MemoryStore::new() }
    }

    pub(crate) fn invocation(&mut self) -> Invocation {
        self.counter.take(&mut self.store).unwrap()
    }

    /// The step's bytes, and the protection that they were given. What has no ciphered form stays
    /// plain.
    pub(crate) fn seal(&mut self, step: Step<'_>) -> (Vec<u8>, Option<Protection>) {
        let kind = match step.sealing {
            sealing if sealing & DEDICATED != 0 => KeyKind::Dedicated,
            sealing if sealing & BROADCAST != 0 => KeyKind::Broadcast,
            _ => KeyKind::Unicast,
        };
        let form = if step.sealing & GENERAL != 0 { Form::General } else { Form::ServiceSpecific };
        let sealed = step.protection().and_then(|protection| {
            let mut buffer = [&[0; 20], step.bytes, &[0; 12]].concat();
            let (sealer, plain) = (Sealer::new(self.title, form, protection), step.bytes.len());
            let range = sealer.seal(&cipher(kind), self.invocation(), &mut buffer, 20..20 + plain);
            Some((buffer[range.ok()?].to_vec(), Some(protection)))
        });
        sealed.unwrap_or_else(|| (step.bytes.to_vec(), None))
    }
}

/// The invocation counters that the side under test has put on the wire.
#[derive(Default)]
pub(crate) struct Counters(BTreeSet<u32>);

impl Counters {
    /// Fails if the APDU repeats a counter. Returns its protection.
    pub(crate) fn note(&mut self, apdu: &[u8]) -> Option<Protection> {
        let inner = match apdu[0] {
            tag::AARQ => Aarq::parse(apdu).unwrap().user_information?.0,
            tag::AARE => Aare::parse(apdu).unwrap().user_information?.0,
            tag::RLRQ => Rlrq::parse(apdu).unwrap().user_information?.0,
            tag::RLRE => Rlre::parse(apdu).unwrap().user_information?.0,
            _ => apdu,
        };
        CipherForm::from_tag(inner[0])?;
        let header = Envelope::parse(&mut inner.to_vec()).unwrap().header();
        assert!(
            self.0.insert(header.invocation_counter()),
            "counter {} was used twice",
            header.invocation_counter()
        );
        Some(header.protection())
    }
}
