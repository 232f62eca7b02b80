use std::collections::HashSet;

use dlms_core::axdr::Type;
use dlms_core::{Obis, ScalerUnit, Unit};
use edp_profile::Model::*;
use edp_profile::*;

use crate::{object, secured};

#[test]
fn annex_b_has_514_objects() {
    let six = Profile::all().filter(|profile| profile.model() != Upac);
    let all: HashSet<_> =
        six.flat_map(|it| it.objects().map(Object::obis).collect::<Vec<_>>()).collect();
    assert_eq!(all.len(), 514);
}

#[test]
fn an_object_is_found_by_its_index_and_by_its_logical_name() {
    for (index, &object) in Object::all().iter().enumerate() {
        assert_eq!(object.index(), index, "{object:?}");
        assert_eq!(Object::find(object.obis()), Some(object));
    }
    let names: HashSet<_> = Object::all().iter().map(Object::to_string).collect();
    assert_eq!(names.len(), Object::COUNT);
}

#[test]
fn a_name_that_differs_in_any_one_group_is_not_mistaken_for_an_object() {
    for object in Object::all() {
        for (group, flip) in (0..6).flat_map(|group| [1, 2, 0x80].map(|flip| (group, flip))) {
            let mut bytes = object.obis().to_bytes();
            bytes[group] ^= flip;
            let obis = Obis::from_bytes(bytes);
            assert!(Object::find(obis).is_none_or(|found| found.obis() == obis), "{obis}");
        }
    }
}

#[test]
fn families_follow_annex_c() {
    use Measurand::*;
    let second = Tariff::Rate(Contract::Two, Rate::T6);
    for (name, expected) in [
        ("1.0.1.8.0", Object::Energy(ActiveImport, Tariff::Total)),
        ("1.0.2.8.10", Object::Energy(ActiveExport, Tariff::Contract(Contract::One))),
        ("1.0.8.8.16", Object::Energy(ReactiveQ4, second)),
        ("1.0.47.8.0", Object::PhaseEnergy(ReactiveQ3, Phase::L2)),
        ("1.1.66.29.0", Object::PhaseIncrement(ReactiveQ2, Phase::L3)),
        ("1.0.2.6.16", Object::MaximumDemand(Direction::Export, second)),
        ("1.0.4.4.0", Object::ReactiveDemand(Direction::Export)),
        ("1.0.50.7.0", Object::PhaseApparentPower(Direction::Export, Phase::L2)),
        ("0.1.94.35.13", Object::PassiveContractedPower(Rate::T3)),
        ("0.0.96.7.19", Object::LongFailureDuration(Scope::Any)),
        ("1.0.94.35.93", Object::VariationDuration(Variation::Over, Scope::All)),
        ("0.1.94.35.114", Object::EventFilter(Log::Breaker)),
        ("0.129.99.98.2", Object::CurrentChangeLog(Phase::L3)),
    ] {
        assert_eq!(object(name), expected);
    }
}

#[test]
fn every_object_has_its_own_class() {
    assert!(Object::all().iter().all(|object| object.class().id() == object.class_id()));
}

#[test]
fn r026_scales_energy_and_demand_on_bte_but_not_thresholds() {
    for (name, unit, on_btn, on_bte) in [
        ("1.0.1.8.0", Unit::WATT_HOUR, 0, 3),
        ("1.1.5.29.0", Unit::VAR_HOUR, 0, 3),
        ("1.0.1.6.0", Unit::WATT, 0, 3),
        ("1.0.7.4.0", Unit::VAR, 0, 3),
        ("0.1.94.35.1", Unit::VOLT_AMPERE, 0, 0),
        ("1.0.91.35.0", Unit::PERCENT, -2, -2),
    ] {
        for (model, scaler) in [(Btn3p, on_btn), (BteLd, on_bte)] {
            let found = Profile::base(model).scaler_unit(object(name));
            assert_eq!(found, Some(ScalerUnit::new(scaler, unit)), "{name} on {model}");
        }
    }
    assert_eq!(Profile::base(Btn1p).scaler_unit(Object::Clock), None);
}

#[test]
fn only_btn_and_bte_have_secured_firmware() {
    let supported =
        Model::ALL.iter().copied().map(|model| Profile::new(model, Firmware::Secured).is_ok());
    assert_eq!(Vec::from_iter(supported), [true, true, false, false, true, true, false]);
    let setup = object("0.0.43.0.5");
    assert!(secured(BteTc).has(setup) && !Profile::base(BteTc).has(setup));
    assert_eq!(Profile::base(BteTc).find(setup.obis()), None);
}

#[test]
fn models_parse_by_name() {
    assert_eq!("BTE-TC".parse(), Ok(BteTc));
    let error = "bte".parse::<Model>().unwrap_err().to_string();
    assert_eq!(error, "expected one of: btn-1p, btn-3p, ip-1p, ip-3p, bte-ld, bte-tc, upac");
}

