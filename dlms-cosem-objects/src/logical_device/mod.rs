//! A logical device made of the caller's objects.

#[cfg(feature = "alloc")]
mod boxed;
mod builder;
mod client;
mod directory;
mod keyring;
mod objects;
mod platform;

use core::marker::PhantomData;

use dlms_core::apdu::{
    ActionResult, Attribute, Context, DataAccessResult, Method, Selection, SystemTitle,
};
use dlms_core::{Data, Instant, Obis};
use dlms_security::{DefaultAes, InvocationCounter, KeyKind, Secret};

use self::directory::{Directory, Kind};
use self::objects::Neighbours;
use crate::association_ln::{Association, send_object_list};
use crate::data::ReadOnly;
use crate::security_setup::{self, SecuritySetup};
use crate::{Access, Caller, Device, Environment, Reply};

#[cfg(feature = "alloc")]
pub use boxed::BoxedObjects;
pub use builder::{BuildError, Builder};
pub use client::{Client, Member, rights};
pub use objects::Objects;
pub use platform::{Change, Counter, Platform, Volatile};

/// The logical name of the Data object that holds the logical device name.
pub const LOGICAL_DEVICE_NAME: Obis = Obis::new(0, 0, 42, 0, 0, 255);

const DENIED: DataAccessResult = DataAccessResult::READ_WRITE_DENIED;

/// A [`Device`] and a [`Keyring`](crate::Keyring) that hosts the caller's [`Objects`], with no heap.
///
/// It adds the logical device name, the current association, an association for each [`Client`],
/// and each [`SecuritySetup`] with its invocation counter. The first clock among the objects gives
/// the others the time. The crate's front page has an example.
#[derive(Debug)]
pub struct LogicalDevice<
    O,
    P = (),
    const CLIENTS: usize = 1,
    const SETUPS: usize = 0,
    A = DefaultAes,
> {
    objects: (ReadOnly<heapless::Vec<u8, 16, u8>>, O),
    platform: P,
    clients: [Client; CLIENTS],
    setups: [SecuritySetup; SETUPS],
    title: Option<SystemTitle>,
    sent: InvocationCounter,
    address: u16,
    version: u8,
    now: Instant,
    engine: PhantomData<fn() -> A>,
}

impl<O: Objects, P: Platform, const CLIENTS: usize, const SETUPS: usize, A>
    LogicalDevice<O, P, CLIENTS, SETUPS, A>
{
    /// The caller's objects.
    pub const fn objects(&self) -> &O {
        &self.objects.1
    }

    /// The caller's objects, to update them between requests.
    pub const fn objects_mut(&mut self) -> &mut O {
        &mut self.objects.1
    }

    /// The platform.
    pub const fn platform(&self) -> &P {
        &self.platform
    }

    /// The platform, to change it.
    pub const fn platform_mut(&mut self) -> &mut P {
        &mut self.platform
    }

    /// The security setup with this number.
    pub fn security_setup(&self, instance: u8) -> Option<&SecuritySetup> {
        self.setups.iter().find(|setup| setup.instance == instance)
    }

    /// Lets the device itself read, write and call the caller's objects, as of the last
    /// [`advance`](Device::advance): to capture an event in a log, say.
    pub fn with_environment<T>(&mut self, task: impl FnOnce(&mut dyn Environment) -> T) -> T {
        task(&mut self.neighbours())
    }

    fn neighbours(&mut self) -> Neighbours<'_> {
        Neighbours { objects: &mut self.objects, now: self.now }
    }

    fn directory(&self) -> Directory<'_> {
        let Self { objects, clients, setups, version, .. } = self;
        Directory { objects, clients, setups, version: *version }
    }

    fn client(&self, address: u16) -> Option<&Client> {
        self.clients.iter().find(|client| client.address == address)
    }

    fn setup_of(&self, address: u16) -> Option<&SecuritySetup> {
        self.security_setup(self.client(address)?.setup?)
    }

    fn get_association(
        &self,
        caller: &Caller,
        kind: Kind,
        attribute: i8,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let partner = self.directory().partner(kind, caller.client).ok_or(DENIED)?;
        if attribute == 2 {
            let view = self.directory().seen_by(partner.address).ok_or(DENIED)?;
            return send_object_list(&view, self.version, reply);
        }
        let mut terms = *caller;
        if partner.address != caller.client {
            (terms.client, terms.mechanism) = (partner.address, partner.policy.mechanism);
            terms.context = match partner.setup {
                Some(_) => Context::LOGICAL_NAME_CIPHERED,
                None => Context::LOGICAL_NAME,
            };
        }
        let mut association = Association::new(&terms, self.address);
        if let Some(setup) = partner.setup {
            association = association.with_security_setup(security_setup::logical_name(setup));
        }
        association.get(attribute, reply)
    }

    fn change_secret(
        &mut self,
        caller: &Caller,
        kind: Kind,
        value: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        let address = self.directory().partner(kind, caller.client).ok_or(DENIED)?.address;
        let client = self.clients.iter_mut().find(|client| client.address == address);
        let client = client.filter(|client| client.needs_secret()).ok_or(DENIED)?;
        let secret = Secret::new(value.decode()?).ok().filter(|new| !new.expose().is_empty());
        let secret = secret.ok_or(DataAccessResult::OTHER_REASON)?;
        Change::Secret { client: address, secret: &secret }.save(&mut self.platform)?;
        client.secret = Some(secret);
        Ok(())
    }
}

