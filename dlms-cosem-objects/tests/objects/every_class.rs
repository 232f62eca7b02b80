//! A script of writes, calls and selections for a device that hosts every class. A fuzz target runs
//! it too.

use std::time::Duration;

use dlms_core::apdu::{Attribute, DataAccessResult, Method, Selection, SystemTitle};
use dlms_core::{Data, Instant, Obis, ScalerUnit, ToData, Writer};
use dlms_cosem_objects::association_ln::ObjectListElement;
use dlms_cosem_objects::disconnect_control::{ControlMode, DisconnectControl};
use dlms_cosem_objects::image_transfer::{ImageTransfer, MemoryImage};
use dlms_cosem_objects::profile_generic::{
    ByEntry, ByRange, CaptureObject, Encoding, ProfileGeneric, Ring,
};
use dlms_cosem_objects::script_table::{ScriptCall, ScriptTable};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::single_action_schedule::{ScheduleType, SingleActionSchedule};
use dlms_cosem_objects::*;
use dlms_security::Key;
use hex_literal::hex;

const CALLER: Caller = Caller::new(16);
const SET: u8 = 0;
const ACTION: u8 = 1;
const SELECT: u8 = 2;
const WAIT: u8 = 3;

/// The logical name of an object whose class does not fix it.
const fn name(class_id: u8) -> Obis {
    Obis::new(0, 0, class_id, 0, 1, 255)
}

fn device() -> impl Device {
    let mut clock = clock::Clock::utc();
    clock.set_unix_millis(Instant::ZERO, 1_767_225_600_000).unwrap();
    let (power, none) = (register::value(name(3)), ScalerUnit::NONE);
    let script = |selector| ScriptCall::new(name(9), selector);
    let actions = register_monitor::ActionSet { up: script(1), down: script(2) };
    let columns = [CaptureObject::CLOCK, power.into()];
    let profile = ProfileGeneric::<_>::new(name(7), columns, Ring::with_capacity(5, 40));
    let objects = BoxedObjects::new()
        .with(data::Variable::new(name(1), 0u16))
        .with(register::Register::new(name(3), 0u32, none))
        .with(extended_register::ExtendedRegister::new(name(4), 0i32, none, 0u8))
        .with(demand_register::DemandRegister::new(
            name(5),
            none,
            demand_register::Demand::<3>::new(300),
        ))
        .with(register_activation::RegisterActivation::<2, 2>::new(name(6)))
        .with(profile.with_period(900).with_encoding(Encoding::COMPACT.omitting_times()))
        .with(clock)
        .with(ScriptTable::<96>::new(name(9)))
        .with(schedule::Schedule::<2>::new(name(10)).with_special_days(name(11)))
        .with(special_days::SpecialDays::<2>::new(name(11)))
        .with(sap_assignment::SapAssignment::<2>::new())
        .with(ImageTransfer::new(name(18), MemoryImage::<64>::new(|_, _| true), 4))
        .with(iec_local_port_setup::LocalPortSetup::new(name(19)))
        .with(
            activity_calendar::ActivityCalendar::<2, 2, 2, 4>::new(name(20))
                .with_special_days(name(11)),
        )
        .with(register_monitor::RegisterMonitor::<u32, 2>::new(name(21), power))
        .with(SingleActionSchedule::<2>::new(name(22), script(1), ScheduleType::SINGLE))
        .with(iec_hdlc_setup::HdlcSetup::new(name(23)))
        .with(push_setup::PushSetup::<2>::new(name(45)))
        .with(tcp_udp_setup::TcpUdpSetup::new(name(41)))
        .with(ipv4_setup::Ipv4Setup::<1>::new(name(42)))
        .with(mac_address_setup::MacAddressSetup::new(name(44)))
        .with(DisconnectControl::new(name(70), ControlMode::MODE_4))
        .with(limiter::Limiter::<u32, 1>::new(name(71), power, 3000, actions))
        .with(prime::llc_sscs_setup::LlcSscsSetup::new(name(80)))
        .with(prime::phy_counters::PhyCounters::new(name(81)))
        .with(prime::mac_setup::MacSetup::new(name(82)))
        .with(prime::mac_functional_parameters::MacFunctionalParameters::new(name(83)))
        .with(prime::mac_counters::MacCounters::new(name(84)))
        .with(prime::mac_network_administration::MacNetworkAdministration::<1>::new(name(85)))
        .with(prime::application_identification::ApplicationIdentification::new(name(86)));
    let keys = Keys::new(Key::new([1; 16]), Key::new([2; 16]));
    let keys = keys.with(security_setup::KeyId::MASTER, Key::new([3; 16]));
    LogicalDevice::builder(b"ABC", objects)
        .clients([Client::public().with_rights(rights::manage)])
        .security(SystemTitle(*b"ABC00001"), [SecuritySetup::new(0, keys).with_key_transfer()])
        .platform(Volatile::new(|_: &mut [u8]| false))
        .build()
        .unwrap()
}

