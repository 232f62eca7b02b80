//! The database as a file.

use edp_collector::monitor::State;
use edp_collector::store::Sqlite;
use edp_collector::{Collector, Fleet, Settings};
use edp_headend::Model;
use edp_headend::edp_profile::sample;
use edp_simulator::{Scenario, Simulator};
use rusqlite::Connection;

use crate::bench::*;

/// Never write this file anew: every release must go on from it.
const VERSION_1: &[u8] = include_bytes!("version-1.db");

#[tokio::test]
async fn a_version_1_database_is_read_and_continued() {
    let load = Scenario::parse(b"time,power\n00:00,4000").unwrap();
    let (db, meter) = (Database::new(), start(simulated(BTN).with_scenario(load)).await);
    std::fs::write(db.path(), VERSION_1).unwrap();
    drop(Sqlite::open(db.path()).unwrap());
    let last = "m|2026-06-10T12:00:00+01:00|1.0.1.29.0.255|1000|Wh|0";
    assert_eq!(db.query("SELECT * FROM load_profile ORDER BY time DESC LIMIT 1"), [last]);
    // 4 kW from 12:05 to midnight, in whole Wh.
    let closure =
        "SELECT time, value, unit FROM closures WHERE obis = '1.0.1.8.0.255' AND contract = 1";
    assert_eq!(db.query(closure), ["2026-06-10T00:00:00+01:00|47666|Wh"]);
    let events = db.query("SELECT * FROM events WHERE log = 'standard'");
    assert!(!events.is_empty());

    meter.advance(HOUR).unwrap();
    let summary = db.collect(&meter, Settings::new()).await;
    assert_eq!((summary.profile_rows, summary.closures), (4, 0));
    assert_eq!(db.query("SELECT * FROM events WHERE log = 'standard'"), events);
    assert_eq!(db.profile("m"), own_profile(&meter).await);
    assert!(db.notes().is_empty());
}

#[test]
fn a_file_that_is_not_ours_is_left_as_it_is() {
    let sql = |text| {
        move |db: &Database| Connection::open(db.path()).unwrap().execute_batch(text).unwrap()
    };
    let refused = |db: &Database, words| {
        let before = std::fs::read(db.path()).unwrap();
        let error = Sqlite::open(db.path()).unwrap_err().to_string();
        assert!(error.contains("meters.db") && error.contains(words), "{error}");
        assert!(std::fs::read(db.path()).unwrap() == before);
    };
    let [newer, foreign, text] = [(); 3].map(|()| Database::new());
    std::fs::write(newer.path(), VERSION_1).unwrap();
    sql("PRAGMA user_version = 2")(&newer);
    refused(&newer, "version 2, and needs a newer program");
    sql("CREATE TABLE invoice (amount)")(&foreign);
    refused(&foreign, "another program's");
    std::fs::write(text.path(), "id,url\n1,tcp://127.0.0.1:4059\n").unwrap();
    refused(&text, "not a database");
}

#[test]
fn one_collector_at_a_time_has_a_database() {
    let db = Database::new();
    let first = Sqlite::open(db.path()).unwrap();
    assert!(Sqlite::open(db.path()).unwrap_err().to_string().contains("another collector"));
    drop(first);
    Sqlite::open(db.path()).unwrap();
}

#[tokio::test]
async fn a_full_database_loses_nothing_and_holds_no_secret() {
    let meters =
        Simulator::start_fleet(simulated(secured(Model::Btn3p)).with_days(5), 3).await.unwrap();
    let fleet = ["a", "b", "c"].into_iter().zip(&meters).map(|(id, meter)| entry(id, meter));
    let (db, fleet, mut failed) = (Database::new(), Fleet::new(fleet).unwrap(), 0);
    for size in (60_000..).step_by(20_000) {
        let store = Sqlite::open(db.path()).unwrap().with_max_size(size).unwrap();
        let collector = Collector::new(fleet.clone(), store, Settings::new()).unwrap();
        let summary = collector.collect().await;
        assert_eq!(collector.monitor().counts().in_state(State::Active), 3);
        let Some(cause) = summary.store_error else { break };
        assert!(summary.failed > 0 && cause.contains("disk is full"), "{cause}");
        failed += 1;
    }
    assert!(failed > 3, "{failed}");
    for (id, meter) in ["a", "b", "c"].into_iter().zip(&meters) {
        assert_eq!(db.profile(id), own_profile(meter).await);
    }
    let file = std::fs::read(db.path()).unwrap().to_ascii_uppercase();
    for secret in
        [&sample::AUTHENTICATION_KEY[..], &sample::ENCRYPTION_KEY, b"D0D1D2D3", b"0A0B0C0D"]
    {
        assert!(!file.windows(secret.len()).any(|it| it == secret));
    }
}

#[tokio::test]
async fn a_position_from_a_later_release_is_refused() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    db.collect(&meter, Settings::new()).await;
    db.query(r#"UPDATE meter SET position = '{"version":2}'"#);
    let summary = db.collector(vec![entry("m", &meter)], Settings::new()).collect().await;
    assert!(summary.failures[0].cause.contains("needs a newer program"), "{summary:?}");
    assert_eq!(db.query("SELECT position FROM meter"), [r#"{"version":2}"#]);
}
