//! Simulated meters whose time stands still, and a database.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use edp_collector::store::Sqlite;
use edp_collector::{Collector, Fleet, FleetMeter, Settings, Summary, Task};
use edp_headend::edp_profile::sample;
use edp_headend::{Client, Firmware, Key, Meter, Model, Moment, Profile, Secret};
use edp_simulator::Simulator;
use rusqlite::Connection;
use rusqlite::types::Value;

/// A Wednesday in summer time.
pub(crate) const NOW: &str = "2026-06-10T12:05:00+01:00";
pub(crate) const BTN: Profile = Profile::base(Model::Btn1p);
pub(crate) const MINUTE: Duration = Duration::from_secs(60);
pub(crate) const HOUR: Duration = Duration::from_secs(3600);

pub(crate) fn secured(model: Model) -> Profile {
    Profile::new(model, Firmware::Secured).unwrap()
}

pub(crate) fn instant(text: &str) -> SystemTime {
    let seconds = text.parse::<Moment>().unwrap().unix_seconds().unwrap();
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.try_into().unwrap())
}

/// A meter at [`NOW`] with a day of a generated load behind it.
pub(crate) fn simulated(profile: Profile) -> edp_simulator::Settings {
    let settings =
        edp_simulator::Settings::new(profile).with_listener("tcp://127.0.0.1:0".parse().unwrap());
    settings.with_now(instant(NOW)).with_days(1).with_speed(0.0)
}

pub(crate) async fn start(settings: edp_simulator::Settings) -> Simulator {
    Simulator::start(settings).await.unwrap()
}

fn is_secured(meter: &Simulator) -> bool {
    meter.identity().profile().firmware() == Firmware::Secured
}

fn password() -> Secret {
    Secret::new(sample::password(Client::Management).unwrap()).unwrap()
}

pub(crate) fn keys() -> (Key, Key) {
    (Key::new(sample::ENCRYPTION_KEY), Key::new(sample::AUTHENTICATION_KEY))
}

/// The meter in a fleet, with the client that may do all.
pub(crate) fn entry(id: &str, meter: &Simulator) -> FleetMeter {
    let url = meter.urls()[0].clone();
    match is_secured(meter) {
        true => FleetMeter::new(id, url, 5).with_keys(keys().0, keys().1),
        false => FleetMeter::new(id, url, 1).with_password(password()),
    }
}

/// Talks to the meter as another head-end does.
pub(crate) async fn manage<T>(meter: &Simulator, work: impl AsyncFnOnce(&mut Meter) -> T) -> T {
    let options = match is_secured(meter) {
        true => edp_headend::Settings::secure(keys().0, keys().1),
        false => edp_headend::Settings::management(password()),
    };
    let mut meter = Meter::connect(&meter.urls()[0], options).await.unwrap();
    let outcome = work(&mut meter).await;
    meter.close().await.unwrap();
    outcome
}

pub(crate) async fn shift_clock(meter: &Simulator, minutes: i64) {
    manage(meter, async |it| {
        let time = it.clock().await.unwrap().time.checked_add_seconds(minutes * 60).unwrap();
        it.set_clock(time).await.unwrap();
    })
    .await;
}

/// The meter's own load profile, read whole, as [`Database::profile`] has it.
pub(crate) async fn own_profile(meter: &Simulator) -> Vec<String> {
    let profile = manage(meter, async |it| match it.plain_load_profile(..).await {
        Err(edp_headend::Error::Missing(_)) => it.load_profile(..).await.unwrap(),
        profile => profile.unwrap(),
    })
    .await;
    let lines = profile.rows().flat_map(|row| {
        let values = profile.channels().iter().zip(row.values);
        values.map(move |(channel, value)| {
            format!("{}|{}|{value}|{}|{}", row.time, channel.obis, channel.unit, row.status.bits())
        })
    });
    let mut lines: Vec<_> = lines.collect();
    lines.sort();
    lines
}

pub(crate) fn only(tasks: &[Task]) -> Settings {
    let none =
        Task::ALL.iter().fold(Settings::new(), |settings, &task| settings.without_task(task));
    tasks.iter().fold(none, |settings, &task| settings.with_task(task, task.default_priority()))
}

pub(crate) struct Database(tempfile::TempDir);

impl Database {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.0.path().join("meters.db")
    }

    pub(crate) fn collector(&self, meters: Vec<FleetMeter>, settings: Settings) -> Collector {
        let store = Sqlite::open(self.path()).unwrap();
        Collector::new(Fleet::new(meters).unwrap(), store, settings).unwrap()
    }

    /// One round of a new collector with the meter `m`, which must succeed.
    pub(crate) async fn collect(&self, meter: &Simulator, settings: Settings) -> Summary {
        let summary = self.collector(vec![entry("m", meter)], settings).collect().await;
        assert_eq!((summary.succeeded, &summary.failures[..]), (1, &[][..]));
        summary
    }

    /// The rows of a query, with bars between their cells.
    pub(crate) fn query(&self, query: &str) -> Vec<String> {
        let connection = Connection::open(self.path()).unwrap();
        let mut statement = connection.prepare(query).unwrap();
        let columns = statement.column_count();
        let line = |row: &rusqlite::Row<'_>| {
            let cells = (0..columns).map(|n| match row.get_unwrap(n) {
                Value::Integer(whole) => whole.to_string(),
                Value::Real(real) => real.to_string(),
                Value::Text(text) => text,
                other => format!("{other:?}"),
            });
            Ok(cells.collect::<Vec<_>>().join("|"))
        };
        statement.query_map([], line).unwrap().map(Result::unwrap).collect()
    }

    pub(crate) fn profile(&self, meter: &str) -> Vec<String> {
        let query = "SELECT time, obis, value, unit, status FROM load_profile WHERE meter =";
        let mut lines = self.query(&format!("{query} '{meter}'"));
        lines.sort();
        lines
    }

    pub(crate) fn notes(&self) -> Vec<String> {
        self.query("SELECT kind FROM note")
    }
}
