//! What a logical device needs of the hardware or the operating system.

use core::fmt;
use core::ops::Range;

use dlms_core::apdu::DataAccessResult;
use dlms_security::{CounterStore, KeyKind, MemoryStore, Secret, StoreError};

use crate::security_setup::{Keys, SecurityPolicy};

/// The random source and the durable memory of a [`LogicalDevice`](crate::LogicalDevice).
///
/// The defaults refuse, and so does `()`, which is enough for clients with no authentication or
/// with a fixed password.
pub trait Platform {
    /// Fills `bytes` with unpredictable ones for an HLS challenge, and returns whether it could.
    fn random(&mut self, bytes: &mut [u8]) -> bool {
        let _ = bytes;
        false
    }

    /// [`CounterStore::reserve`] on the store of one counter.
    ///
    /// # Errors
    ///
    /// If the store cannot be read or written.
    fn reserve(
        &mut self,
        counter: Counter,
        floor: u32,
        count: u32,
    ) -> Result<Range<u32>, StoreError> {
        let _ = (counter, floor, count);
        Err(StoreError::Read)
    }

    /// Makes a change durable, as a whole, before it takes effect. After a restart, build the
    /// device with what was saved.
    ///
    /// # Errors
    ///
    /// If it cannot. The client then gets `hardware-fault`, and nothing changes.
    fn save(&mut self, change: Change<'_>) -> Result<(), StoreError> {
        let _ = change;
        Err(StoreError::Write)
    }
}

impl Platform for () {}

/// One of the invocation counters of a logical device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Counter {
    /// The device's own, which serves all keys.
    Sent,
    /// That of the requests under one global key.
    Received {
        /// The number of the security setup.
        setup: u8,
        /// Which of its keys.
        kind: KeyKind,
    },
}

/// Something secret or binding that a client is changing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change<'a> {
    /// A client's password or HLS secret.
    #[non_exhaustive]
    Secret {
        /// The client's address.
        client: u16,
        /// The new secret.
        secret: &'a Secret,
    },
    /// The keys of a security setup.
    #[non_exhaustive]
    Keys {
        /// The number of the setup.
        setup: u8,
        /// All its keys, changed or not.
        keys: &'a Keys,
    },
    /// The policy of a security setup.
    #[non_exhaustive]
    Policy {
        /// The number of the setup.
        setup: u8,
        /// The new policy.
        policy: SecurityPolicy,
    },
}

impl Change<'_> {
    pub(crate) fn save(self, platform: &mut dyn Platform) -> Result<(), DataAccessResult> {
        platform.save(self).map_err(|_| DataAccessResult::HARDWARE_FAULT)
    }
}

/// A [`Platform`] with a random source and no durable memory, for tests and simulations.
///
/// A restart repeats its invocation counters, which gives away keys that are used again.
#[derive(Clone, Copy)]
pub struct Volatile<R = fn(&mut [u8]) -> bool>(R);

impl<R: FnMut(&mut [u8]) -> bool> Volatile<R> {
    /// A platform whose [`random`](Platform::random) is `random`.
    pub const fn new(random: R) -> Self {
        Self(random)
    }
}

impl<R: FnMut(&mut [u8]) -> bool> Platform for Volatile<R> {
    fn random(&mut self, bytes: &mut [u8]) -> bool {
        self.0(bytes)
    }

    // The device never asks below what it has used, so no mark need be kept.
    fn reserve(&mut self, _: Counter, floor: u32, count: u32) -> Result<Range<u32>, StoreError> {
        MemoryStore::new().reserve(floor, count)
    }

    fn save(&mut self, _: Change<'_>) -> Result<(), StoreError> {
        Ok(())
    }
}

impl<R> fmt::Debug for Volatile<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Volatile")
    }
}

/// The store of one counter on a platform.
pub(super) struct Store<'a>(pub(super) &'a mut dyn Platform, pub(super) Counter);

impl CounterStore for Store<'_> {
    fn reserve(&mut self, floor: u32, count: u32) -> Result<Range<u32>, StoreError> {
        self.0.reserve(self.1, floor, count)
    }
}
