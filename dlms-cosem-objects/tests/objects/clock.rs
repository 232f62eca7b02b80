//! The clock, and the periods that follow it.

use dlms_core::apdu::DataAccessResult as Refusal;
use dlms_core::time::{
    ClockStatus, Date, DateTime, DeviationSign, EuropeanZone, Moment, Time, Zone,
};
use dlms_core::{Data, Instant, ToData};
use dlms_cosem_objects::clock::{Clock, PresetTime, Settings};
use dlms_cosem_objects::{Alone, LocalTime, Object, PeriodTimer, Zero};
use hex_literal::hex;

use crate::requests::{call, get, set};

/// 2026-01-01T00:00:00Z.
pub(crate) const NEW_YEAR: i64 = 1_767_225_600;
/// 2026-03-29T01:00:00Z and 2026-10-25T01:00:00Z, when legal time changes in Europe.
pub(crate) const SPRING: i64 = 1_774_746_000;
pub(crate) const AUTUMN: i64 = 1_792_890_000;

pub(crate) fn second(seconds: i64) -> Instant {
    Instant::from_millis(seconds as u64 * 1000)
}

fn utc(seconds: i64) -> LocalTime {
    LocalTime::new(Moment::from_unix_seconds(NEW_YEAR + seconds, 0).unwrap(), ClockStatus::OK)
}

/// A time in UTC, in seconds from the new year.
pub(crate) fn stamp(seconds: i64) -> DateTime {
    utc(seconds).date_time
}

pub(crate) fn utc_at(seconds: i64) -> Alone {
    Alone::new(second(seconds), Some(utc(seconds)))
}

pub(crate) fn lisbon(unix: i64) -> Clock {
    let mut clock = Clock::new(Settings::european(0)).unwrap();
    clock.set_unix_millis(Instant::ZERO, unix * 1000).unwrap();
    clock
}

fn shown(clock: &Clock) -> String {
    clock.time(Instant::ZERO).unwrap().moment.to_string()
}

fn at(month: u8, day: u8, hour: u8, minute: u8) -> DateTime {
    DateTime::new(Date::new(2026, month, day).unwrap(), Time::new(hour, minute, 0).unwrap())
}

#[test]
fn it_runs_on_the_monotonic_time_through_daylight_saving() {
    let clock = &mut lisbon(SPRING - 10);
    let deadline = clock.advance(&mut Alone::new(Instant::from_millis(9_250), None));
    assert_eq!(deadline, Some(second(10)));
    assert_eq!(get(clock, 2).unwrap(), hex!("090C 07EA031D07 003B3B19 0000 00"));
    clock.advance(&mut Alone::new(second(10), None));
    assert_eq!(get(clock, 2).unwrap(), hex!("090C 07EA031D07 02000000 FFC4 80"));
    assert_eq!(get(clock, 4).unwrap(), hex!("11 80"));
    assert_eq!(get(clock, 5).unwrap(), hex!("090C FFFF03FE07 01000000 8000 FF"));
    assert_eq!(get(clock, 7).unwrap(), hex!("0F 3C"));
}

#[test]
fn the_european_rule_is_the_directives() {
    use EuropeanZone as Eu;
    for (hours, zone) in [(-1, Eu::AZORES), (0, Eu::WESTERN), (1, Eu::CENTRAL), (2, Eu::EASTERN)] {
        let mut change = NEW_YEAR;
        for _ in 0..100 {
            change = zone.offset_at(change).until;
            for unix in [change - 1, change] {
                assert_eq!(Settings::european(hours).offset_at(unix), zone.offset_at(unix));
            }
        }
    }
}

