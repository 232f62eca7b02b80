use dlms_core::time::{ClockStatus, Date, DateTime, Moment, Time};
use dlms_cosem_objects::LocalTime;
use dlms_cosem_objects::activity_calendar::Calendar;
use edp_profile::erse::{Cycle, Edition, Period, Rates, Schedule, holidays};
use edp_profile::{Model, TariffSelector};

/// Monday 5 January 2026 is day 5; summer time is told by the status alone.
fn at(day: u8, summer: bool, quarter: u8) -> LocalTime {
    on(Date::new(2026, 1, day).unwrap(), summer, quarter)
}

fn on(date: Date, summer: bool, quarter: u8) -> LocalTime {
    let time = Time::new(quarter / 4, quarter % 4 * 15, 0).unwrap();
    let status = if summer { ClockStatus::DAYLIGHT_SAVING } else { ClockStatus::OK };
    LocalTime::new(Moment::from_local(DateTime::new(date, time)).unwrap(), status)
}

/// The spans of a day that lie in a period.
fn spans(name: &str, day: u8, summer: bool, period: Period) -> String {
    let schedule: Schedule = name.parse().unwrap();
    let inside =
        |quarter: u8| quarter < 96 && schedule.period(at(day, summer, quarter)) == Some(period);
    let edges = (0..=96).filter(|&quarter| inside(quarter) != (quarter > 0 && inside(quarter - 1)));
    let edges: Vec<_> =
        edges.map(|quarter| format!("{:02}:{:02}", quarter / 4, quarter % 4 * 15)).collect();
    edges.chunks(2).map(|pair| pair.join("-")).collect::<Vec<_>>().join(" ")
}

fn calendar_of(schedule: Schedule) -> Calendar<2, 2, 5, 32, 1> {
    let mut calendar = Calendar::new();
    schedule.write_into(&mut calendar).unwrap();
    calendar
}

#[test]
fn the_tables_of_the_directives() {
    let (winter, summer, friday, saturday, sunday) = (false, true, 9, 10, 11);
    for (name, day, season, peak, shoulder) in [
        ("cd4t", sunday, winter, "09:00-10:30 18:00-20:30", "08:00-09:00 10:30-18:00 20:30-22:00"),
        ("cd4t", friday, summer, "10:30-13:00 19:30-21:00", "08:00-10:30 13:00-19:30 21:00-22:00"),
        ("cs4t", friday, winter, "09:30-12:00 18:30-21:00", "07:00-09:30 12:00-18:30 21:00-24:00"),
        ("cs4t", friday, summer, "09:15-12:15", "07:00-09:15 12:15-24:00"),
        ("cs4t", saturday, winter, "", "09:30-13:00 18:30-22:00"),
        ("cs4t", saturday, summer, "", "09:00-14:00 20:00-22:00"),
        ("cs4t", sunday, summer, "", ""),
        ("cd4t27", friday, summer, "17:30-21:30", "08:30-17:30 21:30-22:30"),
        ("cs4t27", friday, winter, "17:00-22:00", "00:00-00:30 07:30-17:00 22:00-24:00"),
        ("cs4t27", friday, summer, "19:30-22:30", "00:00-00:30 07:30-19:30 22:30-24:00"),
        ("cs4t27", saturday, winter, "", "17:00-24:00"),
        ("cs4t27", sunday, winter, "", ""),
    ] {
        let night = if name.ends_with("27") { "02:30-06:30" } else { "02:00-06:00" };
        let periods = [Period::Peak, Period::Shoulder, Period::SuperOffPeak];
        assert_eq!(
            periods.map(|it| spans(name, day, season, it)),
            [peak, shoulder, night],
            "{name}"
        );
    }
}

