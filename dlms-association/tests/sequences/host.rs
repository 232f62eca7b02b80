//! A host that fails when it is reached by a request that should have been refused.

use dlms_core::Data;
use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Mechanism, Method, Selection};
use dlms_cosem_objects::{Access, Caller, Device, Keyring, Policy, Reply};
use dlms_security::{
    Error, Invocation, Key, KeyKind, Protection, ReplayCheck, ReplayGuard, SystemTitle,
};

use crate::script::{AUTHENTICATION_KEY, BOTH, CLIENT, METER, Player, key};

pub(crate) const PUBLIC: u8 = 1;
pub(crate) const LOW: u8 = 2;
pub(crate) const SECURE: u8 = 3;
pub(crate) const PRE_ESTABLISHED: u8 = 4;
pub(crate) const PASSWORD: &[u8] = b"12345678";
pub(crate) const CHALLENGE: [u8; 16] = *b"P6wRJ21FP6wRJ21F";

/// The rights to a member are byte E of its logical name. A value has five times byte D bytes.
pub(crate) struct Host {
    /// The most protection that the request being served can have.
    pub(crate) protection: Option<Protection>,
    pub(crate) password_given: bool,
    pub(crate) challenge_answered: bool,
    /// How many gets, sets and actions have arrived.
    pub(crate) reached: usize,
    /// It also seals for a script that plays this meter.
    pub(crate) counter: Player,
    keys: [Key; 3],
    guards: [ReplayGuard; 2],
}

impl Host {
    pub(crate) fn new() -> Self {
        Self {
            protection: None,
            password_given: false,
            challenge_answered: false,
            reached: 0,
            counter: Player::new(METER),
            keys: [key(KeyKind::Unicast), key(KeyKind::Broadcast), AUTHENTICATION_KEY]
                .map(Key::new),
            guards: Default::default(),
        }
    }

    fn admit(&mut self, caller: &Caller, obis: [u8; 6], needed: Access) {
        let (rights, policy) = (Access::from_bits(obis[4]), self.policy(caller.client).unwrap());
        assert!(rights.contains(needed), "no right");
        assert!(!rights.intersects(Access::SIGNED_REQUEST | Access::SIGNED_RESPONSE), "unsigned");
        let demanded = |bits| policy.protection.is_some() || rights.intersects(bits);
        if demanded(Access::AUTHENTICATED_REQUEST | Access::AUTHENTICATED_RESPONSE) {
            assert!(self.protection.is_some_and(Protection::is_authenticated), "no tag");
        }
        if demanded(Access::ENCRYPTED_REQUEST | Access::ENCRYPTED_RESPONSE) {
            assert!(self.protection.is_some_and(Protection::is_encrypted), "not encrypted");
        }
        assert!(policy.mechanism != Mechanism::LOW || self.password_given, "no password");
        assert!(policy.mechanism != Mechanism::HIGH_GMAC || self.challenge_answered, "no proof");
        self.reached += 1;
    }
}

impl Device for Host {
    fn attribute_access(&self, _: &Caller, of: Attribute) -> Result<Access, DataAccessResult> {
        Ok(Access::from_bits(of.obis.to_bytes()[4]))
    }

    fn method_access(&self, _: &Caller, of: Method) -> Result<Access, DataAccessResult> {
        Ok(Access::from_bits(of.obis.to_bytes()[4]))
    }

    fn get(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        _: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let obis = attribute.obis.to_bytes();
        self.admit(caller, obis, Access::READ);
        reply.value(&[obis[3]; 5 * 255][..5 * usize::from(obis[3])])
    }

    fn set(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        _: Option<Selection<'_>>,
        _: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        self.admit(caller, attribute.obis.to_bytes(), Access::WRITE);
        Ok(())
    }

    fn action(
        &mut self,
        caller: &Caller,
        method: Method,
        _: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        let obis = method.obis.to_bytes();
        self.admit(caller, obis, Access::EXECUTE);
        Ok(reply.value(&[obis[3]; 5 * 255][..5 * usize::from(obis[3])])?)
    }
}

impl Keyring for Host {
    fn policy(&self, client: u16) -> Option<Policy> {
        let none = Policy::new(Mechanism::NONE);
        match u8::try_from(client).ok()? {
            PUBLIC => Some(none),
            LOW => Some(Policy::new(Mechanism::LOW)),
            SECURE => Some(Policy::new(Mechanism::HIGH_GMAC).with_protection(BOTH)),
            PRE_ESTABLISHED => {
                Some(none.with_protection(BOTH).with_client_title(CLIENT).pre_established())
            }
            _ => None,
        }
    }

    fn secret(&self, _: u16) -> Option<&[u8]> {
        Some(PASSWORD)
    }

    fn system_title(&self) -> Option<SystemTitle> {
        Some(METER)
    }

    fn encryption_key(&self, _: u16, kind: KeyKind) -> Option<&Key> {
        Some(&self.keys[usize::from(kind == KeyKind::Broadcast)])
    }

    fn authentication_key(&self, _: u16) -> Option<&Key> {
        Some(&self.keys[2])
    }

    fn next_invocation(&mut self, _: u16) -> Result<Invocation, Error> {
        Ok(self.counter.invocation())
    }

    fn last_received(&self, _: u16, kind: KeyKind) -> Option<u32> {
        self.guards[usize::from(kind == KeyKind::Broadcast)].last()
    }

    fn accept_received(&mut self, _: u16, kind: KeyKind, counter: u32) -> Result<(), Error> {
        self.guards[usize::from(kind == KeyKind::Broadcast)].accept(counter)
    }

    fn random(&mut self, bytes: &mut [u8]) -> bool {
        bytes.copy_from_slice(&CHALLENGE);
        true
    }
}
