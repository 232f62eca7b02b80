//! Passwords, keys, security policies and invocation counters (SEG_02, SEG_03, RST_01).

use dlms_core::apdu::{DataAccessResult, Mechanism};
use dlms_cosem_objects::security_setup::{KeyId, SecurityPolicy, SecuritySuite};
use dlms_cosem_objects::{Policy, Reply};
use dlms_security::{DurableReplayGuard, Invocation, InvocationCounter, Protection, ReplayCheck};
use edp_profile::{Client, Firmware, Object, SecureClient, events};

use super::Credentials;
use crate::app::App;
use crate::error::Down;
use crate::storage::{Flash, Key, StoredCounter};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

const CURRENT: Key = Key::named(*b"cred", 0);
/// The passwords that a reset goes back to.
const FACTORY: Key = Key::named(*b"cred", 1);
const SENT: Key = Key::named(*b"ctrs", 0);
const RECEIVED: [Key; 2] = [Key::named(*b"ctrs", 1), Key::named(*b"ctrs", 2)];

/// The `secret` of Association LN.
const SECRET: i8 = 7;

/// No change or reset of the keys touches the counters: a key may come back.
pub(crate) struct Security {
    pub(super) credentials: Credentials,
    is_provisioned: bool,
    sent: InvocationCounter,
    /// Under a unicast key and under a broadcast key, whichever client has it. Each accepted value
    /// is written, since a sender of broadcasts could never be told to skip some after a restart.
    received: [DurableReplayGuard; 2],
}

impl Security {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            credentials: Credentials::new(),
            is_provisioned: false,
            sent: InvocationCounter::new(256),
            received: [DurableReplayGuard::from_mark(0, 1), DurableReplayGuard::from_mark(0, 1)],
        }
    }

    pub(crate) const fn is_provisioned(&self) -> bool {
        self.is_provisioned
    }

    pub(super) const fn last_received(&self, is_broadcast: bool) -> Option<u32> {
        self.received[is_broadcast as usize].last()
    }

    /// The terms on which a client is served, if it is.
    pub(super) fn policy(&self, client: Client) -> Option<Policy> {
        let credentials = &self.credentials;
        let Some(secure) = client.secure() else { return Some(Policy::new(client.mechanism())) };
        let has = |id| credentials.key(secure, id).is_some();
        let mut policy = Policy::new(client.mechanism());
        policy.protection = credentials.policies[secure.index()].protection();
        if secure == SecureClient::General {
            // After a reset, the password lets in who is to transfer new keys.
            if !has(KeyId::UNICAST) || !has(KeyId::AUTHENTICATION) {
                policy.mechanism = Mechanism::LOW;
            }
            return Some(policy);
        }
        // Nothing but the tag shows who broadcasts, so that is demanded whatever the policy says.
        policy.protection = Some(match policy.protection {
            None | Some(Protection::Authenticated) => Protection::Authenticated,
            _ => Protection::AuthenticatedEncrypted,
        });
        policy.client_title = credentials.broadcast_title;
        has(KeyId::AUTHENTICATION).then_some(policy.pre_established())
    }
}

impl<F: Flash> App<F> {
    pub(crate) fn provision(&mut self, credentials: &Credentials) -> Result<(), Down> {
        self.check()?;
        self.security.credentials.copy_from(credentials);
        let passwords = &mut self.security.credentials.passwords.0;
        self.storage.save(FACTORY, &mut |record| _ = record.field(passwords));
        self.security.is_provisioned = true;
        self.save_credentials();
        self.settle()
    }

    /// Restores the factory's passwords, turns the security policies off and erases every key but
    /// the master keys (RST_01).
    pub(crate) fn reset_keys(&mut self) {
        let credentials = &mut self.security.credentials;
        credentials.passwords.0.as_flattened_mut().fill(0);
        self.storage.restore(FACTORY, &mut |record| _ = record.field(&mut credentials.passwords.0));
        let is_secured = self.identity.profile().firmware() == Firmware::Secured;
        if is_secured {
            for keys in &mut credentials.keys {
                for &id in &[KeyId::UNICAST, KeyId::BROADCAST, KeyId::AUTHENTICATION] {
                    keys.set(id, None);
                }
            }
            credentials.policies = [SecurityPolicy::NONE; 2];
        }
        self.save_credentials();
        self.log(if is_secured { events::KEYS_RESET } else { events::PASSWORDS_RESET });
    }

