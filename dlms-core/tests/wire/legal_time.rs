//! The times of a profile's rows across changes of legal time, with `jiff` as the oracle.

use dlms_core::axdr::Description;
use dlms_core::profile::{Cause, Options, Table};
use dlms_core::time::{DateTime, DeviationSign, EuropeanZone, Moment, TimeError, TimeRules};
use dlms_core::{ToData, Writer};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use proptest::prelude::*;

use crate::damage::{damaged, seeded};
use crate::invariants;
use crate::time::ZONES;

/// 01:00 UTC on 29 March and on 25 October 2026.
const CHANGES: [i64; 2] = [1_774_746_000, 1_792_890_000];

/// How a meter fills in the last three bytes of a timestamp.
#[derive(Clone, Copy, Debug)]
enum Habit {
    Deviation(DeviationSign),
    DaylightSavingBit,
    NoStatus,
    BitNeverSet,
}

const STANDARD: Habit = Habit::Deviation(DeviationSign::LocalToUtc);
const REVERSED: Habit = Habit::Deviation(DeviationSign::UtcToLocal);

/// A meter's rows, whose bytes are made without this crate's calendar.
#[derive(Clone, Debug)]
struct Profile {
    times: Vec<ZonedDateTime>,
    period: u32,
    habit: Habit,
}

impl Profile {
    fn new(zone: &str, start: i64, period: u32, rows: i64, habit: Habit) -> Self {
        let zone = TimeZone::get(zone).unwrap();
        let instant = |row| Timestamp::from_second(start + row * i64::from(period)).unwrap();
        let times = (0..rows).map(|row| instant(row).to_zoned_datetime(zone.clone())).collect();
        Self { times, period, habit }
    }

    fn stamp(&self, time: &ZonedDateTime) -> Vec<u8> {
        let ahead = (time.offset().seconds() / 60) as i16;
        let bit = u8::from(time.time_zone().to_offset_info(time.timestamp()).dst().is_dst()) << 7;
        let (deviation, status) = match self.habit {
            Habit::Deviation(DeviationSign::LocalToUtc) => (-ahead, bit),
            Habit::Deviation(DeviationSign::UtcToLocal) => (ahead, bit),
            Habit::DaylightSavingBit => (i16::MIN, bit),
            Habit::NoStatus => (i16::MIN, 0xFF),
            Habit::BitNeverSet => (i16::MIN, 0),
        };
        let fields = [time.month(), time.day(), -1, time.hour(), time.minute(), time.second(), 0];
        let fields = fields.map(i8::cast_unsigned);
        [&time.year().to_be_bytes()[..], &fields, &deviation.to_be_bytes(), &[status]].concat()
    }

    /// Every `every`th row has its time. The others have an empty string if compact, or null-data.
    fn buffer(&self, compact: bool, every: usize) -> Vec<u8> {
        let rows = self.times.iter().enumerate().map(|(index, time)| {
            let stamp = (index % every == 0).then(|| self.stamp(time));
            (stamp.or(compact.then(Vec::new)), index as u32)
        });
        let rows: Vec<_> = rows.collect();
        if !compact {
            return rows.to_axdr().unwrap();
        }
        let description = Description::parse(&[2, 2, 9, 6]).unwrap();
        let write = |writer: &mut Writer<'_>| rows.iter().for_each(|row| row.to_data(writer));
        Writer::collect(|writer| _ = writer.compact_array(description, write)).unwrap()
    }

    fn decode(&self, buffer: &[u8], rules: TimeRules<'_>) -> Table {
        let sign = if let Habit::Deviation(sign) = self.habit { sign } else { Default::default() };
        let options = Options::new()
            .with_period(self.period)
            .with_time_rules(rules.with_deviation_sign(sign));
        let mut table = Table::new();
        invariants::profile(&mut table, buffer, options);
        table
    }

    /// Checks instants, and offsets if there is a zone. Returns the number of contradictions.
    fn check(&self, compact: bool, every: usize, zone: Option<&EuropeanZone>) -> usize {
        let rules = zone.map_or(TimeRules::new(), |zone| TimeRules::new().with_zone(zone));
        let table = self.decode(&self.buffer(compact, every), rules);
        assert_eq!(table.len(), self.times.len());
        for (found, oracle) in table.times().iter().zip(&self.times) {
            assert_eq!(found.unix_seconds(), Some(oracle.timestamp().as_second()), "{oracle}");
            assert!(zone.is_none() || found.offset() == Some(oracle.offset().seconds()));
        }
        assert_eq!(table.filled_times(), table.len() - table.len().div_ceil(every));
        table.zone_contradictions()
    }
}

fn lisbon(start: i64, rows: i64, habit: Habit) -> Profile {
    Profile::new("Europe/Lisbon", start, 900, rows, habit)
}

#[test]
fn every_row_has_its_instant_across_both_changes() {
    for ((name, zone), change) in ZONES.into_iter().flat_map(|zone| CHANGES.map(|at| (zone, at))) {
        for habit in [STANDARD, REVERSED, Habit::DaylightSavingBit, Habit::NoStatus] {
            let profile = Profile::new(name, change - 3 * 3600, 900, 24, habit);
            for (compact, every) in [(true, 1), (true, 5), (true, 99), (false, 1), (false, 99)] {
                assert_eq!(profile.check(compact, every, Some(zone)), 0);
                if let Habit::Deviation(_) = habit {
                    profile.check(compact, every, None);
                }
            }
        }
    }
}

