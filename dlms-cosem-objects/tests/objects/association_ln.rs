//! Associations, rights and the building of a device.

use dlms_core::apdu::{
    Attribute, Conformance, Context, DataAccessResult as Refusal, Mechanism, Method, Selection,
    SystemTitle,
};
use dlms_core::{Data, Obis, ScalerUnit};
use dlms_cosem_objects::association_ln::{
    self as association, CURRENT, ContextName, MechanismName, ObjectListElement,
};
use dlms_cosem_objects::clock::{self, Clock};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{Keys, SecurityPolicy, SecuritySetup};
use dlms_cosem_objects::{
    Access, BuildError, Caller, Client, Device, Keyring, LogicalDevice, Member, Policy, Volatile,
    Zero, rights,
};
use dlms_security::Secret;
use hex_literal::hex;

use crate::device::{
    ENERGY, Flash, MANAGER, PUBLIC, READER, TWIN, boot, bytes, first_keys, invoke, read, write,
};
use crate::requests::blocks;

const DENIED: Refusal = Refusal::READ_WRITE_DENIED;
const READERS: Obis = Obis::new(0, 0, 40, 0, 2, 255);

#[test]
fn the_public_client_sees_only_what_it_needs() {
    let device = &mut boot(Flash::default());
    let list = read(device, PUBLIC, association::object_list(CURRENT)).unwrap();
    let names = Vec::from_iter(list.iter().map(|object| object.logical_name.to_string()));
    assert_eq!(names, ["0.0.40.0.0.255", "0.0.42.0.0.255", "0.0.43.1.0.255", "0.0.43.1.1.255"]);
    assert_eq!(read(device, PUBLIC, register::value(ENERGY)), Err(DENIED));
    assert_eq!(read(device, 99, association::object_list(CURRENT)), Err(DENIED));
    assert_eq!(
        read(device, MANAGER, association::object_list(Obis::new(0, 0, 40, 0, 1, 255))),
        Ok(list)
    );
}

#[test]
fn the_list_tells_the_truth_about_every_member() {
    let device = &mut boot(Flash::default());
    for client in [PUBLIC, READER, MANAGER, TWIN] {
        let caller = Caller::new(client);
        let list = read(device, client, association::object_list(CURRENT)).unwrap();
        assert_eq!(ObjectListElement::list_version(&list), Some(3));
        assert_eq!(list.len(), if client == PUBLIC { 4 } else { 14 });
        for object in &list {
            let (class_id, obis) = (object.class_id, object.logical_name);
            for item in &object.access_rights.attribute_access {
                let attribute = Attribute::new(class_id, obis, item.attribute_id);
                let access = object.attribute_access(attribute.index, 3);
                assert_eq!(device.attribute_access(&caller, attribute), Ok(access));
                assert!(client == MANAGER || !access.contains(Access::WRITE), "{attribute}");
                let is_buffer = (class_id, attribute.index) == (7, 2);
                assert_eq!(item.access_selectors, is_buffer.then(|| vec![1, 2]));
                if access.contains(Access::READ) {
                    let value = bytes(device, caller, attribute).unwrap();
                    let value = Data::parse(&value).unwrap();
                    if access.contains(Access::WRITE) {
                        assert_eq!(write(device, client, attribute, value), Ok(()), "{attribute}");
                    }
                }
            }
            for item in &object.access_rights.method_access {
                let method = Method::new(class_id, obis, item.method_id);
                let access = object.method_access(method.index, 3);
                assert_eq!(device.method_access(&caller, method), Ok(access));
                let is_hls_reply = client == TWIN && (obis, method.index) == (CURRENT, 1);
                assert!(client == MANAGER || (access != Access::NONE) == is_hls_reply, "{method}");
            }
        }
    }
}

