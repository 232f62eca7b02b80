//! A logical device to test with, and requests to it as a server makes them.

use std::collections::HashMap;
use std::ops::Range;

use dlms_core::apdu::{Attribute, DataAccessResult as Refusal, Method, SystemTitle};
use dlms_core::{Data, FromData, Obis, ScalerUnit, ToData, Unit};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::profile_generic::{CaptureObject, ProfileGeneric, Ring};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{KeyId, Keys, SecurityPolicy, SecuritySetup};
use dlms_cosem_objects::{
    Access, Caller, Change, Client, Counter, Device, LogicalDevice, Platform, TypedAttribute,
    objects, rights,
};
use dlms_security::{CounterStore, Key, MemoryStore, Secret, StoreError};
use hex_literal::hex;

use crate::clock::{NEW_YEAR, lisbon};
use crate::requests::{Outcome, blocks};

pub(crate) const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
pub(crate) const LOAD: Obis = Obis::new(1, 0, 99, 1, 0, 255);
pub(crate) const PUBLIC: u16 = 16;
pub(crate) const READER: u16 = 32;
pub(crate) const MANAGER: u16 = 1;
/// It has a security setup of its own, with the manager's keys.
pub(crate) const TWIN: u16 = 2;
/// The key-encrypting key of RFC 3394, 4.1.
pub(crate) const MASTER: Key = Key::new(hex!("000102030405060708090A0B0C0D0E0F"));

pub(crate) struct Meter {
    pub(crate) load: ProfileGeneric<Ring<[u8; Ring::size(4, 24)]>, 3>,
    pub(crate) energy: [Register<u32>; 2],
    pub(crate) clock: Clock,
}
objects!(Meter { load, energy, clock });

#[derive(Default)]
pub(crate) struct Flash {
    marks: HashMap<Counter, MemoryStore>,
    pub(crate) keys: Option<Keys>,
    pub(crate) policy: Option<SecurityPolicy>,
    pub(crate) secret: Option<(u16, Secret)>,
    pub(crate) is_broken: bool,
}

impl Platform for Flash {
    fn reserve(&mut self, counter: Counter, floor: u32, n: u32) -> Result<Range<u32>, StoreError> {
        if self.is_broken {
            return Err(StoreError::Write);
        }
        self.marks.entry(counter).or_default().reserve(floor, n)
    }

    fn save(&mut self, change: Change<'_>) -> Result<(), StoreError> {
        match change {
            _ if self.is_broken => return Err(StoreError::Write),
            Change::Keys { setup: 0, keys, .. } => self.keys = Some(keys.clone()),
            Change::Policy { setup: 0, policy, .. } => self.policy = Some(policy),
            Change::Secret { client, secret, .. } => self.secret = Some((client, secret.clone())),
            _ => panic!("unexpected {change:?}"),
        }
        Ok(())
    }
}

pub(crate) type Hosted = LogicalDevice<Meter, Flash, 4, 2>;

pub(crate) fn first_keys() -> Keys {
    Keys::new(Key::new([1; 16]), Key::new([2; 16])).with(KeyId::MASTER, MASTER)
}

pub(crate) fn boot(flash: Flash) -> Hosted {
    let columns = [CaptureObject::CLOCK, register::value(ENERGY).into()];
    let register =
        |c| Register::new(Obis::new(1, 0, c, 8, 0, 255), 0, ScalerUnit::new(0, Unit::WATT_HOUR));
    let meter = Meter {
        load: ProfileGeneric::new(LOAD, columns, Ring::new([0; _], 24)).with_period(900),
        energy: [register(1), register(2)],
        clock: lisbon(NEW_YEAR),
    };
    let own = SecuritySetup::new(0, flash.keys.clone().unwrap_or_else(first_keys))
        .with_policy(flash.policy.unwrap_or(SecurityPolicy::NONE))
        .with_key_transfer();
    LogicalDevice::builder(b"ABC0000000000001", meter)
        .clients([
            Client::public(),
            Client::with_password(READER, Secret::new(b"12345678").unwrap()),
            Client::with_gmac(MANAGER, 0).with_rights(rights::manage),
            Client::with_gmac(TWIN, 1),
        ])
        .security(SystemTitle(*b"ABC00001"), [own, SecuritySetup::new(1, first_keys()).version_0()])
        .counter_batch(10)
        .platform(flash)
        .build()
        .unwrap()
}

fn require(access: Access, right: Access) -> Outcome {
    if access.contains(right) { Ok(()) } else { Err(Refusal::READ_WRITE_DENIED) }
}

pub(crate) fn bytes(
    device: &mut dyn Device,
    caller: Caller,
    attribute: impl Into<Attribute>,
) -> Outcome<Vec<u8>> {
    let attribute = attribute.into();
    require(device.attribute_access(&caller, attribute)?, Access::READ)?;
    blocks(50, |reply| device.get(&caller, attribute, None, reply))
}

pub(crate) fn read<T: for<'a> FromData<'a>>(
    device: &mut dyn Device,
    client: u16,
    handle: TypedAttribute<T>,
) -> Outcome<T> {
    let bytes = bytes(device, Caller::new(client), handle)?;
    Ok(handle.decode(Data::parse(&bytes).unwrap()).unwrap())
}

pub(crate) fn write(
    device: &mut dyn Device,
    client: u16,
    attribute: impl Into<Attribute>,
    value: impl ToData,
) -> Outcome {
    let (caller, attribute, value) =
        (Caller::new(client), attribute.into(), value.to_axdr().unwrap());
    require(device.attribute_access(&caller, attribute)?, Access::WRITE)?;
    device.set(&caller, attribute, None, Data::parse(&value).unwrap().strict())
}

pub(crate) fn invoke(
    device: &mut dyn Device,
    client: u16,
    method: impl Into<Method>,
    parameters: impl ToData,
) -> Outcome {
    let (caller, method, value) =
        (Caller::new(client), method.into(), parameters.to_axdr().unwrap());
    require(device.method_access(&caller, method)?, Access::EXECUTE)?;
    let value = Some(Data::parse(&value).unwrap().strict());
    blocks(50, |reply| device.action(&caller, method, value, reply).map_err(|e| Refusal(e.0)))
        .map(drop)
}