#[test]
fn a_year_is_rebuilt_from_one_timestamp() {
    let profile = Profile::new("Europe/Lisbon", 1_767_225_600, 3600, 8760, Habit::NoStatus);
    assert_eq!(profile.check(true, usize::MAX, Some(&EuropeanZone::WESTERN)), 0);
}

#[test]
fn a_bit_that_is_never_set_is_reported_and_not_believed() {
    let profile = lisbon(CHANGES[1] - 3 * 3600, 24, Habit::BitNeverSet);
    assert_eq!(profile.check(false, 1, Some(&EuropeanZone::WESTERN)), 12);
}

#[test]
fn the_wrong_sign_is_reported() {
    let sent = lisbon(CHANGES[0] + 7 * 86_400, 8, REVERSED).buffer(false, 1);
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    assert_eq!(lisbon(0, 0, STANDARD).decode(&sent, rules).zone_contradictions(), 8);
}

#[test]
fn with_no_deviation_and_no_zone_times_stay_on_the_clock_that_was_sent() {
    let profile = lisbon(CHANGES[0] - 900, 2, Habit::DaylightSavingBit);
    let table = profile.decode(&profile.buffer(true, 2), TimeRules::new());
    let times: Vec<_> = table.times().iter().map(Moment::to_string).collect();
    assert_eq!(times, ["2026-03-29T00:45:00", "2026-03-29T01:00:00"]);
}

#[test]
fn a_first_row_in_the_repeated_hour_needs_a_status() {
    let buffer = lisbon(CHANGES[1] + 900, 4, Habit::NoStatus).buffer(true, 4);
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    let error =
        Table::new().decode(&buffer, Options::new().with_period(900).with_time_rules(rules));
    assert_eq!(error.unwrap_err().cause(), Cause::Time(TimeError::Ambiguous));
}

/// A Lisbon meter's stamp on a day of 2026.
fn stamped(month: u8, day: u8, hour: u8, minute: u8, deviation: i16, status: u8) -> [u8; 12] {
    let [high, low] = deviation.to_be_bytes();
    [0x07, 0xEA, month, day, 0xFF, hour, minute, 0, 0, high, low, status]
}

#[test]
fn only_the_instant_of_the_change_may_be_stamped_on_the_old_clock() {
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    let instant = |stamp| rules.resolve(DateTime::from_be_bytes(stamp)).map(Moment::unix_seconds);
    assert_eq!(instant(stamped(3, 29, 1, 0, i16::MIN, 0xFF)), Ok(Some(CHANGES[0])));
    assert_eq!(instant(stamped(3, 29, 1, 15, i16::MIN, 0xFF)), Err(TimeError::Ambiguous));
    assert_eq!(instant(stamped(10, 25, 2, 0, i16::MIN, 0x80)), Ok(Some(CHANGES[1])));
    assert_eq!(instant(stamped(10, 25, 2, 15, i16::MIN, 0x80)), Ok(Some(CHANGES[1] + 75 * 60)));

    for (minute, contradictions) in [(0, 0), (15, 1)] {
        let sent = vec![(stamped(3, 29, 1, minute, 0, 0).to_vec(), 0u32)].to_axdr().unwrap();
        let table = lisbon(0, 0, STANDARD).decode(&sent, rules);
        assert_eq!((table.len(), table.zone_contradictions()), (1, contradictions));
    }
}

#[cfg(feature = "jiff")]
#[test]
fn a_jiff_zone_serves_in_the_south_and_for_half_hours() {
    for name in ["America/Santiago", "Australia/Lord_Howe", "Europe/Dublin"] {
        let zone = TimeZone::get(name).unwrap();
        for change in zone.following("2024-01-01T00:00Z".parse().unwrap()).take(2) {
            let start = change.timestamp().as_second() - 3 * 3600;
            let bit = Habit::DaylightSavingBit;
            for (habit, every) in [(bit, 1), (bit, 99), (Habit::NoStatus, 1)] {
                let profile = Profile::new(name, start, 900, 24, habit);
                let table =
                    profile.decode(&profile.buffer(true, every), TimeRules::new().with_zone(&zone));
                let expected = profile.times.iter().map(|time| Moment::try_from(time).unwrap());
                assert_eq!(table.times(), expected.collect::<Vec<_>>(), "{name}");
            }
        }
    }
}

/// A profile near a change, its zone, whether it is compact, and how often a time is sent.
fn near_a_change(
    rows: i64,
) -> impl Strategy<Value = (Profile, &'static EuropeanZone, bool, usize)> {
    use proptest::sample::select;
    let clock = (select(&ZONES[..]), select(&[STANDARD, REVERSED, Habit::DaylightSavingBit][..]));
    let span = (select(&CHANGES[..]), select(&[60, 900, 3600, 86_400][..]), 0..rows, 1..rows);
    (clock, span, any::<bool>(), select(&[1, 1, 2, 7, 1000][..])).prop_map(
        |(((name, zone), habit), (change, period, before, rows), compact, every)| {
            let start = change - before * i64::from(period);
            (Profile::new(name, start, period, rows, habit), zone, compact, every)
        },
    )
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn any_stretch_of_rows_is_rebuilt((profile, zone, compact, every) in near_a_change(600)) {
        prop_assert_eq!(profile.check(compact, every, Some(zone)), 0);
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn table_and_rows_agree_on_damaged_buffers(
        buffer in damaged(near_a_change(20).prop_map(|(p, _, compact, every)| p.buffer(compact, every))),
        choice: u8,
    ) {
        invariants::profile(&mut Table::new(), &buffer, invariants::options(choice));
    }
}
