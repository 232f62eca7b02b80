//! The meter that the peers' clients talk to. `peers/sample_meter.py` says what they expect of it.

use dlms_core::apdu::{DataAccessResult, Mechanism};
use dlms_core::{Data, Instant, Obis, ScalerUnit, Unit};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::data::Variable;
use dlms_cosem_objects::disconnect_control::{self, ControlMode, DisconnectControl};
use dlms_cosem_objects::profile_generic::{self, CaptureObject, Encoding, ProfileGeneric, Ring};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{
    BoxedObjects, Class, Client, Environment, LogicalDevice, Object, Policy, Reply, rights,
};
use dlms_security::{Secret, SystemTitle};
use dlms_tokio::MemoryCounters;
use dlms_tokio::server::SystemPlatform;

pub(crate) const KEY: &str = "000102030405060708090A0B0C0D0E0F";
pub(crate) const AUTHENTICATION_KEY: &str = "D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF";
pub(crate) const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
pub(crate) const MESSAGE: Obis = Obis::new(0, 0, 96, 13, 0, 255);
pub(crate) const ECHO: Obis = Obis::new(0, 0, 10, 0, 200, 255);
pub(crate) const PROFILES: [Obis; 2] =
    [Obis::new(1, 0, 99, 1, 0, 255), Obis::new(1, 0, 99, 2, 0, 255)];
const TITLE: SystemTitle = SystemTitle(*b"MTR00001");

pub(crate) type Meter = LogicalDevice<BoxedObjects, SystemPlatform, 4, 1>;

/// Its method returns its parameter.
pub(crate) struct Echo {
    pub(crate) calls: usize,
}

impl Object for Echo {
    fn class(&self) -> Class {
        Class::new(9, 0, 1, 1)
    }

    fn logical_name(&self) -> Obis {
        ECHO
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
        self.calls += 1;
        reply.value(parameters)
    }
}

pub(crate) fn password() -> Secret {
    Secret::new(b"12345678").unwrap()
}

pub(crate) fn meter() -> Meter {
    let profile = |obis, encoding| {
        let columns = [CaptureObject::CLOCK, CaptureObject::new(register::value(ENERGY).into())];
        ProfileGeneric::<_>::new(obis, columns, Ring::with_capacity(100, 32))
            .with_encoding(encoding)
    };
    let objects = BoxedObjects::new()
        .with(Clock::utc())
        .with(Register::new(ENERGY, 0u32, ScalerUnit::new(-1, Unit::WATT_HOUR)))
        .with(Variable::new(MESSAGE, Vec::<u8>::new()))
        .with(DisconnectControl::new(disconnect_control::LOGICAL_NAME, ControlMode::MODE_4))
        .with(profile(PROFILES[0], Encoding::PLAIN))
        .with(profile(PROFILES[1], Encoding::COMPACT))
        .with(Echo { calls: 0 });
    let clients = [
        Client::public(),
        Client::with_password(32, password()),
        Client::new(3, Policy::new(Mechanism::HIGH_SHA256)).with_secret(password()),
        Client::with_gmac(1, 0),
    ];
    let keys = Keys::new(KEY.parse().unwrap(), AUTHENTICATION_KEY.parse().unwrap());
    let mut meter = LogicalDevice::builder(b"MTR0000000000001", objects)
        .clients(clients.map(|client| client.with_rights(rights::manage)))
        .security(TITLE, [SecuritySetup::new(0, keys)])
        .platform(SystemPlatform::new(TITLE, MemoryCounters::new()))
        .build()
        .unwrap();
    for row in 1..=100u32 {
        let objects = meter.objects_mut();
        // Quarter-hours from the start of 2026.
        let millis = (1_767_225_600 + 900 * i64::from(row)) * 1000;
        let clock = objects.get_mut::<Clock>(dlms_cosem_objects::clock::LOGICAL_NAME).unwrap();
        clock.set_unix_millis(Instant::ZERO, millis).unwrap();
        objects.get_mut::<Register<u32>>(ENERGY).unwrap().set_value(1000 * row);
        for obis in PROFILES {
            let (capture, zero) =
                (profile_generic::capture(obis), Data::parse(&[0x0F, 0]).unwrap());
            meter.with_environment(|around| around.action(capture.into(), zero)).unwrap();
        }
    }
    meter
}
