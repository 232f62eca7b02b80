//! Who is talked to when, and what failures do.

use std::io;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use edp_collector::monitor::{Keys, State};
use edp_collector::store::{ProfileRow, Sqlite, Store, Update};
use edp_collector::{Collector, Fleet, FleetMeter, Priority, Settings, Task};
use edp_headend::{Key, Model, Secret};
use edp_simulator::Simulator;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use crate::bench::*;

const SHORT: Duration = Duration::from_millis(20);

/// A store that notes whose rows and records come, in order.
struct Spy(Sqlite, Arc<Mutex<Vec<String>>>);

impl Store for Spy {
    fn position(&mut self, meter: &str) -> io::Result<Option<String>> {
        self.0.position(meter)
    }

    fn profile_rows(
        &mut self,
        id: &str,
        n: u32,
        times: RangeInclusive<i64>,
    ) -> io::Result<Vec<ProfileRow>> {
        self.0.profile_rows(id, n, times)
    }

    fn commit(&mut self, updates: &[Update]) -> io::Result<Vec<usize>> {
        let mut seen = self.1.lock().unwrap();
        for it in updates {
            seen.extend((!it.rows.is_empty()).then(|| format!("{} rows", it.meter)));
            seen.extend((!it.records.is_empty()).then(|| format!("{} records", it.meter)));
        }
        seen.dedup();
        self.0.commit(updates)
    }

    fn setting(&mut self, name: &str) -> io::Result<Option<String>> {
        self.0.setting(name)
    }

    fn save_setting(&mut self, name: &str, value: &str) -> io::Result<()> {
        self.0.save_setting(name, value)
    }
}

async fn order(meters: Vec<FleetMeter>, settings: Settings) -> Vec<String> {
    let (db, seen) = (Database::new(), Arc::default());
    let store = Spy(Sqlite::open(db.path()).unwrap(), Arc::clone(&seen));
    let collector = Collector::new(Fleet::new(meters).unwrap(), store, settings).unwrap();
    assert_eq!(collector.collect().await.failures, []);
    seen.lock().unwrap().clone()
}

/// A port in front of a meter, or of none. It counts connections, and drops the first `drops`.
async fn port(meter: Option<&Simulator>, drops: usize) -> (FleetMeter, Arc<Semaphore>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("tcp://{}", listener.local_addr().unwrap()).parse().unwrap();
    let target = meter.map(|it| it.urls()[0].to_string().replace("tcp://", ""));
    let calls = Arc::new(Semaphore::new(0));
    let counter = calls.clone();
    tokio::spawn(async move {
        let mut held = Vec::new();
        for n in 0.. {
            let (mut caller, _) = listener.accept().await.unwrap();
            counter.add_permits(1);
            match &target {
                _ if n < drops => {}
                Some(target) => {
                    let mut meter = TcpStream::connect(target).await.unwrap();
                    _ = tokio::io::copy_bidirectional(&mut caller, &mut meter).await;
                }
                None => held.push(caller),
            }
        }
    });
    (FleetMeter::new("port", url, 2).with_password(Secret::new(b"00000001").unwrap()), calls)
}

#[tokio::test]
async fn urgent_tasks_come_first_where_meters_must_take_turns() {
    let meters = Simulator::start_fleet(simulated(BTN), 2).await.unwrap();
    let fleet = || vec![entry("a", &meters[0]), entry("b", &meters[1])];
    let on_a_bus = || fleet().into_iter().map(|it| it.with_bus("plc")).collect();
    let settings = only(&[Task::LoadProfile, Task::Events]);
    // With nothing more urgent left, the second meter keeps its association.
    let rows_first = ["a rows", "b rows", "b records", "a records"];
    assert_eq!(order(on_a_bus(), settings.clone()).await, rows_first);
    assert_eq!(order(fleet(), settings.clone().with_concurrency(1)).await, rows_first);
    let urgent = settings.clone().with_task(Task::Events, Priority::new(0).unwrap());
    assert_eq!(order(on_a_bus(), urgent).await, ["a records", "b records", "b rows", "a rows"]);
    let equal = settings.with_task(Task::Events, Task::LoadProfile.default_priority());
    assert_eq!(order(on_a_bus(), equal).await, ["a rows", "a records", "b rows", "b records"]);
}

/// A simulated meter has one session at a time, so two conversations at once would fail.
#[tokio::test]
async fn meters_at_one_url_take_turns() {
    let meter = start(simulated(BTN).with_delay(Duration::from_millis(1))).await;
    let settings = only(&[Task::LoadProfile, Task::DailyClosures]).with_retries(0);
    let seen = order(vec![entry("a", &meter), entry("b", &meter)], settings).await;
    assert_eq!(seen, ["a rows", "a records", "b rows", "b records"]);
}