#[test]
fn each_version_has_its_own_access_modes() {
    fn guarded(member: Member) -> Access {
        match member {
            Member::Attribute(Attribute { index: 1, .. }) => Access::NONE,
            _ if member.obis() == ENERGY => rights::manage(member) | Access::AUTHENTICATED_REQUEST,
            _ => Access::NONE,
        }
    }
    let authenticated = |access| access | Access::AUTHENTICATED_REQUEST;
    for (version, [value, unit], reset) in [
        (0, [3, 1], hex!("0301")),
        (1, [6, 4], hex!("1602")),
        (2, [6, 4], hex!("1602")),
        (3, [7, 5], hex!("1605")),
    ] {
        let builder = LogicalDevice::builder(b"ABC", Register::new(ENERGY, 0u8, ScalerUnit::NONE));
        let builder = builder.clients([Client::public().with_rights(guarded)]);
        let device = &mut builder.association_version(version).build().unwrap();
        let sent = bytes(device, Caller::new(PUBLIC), association::object_list(CURRENT)).unwrap();
        let element = [
            &hex!("0204 120003 1100 09060100010800FF 0202 0103 0203 0F01 1601 00 0203 0F02 16")[..],
            &[value],
            &hex!("00 0203 0F03 16"),
            &[unit],
            &hex!("00 0101 0202 0F01"),
            &reset,
        ];
        assert!(sent.ends_with(&element.concat()), "version {version}");

        let list = read(device, PUBLIC, association::object_list(CURRENT)).unwrap();
        assert_eq!(ObjectListElement::list_version(&list), Some(version));
        let found = [list[2].attribute_access(2, version), list[2].method_access(1, version)];
        let plain = [Access::READ_WRITE, Access::EXECUTE];
        assert_eq!(found, if version == 0 { plain } else { plain.map(authenticated) });
    }
}

#[test]
fn the_current_association_is_the_callers() {
    let device = &mut boot(Flash::default());
    let mut caller = Caller::new(PUBLIC);
    caller.conformance = Conformance::from_bits(0x00_101D);
    (caller.max_receive_pdu_size, caller.max_send_pdu_size) = (256, 512);
    let mut get = |index| bytes(device, caller, Attribute::new(15, CURRENT, index)).unwrap();
    // Attributes 3, 4 and 6 as gurux-dlms encodes them.
    assert_eq!(get(3), hex!("0202 0F10 120001"));
    assert_eq!(get(4), hex!("0207 1102 1110 1202F4 1105 1108 1101 1101"));
    assert_eq!(get(6), hex!("0207 1102 1110 1202F4 1105 1108 1102 1100"));
    let info = get(5);
    assert_eq!(info, hex!("0206 041800101D 120100 120200 1106 0F00 0900"));
    let info = association::xdlms_context_info(CURRENT).decode(Data::parse(&info).unwrap());
    assert_eq!(info.unwrap().conformance, caller.conformance);

    let mechanism = read(device, MANAGER, association::authentication_mechanism_name(READERS));
    assert_eq!(mechanism, Ok(MechanismName(Mechanism::LOW)));
    let setup = read(device, TWIN, association::security_setup_reference(CURRENT));
    assert_eq!(setup, Ok(Obis::new(0, 0, 43, 0, 1, 255)));
    let encoded = Data::parse(&hex!("0907 60857405080103")).unwrap();
    assert_eq!(encoded.decode(), Ok(ContextName(Context::LOGICAL_NAME_CIPHERED)));
    assert!(encoded.decode::<MechanismName>().is_err());
}

#[test]
fn a_password_is_saved_before_it_changes_and_is_never_read() {
    let (device, secret) = (&mut boot(Flash::default()), association::secret(READERS));
    assert_eq!(read(device, MANAGER, secret), Err(DENIED));
    let unchecked =
        blocks(99, |reply| device.get(&Caller::new(MANAGER), secret.into(), None, reply));
    assert_eq!(unchecked, Err(DENIED));
    assert_eq!(write(device, READER, association::secret(CURRENT), b"mine"), Err(DENIED));
    assert_eq!(write(device, MANAGER, association::secret(CURRENT), b"none"), Err(DENIED));
    assert_eq!(invoke(device, MANAGER, association::change_hls_secret(READERS), b"x"), Err(DENIED));
    assert_eq!(write(device, MANAGER, secret, b""), Err(Refusal::OTHER_REASON));
    assert_eq!(write(device, MANAGER, secret, [0u8; 65]), Err(Refusal::OTHER_REASON));
    device.platform_mut().is_broken = true;
    assert_eq!(write(device, MANAGER, secret, b"new"), Err(Refusal::HARDWARE_FAULT));
    assert_eq!(device.secret(READER), Some(&b"12345678"[..]));

    device.platform_mut().is_broken = false;
    write(device, MANAGER, secret, b"new").unwrap();
    assert_eq!(device.secret(READER), Some(&b"new"[..]));
    assert_eq!(device.platform().secret, Some((READER, Secret::new(b"new").unwrap())));
}

