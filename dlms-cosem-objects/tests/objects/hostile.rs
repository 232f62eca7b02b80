//! Damaged values, sent to every member of a device.

use dlms_core::apdu::{Attribute, Method, Selection};
use dlms_core::{Data, Instant, Obis, ScalerUnit, ToData};
use dlms_cosem_objects::association_ln::{CURRENT, object_list};
use dlms_cosem_objects::demand_register::{Demand, DemandRegister};
use dlms_cosem_objects::extended_register::ExtendedRegister;
use dlms_cosem_objects::profile_generic::{
    ByEntry, ByRange, CaptureObject, Encoding, ProfileGeneric, Ring,
};
use dlms_cosem_objects::register_activation::RegisterActivation;
use dlms_cosem_objects::sap_assignment::SapAssignment;
use dlms_cosem_objects::{
    Caller, Client, Device, LogicalDevice, extended_register, profile_generic, rights,
};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::clock::{NEW_YEAR, lisbon, stamp};
use crate::device::{ENERGY, LOAD, PUBLIC, bytes, invoke, read, write};
use crate::every_class;
use crate::requests::blocks;

fn device() -> impl Device {
    let name = |c| Obis::new(1, 0, c, 4, 0, 255);
    let columns = [CaptureObject::CLOCK, extended_register::value(ENERGY).into()];
    let load = ProfileGeneric::<_>::new(LOAD, columns, Ring::with_capacity(5, 40));
    let objects = (
        lisbon(NEW_YEAR),
        load.with_period(900).with_encoding(Encoding::COMPACT.omitting_times()),
        ExtendedRegister::new(ENERGY, 0u32, ScalerUnit::NONE, 0u8),
        DemandRegister::new(name(1), ScalerUnit::NONE, Demand::<3>::new(300)),
        RegisterActivation::<2, 2>::new(name(2)),
        SapAssignment::<2>::new(),
    );
    let manager = Client::public().with_rights(rights::manage);
    LogicalDevice::builder(b"ABC", objects).clients([manager]).build().unwrap()
}

fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let sound: [&dyn ToData; 11] = [
        &0i8,
        &0i16,
        &1u16,
        &900u32,
        &stamp(0),
        &(stamp(5), stamp(0), stamp(9000)),
        &[CaptureObject::CLOCK],
        &ByRange::time(stamp(0), stamp(9000)).with_columns(&[CaptureObject::CLOCK]),
        &ByEntry::new(1, 2),
        &(3u16, ENERGY),
        &[(3u16, ENERGY)],
    ];
    let sound = Vec::from_iter(sound.map(|value| value.to_axdr().unwrap()));
    let byte = prop_oneof![any::<u8>(), 0xFDu8.., Just(0), Just(0x80)];
    let edits = prop::collection::vec((any::<Index>(), byte), 0..4);
    (prop::sample::select(sound), edits).prop_map(|(mut bytes, edits)| {
        for (place, byte) in edits {
            *place.get_mut(&mut bytes[1..]) = byte;
        }
        bytes
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 40, ..Default::default() })]

    #[test]
    fn a_refused_write_changes_nothing(values in prop::collection::vec(damaged(), 12)) {
        let (device, caller) = (&mut device(), Caller::new(PUBLIC));
        let list = read(device, PUBLIC, object_list(CURRENT)).unwrap();
        for (step, value) in (0..).zip(values.iter().filter_map(|value| Data::parse(value).ok())) {
            device.advance(Instant::from_millis(step * 900_000));
            for selector in [1, 2] {
                let selection = Some(Selection { selector, parameters: value.strict() });
                let buffer = profile_generic::buffer(LOAD).into();
                if let Ok(rows) = blocks(16, |reply| device.get(&caller, buffer, selection, reply)) {
                    prop_assert!(Data::parse(&rows).is_ok());
                }
            }
            for object in list.iter().filter(|object| object.class_id != 15) {
                for index in 1..10 {
                    let attribute = Attribute::new(object.class_id, object.logical_name, index);
                    let before = bytes(device, caller, attribute);
                    if write(device, PUBLIC, attribute, value).is_err() {
                        prop_assert_eq!(bytes(device, caller, attribute), before);
                    }
                    _ = invoke(device, PUBLIC, Method::new(attribute.class_id, attribute.obis, index), value);
                }
            }
        }
    }
}

#[test]
fn the_fuzz_target_hosts_every_class_and_its_scripts_are_carried_out() {
    for names in dlms_cosem_objects::Names::all() {
        let class_id = names.class().id();
        assert!(every_class::listed().iter().any(|object| object.0 == class_id), "{class_id}");
    }
    let taken: usize = every_class::scripts().iter().map(|script| every_class::check(script)).sum();
    assert!(taken > 100, "{taken}");
}