/// A value in blocks of `size`, which must join to one well-formed value.
fn read(
    device: &mut dyn Device,
    attribute: Attribute,
    selection: Option<Selection<'_>>,
    size: usize,
) -> Result<Vec<u8>, DataAccessResult> {
    let (mut whole, mut cursor, mut block) = (Vec::new(), Cursor::default(), vec![0; size]);
    loop {
        let mut writer = Writer::new(&mut block);
        let mut reply = Reply::new(&mut writer, &mut cursor);
        device.get(&CALLER, attribute, selection, &mut reply)?;
        let more = reply.has_more();
        whole.extend_from_slice(writer.finish().unwrap());
        if !more {
            Data::parse(&whole).unwrap();
            return Ok(whole);
        }
    }
}

/// The class and the logical name of each object.
pub(crate) fn listed() -> &'static [(u16, Obis)] {
    static LISTED: std::sync::OnceLock<Vec<(u16, Obis)>> = std::sync::OnceLock::new();
    LISTED.get_or_init(|| {
        let list = association_ln::object_list(association_ln::CURRENT).into();
        let list = read(&mut device(), list, None, 4096).unwrap();
        let list: Vec<ObjectListElement> = Data::parse(&list).unwrap().decode().unwrap();
        list.iter().map(|object| (object.class_id, object.logical_name)).collect()
    })
}

/// Each step is a kind, a class, an index, a length and a value. Returns how many were carried out.
pub(crate) fn check(mut script: &[u8]) -> usize {
    let (device, mut now, mut taken) = (&mut device(), Instant::ZERO, 0);
    device.advance(now);
    for _ in 0..24 {
        let Some((&[kind, class_id, index, len], rest)) = script.split_first_chunk() else { break };
        let bytes;
        (bytes, script) = rest.split_at(rest.len().min(len.into()));
        if kind % 4 == WAIT {
            now += Duration::from_secs(u64::from(class_id) << (index % 20));
            let deadline = device.advance(now);
            assert!(deadline.is_none_or(|deadline| deadline >= now), "a deadline in the past");
            continue;
        }
        let found = listed().iter().find(|object| object.0 == class_id.into());
        let (Some(&(class_id, obis)), Ok(value)) = (found, Data::parse(bytes)) else { continue };
        let (index, value) = (index.cast_signed(), value.strict());
        let state = |device: &mut dyn Device| -> Vec<_> {
            let attribute = |index| Attribute::new(class_id, obis, index);
            // The object list is long, and nothing changes it.
            let indices = (2..15).filter(|&index| (class_id, index) != (15, 2));
            indices.map(|index| read(device, attribute(index), None, 256)).collect()
        };
        let (before, attribute) = (state(device), Attribute::new(class_id, obis, index));
        let done = match kind % 4 {
            SET => device.set(&CALLER, attribute, None, value).is_ok(),
            ACTION => {
                let (mut block, mut cursor) = ([0; 256], Cursor::default());
                let (mut writer, method) =
                    (Writer::new(&mut block), Method::new(class_id, obis, index));
                device
                    .action(&CALLER, method, Some(value), &mut Reply::new(&mut writer, &mut cursor))
                    .is_ok()
            }
            _ => {
                let selection = Some(Selection { selector: kind / 4, parameters: value });
                let whole = read(device, attribute, selection, 1024);
                assert_eq!(whole, read(device, attribute, selection, 7), "blocks change the value");
                whole.is_ok()
            }
        };
        let unchanged = state(device) == before;
        // A method may fail halfway, and says so in a status.
        assert!(
            unchanged || kind % 4 == ACTION || kind % 4 == SET && done,
            "{attribute:?} changed"
        );
        taken += usize::from(done);
        device.advance(now);
    }
    taken
}

