//! The clients, their credentials and the invocation counters.

use core::ops::Range;

use dlms_core::apdu::Mechanism;
use dlms_cosem_objects::{Keyring, Policy};
use dlms_security::{
    CounterStore, DurableReplayGuard, Error, Invocation, InvocationCounter, Key, KeyKind,
    MemoryStore, Protection, ReplayCheck, StoreError, SystemTitle,
};
use hex_literal::hex;

use crate::objects::Meter;

pub const MANAGEMENT: u16 = 1;
pub const READING: u16 = 2;
pub const PUBLIC: u16 = 16;

// A real meter has its own of each.
static ENCRYPTION_KEY: Key = Key::new(hex!("000102030405060708090A0B0C0D0E0F"));
static AUTHENTICATION_KEY: Key = Key::new(hex!("D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF"));
const PASSWORD: &[u8] = b"00000001";
const TITLE: SystemTitle = SystemTitle(*b"XXX00001");

/// How many counters one write reserves.
const BATCH: u32 = 256;

/// A word of durable memory, which the board writes whole or not at all.
struct Mark(&'static mut [u8; 4]);

impl CounterStore for Mark {
    fn reserve(&mut self, floor: u32, count: u32) -> Result<Range<u32>, StoreError> {
        let range = MemoryStore::starting_at(u32::from_le_bytes(*self.0)).reserve(floor, count)?;
        *self.0 = range.end.to_le_bytes();
        Ok(range)
    }
}

pub struct Keys {
    sent: (InvocationCounter, Mark),
    received: (DurableReplayGuard, Mark),
}

impl Keys {
    pub fn new(sent: &'static mut [u8; 4], received: &'static mut [u8; 4]) -> Self {
        let guard = DurableReplayGuard::from_mark(u32::from_le_bytes(*received), BATCH);
        Self {
            sent: (InvocationCounter::new(BATCH), Mark(sent)),
            received: (guard, Mark(received)),
        }
    }
}

impl Keyring for Meter {
    fn policy(&self, client: u16) -> Option<Policy> {
        match client {
            PUBLIC => Some(Policy::new(Mechanism::NONE)),
            READING => Some(Policy::new(Mechanism::LOW)),
            MANAGEMENT => Some(
                Policy::new(Mechanism::HIGH_GMAC)
                    .with_protection(Protection::AuthenticatedEncrypted),
            ),
            _ => None,
        }
    }

    fn secret(&self, _: u16) -> Option<&[u8]> {
        Some(PASSWORD)
    }

    fn system_title(&self) -> Option<SystemTitle> {
        Some(TITLE)
    }

    fn encryption_key(&self, client: u16, kind: KeyKind) -> Option<&Key> {
        (client == MANAGEMENT && kind == KeyKind::Unicast).then_some(&ENCRYPTION_KEY)
    }

    fn authentication_key(&self, _: u16) -> Option<&Key> {
        Some(&AUTHENTICATION_KEY)
    }

    fn next_invocation(&mut self, _: u16) -> Result<Invocation, Error> {
        let (counter, mark) = &mut self.keys.sent;
        counter.take(mark)
    }

    fn last_received(&self, _: u16, _: KeyKind) -> Option<u32> {
        self.keys.received.0.last()
    }

    fn accept_received(&mut self, _: u16, _: KeyKind, counter: u32) -> Result<(), Error> {
        let (guard, mark) = &mut self.keys.received;
        guard.with(mark).accept(counter)
    }

    fn random(&mut self, bytes: &mut [u8]) -> bool {
        board::random(bytes)
    }
}