#[test]
fn a_southern_summer_spans_the_new_year() {
    // Sydney: from the first Sunday of October at 02:00 to the first Sunday of April at 03:00.
    let first_sunday = |month, hour| {
        let date = Date::pattern(None, Some(month), Some(1), Some(7));
        DateTime::new(date, Time::new(hour, 0, 0).unwrap())
    };
    let (clock, alone) = (&mut lisbon(NEW_YEAR), &mut Alone::default());
    set(clock, 3, -600i16, alone).unwrap();
    set(clock, 5, first_sunday(10, 2), alone).unwrap();
    set(clock, 6, first_sunday(4, 3), alone).unwrap();
    assert_eq!(shown(clock), "2026-01-01T11:00:00+11:00");
    let end = clock.settings().offset_at(NEW_YEAR).until;
    let begin = clock.settings().offset_at(end).until;
    let changes = [end, begin].map(|unix| Moment::from_unix_seconds(unix, 0).unwrap().to_string());
    assert_eq!(changes, ["2026-04-04T16:00:00+00:00", "2026-10-03T16:00:00+00:00"]);
    set(clock, 8, false, alone).unwrap();
    assert_eq!(shown(clock), "2026-01-01T10:00:00+10:00");
}

#[test]
fn the_other_sign_shows_the_same_time() {
    let settings = Settings::european(1).with_deviation_sign(DeviationSign::UtcToLocal);
    let clock = &mut Clock::new(settings).unwrap();
    clock.set_time(Instant::ZERO, at(7, 1, 12, 0).with_deviation(Some(60))).unwrap();
    assert_eq!(get(clock, 2).unwrap(), hex!("090C 07EA070103 0D000000 0078 80"));
    assert_eq!(get(clock, 3).unwrap(), hex!("10 003C"));
    assert_eq!(Data::parse(&settings.to_axdr().unwrap()).unwrap().decode(), Ok(settings));
}

#[test]
fn setting_the_time_resolves_it_and_makes_it_valid() {
    let (clock, alone) = (&mut Clock::new(Settings::european(0)).unwrap(), &mut Alone::default());
    call(clock, 6, 5i16, alone).unwrap();
    assert_eq!(get(clock, 4).unwrap(), hex!("11 01"));
    let repeated = at(10, 25, 1, 30);
    assert_eq!(set(clock, 2, repeated, alone), Err(Refusal::OTHER_REASON));
    for (time, expected) in [
        (repeated.with_status(ClockStatus::DAYLIGHT_SAVING), "2026-10-25T01:30:00+01:00"),
        (repeated.with_status(ClockStatus::OK), "2026-10-25T01:30:00+00:00"),
        (at(7, 1, 12, 0).with_deviation(Some(0)), "2026-07-01T13:00:00+01:00"),
        (DateTime::new(Date::ANY, Time::new(8, 5, 3).unwrap()), "2026-07-01T08:05:03+01:00"),
        (DateTime::new(Date::new(2027, 2, 3).unwrap(), Time::ANY), "2027-02-03T08:05:03+00:00"),
    ] {
        set(clock, 2, time, alone).unwrap();
        assert_eq!(shown(clock), expected);
    }
    assert_eq!(get(clock, 4).unwrap(), hex!("11 00"));
}

#[test]
fn impossible_values_change_nothing() {
    let (clock, alone) = (&mut lisbon(NEW_YEAR), &mut Alone::default());
    let yearly = |month, day| DateTime::new(Date::pattern(None, month, day, None), Time::MIDNIGHT);
    let refusals = [
        set(clock, 2, hex!("07EA021EFF 00000000 8000 FF"), alone),
        set(clock, 2, hex!("07EA0101FF 18000000 8000 FF"), alone),
        set(clock, 2, hex!("07EA0101FF 00000000 7FFF FF"), alone),
        set(clock, 2, DateTime::ANY, alone),
        set(clock, 3, i16::MIN, alone),
        set(clock, 5, yearly(Some(2), Some(29)), alone),
        set(clock, 5, yearly(Some(13), Some(0xFE)), alone),
        set(clock, 6, yearly(Some(10), None), alone),
        set(clock, 7, 121i8, alone),
        call(clock, 6, 901i16, alone).map(drop),
        call(clock, 4, Zero, alone).map(drop),
    ];
    assert_eq!(refusals, [Err(Refusal::OTHER_REASON); 11]);
    assert_eq!(*clock, lisbon(NEW_YEAR));
}

