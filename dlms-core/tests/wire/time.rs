//! Dates, times and zones, with `jiff` as the oracle.

use dlms_core::time::*;
use hex_literal::hex;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use proptest::prelude::*;

use crate::damage::seeded;
use crate::invariants;

pub(crate) const ZONES: [(&str, &EuropeanZone); 4] = [
    ("Europe/Lisbon", &EuropeanZone::WESTERN),
    ("Atlantic/Azores", &EuropeanZone::AZORES),
    ("Europe/Madrid", &EuropeanZone::CENTRAL),
    ("Europe/Athens", &EuropeanZone::EASTERN),
];

fn resolve(rules: TimeRules<'_>, bytes: [u8; 12]) -> Result<String, TimeError> {
    rules.resolve(DateTime::from_be_bytes(bytes)).map(|moment| moment.to_string())
}

#[test]
fn the_deviation_is_read_under_either_convention() {
    let sent = hex!("07EA0701 03 0C1E0519 FF88 80");
    let reversed = TimeRules::new().with_deviation_sign(DeviationSign::UtcToLocal);
    assert_eq!(resolve(TimeRules::new(), sent).unwrap(), "2026-07-01T12:30:05.25+02:00");
    assert_eq!(resolve(reversed, sent).unwrap(), "2026-07-01T12:30:05.25-02:00");
    let unspecified = hex!("07EA0701 FF 0C1EFFFF 8000 FF");
    assert_eq!(resolve(reversed, unspecified).unwrap(), "2026-07-01T12:30:00");
}

#[test]
fn what_names_no_moment_is_refused() {
    let cases = [
        (hex!("FFFF0701 FF 00000000 8000 00"), TimeError::Unspecified),
        (hex!("07EA03FE 07 00000000 8000 00"), TimeError::Unspecified),
        (hex!("07EA0701 FF FF000000 8000 00"), TimeError::Unspecified),
        (hex!("0834021D FF 00000000 8000 00"), TimeError::InvalidDate),
        (hex!("00000000 00 00000000 0000 00"), TimeError::InvalidDate),
        (hex!("07EA0701 FF 18000000 8000 00"), TimeError::InvalidTime),
        (hex!("07EA0701 FF 00000064 8000 00"), TimeError::InvalidTime),
        (hex!("07EA0701 FF 00000000 0349 00"), TimeError::InvalidDeviation),
    ];
    for (bytes, error) in cases {
        assert_eq!(resolve(TimeRules::new(), bytes), Err(error));
    }
}

#[test]
fn the_status_settles_a_repeated_or_skipped_time() {
    let lisbon = |bytes| resolve(TimeRules::new().with_zone(&EuropeanZone::WESTERN), bytes);
    assert_eq!(lisbon(hex!("07EA0A19 07 011E0000 8000 80")).unwrap(), "2026-10-25T01:30:00+01:00");
    assert_eq!(lisbon(hex!("07EA0A19 07 011E0000 8000 00")).unwrap(), "2026-10-25T01:30:00+00:00");
    assert_eq!(lisbon(hex!("07EA0A19 07 011E0000 8000 FF")), Err(TimeError::Ambiguous));
    assert_eq!(lisbon(hex!("07EA031D 07 011E0000 8000 FF")), Err(TimeError::Ambiguous));
    // The end of the last period before each change, on the old clock.
    assert_eq!(lisbon(hex!("07EA031D 07 01000000 8000 00")).unwrap(), "2026-03-29T01:00:00+00:00");
    assert_eq!(lisbon(hex!("07EA0A19 07 02000000 8000 80")).unwrap(), "2026-10-25T02:00:00+01:00");
}

#[test]
fn wildcards_are_shown_and_an_unspecified_status_has_no_flags() {
    let rule = DateTime::from_be_bytes(hex!("FFFF03FE 07 02FF00FF 8000 FF"));
    assert_eq!(rule.to_string(), "****-03-last Sun 02:**:00");
    assert_eq!((rule.date().year(), rule.deviation()), (None, None));
    assert_eq!(rule.status().daylight_saving(), None);
    assert!(!rule.status().contains(ClockStatus::INVALID));
}

#[test]
fn european_zones_change_when_the_database_says() {
    for (name, zone) in ZONES {
        let oracle = TimeZone::get(name).unwrap();
        for change in oracle.following("2002-01-01T00:00Z".parse().unwrap()).take(200) {
            let at = change.timestamp().as_second();
            let (before, after) = (zone.offset_at(at - 1), zone.offset_at(at));
            assert_eq!((before.until, after.seconds), (at, change.offset().seconds()));
            assert_eq!(after.daylight_saving, change.dst().is_dst());
            assert_ne!(before.seconds, after.seconds);
            #[cfg(feature = "jiff")]
            assert_eq!((oracle.offset_at(at - 1), oracle.offset_at(at)), (before, after));
        }
    }
}

#[test]
fn moments_end_with_the_years_0_and_9999() {
    for (seconds, step, text) in
        [(-62_167_219_200, -1, "0000-01-01T00:00:00"), (253_402_300_799, 1, "9999-12-31T23:59:59")]
    {
        let edge = Moment::from_local_seconds(seconds).unwrap();
        assert_eq!(edge.to_string(), text);
        assert_eq!(edge.checked_add_seconds(step), Err(TimeError::InvalidDate));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_calendar_is_that_of_jiff(unix in -62_167_000_000..253_402_000_000i64, minutes in -840..=840) {
        let zone = TimeZone::fixed(jiff::tz::Offset::from_seconds(minutes * 60).unwrap());
        let oracle = Timestamp::from_second(unix).unwrap().to_zoned_datetime(zone);
        let moment = Moment::from_unix_seconds(unix, minutes * 60).unwrap();
        prop_assert_eq!(moment.to_string(), oracle.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string());
        prop_assert_eq!(moment.date().weekday(), Some(oracle.weekday().to_monday_one_offset() as u8));
        for sign in [DeviationSign::LocalToUtc, DeviationSign::UtcToLocal] {
            let rules = TimeRules::new().with_deviation_sign(sign);
            prop_assert_eq!(rules.resolve(moment.to_date_time(sign)), Ok(moment));
        }
        #[cfg(feature = "jiff")]
        {
            prop_assert_eq!(Timestamp::try_from(moment), Ok(oracle.timestamp()));
            prop_assert_eq!(Moment::try_from(&oracle), Ok(moment));
            prop_assert_eq!(moment.date().try_into(), Ok(oracle.date()));
            prop_assert_eq!(moment.time().try_into(), Ok(oracle.time()));
        }
    }

    #[test]
    fn any_date_time_is_refused_or_keeps_its_instant(
        year in prop_oneof![0..2u16, 2025..2028u16, 9998..10_001u16],
        (month, day, hour, minute) in (0..14u8, 0..33u8, 0..25u8, 0..61u8),
        deviation in proptest::option::of(-900..900i16),
        (status, choice) in any::<(u8, u8)>(),
    ) {
        let date = Date::pattern(Some(year), Some(month), Some(day), None);
        let sent = DateTime::new(date, Time::pattern(Some(hour), Some(minute), None, None));
        let sent = sent.with_deviation(deviation).with_status(ClockStatus(status));
        invariants::date_time(sent.to_be_bytes(), choice);
    }
}
