//! Power cuts, wear, and flash that cannot be used.

use std::collections::BTreeSet;

use dlms_core::apdu::DataAccessResult;
use dlms_core::time::Moment;
use dlms_core::{Data, Instant};
use dlms_cosem_objects::{Access, Zero};
use edp_meter::{Error, FLASH_SIZE, Identity, Meter, RamFlash, StorageError};
use edp_profile::Contract::{One, Two};
use edp_profile::Measurand::ActiveImport;
use edp_profile::Object::LoadProfile;
use edp_profile::{Client, Firmware, Measurand, Model, Object, Profile, Tariff, events};

use crate::bench::{Bench, DAY, HOUR, LISBON, MINUTE, SERIAL_NUMBER, date_time, unix};
use crate::billing::{DAILY, MONTHLY};
use crate::registers::IMPORT;

/// From 23:50 on the last day of a month: a row, the closures, an activation, and a clock that is
/// set back over two rows. Returns whether the clock's setting was acknowledged.
fn eventful_hour(bench: &mut Bench) -> bool {
    let advance = |bench: &mut Bench, minutes: u64| {
        (0..minutes / 5).all(|_| {
            let now = bench.wait_millis(300_000).now;
            bench.meter.advance(now).is_ok()
        })
    };
    let is_set = advance(bench, 30)
        && bench.try_set(Object::Clock, 2, date_time("2026-01-31 23:55")).is_ok();
    _ = is_set && advance(bench, 10);
    is_set
}

#[test]
fn a_cut_at_any_operation_loses_and_doubles_nothing() {
    let mut prepared = Bench::new(Model::Btn1p, "2026-01-31 23:20");
    prepared.program_day(One, &[(0, 6)]).load(3600, 0).run(30 * MINUTE);
    prepared.set(Object::ActivityCalendar(One), 10, date_time("2026-02-01 00:10"));
    let (now, flash) = (prepared.now, prepared.meter.flash_mut().clone());

    let mut bench = prepared;
    for operation in 0.. {
        (bench.now, *bench.meter.flash_mut()) = (now, flash.clone());
        bench.power_up().meter.flash_mut().cut_power_after(operation, operation);
        let is_set = eventful_hour(&mut bench);
        if !bench.meter.flash_mut().is_cut() {
            assert!(operation > 150, "the run had only {operation} operations");
            return;
        }
        let seconds_run = ((bench.now.as_millis() - now.as_millis()) / 1000) as i64;

        // The recovery is cut too.
        bench.meter.flash_mut().restore_power();
        bench.meter.flash_mut().cut_power_after(operation % 97, operation);
        _ = bench.meter.start(bench.now, bench.rtc());
        let energy = bench.power_up().load(0, 0).value(IMPORT);
        assert!((seconds_run - 900..=seconds_run).contains(&(energy - 1800)), "{operation}");

        let rows = bench.run(HOUR).rows(LoadProfile);
        let step = |pair: &[crate::bench::Row]| {
            pair[1].time.local_seconds() - pair[0].time.local_seconds()
        };
        assert!(rows.windows(2).all(|pair| step(pair) == 900), "{operation}");
        assert_eq!(rows.iter().map(|row| row.cell::<i64>(1)).sum::<i64>(), energy, "{operation}");
        assert_eq!(bench.rates(One, ActiveImport).iter().sum::<i64>(), energy);
        assert_eq!(bench.stamps(DAILY), ["2026-02-01 00:00"], "{operation}");
        assert_eq!(bench.times_of(events::CONTRACT_CHANGED[One]).len(), 1, "{operation}");
        let closures = bench.times_of(events::CLOSURE_COMMAND[One]);
        assert_eq!(bench.rows(MONTHLY).iter().map(|row| row.local()).collect::<Vec<_>>(), closures);
        assert!(matches!(closures.len(), 1 | 2), "{operation}");
        assert!(!is_set || bench.times_of(events::CLOCK_SYNCHRONIZED).len() == 1, "{operation}");
        bench.load(3600, 0);
    }
}

/// The most erasures of a sector in each part of the flash: the journal, the two sectors through
/// which others are rewritten, the load profile, and the closures and logs.
fn wear(erasures: &[u32]) -> [u32; 4] {
    [0..24, 24..26, 26..113, 113..173].map(|part| *erasures[part].iter().max().unwrap())
}