#[test]
fn a_calendar_gives_each_rate_its_hours() {
    for schedule in Schedule::all() {
        let calendar = calendar_of(schedule);
        calendar.validate().unwrap();
        for (day, summer) in (5..=11).flat_map(|day| [(day, false), (day, true)]) {
            let [peak, shoulder, off_peak, night] = match (schedule.cycle(), day, summer) {
                (Cycle::Daily, ..) => [4, 10, 6, 4],
                (_, 10, _) => [0, 7, 13, 4],
                (_, 11, _) => [0, 0, 20, 4],
                (.., false) => [5, 12, 3, 4],
                (.., true) => [3, 14, 3, 4],
            };
            let expected = match schedule.rates() {
                Rates::One => [24, 0, 0, 0],
                Rates::Two => [off_peak + night, peak + shoulder, 0, 0],
                Rates::Three => [off_peak + night, peak, shoulder, 0],
                Rates::Four => [off_peak, peak, shoulder, night],
            };
            let mut quarters = [0; 4];
            for time in (0..96).map(|quarter| at(day, summer, quarter)) {
                let selector = calendar.lookup(time, &[]).unwrap().script.selector;
                assert_eq!(selector, schedule.selector(schedule.period(time).unwrap()).to_u16());
                quarters[usize::from(selector) - 1] += 1;
            }
            assert_eq!(quarters, expected.map(|hours| 4 * hours), "{schedule} on day {day}");
        }
    }
}

#[test]
fn reactive_energy_can_have_its_own_rates() {
    let schedule =
        Schedule::new(Cycle::Daily, Rates::Four, Edition::V2026).with_reactive(Rates::Two);
    let calendar = calendar_of(schedule);
    let selectors = [0, 3, 8, 9]
        .map(|hour| calendar.lookup(at(5, false, 4 * hour), &[]).unwrap().script.selector);
    assert_eq!(selectors, [0x11, 0x14, 0x23, 0x22]);
    assert!(selectors.iter().all(|&it| TariffSelector::parse(Model::BteTc, it).is_ok()));
}

#[test]
fn schedules_go_by_their_calendars_names() {
    let daily = Schedule::new(Cycle::Daily, Rates::Three, Edition::V2026);
    assert_eq!((daily.name(), daily.to_string()), (*b"CD3T  ", "CD3T".into()));
    for name in [&b"cd3t"[..], b"CD3T\0\0", b"  CD3T"] {
        assert_eq!(Schedule::from_name(name), Some(daily));
    }
    for name in ["", " ", "cd5t", "cd3t2", "cx3t"] {
        assert!(name.parse::<Schedule>().is_err(), "{name}");
    }
}

#[test]
fn moving_holidays_follow_easter() {
    for (year, expected) in [
        (2024, [(3, 29), (3, 31), (5, 30)]),
        (2026, [(4, 3), (4, 5), (6, 4)]),
        (2027, [(3, 26), (3, 28), (5, 27)]),
        (2038, [(4, 23), (4, 25), (6, 24)]),
        (2049, [(4, 16), (4, 18), (6, 17)]),
        (2285, [(3, 20), (3, 22), (5, 21)]),
    ] {
        let expected = expected.map(|(month, day)| Date::new(year, month, day).unwrap());
        assert!(holidays(year).skip(10).eq(expected), "{year}");
    }
    assert_eq!(holidays(u16::MAX).count(), 0);
}

#[test]
fn special_days_make_holidays_sundays() {
    let weekly: Schedule = "cs4t".parse().unwrap();
    let (calendar, table) = (calendar_of(weekly), Vec::from_iter(weekly.special_days(2026..=2070)));
    assert_eq!(table.len(), 100, "REL_05");
    let at_ten = |date| calendar.lookup(on(date, false, 40), &table).unwrap().script.selector;
    assert!(holidays(2031).all(|date| at_ten(date) == 1));
    assert_eq!(at_ten(Date::new(2031, 1, 2).unwrap()), 2);
    assert_eq!("cd4t".parse::<Schedule>().unwrap().special_days(2026..=2027).count(), 0);
}
