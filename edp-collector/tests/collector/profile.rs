//! The load profile stays equal to the meter's, whatever happens to the meter.

use edp_collector::Task;
use edp_headend::edp_profile::{Measurand, Tariff};
use edp_headend::{Model, Object, Profile};
use edp_simulator::{Scenario, Simulator};

use crate::bench::*;

/// Those of a simulated BTN meter: import and export.
const CHANNELS: usize = 2;
const IMPORT: Object = Object::Energy(Measurand::ActiveImport, Tariff::Total);

async fn collect(db: &Database, meter: &Simulator) -> usize {
    db.collect(meter, only(&[Task::LoadProfile])).await.profile_rows
}

/// A change of the channels resets the profile (DC_02), also when it is undone at once.
async fn reset(meter: &Simulator) {
    manage(meter, async |it| {
        let profile = it.load_profile(..).await.unwrap();
        let channels: Vec<_> = profile.channels().iter().map(|it| it.object.unwrap()).collect();
        assert!(it.set_channels(&[IMPORT]).await.unwrap());
        assert!(it.set_channels(&channels).await.unwrap());
    })
    .await;
}

fn joined(mut lines: Vec<String>, more: Vec<String>) -> Vec<String> {
    lines.extend(more);
    lines.sort();
    lines
}

#[tokio::test]
async fn each_round_adds_only_the_new_rows() {
    for profile in [BTN, secured(Model::Btn3p), secured(Model::BteLd), Profile::base(Model::Ip1p)] {
        let (db, meter) = (Database::new(), start(simulated(profile)).await);
        assert_eq!(collect(&db, &meter).await, 96);
        assert_eq!(collect(&db, &meter).await, 0);
        meter.advance(HOUR).unwrap();
        assert_eq!(collect(&db, &meter).await, 4);
        assert_eq!(db.profile("m"), own_profile(&meter).await);
        assert!(db.notes().is_empty());
    }
}

#[tokio::test]
async fn a_known_load_is_stored_in_legal_time_through_the_repeated_hour() {
    let load = Scenario::parse(b"time,power\n00:00,4000").unwrap();
    let now = instant("2026-10-25T01:20:00+01:00");
    let (db, meter) =
        (Database::new(), start(simulated(BTN).with_scenario(load).with_now(now)).await);
    for _ in 0..5 {
        collect(&db, &meter).await;
        meter.advance(20 * MINUTE).unwrap();
    }
    let rows = db.query(
        "SELECT * FROM load_profile WHERE time LIKE '%25T01:15%' AND value > 0 ORDER BY time",
    );
    let row = |offset| format!("m|2026-10-25T01:15:00{offset}|1.0.1.29.0.255|1000|Wh|0");
    assert_eq!(rows, [row("+00:00"), row("+01:00")]);
    collect(&db, &meter).await;
    assert_eq!(db.profile("m"), own_profile(&meter).await);
    assert!(db.notes().is_empty());
}

#[tokio::test]
async fn a_long_history_comes_in_pages_or_is_cut_as_asked() {
    let meter = start(simulated(BTN).with_days(30)).await;
    let (whole, cut) = (Database::new(), Database::new());
    assert_eq!(collect(&whole, &meter).await, 30 * 96);
    let own = own_profile(&meter).await;
    assert_eq!(whole.profile("m"), own);
    cut.collect(&meter, only(&[Task::LoadProfile]).with_history(5 * 24 * HOUR)).await;
    assert_eq!(cut.profile("m"), own[25 * 96 * CHANNELS..]);
}

/// DC_05: the meter deletes the rows after the new time, and gives their energy to the next.
#[tokio::test]
async fn energy_counts_once_after_the_clock_is_set_back() {
    // Before the next row, after it, after the old time, and before the meter's first row.
    for (back, then) in [(120, 0), (120, 15), (120, 300), (600, 615), (3000, 30)] {
        let (db, meter) = (Database::new(), start(simulated(BTN)).await);
        meter.advance(10 * MINUTE).unwrap();
        collect(&db, &meter).await;
        shift_clock(&meter, -back).await;
        meter.advance(then * MINUTE).unwrap();
        collect(&db, &meter).await;
        assert_eq!(db.profile("m"), own_profile(&meter).await, "{back} {then}");
        assert_eq!(db.notes(), ["clock-set-back"]);
        let superseded = ((back as usize / 15).min(97) * CHANNELS).to_string();
        assert_eq!(db.query("SELECT count(*) FROM superseded_value"), [superseded]);

        meter.advance(15 * MINUTE).unwrap();
        collect(&db, &meter).await;
        let register = meter.with_meter(|it, _| it.number(IMPORT, 2)).unwrap().unwrap();
        assert_eq!(
            db.query("SELECT sum(value) FROM load_profile WHERE obis = '1.0.1.29.0.255'"),
            [register.to_string()]
        );
    }
}

