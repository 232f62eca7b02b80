//! A security setup in a logical device.

use dlms_core::Data;
use dlms_core::apdu::{DataAccessResult, SystemTitle};
use dlms_security::{DurableReplayGuard, Key, KeyKind, key_wrap};

use super::{CLASS, KeyId, Keys, SecurityPolicy, SecuritySuite, Unwrap};
use crate::{Change, Class, Platform, Reply};

/// The keys, the policy and the received counters that some clients of a
/// [`LogicalDevice`](crate::LogicalDevice) share.
///
/// It is hosted as 0.0.43.0.`instance`.255, with its counter at 0.0.43.1.`instance`.255.
#[derive(Debug)]
pub struct SecuritySetup {
    pub(crate) instance: u8,
    version: u8,
    policy: SecurityPolicy,
    keys: Keys,
    /// Keys that wait for the response to their transfer to go out under the old ones.
    transferred: Option<Keys>,
    unwrap: Option<Unwrap>,
    /// For the unicast key and the broadcast key.
    pub(crate) guards: [DurableReplayGuard; 2],
}

impl SecuritySetup {
    /// A setup in version 1 that demands authentication and encryption, and takes no new keys.
    pub const fn new(instance: u8, keys: Keys) -> Self {
        Self {
            instance,
            version: 1,
            policy: SecurityPolicy::AUTHENTICATED_ENCRYPTED,
            keys,
            transferred: None,
            unwrap: None,
            guards: [DurableReplayGuard::from_mark(0, 1), DurableReplayGuard::from_mark(0, 1)],
        }
    }

    /// Starts with this policy.
    #[must_use]
    pub const fn with_policy(mut self, policy: SecurityPolicy) -> Self {
        self.policy = policy.to_version_1();
        self
    }

    /// Shows itself in version 0 of the class.
    #[must_use]
    pub const fn version_0(mut self) -> Self {
        self.version = 0;
        self
    }

    /// Takes new keys under the master key. Only this links AES decryption.
    #[must_use]
    pub fn with_key_transfer(self) -> Self {
        self.with_key_transfer_by(key_wrap::unwrap)
    }

    /// [`with_key_transfer`](Self::with_key_transfer) with another AES engine.
    #[must_use]
    pub const fn with_key_transfer_by(mut self, unwrap: Unwrap) -> Self {
        self.unwrap = Some(unwrap);
        self
    }

    /// The policy, in the bits of version 1.
    pub const fn policy(&self) -> SecurityPolicy {
        self.policy
    }

    /// The keys, with any that have just been transferred.
    pub fn keys(&self) -> &Keys {
        self.transferred.as_ref().unwrap_or(&self.keys)
    }

    pub(crate) fn key_in_use(&self, id: KeyId) -> Option<&Key> {
        self.keys.get(id)
    }

    pub(crate) fn encryption_key(&self, kind: KeyKind) -> Option<&Key> {
        match kind {
            KeyKind::Unicast => self.keys.get(KeyId::UNICAST),
            KeyKind::Broadcast => self.keys.get(KeyId::BROADCAST),
            _ => None,
        }
    }

    pub(crate) fn use_transferred_keys(&mut self) {
        if let Some(keys) = self.transferred.take() {
            self.keys = keys;
        }
    }

    pub(crate) fn class(&self) -> Class {
        let class = if self.version == 0 { Class::new(CLASS.id(), 0, 5, 2) } else { CLASS };
        let first_unsupported = if self.unwrap.is_some() { 3 } else { 2 };
        (first_unsupported..9).fold(class, Class::without_method)
    }

    pub(crate) fn get(
        &self,
        attribute: i8,
        [client, server]: [Option<SystemTitle>; 2],
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let is_256 = self.keys.get(KeyId::UNICAST).is_some_and(|key| key.expose().len() == 32);
        match attribute {
            2 if self.version == 0 => reply.value(self.policy.to_version_0()),
            2 => reply.value(self.policy),
            3 => reply.value(SecuritySuite(if is_256 { 2 } else { 0 })),
            4 | 5 => {
                let title = if attribute == 4 { client } else { server };
                reply.value(title.as_ref().map_or(&[][..], |title| &title.0))
            }
            6 => reply.write(&mut |writer| _ = writer.array(0)),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    pub(crate) fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        platform: &mut dyn Platform,
    ) -> Result<(), DataAccessResult> {
        let setup = self.instance;
        match (method, self.unwrap) {
            (1, _) => {
                let policy = self.policy.strengthen(parameters.decode()?)?;
                Change::Policy { setup, policy }.save(platform)?;
                self.policy = policy;
            }
            (2, Some(unwrap)) => {
                let keys = self.keys().transfer(parameters, unwrap)?;
                Change::Keys { setup, keys: &keys }.save(platform)?;
                self.transferred = Some(keys);
            }
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        }
        Ok(())
    }
}
