//! The global keys of one security setup, and their transfer.

use dlms_core::Data;
use dlms_core::apdu::DataAccessResult;
use dlms_security::{Error, Key};

use crate::owned::Octets;

enumeration! {
    /// `key_id`: one of the global keys.
    KeyId {
        UNICAST = 0 "global unicast encryption key",
        BROADCAST = 1 "global broadcast encryption key",
        AUTHENTICATION = 2 "authentication key",
        MASTER = 3 "master key",
    }
}

structure! {
    /// `key_transfer_data`: one new key.
    KeyData<Bytes = Octets> {
        /// Which key it replaces.
        key_id: KeyId,
        /// The key, wrapped under the master key.
        key_wrapped: Bytes,
    }
}

#[cfg(feature = "alloc")]
impl KeyData {
    /// Wraps `key` for a device whose master key is `master`.
    ///
    /// # Errors
    ///
    /// If `key` is longer than `master`.
    pub fn wrap(key_id: KeyId, key: &Key, master: &Key) -> Result<Self, Error> {
        let wrapped = dlms_security::key_wrap::wrap(master, key)?;
        Ok(Self { key_id, key_wrapped: wrapped.as_bytes().into() })
    }
}

/// Recovers a key under a master key: [`key_wrap::unwrap`](dlms_security::key_wrap::unwrap), or
/// `unwrap_with` for another AES engine.
pub type Unwrap = fn(&Key, &[u8]) -> Result<Key, Error>;

/// The global keys of one security setup. Any of them may be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Keys([Option<Key>; 4]);

impl Keys {
    /// No keys.
    pub const NONE: Self = Self([None, None, None, None]);

    /// A unicast encryption key and an authentication key.
    pub const fn new(unicast: Key, authentication: Key) -> Self {
        Self([Some(unicast), None, Some(authentication), None])
    }

    /// The same with one key added or replaced. An unknown `id` changes nothing.
    #[must_use]
    pub fn with(mut self, id: KeyId, key: Key) -> Self {
        self.set(id, Some(&key));
        self
    }

    /// Replaces or removes one key. An unknown `id` changes nothing.
    #[inline(never)]
    pub fn set(&mut self, id: KeyId, key: Option<&Key>) {
        if let Some(slot) = self.0.get_mut(usize::from(id.0)) {
            *slot = key.cloned();
        }
    }

    /// One of the keys.
    pub fn get(&self, id: KeyId) -> Option<&Key> {
        self.0.get(usize::from(id.0))?.as_ref()
    }

    /// The keys after a `key_transfer` with these parameters: all are replaced, or none. Each is
    /// unwrapped under the present master key, also when a new one is among them.
    ///
    /// Store the result before answering, and use it from the next request on. Keep the invocation
    /// counters running: a client may bring back an earlier key, under which a counter that was
    /// reset would repeat, and recorded requests would be accepted again.
    ///
    /// # Errors
    ///
    /// `type-unmatched` for malformed parameters. `other-reason` if there is no master key, or a
    /// key does not unwrap, is unknown, comes twice or has another length than the one it replaces.
    pub fn transfer(&self, parameters: Data<'_>, unwrap: Unwrap) -> Result<Self, DataAccessResult> {
        const REFUSED: DataAccessResult = DataAccessResult::OTHER_REASON;
        let list = parameters.elements()?;
        list.clone().try_for_each(|entry| entry.decode::<KeyData<&[u8]>>().map(drop))?;
        let master = self.get(KeyId::MASTER).filter(|_| list.len() != 0).ok_or(REFUSED)?;
        let mut new = Self::default();
        for entry in list {
            let KeyData { key_id, key_wrapped } = entry.decode()?;
            let key = unwrap(master, key_wrapped).map_err(|_| REFUSED)?;
            let fits = key.expose().len() == self.get(key_id).unwrap_or(master).expose().len();
            if !fits || key_id > KeyId::MASTER || new.get(key_id).is_some() {
                return Err(REFUSED);
            }
            new.set(key_id, Some(&key));
        }
        for id in (0..4).map(KeyId) {
            if new.get(id).is_none() {
                new.set(id, self.get(id));
            }
        }
        Ok(new)
    }
}
