//! The classes that hold the parameters of ports and of PRIME.

use std::net::Ipv4Addr;

use dlms_core::apdu::DataAccessResult as Refusal;
use dlms_core::axdr::Enum;
use dlms_core::{Data, Obis};
use dlms_cosem_objects::iec_hdlc_setup::{BaudRate, HdlcSetup};
use dlms_cosem_objects::iec_local_port_setup::LocalPortSetup;
use dlms_cosem_objects::ipv4_setup::{Address, Ipv4Setup};
use dlms_cosem_objects::mac_address_setup::MacAddressSetup;
use dlms_cosem_objects::prime::application_identification::ApplicationIdentification;
use dlms_cosem_objects::prime::llc_sscs_setup::LlcSscsSetup;
use dlms_cosem_objects::prime::mac_counters::MacCounters;
use dlms_cosem_objects::prime::mac_functional_parameters::MacFunctionalParameters;
use dlms_cosem_objects::prime::mac_network_administration::{
    AvailableSwitch, DirectConnection, MacNetworkAdministration, MulticastEntry, PhyLink,
};
use dlms_cosem_objects::prime::mac_setup::MacSetup;
use dlms_cosem_objects::prime::phy_counters::PhyCounters;
use dlms_cosem_objects::tcp_udp_setup::TcpUdpSetup;
use dlms_cosem_objects::{Alone, Object, Zero};
use hex_literal::hex;

use crate::requests::{call, get, set};
use crate::scene::{agrees, holds};

const NAME: Obis = Obis::new(0, 0, 25, 0, 0, 255);
const EUI: [u8; 6] = hex!("020000000001");

#[test]
fn each_attribute_has_the_type_that_gurux_gives_it_and_takes_back_its_default() {
    let objects: [(&mut dyn Object, u16, &[u8]); 11] = [
        (&mut HdlcSetup::new(NAME), 23, &hex!("16 11 11 12 12 12 12 12")),
        (&mut TcpUdpSetup::new(NAME), 41, &hex!("12 09 12 11 12")),
        (&mut Ipv4Setup::<1>::new(NAME), 42, &hex!("09 06 01 01 06 06 03 06 06")),
        (&mut MacAddressSetup::new(NAME), 43, &hex!("09")),
        (&mut LlcSscsSetup::new(NAME), 80, &hex!("12 12")),
        (&mut PhyCounters::new(NAME), 81, &[0x12; 4]),
        (&mut MacSetup::new(NAME), 82, &[0x11; 7]),
        (
            &mut MacFunctionalParameters::new(NAME),
            83,
            &hex!("10 11 11 09 16 10 11 11 11 11 11 11 12"),
        ),
        (&mut MacCounters::new(NAME), 84, &[0x06; 6]),
        (&mut MacNetworkAdministration::<1>::new(NAME), 85, &[0x01; 5]),
        (&mut ApplicationIdentification::new(NAME), 86, &hex!("09 12 12")),
    ];
    for (object, class_id, tags) in objects {
        let class = object.class();
        assert_eq!((class.id(), usize::from(class.attributes())), (class_id, tags.len() + 1));
        for (index, &tag) in (2..).zip(tags) {
            let value = get(object, index).unwrap();
            assert_eq!(value[0], tag, "class {class_id}, attribute {index}");
            let written = set(object, index, Data::parse(&value).unwrap(), &mut Alone::default());
            let is_setup = class_id < 80 || class_id == 82;
            assert_eq!(written, if is_setup { Ok(()) } else { Err(Refusal::READ_WRITE_DENIED) });
        }
        assert_eq!(get(object, tags.len() as i8 + 2), Err(Refusal::OBJECT_UNDEFINED));
    }
}

#[test]
fn values_out_of_range_are_refused() {
    let alone = &mut Alone::default();
    let hdlc = &mut HdlcSetup::new(NAME);
    for (attribute, lowest, highest) in
        [(5, 32, 2030u16), (6, 32, 2030), (7, 20, 6000), (9, 16, 0x3FFD)]
    {
        let tried = [lowest - 1, lowest, highest, highest + 1]
            .map(|n| set(hdlc, attribute, n, alone).is_ok());
        assert_eq!(tried, [false, true, true, false]);
    }
    assert_eq!(hdlc.device_address, 0x3FFD);
    assert_eq!(set(hdlc, 3, 8u8, alone), Err(Refusal::OTHER_REASON));
    assert_eq!(set(hdlc, 3, 1u16, alone), Err(Refusal::TYPE_UNMATCHED));
    assert_eq!(set(hdlc, 2, Enum(10), alone), Err(Refusal::OTHER_REASON));
    assert_eq!(set(&mut TcpUdpSetup::new(NAME), 4, 39u16, alone), Err(Refusal::OTHER_REASON));
    assert_eq!(set(&mut MacSetup::new(NAME), 2, 33u8, alone), Err(Refusal::OTHER_REASON));
    assert_eq!(
        set(&mut MacAddressSetup::new(NAME), 2, b"short", alone),
        Err(Refusal::TYPE_UNMATCHED)
    );

    assert_eq!(
        [0, 5, 7, 8, 9, 10].map(|code| BaudRate(code).bits_per_second().unwrap_or(0)),
        [300, 9600, 38_400, 57_600, 115_200, 0]
    );
    assert_eq!([9600, 76_800].map(BaudRate::from_bits_per_second), [Some(BaudRate::B9600), None]);
}