#[test]
fn twenty_years_stay_within_100_000_erasures_a_sector() {
    // A hard year: the shortest period, the most channels, and every register moving in each
    // period. Each day has an outage, a setting, and a clock that is set back over a row.
    let mut bench = Bench::new(Model::BteTc, "2026-01-01 12:00");
    let both = |it| [Object::Demand(it), Object::Energy(it, Tariff::Total)];
    bench.channels(Measurand::ALL.map(both).as_flattened()).set(LoadProfile, 4, 300u32);
    bench.set(Object::DemandPeriod, 2, 300u32).set(Object::CurrentRatioNumerator, 2, 200u16);
    for day in 0..365 {
        for _ in 0..DAY / 300 {
            bench.loads([(1001, 301), (-1002, 302), (-1003, -303)]).run(150);
            bench.loads([(-1001, -301), (1002, -302), (1003, 303)]).run(150);
        }
        let noon = unix("2026-01-02 12:00") + day * DAY;
        let early = LISBON.date_time(Moment::from_unix_seconds(i64::from(noon) - 1, 0).unwrap());
        bench.set(Object::Clock, 2, early.unwrap()).run(1).outage(0);
        bench.set(Object::ScrollTime, 2, 5 + day as u16 % 2).end_session();
    }
    assert_eq!(bench.stamps(MONTHLY).last().unwrap(), "2027-01-01 00:00");
    let wear = wear(bench.meter.flash_mut().erasures());
    println!("erasures in a year: {wear:?}");
    assert!(wear.iter().all(|&year| year > 0 && 20 * year <= 100_000), "{wear:?} in a year");
}

/// How many records the journal holds, read as docs/storage.md lays it out.
fn live_records(flash: &[u8]) -> usize {
    let bank = flash.chunks(0xC000).take(2).find(|bank| bank.starts_with(b"EDPM")).unwrap();
    let (mut keys, mut at) = (BTreeSet::new(), 16);
    while bank[at] != 0xFF {
        let (key, len) = (&bank[at..at + 6], u16::from_le_bytes([bank[at + 6], bank[at + 7]]));
        let len = if key[0] == 0xFE { 8 } else { usize::from(len) };
        _ = if len == 0 || key[0] == 0xFE { keys.remove(key) } else { keys.insert(key) };
        at += 8 + len.next_multiple_of(8);
    }
    keys.len()
}

#[test]
fn the_journal_has_room_for_every_setting_at_once() {
    for model in [Model::Btn3p, Model::BteLd] {
        let mut bench = Bench::provisioned(model, Firmware::Secured);
        let profile = bench.profile();
        for object in profile.objects() {
            for index in 2..=object.attribute_count() as i8 {
                let may_write = |&client: &Client| {
                    profile.attribute_access(client, object, index).contains(Access::WRITE)
                };
                let Some(client) = Client::ALL.iter().copied().find(may_write) else { continue };
                bench.client = client;
                if let Ok(bytes) = bench.try_get(object, index, None) {
                    let outcome = bench.try_set(object, index, Data::parse(&bytes).unwrap());
                    // A new meter has no firmware key, and takes no empty one.
                    assert!(
                        outcome.is_ok() || object == Object::FirmwareKey,
                        "{object}: {outcome:?}"
                    );
                }
            }
        }
        bench.client = Client::SecureGeneral;
        for log in profile.logs() {
            bench.call(Object::EventLog(log), 1, Zero);
        }
        bench.activate(One).activate(Two).run(DAY);
        // Of the 224 places, some must stay for what this has not touched: three counters, three
        // rings, an image, and four tables of special days.
        let count = live_records(&bench.meter.flash_mut().to_bytes());
        println!("{count} records");
        assert!((150..=224 - 16).contains(&count), "{count} records on {model}");
    }
}

#[test]
fn everything_outlives_two_years_without_power() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-31 23:00");
    bench.set(Object::MeteringPoint, 2, b"PT0002").load(1000, 0).run(2 * HOUR).outage(731 * DAY);
    assert_eq!(bench.get::<Vec<u8>>(Object::MeteringPoint, 2), b"PT0002");
    assert_eq!((bench.value(IMPORT), bench.rows(MONTHLY)[0].cell(0)), (2000, 1000));
}

#[test]
fn a_tenth_of_a_mebibyte_part_is_left_untouched() {
    let identity = Identity::new(Profile::base(Model::BteLd), SERIAL_NUMBER);
    let mut meter = Meter::new(identity, RamFlash::from_bytes(&vec![0; 1 << 20]));
    meter.erase_everything().unwrap();
    meter.start(Instant::ZERO, 1_780_000_000).unwrap();
    let untouched =
        meter.flash_mut().to_bytes().iter().rev().take_while(|&&byte| byte == 0).count();
    assert_eq!(untouched, (1 << 20) - FLASH_SIZE);
    assert!(untouched * 10 >= 1 << 20);
}

