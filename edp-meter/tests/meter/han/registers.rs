//! Function 0x04, the access profile and the status control.

use dlms_core::axdr::BitString;
use edp_meter::Identity;
use edp_profile::han::{Register, Version};
use edp_profile::{
    Column, ManagedPeriod, Measurand, Model, Object, Profile, Restriction, Width, events,
};
use hex_literal::hex;

use super::{MODELS, bare, open};
use crate::bench::{Bench, DAY, HOUR, MINUTE, SERIAL_NUMBER, capture_objects, date_time};
use crate::breaker::START;

fn order_period(bench: &mut Bench, from: &str, to: &str) {
    let period = ManagedPeriod::new(date_time(from), date_time(to), Restriction::Absolute(9000));
    bench.set(Object::DemandManagementPeriod, 2, period);
}

/// Each quadrant on each phase, in several rates, with an outage among them.
fn live(bench: &mut Bench) {
    if bench.profile().has(Object::PowerLimit) {
        bench.set(Object::DisconnectControl, 4, dlms_core::axdr::Enum(0));
        order_period(bench, "2026-01-06 12:00", "2026-03-01 00:00");
    }
    for (watts, vars) in [(3, 1), (-2, 1), (-3, -2), (1, -3)] {
        bench.loads([1100, 1700, 2300].map(|size| (size * watts, size * vars)));
        bench.run(DAY / 4 + 7 * MINUTE).outage(10 * MINUTE).run(HOUR);
    }
    bench.loads([(4100, 300), (-1200, 500), (700, -90)]).run(20 * MINUTE);
}

#[test]
fn every_register_of_every_meter_has_the_value_that_dlms_gives() {
    let btn = MODELS[..2]
        .iter()
        .flat_map(|&model| Version::ALL.iter().map(move |&version| (model, version)));
    let bte = MODELS[2..].iter().map(|&model| (model, Version::V2024));
    for (model, version) in btn.chain(bte) {
        let identity = Identity::new(Profile::base(model), SERIAL_NUMBER).with_han_version(version);
        let mut bench = Bench::with_identity(identity, START);
        bench.allow(1..=255);
        for has_lived in [false, true] {
            if has_lived {
                live(&mut bench);
            }
            let (mut compared, mut not_zero) = (0, 0);
            for register in Register::all().filter(|&it| it != Register::MEASUREMENTS) {
                let Some(Column { object, attribute }) = register.source() else { continue };
                let dlms = bench.try_get(object, attribute, None).ok();
                let dlms = dlms.filter(|_| register.since() <= version).map(|axdr| {
                    let mut bytes = bare(&mut &axdr[..]);
                    bytes.resize(bytes.len().next_multiple_of(2), 0);
                    bytes
                });
                let han = bench.registers(register.address() as u8, 1);
                assert_eq!(han, dlms.ok_or(2), "{model} {version} {register}");
                compared += u32::from(han.is_ok());
                not_zero += u32::from(han.is_ok_and(|it| it.iter().any(|&byte| byte != 0)));
            }
            assert!(compared > 100 && (!has_lived || not_zero > compared / 2), "{model}");
        }
    }
}

#[test]
fn the_quantity_counts_values_and_one_zero_ends_an_odd_total() {
    let mut bench = open(Model::Btn1p);
    assert_eq!(bench.registers(0x04, 1).unwrap(), b"V0001\0");
    assert_eq!(bench.registers(0x04, 2).unwrap(), b"V0001V0001");
    assert_eq!(bench.registers(0x04, 4).unwrap(), b"V0001V0001V0001\x01");
    assert_eq!(bench.registers(0x01, 1).unwrap(), hex!("07EA 01 05 01 0A 00 00 00 0000 00"));
    // As captured from a meter in service.
    let request = hex!("01 04 00 79 00 02 A0 12");
    let answer = bench.load(435, 0).rs485(&request);
    assert_eq!(answer, hex!("01 04 08 00 00 01 B3 00 00 00 00 20 06"));
}