#[test]
fn an_hls_secret_is_changed_by_its_method() {
    let client = Client::new(1, Policy::new(Mechanism::HIGH_SHA256));
    let client = client.with_secret(Secret::new(b"old").unwrap()).with_rights(rights::manage);
    let builder = LogicalDevice::builder(b"ABC", Clock::utc()).clients([client]);
    let device = &mut builder.platform(Volatile::new(|_| false)).build().unwrap();
    assert_eq!(write(device, 1, association::secret(CURRENT), b"new"), Err(DENIED));
    invoke(device, 1, association::change_hls_secret(CURRENT), b"new").unwrap();
    assert_eq!(device.secret(1), Some(&b"new"[..]));
}

#[test]
fn what_is_not_there_gets_the_standards_error() {
    let (device, manager) = (&mut boot(Flash::default()), Caller::new(MANAGER));
    let mut get = |class, obis, index| bytes(device, manager, Attribute::new(class, obis, index));
    assert_eq!(get(3, ENERGY, 1).unwrap(), hex!("0906 0100010800FF"));
    assert_eq!(get(1, ENERGY, 2), Err(Refusal::OBJECT_CLASS_INCONSISTENT));
    for missing in [get(3, Obis::new(9, 9, 9, 9, 9, 9), 2), get(3, ENERGY, 4), get(3, ENERGY, -1)] {
        assert_eq!(missing, Err(Refusal::OBJECT_UNDEFINED));
    }
    let second_method = Method::new(3, ENERGY, 2);
    assert_eq!(invoke(device, MANAGER, second_method, Zero), Err(Refusal::OBJECT_UNDEFINED));
    assert_eq!(
        write(device, MANAGER, register::scaler_unit(ENERGY), ScalerUnit::NONE),
        Err(DENIED)
    );
    let selection = Some(Selection { selector: 1, parameters: Data::NULL });
    for attribute in [register::value(ENERGY).attribute(), association::object_list(CURRENT).into()]
    {
        let sent = blocks(99, |reply| device.get(&manager, attribute, selection, reply));
        assert_eq!(sent, Err(Refusal::SCOPE_OF_ACCESS_VIOLATED));
    }
}

#[test]
fn parts_that_do_not_fit_are_named() {
    let start = || LogicalDevice::builder(b"ABC", Clock::utc());
    let title = SystemTitle(*b"ABC00001");
    let secured =
        |setup| start().platform(Volatile::new(|_| false)).security(title, [setup]).build().err();
    let errors = [
        LogicalDevice::builder(&[0; 17], Clock::utc()).build().err(),
        LogicalDevice::builder(b"ABC", (Clock::utc(), Clock::utc())).build().err(),
        LogicalDevice::builder(b"ABC", Clock::utc().with_logical_name(CURRENT)).build().err(),
        start().clients([Client::public(), Client::public()]).build().err(),
        start().clients([Client::new(1, Policy::new(Mechanism::LOW))]).build().err(),
        start().clients([Client::with_gmac(1, 0)]).build().err(),
        secured(SecuritySetup::new(4, Keys::default())),
        secured(SecuritySetup::new(4, first_keys()).with_policy(SecurityPolicy(0x10))),
    ];
    let expected = [
        BuildError::Name,
        BuildError::DuplicateObject(clock::LOGICAL_NAME),
        BuildError::DuplicateObject(CURRENT),
        BuildError::DuplicateClient(16),
        BuildError::NoSecret(1),
        BuildError::NoSetup(1),
        BuildError::NoKeys(4),
        BuildError::Policy(4),
    ];
    assert_eq!(errors, expected.map(Some));
    let no_platform = start().security(title, [SecuritySetup::new(0, first_keys())]).build();
    assert!(matches!(no_platform, Err(BuildError::Counter(_))));
}
