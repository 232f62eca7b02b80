//! Invocation counters, across collectors.

use std::path::Path;

use dlms_tokio::{CounterId, Counters, FileCounters, SystemTitle};
use edp_collector::monitor::State;
use edp_collector::{FleetMeter, Settings, Summary, Task};
use edp_headend::Model;
use edp_simulator::Simulator;

use crate::bench::*;

const TITLE: SystemTitle = SystemTitle(*b"ELSE0001");

fn kept_in(folder: &Path) -> Settings {
    only(&[Task::LoadProfile]).with_counters(FileCounters::new(folder))
}

async fn round(meters: Vec<FleetMeter>, settings: Settings) -> Summary {
    Database::new().collector(meters, settings).collect().await
}

/// Another head-end talks to the meter, with its counter at `counter`.
async fn overtake(meter: &Simulator, counter: u32) {
    let folder = tempfile::tempdir().unwrap();
    let counters = FileCounters::new(folder.path());
    counters.reserve(CounterId::new(&keys().0, TITLE), counter, 1).unwrap();
    let settings = only(&[Task::LoadProfile]).with_system_title(TITLE, counters);
    assert_eq!(round(vec![entry("m", meter)], settings).await.failures, []);
}

#[tokio::test]
async fn a_meter_goes_on_from_the_counter_that_other_programs_share() {
    let (folder, meter) =
        (tempfile::tempdir().unwrap(), start(simulated(secured(Model::Btn1p))).await);
    let counters = FileCounters::new(folder.path());
    let id = CounterId::new(&keys().0, counters.system_title().unwrap());
    counters.reserve(id, 5000, 1).unwrap();
    assert_eq!(round(vec![entry("m", &meter)], kept_in(folder.path())).await.failures, []);
    assert!(counters.reserve(id, 0, 0).unwrap().start > 5001);
}

#[tokio::test]
async fn meters_with_one_key_keep_a_counter_each() {
    let meters = Simulator::start_fleet(simulated(secured(Model::Btn1p)), 3).await.unwrap();
    let fleet: Vec<_> = ["a", "b", "c"].iter().zip(&meters).map(|(id, it)| entry(id, it)).collect();
    let folder = tempfile::tempdir().unwrap();
    for _ in 0..2 {
        assert_eq!(round(fleet.clone(), kept_in(folder.path())).await.failures, []);
        // The fourth is the system title.
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 4);
    }
}

#[tokio::test]
async fn only_a_new_counter_follows_a_meter_that_is_far_ahead() {
    let (folder, meter) =
        (tempfile::tempdir().unwrap(), start(simulated(secured(Model::Btn1p))).await);
    let collect = async |settings| round(vec![entry("m", &meter)], settings).await;
    overtake(&meter, 1 << 28).await;
    assert_eq!(collect(kept_in(folder.path())).await.failures, []);
    overtake(&meter, 1 << 29).await;
    let summary = collect(kept_in(folder.path())).await;
    assert!(summary.failures[0].cause.contains("counter"), "{summary:?}");
    assert_eq!(collect(kept_in(folder.path()).with_max_counter_jump(1 << 29)).await.failures, []);
}

#[tokio::test]
async fn a_damaged_counter_stops_its_meter_alone_and_is_not_the_meters_failure() {
    let meters = Simulator::start_fleet(simulated(secured(Model::Btn1p)), 2).await.unwrap();
    let fleet = vec![entry("a", &meters[0]), entry("b", &meters[1])];
    let (folder, db) = (tempfile::tempdir().unwrap(), Database::new());
    round(fleet.clone(), kept_in(folder.path())).await;
    let mut files = std::fs::read_dir(folder.path()).unwrap().map(|it| it.unwrap().path());
    std::fs::write(files.find(|it| !it.ends_with("system-title")).unwrap(), "").unwrap();
    let collector = db.collector(fleet, kept_in(folder.path()));
    let summary = collector.collect().await;
    assert_eq!((summary.succeeded, summary.failed), (1, 1));
    assert!(summary.failures[0].cause.contains("corrupt"), "{summary:?}");
    let counts = collector.monitor().counts();
    assert_eq!((counts.tried(), counts.in_state(State::Active)), (1, 1));
}
