//! The passwords and keys of a meter's clients.

use core::fmt;

use dlms_core::apdu::SystemTitle;
use dlms_cosem_objects::security_setup::{KeyId, Keys, SecurityPolicy};
use dlms_security::Key;
use edp_profile::{Client, SecureClient, sample};

use crate::storage::{Field, Record};

const MAX_PASSWORD: usize = 16;

/// The clients that can have a password, in the order in which they are stored.
const WITH_PASSWORD: [Client; 4] =
    [Client::Reading, Client::Management, Client::Firmware, Client::SecureGeneral];
const KEY_IDS: [KeyId; 4] =
    [KeyId::UNICAST, KeyId::BROADCAST, KeyId::AUTHENTICATION, KeyId::MASTER];

/// A password that is empty or too long.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a password has 1 to {MAX_PASSWORD} bytes")]
#[non_exhaustive]
pub struct PasswordLengthError;

/// The passwords and keys that a meter is [provisioned](crate::Meter::provision) with. A client
/// that lacks its own cannot associate.
///
/// ```
/// use edp_meter::Credentials;
/// use edp_profile::Client;
///
/// let credentials = Credentials::new().with_password(Client::Reading, b"kX3-9fQa")?;
/// assert_eq!(format!("{credentials:?}"), "Credentials(..)");
/// # Ok::<(), edp_meter::PasswordLengthError>(())
/// ```
#[derive(Clone)]
pub struct Credentials {
    pub(super) passwords: Passwords,
    pub(super) keys: [Keys; 2],
    pub(super) policies: [SecurityPolicy; 2],
    pub(super) broadcast_title: Option<SystemTitle>,
}

/// Each is its length, and then its bytes.
#[derive(Clone, Copy)]
pub(super) struct Passwords(pub(super) [[u8; 1 + MAX_PASSWORD]; WITH_PASSWORD.len()]);

impl Passwords {
    pub(super) fn get(&self, client: Client) -> Option<&[u8]> {
        let at = WITH_PASSWORD.iter().position(|&it| it == client)?;
        let [len, bytes @ ..] = &self.0[at];
        bytes.get(..usize::from(*len)).filter(|password| !password.is_empty())
    }

    pub(super) fn set(
        &mut self,
        client: Client,
        password: &[u8],
    ) -> Result<(), PasswordLengthError> {
        let mut new = [0; 1 + MAX_PASSWORD];
        let room = new.get_mut(1..=password.len()).filter(|room| !room.is_empty());
        room.ok_or(PasswordLengthError)?.copy_from_slice(password);
        new[0] = password.len() as u8;
        if let Some(at) = WITH_PASSWORD.iter().position(|&it| it == client) {
            self.0[at] = new;
        }
        Ok(())
    }
}

impl Credentials {
    /// No password and no key.
    pub const fn new() -> Self {
        Self {
            passwords: Passwords([[0; 1 + MAX_PASSWORD]; WITH_PASSWORD.len()]),
            keys: [Keys::NONE; 2],
            policies: [SecurityPolicy::AUTHENTICATED_ENCRYPTED; 2],
            broadcast_title: None,
        }
    }

    /// Those of [`edp_profile::sample`], and `00000005` as the secure general client's password.
    /// They are public: never give them to a real meter.
    pub fn sample() -> Self {
        let mut credentials = Self::new();
        for &client in &WITH_PASSWORD {
            _ = credentials.passwords.set(client, sample::password(client).unwrap_or(b"00000005"));
        }
        for &(client, id, key) in &[
            (SecureClient::General, KeyId::UNICAST, &sample::ENCRYPTION_KEY),
            (SecureClient::General, KeyId::AUTHENTICATION, &sample::AUTHENTICATION_KEY),
            (SecureClient::General, KeyId::MASTER, &sample::MASTER_KEY),
            (SecureClient::Broadcast, KeyId::BROADCAST, &sample::BROADCAST_KEY),
            (SecureClient::Broadcast, KeyId::AUTHENTICATION, &sample::AUTHENTICATION_KEY),
            (SecureClient::Broadcast, KeyId::MASTER, &sample::MASTER_KEY),
        ] {
            credentials.set_key(client, id, Some(key));
        }
        credentials
    }

    /// Gives a client its password. The secure general client's counts only while it has no keys,
    /// as after their reset; the public and the broadcast client take none.
    ///
    /// # Errors
    ///
    /// Unless it has 1 to 16 bytes.
    pub fn with_password(
        mut self,
        client: Client,
        password: &[u8],
    ) -> Result<Self, PasswordLengthError> {
        self.passwords.set(client, password).map(|()| self)
    }

    /// Gives a secure client one of its keys. Both need the authentication key, and the master key
    /// to get new ones; the general client needs the unicast key, and the other the broadcast key.
    #[must_use]
    pub fn with_key(mut self, client: SecureClient, id: KeyId, key: [u8; 16]) -> Self {
        self.set_key(client, id, Some(&key));
        self
    }

    /// Gives the system title of whoever broadcasts. Without it, each broadcast must name its
    /// sender, as `general-glo-ciphering` does.
    #[must_use]
    pub const fn with_broadcast_title(mut self, title: SystemTitle) -> Self {
        self.broadcast_title = Some(title);
        self
    }

    #[inline(never)]
    pub(super) fn key(&self, client: SecureClient, id: KeyId) -> Option<&Key> {
        self.keys[client.index()].get(id)
    }

    #[inline(never)]
    fn set_key(&mut self, client: SecureClient, id: KeyId, key: Option<&[u8; 16]>) {
        self.keys[client.index()].set(id, key.map(|&key| Key::new(key)).as_ref());
    }

    /// As `clone_from`, but key by key, so that no copy of them is left on the stack.
    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.passwords, self.policies) = (other.passwords, other.policies);
        self.broadcast_title = other.broadcast_title;
        for (own, other) in self.keys.iter_mut().zip(&other.keys) {
            KEY_IDS.iter().for_each(|&id| own.set(id, other.get(id)));
        }
    }
}

impl Field for Credentials {
    fn visit(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.passwords.0);
        for &client in &SecureClient::ALL {
            for &id in &KEY_IDS {
                let mut bytes = self.key(client, id).and_then(|key| key.expose().try_into().ok());
                record.field(&mut bytes);
                self.set_key(client, id, bytes.as_ref());
            }
            record.field(&mut self.policies[client.index()].0);
        }
        let mut title = self.broadcast_title.map(|title| title.0);
        record.field(&mut title);
        self.broadcast_title = title.map(SystemTitle);
    }
}

impl Default for Credentials {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}