#[test]
fn adjusting_goes_to_the_nearest() {
    for (method, seconds, expected) in
        [(1, 449, 0), (1, 450, 900), (2, 1799, 0), (2, 1800, 3600), (3, 89, 60), (3, 90, 120)]
    {
        let clock = &mut lisbon(NEW_YEAR + seconds);
        clock.set_measuring_period(3600);
        call(clock, method, Zero, &mut Alone::default()).unwrap();
        assert_eq!(clock.unix_millis(Instant::ZERO), (NEW_YEAR + expected) * 1000);
    }
    let clock = &mut lisbon(NEW_YEAR);
    call(clock, 6, -30i16, &mut Alone::default()).unwrap();
    assert_eq!(shown(clock), "2025-12-31T23:59:30+00:00");
}

#[test]
fn a_preset_time_is_taken_once_and_within_its_interval() {
    // What gurux-dlms sends for 01:30, valid from 01:00 to 01:45, at UTC+1.
    let sent = hex!(
        "0203 090C07EA0101FF011E00FFFFC400 090C07EA0101FF010000FFFFC400 090C07EA0101FF012D00FFFFC400"
    );
    let preset: PresetTime = Data::parse(&sent).unwrap().decode().unwrap();
    let clock = &mut lisbon(NEW_YEAR - 1);
    let mut adjust = |method, parameters: &dyn ToData, seconds| {
        call(clock, method, parameters, &mut Alone::new(second(seconds), None)).map(drop)
    };
    adjust(5, &preset, 0).unwrap();
    assert_eq!(adjust(4, &Zero, 0), Err(Refusal::OTHER_REASON));
    adjust(4, &Zero, 1).unwrap();
    assert_eq!(adjust(4, &Zero, 2), Err(Refusal::OTHER_REASON));
    assert_eq!(clock.unix_millis(second(1)), (NEW_YEAR + 1800) * 1000);
}

/// The seconds at which periods end within `span`, for a caller that wakes only when told to.
fn ends(period: u32, start: i64, span: i64) -> Vec<i64> {
    let (mut clock, mut timer) = (lisbon(start), PeriodTimer::new(period));
    let (mut now, mut ends) = (Instant::ZERO, Vec::new());
    while now <= second(span) {
        let change = clock.advance(&mut Alone::new(now, None)).unwrap();
        if let Some(end) = timer.poll(now, clock.time(now)) {
            assert_eq!((end.time, end.missed), (clock.time(now).unwrap().date_time, 0));
            ends.push(now.as_millis() as i64 / 1000);
        }
        now = timer.deadline().unwrap().min(change);
    }
    ends
}

#[test]
fn periods_follow_the_short_and_the_long_day() {
    let (short, long) = (SPRING - 3600, AUTUMN - 7200);
    assert_eq!(ends(900, short, 23 * 3600).len(), 92);
    assert_eq!(ends(900, long, 25 * 3600).len(), 100);
    assert_eq!(ends(3600, long, 25 * 3600).len(), 25);
    assert_eq!(ends(86_400, short, 30 * 3600), [23 * 3600]);
    assert_eq!(ends(86_400, long, 30 * 3600), [25 * 3600]);
}

#[test]
fn periods_follow_a_clock_that_is_set() {
    let mut timer = PeriodTimer::new(900);
    let mut poll =
        |now, time| timer.poll(second(now), Some(utc(time))).map(|end| (end.time, end.missed));
    assert_eq!(poll(0, 0), None);
    assert_eq!(poll(903, 903), Some((stamp(900), 0)));
    assert_eq!(poll(904, 898), None);
    assert_eq!(poll(906, 900), None, "this period has ended already");
    assert_eq!(poll(907, 9100), Some((stamp(9100), 0)));
    assert_eq!(poll(907 + 2600, 9100 + 2600), Some((stamp(11_700), 2)));

    let mut timer = PeriodTimer::new(60);
    assert!(timer.poll(second(5), None).is_none());
    assert_eq!(timer.deadline(), Some(second(60)));
    assert_eq!(timer.poll(second(60), None).unwrap().time, DateTime::ANY);
    assert!(PeriodTimer::new(0).poll(second(5), None).is_none());
}
