//! The meter as the server of one port sees it: its objects, and the clients of that port (SEG_01).

use dlms_core::Data;
use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Method, Selection, SystemTitle};
use dlms_cosem_objects::security_setup::KeyId;
use dlms_cosem_objects::{Access, Caller, Device, Keyring, Policy, Reply};
use dlms_security::{Aes, Error, Invocation, Key, KeyKind};
use edp_profile::Port;

use crate::app::App;
use crate::storage::Flash;

pub(super) struct Gate<'a, F> {
    pub(super) app: &'a mut App<F>,
    pub(super) port: Port,
    pub(super) random: fn(&mut [u8]) -> bool,
}

impl<F: Flash> Gate<'_, F> {
    fn key(&self, address: u16, id: KeyId) -> Option<&Key> {
        self.app.security.credentials.key(self.app.profile().client_at(address)?.secure()?, id)
    }
}

impl<A: Aes, F: Flash> Keyring<A> for Gate<'_, F> {
    fn policy(&self, address: u16) -> Option<Policy> {
        let profile = self.app.profile();
        let client = profile.client_at(address).filter(|&it| profile.admits(it, self.port))?;
        self.app.security.policy(client)
    }

    fn secret(&self, address: u16) -> Option<&[u8]> {
        self.app.security.credentials.passwords.get(self.app.profile().client_at(address)?)
    }

    fn system_title(&self) -> Option<SystemTitle> {
        self.app.identity.system_title()
    }

    fn encryption_key(&self, address: u16, kind: KeyKind) -> Option<&Key> {
        match kind {
            KeyKind::Unicast => self.key(address, KeyId::UNICAST),
            KeyKind::Broadcast => self.key(address, KeyId::BROADCAST),
            _ => None,
        }
    }

    fn authentication_key(&self, address: u16) -> Option<&Key> {
        self.key(address, KeyId::AUTHENTICATION)
    }

    fn next_invocation(&mut self, _: u16) -> Result<Invocation, Error> {
        self.app.next_invocation()
    }

    fn last_received(&self, _: u16, kind: KeyKind) -> Option<u32> {
        self.app.security.last_received(kind == KeyKind::Broadcast)
    }

    fn accept_received(&mut self, _: u16, kind: KeyKind, counter: u32) -> Result<(), Error> {
        self.app.accept_received(kind == KeyKind::Broadcast, counter)
    }

    fn random(&mut self, bytes: &mut [u8]) -> bool {
        (self.random)(bytes)
    }
}

/// `advance` is left out: the meter's time has moved before a port is polled, and the port's may
/// be another.
impl<F: Flash> Device for Gate<'_, F> {
    fn attribute_access(
        &self,
        caller: &Caller,
        attribute: Attribute,
    ) -> Result<Access, DataAccessResult> {
        self.app.attribute_access(caller, attribute)
    }

    fn method_access(&self, caller: &Caller, method: Method) -> Result<Access, DataAccessResult> {
        self.app.method_access(caller, method)
    }

    fn get(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        self.app.get(caller, attribute, selection, reply)
    }

    fn set(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        value: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        self.app.set(caller, attribute, selection, value)
    }

    fn action(
        &mut self,
        caller: &Caller,
        method: Method,
        parameters: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        self.app.action(caller, method, parameters, reply)
    }
}
