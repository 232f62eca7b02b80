//! Rights, and what a logical device tells the server about a client.

use dlms_core::apdu::{Attribute, Mechanism, SystemTitle};
use dlms_core::{ScalerUnit, Unit};
use dlms_cosem_objects::register::Register;
use dlms_cosem_objects::security_setup::{SecurityPolicy, SecuritySetup};
use dlms_cosem_objects::{
    Access, Caller, Client, Device, Keyring, LogicalDevice, Member, Policy, Volatile,
};
use dlms_security::Protection;

use crate::device::{ENERGY, first_keys};

const NAME: &[u8] = b"ABC0000000000001";
const TITLE: SystemTitle = SystemTitle(*b"ABC00001");

fn energy() -> (Register<u32>,) {
    (Register::new(ENERGY, 0, ScalerUnit::new(0, Unit::WATT_HOUR)),)
}

#[test]
fn rights_are_sets() {
    assert_eq!(Access::READ | Access::READ_WRITE, Access::READ_WRITE);
    assert!(Access::READ_WRITE.intersects(Access::WRITE));
    assert!(!Access::READ.intersects(Access::WRITE));
}

#[test]
fn any_right_to_an_object_shows_its_name() {
    let value: fn(Member) -> Access = |member| match member {
        Member::Attribute(it) if it.index == 2 => Access::READ,
        _ => Access::NONE,
    };
    for (rights, expected) in [(value, Access::READ), (|_| Access::NONE, Access::NONE)] {
        let clients = [Client::public().with_rights(rights)];
        let device = LogicalDevice::builder(NAME, energy()).clients(clients).build().unwrap();
        let access = device.attribute_access(&Caller::new(16), Attribute::new(3, ENERGY, 1));
        assert_eq!(access, Ok(expected));
    }
}

#[test]
fn a_client_needs_the_protection_of_its_own_policy_and_of_its_setup() {
    for (own, needed) in [
        (Protection::Authenticated, Protection::Authenticated),
        (Protection::EncryptedUnauthenticated, Protection::AuthenticatedEncrypted),
    ] {
        let client = Client::new(1, Policy::new(Mechanism::NONE).with_protection(own));
        let authenticated = SecuritySetup::new(0, first_keys()).with_policy(SecurityPolicy(0x04));
        let device = LogicalDevice::builder(NAME, energy())
            .clients([client.with_security_setup(0)])
            .security(TITLE, [authenticated])
            .platform(Volatile::new(|_: &mut [u8]| false))
            .build()
            .unwrap();
        assert_eq!(device.policy(1).unwrap().protection, Some(needed));
        assert_eq!(device.system_title(), Some(TITLE));
    }
}

#[test]
fn challenges_come_from_the_platform_or_not_at_all() {
    for works in [true, false] {
        let source = Volatile::new(|bytes: &mut [u8]| {
            bytes.fill(7);
            works
        });
        let mut device = LogicalDevice::builder(NAME, energy()).platform(source).build().unwrap();
        let mut challenge = [0; 8];
        assert_eq!((device.random(&mut challenge), challenge), (works, [7; 8]));
    }
}
