//! Who may associate, and the secrets and counters that go with each client.

use dlms_core::apdu::{Conformance, Mechanism, SystemTitle};
use dlms_security::{
    Aes, Cipher, DefaultAes, Error, Invocation, Key, KeyKind, Protection, StoreError,
};

/// The terms on which one client is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Policy {
    /// The one mechanism by which the client must authenticate.
    pub mechanism: Mechanism,
    /// The least protection of each request. With none, the client chooses.
    pub protection: Option<Protection>,
    /// The services that it is offered.
    pub conformance: Conformance,
    /// The system title that the client must have. A ciphered pre-established association needs it.
    pub client_title: Option<SystemTitle>,
    /// Whether the association is always open, with no AARQ and no release. Only such an
    /// association takes broadcasts.
    pub pre_established: bool,
}

impl Policy {
    /// GET, SET and ACTION with lists, blocks and selective access; general protection and block
    /// transfer; and notifications.
    pub const ALL_SERVICES: Conformance = Conformance::GET
        .union(Conformance::SET)
        .union(Conformance::ACTION)
        .union(Conformance::SELECTIVE_ACCESS)
        .union(Conformance::MULTIPLE_REFERENCES)
        .union(Conformance::BLOCK_TRANSFER_WITH_GET)
        .union(Conformance::BLOCK_TRANSFER_WITH_SET)
        .union(Conformance::BLOCK_TRANSFER_WITH_ACTION)
        .union(Conformance::GENERAL_PROTECTION)
        .union(Conformance::GENERAL_BLOCK_TRANSFER)
        .union(Conformance::EVENT_NOTIFICATION)
        .union(Conformance::DATA_NOTIFICATION);

    /// All services, with no protection, for a client that authenticates by `mechanism`.
    pub const fn new(mechanism: Mechanism) -> Self {
        let conformance = Self::ALL_SERVICES;
        Self {
            mechanism,
            protection: None,
            conformance,
            client_title: None,
            pre_established: false,
        }
    }

    /// Demands at least this protection.
    #[must_use]
    pub const fn with_protection(self, protection: Protection) -> Self {
        Self { protection: Some(protection), ..self }
    }

    /// Offers only these services.
    #[must_use]
    pub const fn with_conformance(self, conformance: Conformance) -> Self {
        Self { conformance, ..self }
    }

    /// Demands this system title of the client.
    #[must_use]
    pub const fn with_client_title(self, title: SystemTitle) -> Self {
        Self { client_title: Some(title), ..self }
    }

    /// Makes the association pre-established. Nothing but [protection](Self::with_protection) then
    /// shows who the client is.
    #[must_use]
    pub const fn pre_established(self) -> Self {
        Self { pre_established: true, ..self }
    }
}

/// The clients of a logical device, with their secrets, keys and invocation counters.
///
/// Only [`policy`](Self::policy) is required. The defaults refuse whatever would need them. `A` is
/// the AES engine.
pub trait Keyring<A: Aes = DefaultAes> {
    /// The terms for the client at this address, if it is served. It is asked at each request, so
    /// a stricter policy binds an association that is open.
    fn policy(&self, client: u16) -> Option<Policy>;

    /// The client's LLS password or HLS secret.
    fn secret(&self, client: u16) -> Option<&[u8]> {
        let _ = client;
        None
    }

    /// The device's own system title.
    fn system_title(&self) -> Option<SystemTitle> {
        None
    }

    /// The client's global unicast or broadcast key.
    fn encryption_key(&self, client: u16, kind: KeyKind) -> Option<&Key> {
        let _ = (client, kind);
        None
    }

    /// The client's authentication key.
    fn authentication_key(&self, client: u16) -> Option<&Key> {
        let _ = client;
        None
    }

    /// Prepares `key`, one of the client's, for a message. Override it to name suite 1.
    fn cipher(&self, client: u16, kind: KeyKind, key: &Key) -> Cipher<A> {
        Cipher::with_engine(kind, key, self.authentication_key(client))
    }

    /// The next value of the device's own invocation counter. Clients that share a key must share
    /// the counter, and one counter for all clients is always right.
    ///
    /// # Errors
    ///
    /// If the counter is used up, or cannot be made durable.
    fn next_invocation(&mut self, client: u16) -> Result<Invocation, Error> {
        let _ = client;
        Err(StoreError::Read.into())
    }

    /// The highest invocation counter to refuse from the client under a global key. Clients that
    /// share a key must share this, or a request of one could be replayed as the other's.
    fn last_received(&self, client: u16, kind: KeyKind) -> Option<u32> {
        let _ = (client, kind);
        None
    }

    /// Records the invocation counter of a request whose tag has verified, so that it is refused
    /// from now on, also after a restart.
    ///
    /// # Errors
    ///
    /// If the counter is not new, or cannot be made durable. The request is then not served.
    fn accept_received(&mut self, client: u16, kind: KeyKind, counter: u32) -> Result<(), Error> {
        let _ = (client, kind, counter);
        Err(StoreError::Write.into())
    }

    /// Fills `bytes` with unpredictable ones for an HLS challenge, and returns whether it could.
    fn random(&mut self, bytes: &mut [u8]) -> bool {
        let _ = bytes;
        false
    }
}