    fn save_credentials(&mut self) {
        self.storage.save(CURRENT, &mut |record| _ = record.field(&mut self.security.credentials));
    }

    pub(super) fn next_invocation(&mut self) -> Result<Invocation, dlms_security::Error> {
        self.security.sent.take(&mut StoredCounter(&mut self.storage, SENT))
    }

    pub(super) fn accept_received(
        &mut self,
        is_broadcast: bool,
        counter: u32,
    ) -> Result<(), dlms_security::Error> {
        let at = usize::from(is_broadcast);
        let store = &mut StoredCounter(&mut self.storage, RECEIVED[at]);
        self.security.received[at].with(store).accept(counter)
    }

    fn change_password(&mut self, client: Client, request: &Request<'_>) -> Outcome {
        let passwords = &mut self.security.credentials.passwords;
        passwords.set(client, request.data.decode()?).map_err(|_| INVALID)?;
        self.save_credentials();
        self.log(match (self.profile().firmware(), client) {
            (Firmware::Base, Client::Reading) => events::READING_PASSWORD_CHANGED,
            (Firmware::Base, Client::Management) => events::MANAGEMENT_PASSWORD_CHANGED,
            (Firmware::Base, _) => events::FIRMWARE_PASSWORD_CHANGED,
            _ => events::OTHER_PARAMETERS_CHANGED,
        });
        Ok(())
    }

    fn activate_policy(&mut self, client: SecureClient, request: &Request<'_>) -> Outcome {
        let credentials = &mut self.security.credentials;
        let policy = credentials.policies[client.index()].strengthen(request.data.decode()?)?;
        // A policy cannot be weakened, so one that the client has no keys for would lock it out.
        let has = |id| credentials.key(client, id).is_some();
        let own = if client == SecureClient::General { KeyId::UNICAST } else { KeyId::BROADCAST };
        if policy.protection().is_some() && !(has(own) && has(KeyId::AUTHENTICATION)) {
            return Err(INVALID);
        }
        credentials.policies[client.index()] = policy;
        Ok(())
    }

    fn transfer_keys(&mut self, client: SecureClient, request: &Request<'_>) -> Outcome {
        let keys = &mut self.security.credentials.keys[client.index()];
        *keys = keys.transfer(request.data, self.unwrap_key)?;
        Ok(())
    }
}

impl Subsystem for Security {
    const NEW: Self = Self::new();

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let Notice::Started(_) = notice else { return };
        let security = &mut app.security;
        security.is_provisioned = app.storage.len(FACTORY) > 0;
        app.storage.restore(CURRENT, &mut |record| _ = record.field(&mut security.credentials));
        security.received = RECEIVED
            .map(|key| DurableReplayGuard::from_mark(app.storage.number(key).unwrap_or(0), 1));
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let client = match request.object {
            Object::SecuritySetup(client) => client,
            Object::FrameCounter(client) => {
                let last = app.security.last_received(client == SecureClient::Broadcast);
                return Ok(app.send_number(request.object, last.unwrap_or(0).into(), reply)?);
            }
            _ => return PASS,
        };
        let credentials = &app.security.credentials;
        let is_own = app.profile().client_at(request.caller.client) == Some(client.into());
        let title = match (request.index, client) {
            (2, _) => return Ok(reply.value(credentials.policies[client.index()].to_version_0())?),
            (3, _) => return Ok(reply.value(SecuritySuite::AES_GCM_128)?),
            (4, SecureClient::General) => request.caller.system_title.filter(|_| is_own),
            (4, SecureClient::Broadcast) => credentials.broadcast_title,
            (5, _) => app.identity.system_title(),
            _ => return Err(DataAccessResult::OBJECT_UNAVAILABLE.into()),
        };
        Ok(reply.value(title.as_ref().map_or(&[][..], |title| &title.0))?)
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match (request.object, request.index) {
            (Object::Association(client), SECRET) => Ok(app.change_password(client, request)?),
            _ => PASS,
        }
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::SecuritySetup(client) = request.object else { return PASS };
        let (outcome, success, failure) = if request.index == 1 {
            let outcome = app.activate_policy(client, request);
            (outcome, events::POLICY_ACTIVATED, events::POLICY_ACTIVATION_FAILED)
        } else {
            (app.transfer_keys(client, request), events::KEY_CHANGED, events::KEY_CHANGE_FAILED)
        };
        if outcome.is_ok() {
            app.save_credentials();
            app.log(success);
        } else {
            app.log_security_failure(failure);
        }
        Ok(outcome?)
    }
}
