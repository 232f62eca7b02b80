//! A host that does as it is told, so that every refusal is the server's own.

use std::collections::BTreeMap;

use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Mechanism, Method, Selection};
use dlms_core::{Data, Obis};
use dlms_cosem_objects::{Access, Caller, Device, Keyring, Policy, Reply};
use dlms_security::{
    Error, Invocation, InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayCheck,
    ReplayGuard, SystemTitle,
};
use hex_literal::hex;

pub(crate) const PUBLIC: u16 = 16;
pub(crate) const LOW: u16 = 1;
pub(crate) const SECURE: u16 = 5;
pub(crate) const BROADCAST: u16 = 6;
/// May cipher, and need not.
pub(crate) const FREE: u16 = 7;

pub(crate) const METER: SystemTitle = SystemTitle(hex!("4D4D4D0000BC614E"));
pub(crate) const CLIENT: SystemTitle = SystemTitle(hex!("4D4D4D0000000001"));
pub(crate) const KEY: [u8; 16] = hex!("000102030405060708090A0B0C0D0E0F");
pub(crate) const AUTHENTICATION_KEY: [u8; 16] = hex!("D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF");
pub(crate) const BROADCAST_KEY: [u8; 16] = [0xBB; 16];
pub(crate) const CHALLENGE: [u8; 16] = *b"P6wRJ21FP6wRJ21F";

pub(crate) const OBIS: Obis = Obis::new(0, 0, 96, 1, 0, 255);
/// Holds a counter that goes up each time it is read.
pub(crate) const LIVE: i8 = 9;
/// Returns its parameter.
pub(crate) const ECHO: i8 = 1;
/// Returns as many bytes as its parameter says.
pub(crate) const MAKE: i8 = 2;
/// Replaces the unicast key with ones.
pub(crate) const REKEY: i8 = 3;

pub(crate) const fn attribute(index: i8) -> Attribute {
    Attribute::new(1, OBIS, index)
}

pub(crate) const fn method(index: i8) -> Method {
    Method::new(1, OBIS, index)
}

pub(crate) struct Host {
    pub policies: BTreeMap<u16, Policy>,
    pub rights: Access,
    /// The encoded value of each attribute.
    pub values: BTreeMap<i8, Vec<u8>>,
    /// Every get, set and action that reached the host.
    pub calls: Vec<(&'static str, i8)>,
    pub has_random: bool,
    pub counter: InvocationCounter,
    pub can_record: bool,
    key: Key,
    keys: [Key; 2],
    store: MemoryStore,
    guards: [ReplayGuard; 2],
}

impl Host {
    pub(crate) fn new() -> Self {
        let both = Protection::AuthenticatedEncrypted;
        let broadcast =
            Policy::new(Mechanism::NONE).with_protection(both).with_client_title(CLIENT);
        Self {
            policies: BTreeMap::from([
                (PUBLIC, Policy::new(Mechanism::NONE)),
                (LOW, Policy::new(Mechanism::LOW)),
                (SECURE, Policy::new(Mechanism::HIGH_GMAC).with_protection(both)),
                (BROADCAST, broadcast.pre_established()),
                (FREE, Policy::new(Mechanism::NONE)),
            ]),
            rights: Access::READ_WRITE,
            values: BTreeMap::from([
                (0, vec![0]),
                (2, hex!("12 03E8").to_vec()),
                (3, vec![0x11, 3]),
            ]),
            calls: Vec::new(),
            has_random: true,
            counter: InvocationCounter::new(10),
            can_record: true,
            key: Key::new(KEY),
            keys: [AUTHENTICATION_KEY, BROADCAST_KEY].map(Key::new),
            store: MemoryStore::new(),
            guards: Default::default(),
        }
    }

    pub(crate) fn count(&self, service: &str) -> usize {
        self.calls.iter().filter(|call| call.0 == service).count()
    }
}

impl Device for Host {
    fn attribute_access(
        &self,
        _: &Caller,
        attribute: Attribute,
    ) -> Result<Access, DataAccessResult> {
        if attribute.obis == OBIS {
            Ok(self.rights)
        } else {
            Err(DataAccessResult::OBJECT_UNDEFINED)
        }
    }

    fn method_access(&self, _: &Caller, _: Method) -> Result<Access, DataAccessResult> {
        Ok(self.rights)
    }

    fn get(
        &mut self,
        _: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        self.calls.push(("get", attribute.index));
        match (selection, self.values.get(&attribute.index)) {
            (Some(selection), _) => reply.value(selection.parameters),
            (_, Some(value)) => reply.write(&mut |writer| _ = writer.put(value)),
            _ if attribute.index == LIVE => reply.value(&[self.calls.len() as u8; 40][..]),
            _ => Err(DataAccessResult::OBJECT_UNAVAILABLE),
        }
    }

    fn set(
        &mut self,
        _: &Caller,
        attribute: Attribute,
        _: Option<Selection<'_>>,
        value: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        if attribute.index == 3 {
            value.decode::<u8>()?;
        }
        self.calls.push(("set", attribute.index));
        self.values.insert(attribute.index, crate::bench::bytes(|writer| _ = writer.value(value)));
        Ok(())
    }

    fn action(
        &mut self,
        _: &Caller,
        method: Method,
        parameters: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        self.calls.push(("action", method.index));
        match (method.index, parameters) {
            (ECHO, Some(parameters)) => reply.value(parameters)?,
            (MAKE, Some(len)) => {
                let len: u16 = len.decode().map_err(DataAccessResult::from)?;
                reply.value(&vec![0x5Au8; len.into()][..])?;
            }
            (REKEY, _) => self.key = Key::new([1; 16]),
            _ => {}
        }
        Ok(())
    }
}

impl Keyring for Host {
    fn policy(&self, client: u16) -> Option<Policy> {
        self.policies.get(&client).copied()
    }

    fn secret(&self, _: u16) -> Option<&[u8]> {
        Some(b"12345678")
    }

    fn system_title(&self) -> Option<SystemTitle> {
        Some(METER)
    }

    fn encryption_key(&self, client: u16, kind: KeyKind) -> Option<&Key> {
        let key = if kind == KeyKind::Broadcast { &self.keys[1] } else { &self.key };
        (client != PUBLIC).then_some(key)
    }

    fn authentication_key(&self, _: u16) -> Option<&Key> {
        Some(&self.keys[0])
    }

    fn next_invocation(&mut self, _: u16) -> Result<Invocation, Error> {
        self.counter.take(&mut self.store)
    }

    fn last_received(&self, _: u16, kind: KeyKind) -> Option<u32> {
        self.guards[usize::from(kind == KeyKind::Broadcast)].last()
    }

    fn accept_received(&mut self, _: u16, kind: KeyKind, counter: u32) -> Result<(), Error> {
        if !self.can_record {
            return Err(dlms_security::StoreError::Write.into());
        }
        self.guards[usize::from(kind == KeyKind::Broadcast)].accept(counter)
    }

    fn random(&mut self, bytes: &mut [u8]) -> bool {
        bytes.copy_from_slice(&CHALLENGE);
        self.has_random
    }
}
