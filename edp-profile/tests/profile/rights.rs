use dlms_cosem_objects::Access;
use edp_profile::Client::*;
use edp_profile::{Client, Model, Object, Override, Port, Profile};

use crate::{object, secured};

/// The rights as Annex C prints them: Management / Reading / Firmware / Public on base firmware,
/// then Secure General / Secure Broadcast / Public. A negative index is a method.
fn printed(name: &str, index: i8) -> String {
    let cells = |profile: Profile, clients: &[Client]| {
        let cell = |&client| match index {
            0.. => ["-", "R", "W", "RW"]
                [usize::from(profile.attribute_access(client, object(name), index).bits())],
            _ => {
                ["-", "X"][usize::from(profile.method_access(client, object(name), -index).bits())]
            }
        };
        clients.iter().map(cell).collect::<Vec<_>>().join("/")
    };
    let base = cells(Profile::base(Model::BteLd), &[Management, Reading, Firmware, Public]);
    format!("{base} {}", cells(secured(Model::BteLd), &[SecureGeneral, SecureBroadcast, Public]))
}

#[test]
fn rows_of_annex_c() {
    for (name, index, expected) in [
        ("0.0.13.0.1", 2, "R/R/-/- R/-/-"),
        ("0.0.13.0.2", 10, "RW/R/-/- RW/-/-"),
        ("0.1.94.35.1", 2, "R/R/-/- R/-/-"),
        ("0.1.94.35.11", 2, "RW/R/-/- RW/-/-"),
        ("0.0.99.98.2", 3, "R/R/-/- R/-/-"),
        ("0.0.99.98.2", -1, "X/-/-/- X/-/-"),
        ("0.1.94.35.60", 1, "R/R/-/- R/R/-"),
        ("0.1.94.35.60", 2, "RW/R/-/- RW/RW/-"),
        ("0.1.94.35.61", 3, "R/R/-/- R/R/-"),
        ("1.0.1.8.0", 2, "R/R/-/- R/-/-"),
        ("1.0.1.4.0", 8, "R/R/-/- R/-/-"),
        ("1.0.1.4.0", 9, "RW/R/-/- RW/-/-"),
        ("1.0.1.6.0", -1, "X/-/-/- X/-/-"),
        ("1.0.99.1.0", 4, "RW/R/-/- RW/-/-"),
        ("1.1.99.1.0", 4, "R/R/-/- R/-/-"),
        ("0.0.10.1.111", -1, "X/-/-/- -/-/-"),
        ("0.0.10.2.111", 2, "RW/R/-/- RW/-/-"),
        ("1.129.0.8.0", 2, "R/R/-/- R/-/-"),
    ] {
        assert_eq!(printed(name, index), expected, "{name} {index}");
    }
}

#[test]
fn fw_02_names_who_may_update_firmware() {
    assert_eq!(printed("0.0.44.0.0", -2), "-/-/X/- X/X/-");
    assert_eq!(printed("0.0.15.0.2", 4), "R/R/RW/- RW/RW/-");
}

#[test]
fn nobody_reads_a_secret_or_changes_an_energy() {
    for profile in Profile::all() {
        for (client, object) in
            profile.clients().flat_map(|c| profile.objects().map(move |o| (c, o)))
        {
            if object.class_id() == 15 {
                assert!(!profile.attribute_access(client, object, 7).contains(Access::READ));
            }
            if matches!(object, Object::Energy(..) | Object::PhaseEnergy(..)) {
                assert!(!profile.attribute_access(client, object, 2).contains(Access::WRITE));
                assert_eq!(profile.method_access(client, object, 1), Access::NONE);
            }
        }
    }
    assert_eq!(printed("0.0.40.0.3", 7), "W/-/-/- W/-/-");
}

#[test]
fn public_and_reading_change_nothing_and_nobody_has_what_does_not_exist() {
    for profile in [secured(Model::BteLd), Profile::base(Model::Ip3p), Profile::base(Model::Upac)] {
        for (client, &object) in
            Client::ALL.iter().flat_map(|&c| Object::all().iter().map(move |o| (c, o)))
        {
            for index in [i8::MIN, -1, 0, 1, 2, 3, 4, 7, 9, 11, 15, 16, i8::MAX] {
                let attribute = profile.attribute_access(client, object, index);
                let method = profile.method_access(client, object, index);
                let has = |count: u8| {
                    profile.has(object)
                        && profile.has_client(client)
                        && (1..=count as i8).contains(&index)
                };
                assert!(has(object.attribute_count()) || attribute == Access::NONE, "{object}");
                assert!(has(object.method_count()) || method == Access::NONE, "{object}");
                if matches!(client, Public | Reading) {
                    assert!(!attribute.contains(Access::WRITE) && method == Access::NONE);
                }
            }
        }
    }
}

#[test]
fn object_lists() {
    let profile = secured(Model::Btn1p);
    for client in [Management, SecureGeneral] {
        assert!(profile.object_list(client).eq(profile.objects()));
    }
    let public: Vec<_> = profile.object_list(Public).collect();
    let names = [
        "0.0.41.0.0",
        "0.0.40.0.0",
        "0.0.43.1.5",
        "0.0.42.0.0",
        "0.0.96.1.0",
        "0.0.96.1.1",
        "0.0.1.0.0",
    ];
    assert_eq!(public, names.map(object));
    assert_eq!(Profile::base(Model::Btn1p).object_list(SecureGeneral).count(), 0);
}

#[test]
fn seg_01_gives_each_client_its_ports() {
    let clients = |profile: Profile| {
        [Port::Optical, Port::Prime, Port::Rs485].map(|port| {
            Client::ALL.iter().copied().filter(|&it| profile.admits(it, port)).collect::<Vec<_>>()
        })
    };
    let four = vec![Public, Reading, Management, Firmware];
    assert_eq!(clients(Profile::base(Model::Btn1p)), [four.clone(), four.clone(), four.clone()]);
    let expected =
        [four, vec![Public, SecureGeneral, SecureBroadcast], vec![Public, SecureGeneral]];
    assert_eq!(clients(secured(Model::Btn1p)), expected);
}

#[test]
fn r033_gives_the_totaliser_three_clients() {
    let upac = Profile::base(Model::Upac);
    assert!(upac.clients().eq([Public, Reading, Management]));
    assert_eq!(upac.attribute_access(Public, object("1.0.1.8.0"), 2), Access::READ);
    assert_eq!(upac.attribute_access(Public, object("1.0.99.1.0"), 2), Access::NONE);
    assert_eq!(upac.attribute_access(Management, object("0.0.15.1.1"), 4), Access::READ_WRITE);
}

#[test]
fn addresses_and_rights_can_be_overridden() {
    let profile = Profile::base(Model::Btn1p).with_client_address(Reading, 32).with_overrides(&[
        Override::Attribute(Public, Object::Frequency, 2, Access::READ),
        Override::Method(Management, Object::DisconnectControl, 1, Access::NONE),
    ]);
    let found = [32, 2, 1, 5].map(|address| profile.client_at(address));
    assert_eq!(found, [Some(Reading), None, Some(Management), None]);
    assert_eq!(profile.attribute_access(Public, Object::Frequency, 2), Access::READ);
    assert_eq!(profile.attribute_access(Public, Object::Frequency, 3), Access::NONE);
    assert!(profile.lists(Public, Object::Frequency));
    let methods = [1, 2].map(|n| profile.method_access(Management, Object::DisconnectControl, n));
    assert_eq!(methods, [Access::NONE, Access::EXECUTE]);
}
