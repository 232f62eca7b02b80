//! Calendars, holidays, billing days and contracted power (TARIF, REL_05, FF_02, ICP_02).

use edp_headend::Activation::{At, Now};
use edp_headend::Contract::{One, Two};
use edp_headend::{
    Calendar, Client, Closure, Date, Holiday, Meter, Object, Rate, Schedule, Switch, TariffChange,
};

use crate::bench::*;
use crate::proxy::{Cutter, Editor, Way};

fn cycle(name: &str) -> TariffChange {
    TariffChange::new().with_schedule(name.parse().unwrap())
}

fn own(switches: impl IntoIterator<Item = Switch>) -> Calendar {
    Calendar::new("OWN").with_day(1, switches).with_season(Calendar::NEW_YEAR, [1; 7])
}

async fn closures(meter: &mut Meter) -> usize {
    meter.closures(Closure::Monthly, One, ..).await.unwrap().len()
}

#[tokio::test]
async fn a_cycle_comes_into_force_on_its_date() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        let before = meter.tariffs(One).await.unwrap();
        // At noon on a summer's weekday, both cycles are at their peak.
        assert_eq!((before.rate, before.activation), (Some(Rate::T2), None));

        let change = cycle("cd1t").with_contracted_power(10_350).with_billing_day(15);
        let date = at("2026-06-10T12:06:00+01:00");
        let waiting = meter.set_tariff(One, &change, At(date)).await.unwrap();
        assert_eq!((&waiting.active, waiting.activation), (&before.active, Some(date)));
        assert_eq!(waiting.passive.calendar.schedule(), "cd1t".parse().ok());

        bench.advance(60);
        let after = meter.tariffs(One).await.unwrap();
        assert_eq!((&after.active, after.activation), (&waiting.passive, None));
        assert_eq!((after.rate, after.active.billing_day), (Some(Rate::T1), Some(15)));
        assert_eq!(bench.number(Object::PowerLimit, 2), 10_350);
        assert_eq!(closures(&mut meter).await, 1);
        assert_eq!(meter.tariffs(Two).await.unwrap().active.calendar, before.active.calendar);
    }
}

#[tokio::test]
async fn every_cycle_is_taken_by_its_name() {
    for profile in [BTN, BTE] {
        let bench = Bench::start(settings(profile, NOW).with_days(0)).await;
        let mut meter =
            Meter::connect(bench.wrapper_url(), options(Client::Management)).await.unwrap();
        for schedule in Schedule::all() {
            let name = schedule.to_string();
            let calendar = meter.set_tariff(Two, &cycle(&name), Now).await.unwrap().active.calendar;
            assert_eq!(calendar.schedule().unwrap().to_string(), name);
            let has_reactive = calendar.days()[0].switches[0].reactive_rate.is_some();
            assert_eq!(has_reactive, profile == BTE && name.contains("4T"), "{name}");
        }
    }
}

#[tokio::test]
async fn a_change_of_power_does_not_activate_a_stale_calendar() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        let before = meter.tariffs(One).await.unwrap().active;
        let stale = cycle("cs2t").with_national_holidays(2026..=2027).with_billing_day(9);
        meter.set_tariff(One, &stale, At(at("2027-01-01T00:00:00"))).await.unwrap();
        meter.cancel_tariff(One).await.unwrap();

        let change = TariffChange::new().with_contracted_power(6900);
        let change = change.with_contracted_power_of(Rate::T2, 9200);
        let after = meter.set_tariff(One, &change, Now).await.unwrap().active;
        assert_eq!((after.calendar, after.holidays), (before.calendar, before.holidays));
        assert_eq!(after.billing_day, before.billing_day);
        let powers = Rate::ALL.map(|rate| bench.number(Object::ContractedPower(rate), 2));
        assert_eq!(powers, [6900, 9200, 6900, 6900, 6900, 6900]);

        // Once more would close the billing period again.
        bench.advance(60);
        meter.set_tariff(One, &change, Now).await.unwrap();
        assert_eq!(closures(&mut meter).await, 1);
    }
}

#[tokio::test]
async fn holidays_count_as_sundays_in_any_cycle() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        // 10 June is Portugal Day, and Sundays of the weekly cycle are off-peak throughout.
        let change = cycle("cs3t").with_national_holidays(2026..=2070);
        let tariffs = meter.set_tariff(One, &change, Now).await.unwrap();
        assert_eq!((tariffs.rate, tariffs.active.holidays.len()), (Some(Rate::T1), 100));
        let good_friday = Date::new(2026, 4, 3).unwrap();
        assert!(tariffs.active.holidays.iter().any(|it| it.date == good_friday));

        let tariffs = meter.set_tariff(One, &cycle("cs4t27"), Now).await.unwrap();
        let sunday = tariffs.active.calendar.seasons()[0].days[6];
        assert_eq!(tariffs.active.holidays.iter().filter(|it| it.day == sunday).count(), 100);
        let tariffs = meter.set_tariff(One, &cycle("cs3t").with_holidays([]), Now).await.unwrap();
        assert_eq!((tariffs.rate, tariffs.active.holidays), (Some(Rate::T2), vec![]));
    }
}

