//! Events, closures and the clock.

use std::time::SystemTime;

use edp_collector::{Settings, Task};
use edp_headend::{Closure, Contract, Log, Model, Profile};
use edp_simulator::Simulator;

use crate::bench::*;

/// Compares the logs, but for the two in which each conversation leaves its own entries.
async fn assert_same_events(db: &Database, meter: &Simulator) {
    let events = manage(meter, async |it| it.all_events(..).await.unwrap()).await.into_iter();
    let mut own: Vec<_> = events
        .filter(|it| ![Log::Frequent, Log::SecuritySuccess].contains(&it.event.log()))
        .map(|it| format!("{}|{}|{}", it.time.unwrap(), it.event.log(), it.event.code()))
        .collect();
    let mut stored = db.query(
        "SELECT time, log, code FROM events WHERE log NOT IN ('frequent', 'security-success')",
    );
    own.sort();
    stored.sort();
    assert!(!own.is_empty());
    assert_eq!(stored, own);
}

async fn assert_same_closures(db: &Database, meter: &Simulator) {
    for (period, contract) in Closure::ALL.into_iter().flat_map(|it| Contract::ALL.map(|c| (it, c)))
    {
        let own = manage(meter, async |it| it.closures(period, contract, ..).await.unwrap()).await;
        let own = own.iter().flat_map(|closure| {
            let quantities =
                closure.readings.iter().filter_map(|it| Some((it, it.value.quantity()?)));
            quantities.map(|(it, value)| format!("{}|{}|{value}", closure.time.unwrap(), it.obis))
        });
        let stored = db.query(&format!(
            "SELECT time, obis, value || ' ' || unit FROM closures
             WHERE period = '{period}' AND contract = {} AND unit NOT NULL ORDER BY record",
            contract.number()
        ));
        assert!(!stored.is_empty());
        assert_eq!(stored, own.collect::<Vec<_>>());
    }
}

#[tokio::test]
async fn closures_and_events_are_stored_once() {
    for profile in [BTN, secured(Model::BteLd)] {
        let now = instant("2026-07-01T12:05:00+01:00");
        let (db, meter) = (Database::new(), start(simulated(profile).with_now(now)).await);
        // A daily and a monthly one for each contract.
        assert_eq!(db.collect(&meter, Settings::new()).await.closures, 4);
        assert_eq!(db.collect(&meter, Settings::new()).await.closures, 0);
        meter.advance(24 * HOUR).unwrap();
        assert_eq!(db.collect(&meter, Settings::new()).await.closures, 2);
        assert_same_closures(&db, &meter).await;
        assert_same_events(&db, &meter).await;
    }
}

#[tokio::test]
async fn every_model_can_be_collected() {
    for &model in Model::ALL {
        let meter = start(simulated(Profile::base(model))).await;
        let summary = Database::new().collect(&meter, Settings::new()).await;
        let has_log = Profile::base(model).has(edp_headend::Object::EventLog(Log::Standard));
        assert_eq!((summary.profile_rows, summary.events > 0), (96, has_log), "{model}");
    }
}

#[tokio::test]
async fn equal_entries_of_one_second_are_all_kept() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    for _ in 0..3 {
        manage(&meter, async |it| it.close_billing_period().await.unwrap()).await;
        db.collect(&meter, Settings::new()).await;
    }
    assert_same_closures(&db, &meter).await;
    assert_same_events(&db, &meter).await;
}

#[tokio::test]
async fn entries_from_while_the_clock_was_behind_are_found() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    manage(&meter, async |it| it.close_billing_period().await.unwrap()).await;
    db.collect(&meter, Settings::new()).await;
    shift_clock(&meter, -3 * 24 * 60).await;
    manage(&meter, async |it| it.close_billing_period().await.unwrap()).await;
    shift_clock(&meter, 3 * 24 * 60).await;
    db.collect(&meter, Settings::new()).await;
    assert_same_closures(&db, &meter).await;
    assert_same_events(&db, &meter).await;
}

#[tokio::test]
async fn a_clock_is_set_only_when_asked_and_only_when_it_is_off() {
    let behind = SystemTime::now() - HOUR;
    let (db, meter) =
        (Database::new(), start(simulated(BTN).with_now(behind).with_speed(1.0)).await);
    let drift = async || manage(&meter, async |it| it.clock().await.unwrap().drift).await;
    assert_eq!(db.collect(&meter, Settings::new()).await.clocks_set, 0);
    assert!(drift().await < -3500);
    let settings = only(&[Task::SyncClock]).with_clock_tolerance(MINUTE);
    assert_eq!(db.collect(&meter, settings.clone()).await.clocks_set, 1);
    assert!(drift().await.abs() < 60);
    assert_eq!(db.collect(&meter, settings).await.clocks_set, 0);
}