#[test]
fn power_limits_follow_c1_1() {
    for (model, max) in [(Btn1p, 13_800), (Btn3p, 55_200), (BteLd, 69_000)] {
        let values = Profile::base(model).setting(object("0.1.94.35.11")).unwrap().values;
        assert!(values.contains(0) && values.contains(max) && !values.contains(max + 1));
    }
    assert!(!Profile::base(BteTc).has(object("0.1.94.35.11")));
}

#[test]
fn defaults_follow_the_requirements() {
    for (model, name, default) in [
        (Btn1p, "0.0.128.30.1", 50),
        (Btn1p, "0.0.128.30.2", 120),
        (Btn3p, "0.0.128.30.2", 130),
        (Btn1p, "1.0.0.9.11", 30),
        (Btn1p, "0.0.96.7.20", 180),
        (Btn1p, "1.0.0.6.4", 230),
        (Btn1p, "1.0.12.43.0", 600),
        (Btn1p, "1.0.94.35.94", 40),
        (Btn1p, "1.0.0.8.0", 900),
        (BteLd, "1.0.91.35.0", 1000),
        (BteLd, "1.129.11.35.0", 2),
        (BteTc, "1.0.0.4.2", 1),
    ] {
        let setting = Profile::base(model).setting(object(name)).unwrap();
        assert_eq!((setting.default, setting.default_is_assumed), (default, false), "{name}");
    }
}

#[test]
fn every_number_that_can_be_set_has_valid_values_that_fit_its_type() {
    for profile in Profile::all() {
        for object in profile.objects() {
            let widest = match profile.value_type(object) {
                Type::Bool => 1,
                Type::I8 => 127,
                Type::U8 | Type::Enum => 255,
                Type::U16 => 65_535,
                Type::U32 => u32::MAX,
                _ => continue,
            };
            let writes = |client| profile.attribute_access(client, object, 2).bits() & 2 != 0;
            let is_cleared = matches!(object, Object::Alarms | Object::Errors);
            match profile.setting(object) {
                Some(Setting { values, default, .. }) => {
                    assert!(values.contains(default), "{object}");
                    assert!(widest == u32::MAX || !values.contains(widest + 1), "{object}");
                }
                None if is_cleared || object == Object::PrimeMacSetup => {}
                None => assert!(!profile.clients().any(writes), "{object}"),
            }
        }
    }
}

#[test]
fn the_totaliser_has_what_its_requirements_name() {
    let upac = Profile::base(Upac);
    let count = |family: fn(&Object) -> bool| upac.objects().filter(family).count();
    assert_eq!(count(|it| matches!(it, Object::Energy(..))), 6, "R021");
    assert_eq!(count(|it| matches!(it, Object::MaximumDemand(..))), 2, "R022");
    assert_eq!(count(|it| matches!(it, Object::Demand(_))), 6, "R017");
    for name in ["0.0.96.1.0", "0.0.1.0.0", "1.0.99.1.0", "0.0.98.1.1", "1.0.0.4.2", "1.0.0.4.3"] {
        assert!(upac.has(object(name)), "R012: {name}");
    }
    assert_eq!(upac.scaler_unit(object("1.0.1.8.0")), Some(ScalerUnit::new(3, Unit::WATT_HOUR)));
    assert_eq!(upac.setting(Object::NettingMethod).unwrap().default, 0, "R019");
    assert!(upac.assumed(Object::Clock).contains(Assumed::LOGICAL_NAME));
}

#[test]
fn overrides_correct_the_catalogue() {
    const SCALE: ScalerUnit = ScalerUnit::new(-1, Unit::VOLT);
    const NAME: Obis = Obis::new(0, 0, 96, 6, 4, 255);
    const COLUMNS: &[Column] = &[Column::value(Object::Quadrant)];
    let profile = Profile::base(Ip1p).with_overrides(&[
        Override::Present(Object::BatteryVoltage, true),
        Override::Present(Object::Frequency, false),
        Override::LogicalName(Object::BatteryVoltage, NAME),
        Override::ValueType(Object::ReferenceVoltage, Type::U32),
        Override::ScalerUnit(Object::ReferenceVoltage, SCALE),
        Override::Default(Object::ReferenceVoltage, 2300),
        Override::Values(Object::ReferenceVoltage, Values::Between(1000, 2500)),
        Override::Selector(Script::ResetData, 7),
        Override::Class(Object::Quadrant, dlms_cosem_objects::register::CLASS),
        Override::Columns(Object::EnergySnapshot, COLUMNS),
    ]);
    assert_eq!(profile.find(NAME), Some(Object::BatteryVoltage));
    assert_eq!(profile.find(Object::BatteryVoltage.obis()), None);
    assert_eq!(profile.find(Object::Frequency.obis()), None);
    assert_eq!(profile.value_type(Object::ReferenceVoltage), Type::U32);
    assert_eq!(profile.scaler_unit(Object::ReferenceVoltage), Some(SCALE));
    assert_eq!(profile.setting(Object::ReferenceVoltage).unwrap().default, 2300);
    assert!(!profile.setting(Object::ReferenceVoltage).unwrap().values.contains(230));
    assert_eq!(Vec::from_iter(profile.default_columns(Object::EnergySnapshot)), COLUMNS);
    assert_eq!(profile.capture_object(COLUMNS[0]).class_id, 3);
    let scripts = [1, 7].map(|selector| profile.script(Object::ResetScripts, selector));
    assert_eq!(scripts, [None, Some(Script::ResetData)]);
}