#[tokio::test]
async fn a_second_set_back_is_seen_behind_a_last_row_that_looks_the_same() {
    let load = Scenario::parse(b"time,power\n00:00,4000").unwrap();
    let (db, meter) = (Database::new(), start(simulated(BTN).with_scenario(load)).await);
    for minutes in [60, 120] {
        shift_clock(&meter, -i64::from(minutes)).await;
        meter.advance(minutes * MINUTE).unwrap();
        collect(&db, &meter).await;
        assert_eq!(db.profile("m"), own_profile(&meter).await);
    }
}

#[tokio::test]
async fn any_run_of_clock_changes_outages_and_rounds_ends_equal() {
    let (db, meter) = (Database::new(), start(simulated(secured(Model::Btn3p))).await);
    let mut seed = 62_056_u32;
    let mut below = |limit: u32| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (seed >> 8) % limit
    };
    for step in 0..120 {
        match below(7) {
            0 => shift_clock(&meter, -i64::from(below(300))).await,
            1 => shift_clock(&meter, below(200).into()).await,
            2 => {
                meter.power_off().unwrap();
                meter.advance(below(90) * MINUTE).unwrap();
                meter.power_on().unwrap();
            }
            3 | 4 => meter.advance(below(120) * MINUTE).unwrap(),
            _ => {
                collect(&db, &meter).await;
                assert_eq!(db.profile("m"), own_profile(&meter).await, "step {step}");
            }
        }
    }
    assert!(db.notes().len() > 3);
}

#[tokio::test]
async fn a_reset_keeps_the_rows_from_before() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    collect(&db, &meter).await;
    let before = own_profile(&meter).await;
    reset(&meter).await;
    assert_eq!(collect(&db, &meter).await, 0);
    meter.advance(HOUR).unwrap();
    assert_eq!(collect(&db, &meter).await, 4);
    assert_eq!(db.profile("m"), joined(before, own_profile(&meter).await));
    assert_eq!(db.notes(), ["reset"]);
}

/// The rows from before the reset were not there to give their energy to another.
#[tokio::test]
async fn a_clock_set_back_over_a_reset_takes_no_older_row_back() {
    for is_seen_between in [false, true] {
        let (db, meter) = (Database::new(), start(simulated(BTN)).await);
        collect(&db, &meter).await;
        let before = own_profile(&meter).await;
        reset(&meter).await;
        meter.advance(HOUR).unwrap();
        if is_seen_between {
            collect(&db, &meter).await;
        }
        shift_clock(&meter, -180).await;
        meter.advance(HOUR).unwrap();
        collect(&db, &meter).await;
        assert_eq!(db.profile("m"), joined(before, own_profile(&meter).await));
    }
}

#[tokio::test]
async fn changed_channels_start_a_series_and_a_changed_period_does_not() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    collect(&db, &meter).await;
    let before = own_profile(&meter).await;
    let channels = [IMPORT, Object::find("1.0.12.5.0.255".parse().unwrap()).unwrap()];
    manage(&meter, async |it| it.set_channels(&channels).await.unwrap()).await;
    assert_eq!(collect(&db, &meter).await, 0);
    meter.advance(HOUR).unwrap();
    assert_eq!(collect(&db, &meter).await, 4);
    manage(&meter, async |it| it.set_load_profile_period(300).await.unwrap()).await;
    meter.advance(HOUR).unwrap();
    collect(&db, &meter).await;
    assert_eq!(db.profile("m"), joined(before, own_profile(&meter).await));
    assert_eq!(db.notes(), ["channels-changed"]);
}

#[tokio::test]
async fn a_new_meter_counts_from_where_the_old_one_ended() {
    let (db, old) = (Database::new(), start(simulated(BTN)).await);
    collect(&db, &old).await;
    let new = start(simulated(BTN).with_serial_number(2_600_000_777).with_seed(7)).await;
    new.advance(HOUR).unwrap();
    assert_eq!(collect(&db, &new).await, 100);
    let after = own_profile(&new).await.split_off(96 * CHANNELS);
    assert_eq!(db.profile("m"), joined(own_profile(&old).await, after));
    assert_eq!(db.query("SELECT text FROM note"), ["2600000777 has replaced 2600000001"]);
    assert_eq!(db.query("SELECT serial FROM series"), ["2600000001", "2600000777"]);
}

#[tokio::test]
async fn rows_that_the_meter_overwrote_unread_are_noted() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    collect(&db, &meter).await;
    let before = own_profile(&meter).await;
    shift_clock(&meter, 3 * 366 * 24 * 60).await;
    collect(&db, &meter).await;
    assert_eq!(db.profile("m"), joined(before, own_profile(&meter).await));
    assert_eq!(db.notes(), ["overrun"]);
}
