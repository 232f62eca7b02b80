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
    keys: [Option<Keys>; 2],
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
            keys: [None, None],
            policies: [SecurityPolicy::AUTHENTICATED_ENCRYPTED; 2],
            broadcast_title: None,
        }
    }

    /// Those of [`edp_profile::sample`], and `00000005` as the secure general client's password.
    /// They are public: never give them to a real meter.
    pub fn sample() -> Self {
        let mut credentials = Self::new();
        for client in WITH_PASSWORD {
            _ = credentials.passwords.set(client, sample::password(client).unwrap_or(b"00000005"));
        }
        for client in SecureClient::ALL {
            credentials = credentials
                .with_key(client, KeyId::AUTHENTICATION, sample::AUTHENTICATION_KEY)
                .with_key(client, KeyId::MASTER, sample::MASTER_KEY);
        }
        credentials
            .with_key(SecureClient::General, KeyId::UNICAST, sample::ENCRYPTION_KEY)
            .with_key(SecureClient::Broadcast, KeyId::BROADCAST, sample::BROADCAST_KEY)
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
        let keys = self.keys[client.index()].take().unwrap_or_default();
        self.set_keys(client, keys.with(id, Key::new(key)));
        self
    }

    /// Gives the system title of whoever broadcasts. Without it, each broadcast must name its
    /// sender, as `general-glo-ciphering` does.
    #[must_use]
    pub const fn with_broadcast_title(mut self, title: SystemTitle) -> Self {
        self.broadcast_title = Some(title);
        self
    }

    pub(super) fn keys(&self, client: SecureClient) -> Option<&Keys> {
        self.keys[client.index()].as_ref()
    }

    pub(super) fn key(&self, client: SecureClient, id: KeyId) -> Option<&Key> {
        self.keys(client)?.get(id)
    }

    pub(super) fn set_keys(&mut self, client: SecureClient, keys: Keys) {
        self.keys[client.index()] = Some(keys);
    }
}

impl Field for Credentials {
    fn visit(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.passwords.0);
        for client in SecureClient::ALL {
            let mut keys = Keys::default();
            for id in (0..4).map(KeyId) {
                let mut bytes = self.key(client, id).and_then(|key| key.expose().try_into().ok());
                record.field(&mut bytes);
                if let Some(bytes) = bytes {
                    keys = keys.with(id, Key::new(bytes));
                }
            }
            self.set_keys(client, keys);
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