#[tokio::test]
async fn a_silent_meter_holds_up_neither_the_others_nor_their_next_rounds() {
    let (db, meter, (silent, calls)) =
        (Database::new(), start(simulated(BTN)).await, port(None, 0).await);
    let settings = only(&[Task::LoadProfile]).with_timeout(HOUR).with_task_timeout(HOUR);
    let collector = db.collector(vec![silent, entry("m", &meter)], settings);
    let mut summaries = Vec::new();
    let report = |summary: edp_collector::Summary| {
        if summary.succeeded == 1 && summary.round > 1 {
            collector.stop();
        }
        summaries.push(summary);
    };
    collector.collect_every(SHORT, report).await;
    let first = summaries.iter().position(|it| it.round == 1).unwrap();
    assert!(first > 0, "a later round ends first");
    let first = &summaries[first];
    assert_eq!((first.succeeded, first.skipped, first.failed, first.profile_rows), (1, 1, 0, 96));
    assert_eq!(calls.available_permits(), 1);
    assert_eq!(collector.monitor().jobs(), []);
}

#[tokio::test]
async fn a_meter_that_waits_for_its_retry_gives_up_its_place() {
    let (db, meter, (dead, _)) =
        (Database::new(), start(simulated(BTN)).await, port(None, 9).await);
    let settings = only(&[Task::LoadProfile]).with_concurrency(1).with_backoff(HOUR);
    let collector = db.collector(vec![dead, entry("m", &meter)], settings);
    let watch = async {
        // One of three tries for the first meter, and all for the second.
        while collector.monitor().jobs().first().map(|job| job.progress) != Some(66) {
            tokio::time::sleep(SHORT).await;
        }
        collector.stop();
    };
    let (summary, ()) = tokio::join!(collector.collect(), watch);
    assert_eq!((summary.succeeded, summary.skipped), (1, 1));
}

#[tokio::test]
async fn a_failure_is_tried_again_as_often_as_allowed() {
    let meter = start(simulated(BTN)).await;
    for (drops, state) in [(2, State::Active), (3, State::TemporaryFailure)] {
        let (db, (flaky, calls)) = (Database::new(), port(Some(&meter), drops).await);
        let collector = db.collector(vec![flaky], Settings::new().with_backoff(SHORT));
        let summary = collector.collect().await;
        assert_eq!((calls.available_permits(), summary.failed), (3, drops - 2));
        assert_eq!(collector.monitor().meter(0).unwrap().state, Some(state));
        assert_eq!(
            summary.failures.iter().map(|it| it.tasks.len()).sum::<usize>(),
            4 * (drops - 2)
        );
    }
}

#[tokio::test]
async fn waits_and_tasks_time_out() {
    let settings = only(&[Task::Events]).with_retries(0);
    for (settings, words) in [
        (settings.clone().with_timeout(SHORT), "within 20ms"),
        (settings.with_task_timeout(SHORT), "took more than 20ms"),
    ] {
        let summary =
            Database::new().collector(vec![port(None, 0).await.0], settings).collect().await;
        assert!(summary.failures[0].cause.contains(words), "{summary:?}");
    }
}

#[tokio::test]
async fn a_wrong_password_is_sent_once() {
    let meter = start(simulated(BTN)).await;
    let (db, (entry, calls)) = (Database::new(), port(Some(&meter), 0).await);
    let collector =
        db.collector(vec![entry.with_password(Secret::new(b"wrong").unwrap())], Settings::new());
    for _ in 0..2 {
        let summary = collector.collect().await;
        assert!(summary.failures[0].cause.contains("password is probably wrong"), "{summary:?}");
    }
    assert_eq!(calls.available_permits(), 1);
}

#[tokio::test]
async fn keys_are_accepted_pending_or_wrong() {
    let meters = Simulator::start_fleet(simulated(secured(Model::Btn1p)), 3).await.unwrap();
    let pending = FleetMeter::new("b", meters[1].urls()[0].clone(), 5);
    let wrong = entry("c", &meters[2]).with_keys(Key::new([7; 16]), keys().1);
    let db = Database::new();
    let collector = db.collector(vec![entry("a", &meters[0]), pending, wrong], Settings::new());
    let summary = collector.collect().await;
    assert_eq!((summary.succeeded, summary.failed), (1, 2));
    for (place, keys) in [Keys::Accepted, Keys::Pending, Keys::Wrong].into_iter().enumerate() {
        let status = collector.monitor().meter(place).unwrap();
        assert_eq!((status.state, status.keys), (Some(State::Active), Some(keys)), "{summary:?}");
    }
}

#[tokio::test]
async fn a_task_that_the_client_may_not_do_fails_alone() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    let reader = FleetMeter::new("m", meter.urls()[0].clone(), 2);
    let reader = reader.with_password(Secret::new(b"00000001").unwrap());
    let settings = Settings::new().with_task(Task::SyncClock, Priority::new(0).unwrap());
    let summary = db.collector(vec![reader], settings).collect().await;
    assert_eq!((summary.failed, summary.profile_rows, summary.failures.len()), (1, 96, 1));
    assert_eq!(summary.failures[0].tasks, [Task::SyncClock]);
    assert!(summary.failures[0].cause.contains("use the management client"), "{summary:?}");
}