#[test]
fn a_local_ports_passwords_are_written_and_never_shown() {
    let port = &mut LocalPortSetup::new(NAME);
    for (attribute, bytes) in (2..).zip([hex!("1601"), hex!("1600"), hex!("1605"), hex!("1601")]) {
        holds(port, attribute, &bytes);
    }
    holds(port, 6, &hex!("09023132"));
    for attribute in 7..=9 {
        set(port, attribute, [200u8; 8], &mut Alone::default()).unwrap();
        assert_eq!(get(port, attribute), Err(Refusal::READ_WRITE_DENIED));
    }
    assert_eq!(port.pass_p2.as_bytes(), [200; 8]);
    assert!(!format!("{port:?}").contains("200"));
}

#[test]
fn an_ipv4_setup_joins_and_leaves_groups() {
    let alone = &mut Alone::default();
    let ip = &mut Ipv4Setup::<1>::new(NAME);
    let address = |text: &str| Address(text.parse::<Ipv4Addr>().unwrap());
    agrees(address("192.0.2.7"), &hex!("06C0000207"));
    holds(ip, 5, &hex!("0101 0203 1107 1103 090104"));
    holds(ip, 6, &hex!("06FFFFFF00"));
    assert_eq!(set(ip, 6, address("255.0.255.0"), alone), Err(Refusal::OTHER_REASON));

    let group = address("233.252.0.1");
    assert_eq!(call(ip, 1, address("192.0.2.7"), alone), Err(Refusal::OTHER_REASON));
    assert_eq!(set(ip, 4, [address("192.0.2.7")], alone), Err(Refusal::OTHER_REASON));
    call(ip, 1, group, alone).unwrap();
    call(ip, 1, group, alone).unwrap();
    assert_eq!(call(ip, 1, address("233.252.0.2"), alone), Err(Refusal::OTHER_REASON));
    assert_eq!(call(ip, 3, Zero, alone).unwrap(), hex!("1101"));
    call(ip, 2, group, alone).unwrap();
    assert_eq!(call(ip, 2, group, alone), Err(Refusal::OBJECT_UNAVAILABLE));
}

#[test]
fn prime_tables_are_encoded_as_gurux_does() {
    agrees(MulticastEntry { lcid: 1, members: 2 }, &hex!("0202 0F01 100002"));
    let direct = DirectConnection {
        source_sid: 1,
        source_lnid: 2,
        source_lcid: 3,
        destination_sid: 4,
        destination_lnid: 5,
        destination_lcid: 6,
        did: EUI,
    };
    agrees(direct, &hex!("0207 100001 100002 100003 100004 100005 100006 0906020000000001"));
    let switch = AvailableSwitch { sna: EUI, lsid: 1, level: 2, rx_level: 3, rx_snr: 4 };
    agrees(switch, &hex!("0205 0906020000000001 100001 0F02 0F03 0F04"));
    let link = PhyLink {
        eui: EUI,
        tx_power: 1,
        tx_coding: 2,
        rx_coding: 3,
        rx_level: 4,
        snr: 5,
        tx_power_changes: 6,
        tx_coding_changes: 7,
        rx_coding_changes: 8,
    };
    agrees(link, &hex!("0209 0906020000000001 0F01 0F02 0F03 0F04 0F05 0F06 0F07 0F08"));
}

#[test]
fn prime_resets_restore_the_defaults() {
    let alone = &mut Alone::default();
    let addresses = &mut LlcSscsSetup::new(NAME);
    (addresses.service_node_address, addresses.base_node_address) = (17, 1);
    assert_eq!(call(addresses, 1, 1i8, alone), Err(Refusal::OTHER_REASON));
    assert_eq!(call(addresses, 2, Zero, alone), Err(Refusal::OBJECT_UNDEFINED));
    assert_eq!(get(addresses, 2).unwrap(), hex!("120011"));
    call(addresses, 1, Zero, alone).unwrap();
    assert_eq!([2, 3].map(|n| get(addresses, n).unwrap()), [hex!("120FFE"), hex!("120000")]);

    let tables = &mut MacNetworkAdministration::<1>::new(NAME);
    tables.mac_list_switch_table.push(3).unwrap();
    assert_eq!(get(tables, 3).unwrap(), hex!("0101 100003"));
    call(tables, 1, Zero, alone).unwrap();
    assert_eq!(get(tables, 3).unwrap(), hex!("0100"));
}