#[tokio::test]
async fn a_calendar_of_ones_own() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        let calendar = own([Switch::new(0, 0, Rate::T5), Switch::new(12, 15, Rate::T6)]);
        let calendar = calendar.with_day(7, [Switch::new(0, 0, Rate::T4)]);
        let holiday = Holiday::new(Date::new(2026, 6, 13).unwrap(), 7);
        let change =
            TariffChange::new().with_calendar(calendar.clone()).with_special_days([holiday]);
        let tariffs = meter.set_tariff(Two, &change, Now).await.unwrap();
        assert_eq!((tariffs.rate, tariffs.active.calendar), (Some(Rate::T5), calendar));
        bench.advance(600);
        assert_eq!(meter.tariffs(Two).await.unwrap().rate, Some(Rate::T6));
        assert_invalid(meter.set_tariff(Two, &cycle("cs3t"), Now).await, "give them anew");
    }
}

#[tokio::test]
async fn a_tariff_that_waits_is_replaced_only_on_request() {
    let bench = Bench::new(BTN).await;
    let mut meter = bench.manage().await;
    let date = At(at("2027-01-01T00:00:00"));
    let waiting = meter.set_tariff(One, &cycle("cs3t27"), date).await.unwrap();
    assert_eq!(meter.set_tariff(One, &cycle("cs3t27"), date).await.unwrap(), waiting);
    let refused = meter.set_contracted_power(4600, Now).await;
    assert_invalid(refused, "\"CS3T27\" waits for 2027-01-01T00:00:00+00:00");
    assert_eq!(meter.tariffs(One).await.unwrap(), waiting);

    let replaced = meter.set_tariff(One, &cycle("cd2t").replacing_pending(), Now).await.unwrap();
    assert_eq!((replaced.active.calendar.name(), replaced.activation), ("CD2T", None));
}

#[tokio::test]
async fn a_tariff_that_is_half_written_never_comes_into_force() {
    let bench = Bench::new(BTN).await;
    let proxy = Cutter::new(&bench.url());
    let mut meter = Meter::connect(&proxy.url, options(Client::Management)).await.unwrap();
    let date = At(at("2026-06-10T13:00:00"));
    let change = cycle("cs4t").with_contracted_power(9200).replacing_pending();
    let old = meter.set_tariff(One, &cycle("cd2t"), date).await.unwrap().passive;
    let mut failures = 0;
    for bytes in (1..).map(|n| n * 250) {
        proxy.cut(Way::ToMeter, [bytes]);
        if meter.set_tariff(One, &change, date).await.is_ok() {
            break;
        }
        failures += 1;
        let now = meter.tariffs(One).await.unwrap();
        let is_new = now.passive.calendar.schedule() == "cs4t".parse().ok()
            && now.passive.contracted_power.iter().all(|it| it.value == 9200.into());
        assert!(now.activation.is_none() || now.passive == old || is_new, "cut at {bytes}");
    }
    assert!(failures >= 5, "{failures}");
    bench.advance(3600);
    assert_eq!(bench.number(Object::PowerLimit, 2), 9200);
}

#[tokio::test]
async fn what_the_profile_forbids_is_never_sent() {
    let bench = Bench::new(BTN).await;
    let proxy = Editor::new(&bench.wrapper_url());
    let mut meter = proxy.connect(options(Client::Management)).await;
    let (day, new) = (Date::new(2026, 6, 13).unwrap(), TariffChange::new);
    let midnight = Switch::new(0, 0, Rate::T1);
    let with = |calendar| new().with_calendar(calendar);
    let quarters = (0..25).map(|n| Switch::new(n / 4, n % 4 * 15, Rate::T1));
    for (change, words) in [
        (cycle("cs3t").with_contracted_power(13_801), "0 to 13800 VA, not 13801"),
        (new().with_billing_day(32), "1 to 31"),
        (cycle("cs3t").with_national_holidays(2026..=2071), "100 holidays, not 102"),
        (cycle("cs3t").with_holidays([day, day]), "given twice"),
        (new().with_special_days([Holiday::new(day, 9)]), "names day 9"),
        (with(own([Switch::new(7, 10, Rate::T1)])), "TARIF_08"),
        (with(own(quarters)), "TARIF_06"),
        (with(own([Switch::new(8, 0, Rate::T2), midnight])), "rising order"),
        (with(own([midnight.with_reactive(Rate::T2)])), "R082"),
        (with(own([])), "names day 1"),
        (with(Calendar::new("EMPTY")), "1 to 12 seasons"),
        (with(Calendar::new("TOO LONG")), "its name"),
    ] {
        assert_invalid(meter.set_tariff(One, &change, Now).await, words);
    }
    let power = new().with_contracted_power(3450);
    assert_invalid(meter.set_tariff(Two, &power, Now).await, "only contract 1");
    assert_invalid(
        meter.set_tariff(One, &power, At(at("2025-01-01T00:00:00"))).await,
        "has passed",
    );
    meter.close().await.unwrap();
    let mut meter = proxy.connect(options(Client::Reading)).await;
    assert_forbidden(meter.set_tariff(One, &power, Now).await, &[Client::Management]);
    assert_eq!(proxy.changes(), 0);
}
