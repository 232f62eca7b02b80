//! Capturing rows from the objects of a device.

use dlms_core::apdu::DataAccessResult as Refusal;
use dlms_core::time::DateTime;
use dlms_core::{Instant, Obis, ScalerUnit};
use dlms_cosem_objects::demand_register::{self, Demand, DemandRegister};
use dlms_cosem_objects::profile_generic::{self as profile, CaptureObject, ProfileGeneric, Ring};
use dlms_cosem_objects::{
    BoxedObjects, Caller, Client, Device, LOGICAL_DEVICE_NAME, LogicalDevice, Zero, association_ln,
    clock, data, register, rights,
};
use hex_literal::hex;

use crate::clock::{NEW_YEAR, lisbon, second, stamp};
use crate::device::{ENERGY, Flash, LOAD, MANAGER, PUBLIC, boot, bytes, invoke, read, write};

fn rows(device: &mut dyn Device, client: u16) -> Vec<(DateTime, u32)> {
    read(device, client, profile::buffer(LOAD).cast()).unwrap()
}

#[test]
fn it_captures_on_the_boundary_and_overwrites_the_oldest() {
    let device = &mut boot(Flash::default());
    assert_eq!(device.advance(second(100)), Some(second(900)));
    for n in 1..=6 {
        device.objects_mut().energy[0].set_value(n);
        device.advance(Instant::from_millis(u64::from(n) * 900_000 + 250));
    }
    let expected = Vec::from_iter((3..=6).map(|n| (stamp(i64::from(n) * 900), n)));
    assert_eq!(rows(device, MANAGER), expected);
    assert_eq!(read(device, MANAGER, profile::entries_in_use(LOAD)), Ok(4));
    assert_eq!(read(device, MANAGER, profile::profile_entries(LOAD)), Ok(4));

    invoke(device, MANAGER, profile::reset(LOAD), Zero).unwrap();
    device.advance(second(5555));
    invoke(device, MANAGER, profile::capture(LOAD), ()).unwrap();
    write(device, MANAGER, profile::capture_period(LOAD), 60u32).unwrap();
    device.advance(second(5580));
    write(device, MANAGER, clock::time(clock::LOGICAL_NAME), stamp(7000)).unwrap();
    assert_eq!(device.advance(second(5580)), Some(second(5600)));
    assert_eq!(rows(device, MANAGER), [(stamp(5555), 6), (stamp(5580), 6), (stamp(7000), 6)]);
}

#[test]
fn new_columns_must_work_and_empty_the_buffer() {
    let device = &mut boot(Flash::default());
    let columns = profile::capture_objects(LOAD);
    // As gurux-dlms encodes the clock and this register.
    let listed =
        hex!("0102 020412000809060000010000FF0F02120000 020412000309060100010800FF0F02120000");
    assert_eq!(bytes(device, Caller::new(MANAGER), columns).unwrap(), listed);
    invoke(device, MANAGER, profile::capture(LOAD), Zero).unwrap();

    let unit = CaptureObject::from(register::scaler_unit(ENERGY)).element(2);
    let same = read(device, MANAGER, columns).unwrap();
    for refused in [
        &[CaptureObject::CLOCK; 2][..],
        &[unit; 4],
        &[unit.element(3)],
        &[register::value(LOAD).into()],
        &[profile::buffer(LOAD).into()],
        &[association_ln::secret(association_ln::CURRENT).into()],
    ] {
        assert_eq!(write(device, MANAGER, columns, refused), Err(Refusal::OTHER_REASON));
    }
    write(device, MANAGER, columns, same).unwrap();
    assert_eq!(rows(device, MANAGER).len(), 1);

    write(device, MANAGER, columns, [unit, data::value(LOGICAL_DEVICE_NAME).into()]).unwrap();
    device
        .with_environment(|around| {
            around.action(profile::capture(LOAD).into(), dlms_core::Data::NULL)
        })
        .unwrap();
    let sent = bytes(device, Caller::new(MANAGER), profile::buffer(LOAD)).unwrap();
    assert_eq!(sent, [&hex!("0101 0202 161E 0910")[..], b"ABC0000000000001"].concat());
}

#[test]
fn a_row_holds_the_demand_of_its_own_period() {
    let name = Obis::new(1, 0, 1, 4, 0, 255);
    let columns = [CaptureObject::CLOCK, demand_register::last_average_value(name).into()];
    let load = ProfileGeneric::<_>::new(LOAD, columns, Ring::with_capacity(9, 21)).with_period(900);
    let demand = DemandRegister::<1>::new(name, ScalerUnit::NONE, Demand::new(900));
    let objects = BoxedObjects::new().with(load).with(demand).with(lisbon(NEW_YEAR));
    let reader = Client::public().with_rights(rights::read);
    let mut device = LogicalDevice::builder(b"ABC", objects).clients([reader]).build().unwrap();
    device.advance(second(0));
    assert!(device.objects().get::<DemandRegister<2>>(name).is_none());
    device.objects_mut().get_mut::<DemandRegister>(name).unwrap().add(900 * 42);
    let elsewhere = std::thread::spawn(move || {
        device.advance(second(900));
        rows(&mut device, PUBLIC)
    });
    assert_eq!(elsewhere.join().unwrap(), [(stamp(900), 42)]);
}

#[test]
fn a_missing_value_is_null_and_a_lost_row_is_reported() {
    let columns = [CaptureObject::CLOCK, register::value(ENERGY).into()];
    let load = |obis, size| {
        ProfileGeneric::<_>::new(obis, columns, Ring::with_capacity(9, size)).with_period(900)
    };
    let (mut roomy, mut narrow, mut clock) =
        (load(LOAD, 17), load(Obis::new(1, 0, 99, 2, 0, 255), 16), lisbon(NEW_YEAR));
    let objects: [&mut dyn dlms_cosem_objects::Object; 3] = [&mut roomy, &mut narrow, &mut clock];
    let reader = Client::public().with_rights(rights::read);
    let mut device = LogicalDevice::builder(b"ABC", objects).clients([reader]).build().unwrap();
    device.advance(second(0));
    device.advance(second(900));
    let sent = read(&mut device, PUBLIC, profile::buffer(LOAD).cast());
    assert_eq!(sent, Ok(vec![(stamp(900), ())]));
    drop(device);
    assert_eq!((roomy.take_fault(), narrow.take_fault()), (None, Some(Refusal::OTHER_REASON)));
}
