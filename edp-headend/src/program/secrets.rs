//! Passwords (SEG_02) and keys (SEG_03). Neither can be read, so the proof is a new association.

use dlms_core::apdu::Mechanism;
use dlms_cosem_objects::security_setup::{KeyData, KeyId};
use dlms_tokio::{Key, Secret};
use edp_profile::{Client, Object, SecureClient};
use serde::Serialize;

use super::invalid;
use crate::{Error, Meter, Result};

/// How sure it is that a meter has a new password or key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Confirmation {
    /// An association has opened with it.
    Proved,
    /// The meter has accepted it. It cannot be tried on this link.
    Accepted,
}

/// The keys that [`Meter::set_keys`] is to replace. `Debug` shows none of them.
#[derive(Clone, Debug, Default)]
pub struct NewKeys {
    encryption: Option<Key>,
    authentication: Option<Key>,
    broadcast: Option<Key>,
    master: Option<Key>,
}

impl NewKeys {
    /// No key.
    pub fn new() -> Self {
        Self::default()
    }

    /// The global unicast encryption key.
    #[must_use]
    pub fn with_encryption_key(self, key: Key) -> Self {
        Self { encryption: Some(key), ..self }
    }

    /// The authentication key.
    #[must_use]
    pub fn with_authentication_key(self, key: Key) -> Self {
        Self { authentication: Some(key), ..self }
    }

    /// The global broadcast encryption key.
    #[must_use]
    pub fn with_broadcast_key(self, key: Key) -> Self {
        Self { broadcast: Some(key), ..self }
    }

    /// The master key, which wraps later keys.
    #[must_use]
    pub fn with_master_key(self, key: Key) -> Self {
        Self { master: Some(key), ..self }
    }

    fn wrap(&self, master: &Key) -> Result<Vec<KeyData>> {
        let keys = [
            (KeyId::UNICAST, &self.encryption),
            (KeyId::BROADCAST, &self.broadcast),
            (KeyId::AUTHENTICATION, &self.authentication),
            (KeyId::MASTER, &self.master),
        ];
        let given = keys.into_iter().filter_map(|(id, key)| Some((id, key.as_ref()?)));
        let wrap = |(id, key): (KeyId, &Key)| match KeyData::wrap(id, key, master) {
            Ok(wrapped) if key.expose().len() == 16 => Ok(wrapped),
            _ => invalid(format!("the new {id} does not have the 16 bytes of suite 0")),
        };
        given.map(wrap).collect()
    }
}

impl Meter {
    /// Changes the password of the Reading, Management or Firmware client (SEG_02), and opens an
    /// association with it. If it is this client's own, it is used from then on.
    ///
    /// Store the new password before the call, and keep the old one until it returns.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn set_password(&mut self, client: Client, password: Secret) -> Result<Confirmation> {
        let object = Object::Association(client);
        if client.mechanism() != Mechanism::LOW {
            return invalid(format!("the {client} client has no password"));
        }
        self.require_write(object, 7)?;
        if password.expose().is_empty() {
            return invalid("the password is empty");
        }
        self.association().await?;
        let sent = self.write(object, 7, password.expose()).await;
        // Secured firmware has the clients with passwords on its optical port only (SEG_01).
        if self.settings.association.keys().is_some() {
            return sent.map(|()| Confirmation::Accepted);
        }
        let address = self.catalogue().client_address(client);
        let settings =
            self.settings.association.clone().with_client(address).with_password(password);
        self.prove(object, sent, settings).await
    }

    /// Replaces keys of a secure client, all or none, and wraps them in the meter's present
    /// `master_key` to do so. New keys of this client are tried, and used from then on.
    ///
    /// Store the new keys before the call, and keep the old ones until it returns.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). A meter refuses if the master key is wrong.
    pub async fn set_keys(
        &mut self,
        client: SecureClient,
        master_key: &Key,
        keys: &NewKeys,
    ) -> Result<Confirmation> {
        let object = Object::SecuritySetup(client);
        self.require_call(object, 2)?;
        let wrapped = keys.wrap(master_key)?;
        if wrapped.is_empty() {
            return invalid("no new key is given");
        }
        self.association().await?;
        let sent = self.call(object, 2, &wrapped).await.map_err(|error| match error.refusal() {
            Some(refusal) if !error.is_transient() => Error::Invalid(format!(
                "the meter answered {refusal} to the new keys: the master key is probably wrong"
            )),
            _ => error,
        });
        let is_ours = client == SecureClient::General
            && (keys.encryption.is_some() || keys.authentication.is_some());
        let Some((encryption, authentication)) =
            self.settings.association.keys().filter(|_| is_ours)
        else {
            return sent.map(|()| Confirmation::Accepted);
        };
        let settings = self.settings.association.clone().with_keys(
            keys.encryption.as_ref().unwrap_or(encryption).clone(),
            keys.authentication.as_ref().unwrap_or(authentication).clone(),
        );
        self.prove(object, sent, settings).await
    }

    /// Opens an association with new credentials. If the answer to the change was lost, that also
    /// settles whether it was made.
    async fn prove(
        &mut self,
        object: Object,
        sent: Result<()>,
        settings: dlms_tokio::Settings,
    ) -> Result<Confirmation> {
        let lost = match sent {
            Err(error) if !error.is_transient() => return Err(error),
            sent => sent.err(),
        };
        let is_ours = settings.client() == self.settings.association.client();
        // A port has one association at a time. What matters is whether the next one opens.
        _ = self.release_with(settings.keys().filter(|_| lost.is_none())).await;
        let before = self.settings.association.clone();
        if is_ours && lost.is_none() {
            // Should the link fail now, the meter has the new secret all the same.
            self.settings.association = settings.clone();
        }
        let mut stalls = 0;
        let association = loop {
            match (self.associate(&settings).await, lost.is_some()) {
                (Ok(association), _) => break association,
                (Err(error), false) if error.is_credentials() => {
                    self.settings.association = before;
                    let expected = "an association with the new secret".into();
                    return Err(Error::ReadBack { object, expected, found: error.to_string() });
                }
                (Err(error), _) => {
                    if let Err(error) = self.pause(error, &mut stalls).await {
                        return Err(lost.unwrap_or(error));
                    }
                }
            }
        };
        if is_ours {
            self.settings.association = settings;
        }
        self.adopt(association);
        if !is_ours {
            _ = self.release().await;
        }
        Ok(Confirmation::Proved)
    }
}