#[test]
fn modem_scripts_follow_c2_4() {
    let profile = Profile::base(BteLd);
    let scripts = [0, 1, 2, 3, 4].map(|selector| profile.script(object("0.0.10.2.111"), selector));
    let known = [Script::Prime136, Script::Prime14, Script::PrimeDynamic].map(Some);
    assert_eq!(scripts, [None, known[0], known[1], known[2], None]);
    assert_eq!(Profile::base(Ip1p).script(object("0.0.10.2.111"), 1), None);
}

/// Each call also checks the handle's type against the catalogue.
#[test]
fn typed_handles_name_the_right_attributes() {
    use edp_profile::objects::*;
    let (import, l2, one, under) = (Direction::Import, Phase::L2, Contract::One, Variation::Under);
    for (handle, expected) in [
        (ACTIVE_IMPORT_TOTAL.attribute(), "1.0.1.8.0.255:2 (class 3)"),
        (scaler_unit(ACTIVE_IMPORT_TOTAL).unwrap().into(), "1.0.1.8.0.255:3 (class 3)"),
        (demand(Measurand::ReactiveQ1).into(), "1.0.5.4.0.255:3 (class 5)"),
        (scaler_unit(phase_demand(import, l2)).unwrap().into(), "1.0.41.4.0.255:4 (class 5)"),
        (phase_energy(Measurand::ActiveExport, l2).into(), "1.0.42.8.0.255:2 (class 3)"),
        (maximum_demand(import, Tariff::Contract(one)).into(), "1.0.1.6.10.255:2 (class 4)"),
        (maximum_demand_time(import, Tariff::Total).into(), "1.0.1.6.0.255:5 (class 4)"),
        (phase_maximum_demand(import, l2).into(), "1.0.41.6.0.255:2 (class 4)"),
        (voltage(l2).into(), "1.0.52.7.0.255:2 (class 3)"),
        (current(l2).into(), "1.0.51.7.0.255:2 (class 3)"),
        (phase_active_power(import, l2).into(), "1.0.41.7.0.255:2 (class 3)"),
        (phase_apparent_power(import, l2).into(), "1.0.49.7.0.255:2 (class 3)"),
        (phase_power_factor(l2).into(), "1.0.53.7.0.255:2 (class 3)"),
        (calendar_name(one).into(), "0.0.13.0.1.255:2 (class 20)"),
        (active_rate(one).into(), "0.0.96.14.1.255:2 (class 1)"),
        (last_closure(one).into(), "0.0.94.35.11.255:2 (class 1)"),
        (contracted_power(Rate::T2).into(), "0.1.94.35.2.255:2 (class 3)"),
        (passive_contracted_power(Rate::T2).into(), "0.1.94.35.12.255:2 (class 3)"),
        (firmware_version(FirmwarePart::Application).into(), "1.1.0.2.0.255:2 (class 1)"),
        (frame_counter(SecureClient::Broadcast).into(), "0.0.43.1.6.255:2 (class 1)"),
        (event_code(Log::Quality).into(), "0.0.96.11.9.255:2 (class 1)"),
        (event_filter(Log::Quality).into(), "0.1.94.35.107.255:2 (class 1)"),
        (long_failure_count(l2.into()).into(), "0.0.96.7.7.255:2 (class 1)"),
        (long_failure_duration(l2.into()).into(), "0.0.96.7.17.255:2 (class 3)"),
        (variation_time(under).into(), "1.0.12.43.0.255:2 (class 3)"),
        (variation_threshold(under).into(), "1.0.12.31.0.255:2 (class 3)"),
        (variation_count(under, Scope::L2).into(), "1.0.52.32.0.255:2 (class 1)"),
        (variation_duration(under, Scope::Any).into(), "1.0.12.33.0.255:2 (class 3)"),
    ] {
        assert_eq!(handle.to_string(), expected);
    }
    assert_eq!(scaler_unit(SERIAL_NUMBER), None);
}