/// For each object, writes of what it holds; and sound values for what starts out empty.
pub(crate) fn scripts() -> Vec<Vec<u8>> {
    let step = |kind, class_id, index, value: &[u8]| {
        [&[kind, class_id, index, value.len() as u8], value].concat()
    };
    let (device, mut scripts) = (&mut device(), Vec::new());
    for &(class_id, obis) in listed() {
        let mut script = Vec::new();
        for index in 2..12 {
            let held = read(device, Attribute::new(class_id, obis, index), None, 256);
            if let Some(held) = held.ok().filter(|held| held.len() < 256) {
                script.extend(step(SET, class_id as u8, index as u8, &held));
            }
        }
        script.extend((1..4).flat_map(|index| step(ACTION, class_id as u8, index, &[0x0F, 0])));
        scripts.push([script, step(WAIT, 15, 6, &[])].concat());
    }
    let stamp = |hour: i64| {
        let time = dlms_core::time::Moment::from_unix_seconds(1_767_225_600 + 3600 * hour, 0);
        time.unwrap().to_date_time(dlms_core::time::DeviationSign::LocalToUtc)
    };
    let (wait, columns) = (step(WAIT, 225, 2, &[]), [CaptureObject::CLOCK]);
    let by_range = ByRange::time(stamp(0), stamp(9)).with_columns(&columns).to_axdr().unwrap();
    let table =
        step(SET, 9, 2, &hex!("0101 0202 120001 0101 0205 1602 120046 09060000460001FF 0F01 0F00"));
    let sessions: [&[Vec<u8>]; 6] = [
        &[
            wait.repeat(3),
            step(SELECT + 4, 7, 2, &by_range),
            step(SELECT + 8, 7, 2, &ByEntry::new(1, 2).to_axdr().unwrap()),
            step(ACTION, 8, 5, &(stamp(5), stamp(0), stamp(9)).to_axdr().unwrap()),
            step(ACTION, 8, 6, &hex!("10FFF0")),
        ],
        &[
            step(SET, 20, 7, &hex!("0101 0203 090101 090CFFFF03FE0702000000800000 090102")),
            step(SET, 20, 8, &hex!("0101 0208 090102 1101110111011101110111011101")),
            step(
                SET,
                20,
                9,
                &hex!("0101 0202 1101 0101 0203 0904081E0000 09060000090001FF 120001"),
            ),
            step(ACTION, 20, 1, &hex!("0F00")),
            step(ACTION, 11, 1, &hex!("0203 120001 090507EA0C19FF 1101")),
        ],
        &[
            step(SET, 22, 4, &hex!("0101 0202 090400100000 0905FFFFFFFFFF")),
            step(
                ACTION,
                10,
                2,
                &hex!(
                    "020A 120001 0301 09060000090001FF 120001 090400100000 12FFFF 0407FE 0400"
                    "0905FFFF0101FF 0905FFFF0C1FFF"
                ),
            ),
        ],
        &[
            step(ACTION, 18, 1, &hex!("0202 09025632 0600000004")),
            step(ACTION, 18, 2, &hex!("0202 0600000000 090401020304")),
            step(ACTION, 18, 4, &hex!("0F00")),
        ],
        &[
            step(SET, 21, 2, &hex!("0101 0600000005")),
            step(
                SET,
                21,
                4,
                &hex!("0101 0202 0202 09060000090001FF 120001 0202 09060000090001FF 120001"),
            ),
            step(SET, 3, 2, &hex!("0600001000")),
            step(SET, 71, 8, &hex!("0203 120000 090C07EA0101FF00000000000000 0600000258")),
        ],
        &[
            step(ACTION, 6, 1, &hex!("0202 120003 09060000030001FF")),
            step(ACTION, 6, 2, &hex!("0202 090101 0101 1101")),
            step(SET, 40, 2, &columns.to_axdr().unwrap()),
            step(ACTION, 64, 2, &[&hex!("0101 0202 1600 0918")[..], &[0; 24]].concat()),
        ],
    ];
    scripts.extend(sessions.map(|steps| [table.clone(), steps.concat(), wait.repeat(2)].concat()));
    scripts
}