#[test]
fn bte_meters_count_in_kilo_and_tc_has_no_power_control() {
    for (model, energy, demand) in [(Model::Btn3p, 6000, 3000), (Model::BteLd, 6, 3)] {
        let mut bench = open(model);
        bench.loads([(1000, 0); 3]).run(2 * HOUR);
        // Totals, and then those of the contract.
        for (address, value) in [(0x16, energy), (0x22, demand), (0x2C, energy), (0x5C, demand)] {
            assert_eq!(bench.registers(address, 1).unwrap(), u32::to_be_bytes(value), "{address}");
        }
    }
    let mut bench = open(Model::BteTc);
    for address in (0x0C..=0x15).chain([0x85, 0x86, 0xB3, 0xD2]) {
        assert_eq!(bench.registers(address, 1), Err(2), "{address:#X}");
    }
}

#[test]
fn every_register_is_closed_until_the_profile_allows_it() {
    let mut bench = Bench::new(Model::Btn1p, START);
    // As captured from a meter in service.
    assert_eq!(bench.rs485(&hex!("01 04 00 01 00 01 60 0A")), hex!("01 84 81 83 60"));
    assert!((1..=255).all(|address| bench.registers(address, 1) == Err(0x81)));
    assert_eq!(bench.registers(0, 1), Err(2));
    assert_eq!(bench.modbus(&[0x44, 0, 1]), Err(0x81));
    assert_eq!(bench.modbus(&[6, 0, 7, 0, 2]), Err(0x81));

    bench.allow([0x16, 0x17, 0x6E, 0xD2, 0xD3]).cut(1);
    assert_eq!(bench.times_of(events::HAN_ACCESS_CHANGED).len(), 1);
    assert_eq!(bench.registers(0x16, 2), Ok(vec![0; 8]));
    assert_eq!(bench.registers(0x16, 3), Err(0x81));
    assert_eq!([0x6E, 0xD2, 0xD3].map(|it| bench.registers(it, 1)), [Err(2), Err(2), Err(2)]);
    assert!(
        bench.try_set(Object::HanAccessProfile, 2, BitString::new(&[0xFF], 8).unwrap()).is_err()
    );
    assert_eq!(bench.allow([]).registers(0x16, 1), Err(0x81));
}

#[test]
fn bad_requests_get_their_exceptions() {
    let mut bench = open(Model::Btn3p);
    assert_eq!(bench.modbus(&[3, 0, 1, 0, 1]), Err(1));
    assert_eq!(bench.modbus(&[0x10, 0, 7, 0, 1, 2, 0, 9]), Err(1));
    assert_eq!([0, 126].map(|count| bench.registers(1, count)), [Err(3), Err(3)]);
    // 248 bytes, and then 252.
    assert_eq!(bench.registers(0x26, 52).unwrap().len(), 248);
    assert_eq!(bench.registers(0x26, 53), Err(3));
    assert_eq!(bench.modbus(&[4, 1, 0, 0, 1]), Err(2));
    assert_eq!(bench.modbus(&[6, 0, 8, 0, 1]), Err(2));
    assert_eq!([0, 248].map(|it| bench.modbus(&[6, 0, 7, 0, it])), [Err(3), Err(3)]);
}

#[test]
fn the_status_control_tells_the_type_the_period_and_the_counters() {
    assert_eq!(open(Model::Btn1p).registers(9, 1).unwrap(), [0b0001_0000, 0]);
    let mut bench = open(Model::BteLd);
    assert_eq!(bench.registers(9, 1).unwrap(), [0b1010_0000, 0]);
    order_period(&mut bench, "2026-01-05 10:30", "2026-01-05 11:30");
    assert_eq!(bench.run(HOUR).registers(9, 1).unwrap(), [0b1010_1000, 4]);
    assert_eq!(
        bench.run(63 * HOUR + 15 * MINUTE).cut(1).registers(9, 1).unwrap(),
        [0b1010_0000, 1]
    );

    let channel = Object::Increment(Measurand::ActiveImport, Width::Long);
    let columns = [Object::Clock, Object::LoadProfileStatus, channel].map(Column::value);
    for resets in [1, 2, 3, 0] {
        bench.set(Object::LoadProfile, 3, capture_objects(&columns));
        assert_eq!(bench.registers(9, 1).unwrap()[0], 0b1010_0000 | resets);
    }
}