impl<O: Objects, P: Platform, const CLIENTS: usize, const SETUPS: usize, A> Device
    for LogicalDevice<O, P, CLIENTS, SETUPS, A>
{
    fn attribute_access(
        &self,
        caller: &Caller,
        attribute: Attribute,
    ) -> Result<Access, DataAccessResult> {
        let entry = self.directory().find(Member::Attribute(attribute))?;
        let view = self.directory().seen_by(caller.client);
        Ok(view.map_or(Access::NONE, |view| view.attribute(entry, attribute.index)))
    }

    fn method_access(&self, caller: &Caller, method: Method) -> Result<Access, DataAccessResult> {
        let entry = self.directory().find(Member::Method(method))?;
        let view = self.directory().seen_by(caller.client);
        Ok(view.map_or(Access::NONE, |view| view.method(entry, method.index)))
    }

    fn get(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        match self.directory().find(Member::Attribute(attribute))?.kind {
            Kind::Hosted => self.neighbours().select(attribute, selection, reply),
            _ if selection.is_some() => Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED),
            _ if attribute.index == 1 => reply.value(attribute.obis),
            Kind::Setup(index) => {
                let setup = self.setups.get(index).ok_or(DENIED)?;
                let is_own =
                    self.client(caller.client).and_then(|c| c.setup) == Some(setup.instance);
                setup.get(
                    attribute.index,
                    [caller.system_title.filter(|_| is_own), self.title],
                    reply,
                )
            }
            Kind::Counter(index) => {
                let setup = self.setups.get(index).ok_or(DENIED)?;
                reply.value(
                    keyring::last_received(&self.setups, setup, KeyKind::Unicast).unwrap_or(0),
                )
            }
            kind => self.get_association(caller, kind, attribute.index, reply),
        }
    }

    fn set(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        value: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        match self.directory().find(Member::Attribute(attribute))?.kind {
            _ if selection.is_some() => Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED),
            Kind::Hosted => self.neighbours().set(attribute, value),
            kind if attribute.index == 7 => self.change_secret(caller, kind, value),
            _ => Err(DENIED),
        }
    }

    fn action(
        &mut self,
        caller: &Caller,
        method: Method,
        parameters: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        let parameters = parameters.unwrap_or(Data::NULL);
        Ok(match self.directory().find(Member::Method(method))?.kind {
            Kind::Hosted => self.neighbours().call(method, parameters, reply),
            Kind::Setup(index) => {
                let setup = self.setups.get_mut(index).ok_or(DENIED)?;
                setup.action(method.index, parameters, &mut self.platform)
            }
            kind if method.index == 2 => self.change_secret(caller, kind, parameters),
            _ => Err(DENIED),
        }?)
    }

    /// Keys that were transferred come into use here. A request may bring the deadline forward, so
    /// ask again after each.
    fn advance(&mut self, now: Instant) -> Option<Instant> {
        self.now = now;
        self.setups.iter_mut().for_each(SecuritySetup::use_transferred_keys);
        self.neighbours().advance()
    }
}
