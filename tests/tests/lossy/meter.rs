//! A meter that remembers each call of its method.

use dlms_core::apdu::{Attribute, DataAccessResult, Method};
use dlms_core::{Data, Obis};
use dlms_cosem_objects::data::Variable;
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{
    Class, Client, Environment, LogicalDevice, Object, Reply, Volatile, rights,
};
use dlms_security::{Key, SystemTitle};
use dlms_tokio::Settings;

pub(crate) const VARIABLES: usize = 4;
pub(crate) const REVERSE: Method = Method::new(9, Obis::new(0, 0, 10, 0, 200, 255), 1);

pub(crate) type Meter = LogicalDevice<([Variable<Vec<u8>>; VARIABLES], Ledger), Volatile, 2, 1>;

/// Its method returns its parameter backwards.
pub(crate) struct Ledger(pub(crate) Vec<Vec<u8>>);

impl Object for Ledger {
    fn class(&self) -> Class {
        Class::new(REVERSE.class_id, 0, 1, 1)
    }

    fn logical_name(&self) -> Obis {
        REVERSE.obis
    }

    fn get(&mut self, _: i8, _: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        Err(DataAccessResult::OBJECT_UNDEFINED)
    }

    fn action(
        &mut self,
        _: i8,
        parameters: Data<'_>,
        reply: &mut Reply<'_, '_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        let mut bytes: Vec<u8> = parameters.decode()?;
        self.0.push(bytes.clone());
        bytes.reverse();
        reply.value(bytes)
    }
}

pub(crate) fn variable(place: usize) -> Attribute {
    Attribute::new(1, Obis::new(0, 0, 96, 13, place as u8, 255), 2)
}

pub(crate) fn secure_client() -> Settings {
    Settings::new(1).with_keys(Key::new([1; 16]), Key::new([2; 16]))
}

pub(crate) fn meter() -> Meter {
    let variables = std::array::from_fn(|place| {
        Variable::new(variable(place).obis, crate::Random(place as u64).bytes(1 + 130 * place))
    });
    let keys = Keys::new(Key::new([1; 16]), Key::new([2; 16]));
    let challenge: fn(&mut [u8]) -> bool = |bytes| {
        bytes.fill(0x5A);
        true
    };
    LogicalDevice::builder(b"MTR1", (variables, Ledger(Vec::new())))
        .clients([Client::public(), Client::with_gmac(1, 0)].map(|c| c.with_rights(rights::manage)))
        .security(SystemTitle(*b"MTR00001"), [SecuritySetup::new(0, keys)])
        .platform(Volatile::new(challenge))
        .build()
        .unwrap()
}