#[test]
fn flash_that_is_corrupt_or_another_models_is_reported_and_kept() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-05 10:00");
    let good = bench.load(1000, 0).run(HOUR).meter.flash_mut().to_bytes();
    let mut damaged = good.clone();
    damaged[200] ^= 1;
    let corrupt = Error::Storage(StorageError::Corrupt { address: 16 });
    for (model, bytes, error) in
        [(Model::BteLd, good, Error::OtherModel), (Model::Btn1p, damaged, corrupt)]
    {
        let identity = Identity::new(Profile::base(model), SERIAL_NUMBER);
        let mut meter = Meter::new(identity, RamFlash::from_bytes(&bytes));
        assert_eq!(meter.start(Instant::ZERO, bench.rtc()), Err(error));
        assert!(meter.advance(Instant::from_millis(1)).is_err());
        assert!(meter.into_flash().to_bytes() == bytes);
    }
}

#[test]
fn no_flipped_bit_in_the_journal_changes_a_value_in_silence() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-05 10:00");
    let used = |bytes: &[u8]| bytes[..0xC000].iter().rposition(|&byte| byte != 0xFF).unwrap() + 1;
    let mut bytes = bench.load(4000, 0).run(75 * MINUTE).meter.flash_mut().to_bytes();
    let end = used(&bytes);
    bytes.truncate(0x1B000);
    // Every word, at a bit that moves on.
    for address in (0..end).step_by(8).map(|word| word + word / 8 % 8) {
        bytes[address] ^= 1 << (address / 64 % 8);
        *bench.meter.flash_mut() = RamFlash::from_bytes(&bytes);
        bytes[address] ^= 1 << (address / 64 % 8);
        match bench.meter.start(bench.now, bench.rtc()) {
            Err(Error::Storage(StorageError::Corrupt { .. })) => {
                assert_eq!(bench.meter.flash_mut().operations(), 0);
            }
            // Damage to the last commit mark looks like a cut, and is reported as one.
            Ok(()) => {
                assert!(address >= end - 16, "{address}");
                assert_eq!(bench.value(IMPORT), 4000);
            }
            Err(error) => panic!("{address}: {error}"),
        }
    }
}

#[test]
fn a_damaged_row_is_a_missing_reading_and_a_damaged_closure_an_error() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-05 23:00");
    let mut bytes = bench.load(4000, 0).run(75 * MINUTE).meter.flash_mut().to_bytes();
    for energy in [0, 2, 4].map(|row| 0x1A000 + 24 * row + 9) {
        assert_eq!(bytes[energy..][..4], 1000u32.to_le_bytes());
        bytes[energy] ^= 1;
    }
    bytes[0x79000 + 20] ^= 1;
    *bench.meter.flash_mut() = RamFlash::from_bytes(&bytes);
    let rows = ["23:15 LI [0, 0]", "23:30  [1000, 0]", "23:45 LI [0, 0]", "00:00  [1000, 0]"];
    assert_eq!(bench.power_up().table(0), [&rows[..], &["00:15 LI [0, 0]"]].concat());
    assert_eq!(bench.try_get(DAILY, 2, None), Err(DataAccessResult::HARDWARE_FAULT));
    assert_eq!(bench.value(IMPORT), 5000);
}

#[test]
fn a_write_that_the_flash_fails_is_not_acknowledged_and_stops_the_meter() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-05 10:00");
    bench.meter.flash_mut().cut_power_after(1, 0);
    assert_eq!(bench.try_set(Object::ScrollTime, 2, 9u16), Err(DataAccessResult::HARDWARE_FAULT));
    assert_eq!(bench.try_get(IMPORT, 2, None), Err(DataAccessResult::HARDWARE_FAULT));
    assert!(matches!(
        bench.meter.advance(bench.now),
        Err(Error::Storage(StorageError::Write { .. }))
    ));
    assert_eq!((bench.meter.deadline(), bench.meter.number(Object::ScrollTime, 2)), (None, None));
    assert_eq!(bench.power_up().value(Object::ScrollTime), 5);
}

#[test]
fn a_meter_can_move_between_threads() {
    let mut bench = Bench::new(Model::Btn1p, "2026-01-05 10:00");
    let energy = std::thread::spawn(move || bench.load(1000, 0).run(HOUR).value(IMPORT));
    assert_eq!(energy.join().unwrap(), 1000);
}
