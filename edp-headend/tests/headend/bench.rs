//! A simulated meter whose time stands still, and the clients that talk to it.

use std::fmt::Debug;
use std::time::{Duration, SystemTime};

use edp_headend::edp_profile::{Event, sample};
use edp_headend::{
    Client, Error, Firmware, Key, LoadProfile, Meter, Model, Moment, Object, Profile, Secret,
    Settings,
};
use edp_simulator::{Scenario, Simulator};

/// A Wednesday in summer time.
pub(crate) const NOW: &str = "2026-06-10T12:05:00+01:00";

/// 4 kW at night and 6 kW by day, so that each quarter of an hour has a whole number of Wh.
const LOAD: &[u8] = b"time,power\n00:00,4000\n08:00,6000\n22:00,4000";

pub(crate) const BTN: Profile = Profile::base(Model::Btn1p);
pub(crate) const BTE: Profile = Profile::base(Model::BteLd);

pub(crate) fn secured(model: Model) -> Profile {
    Profile::new(model, Firmware::Secured).unwrap()
}

/// BTN and BTE, base and secured.
pub(crate) fn kinds() -> [Profile; 4] {
    [BTN, secured(Model::Btn3p), BTE, secured(Model::BteLd)]
}

pub(crate) fn at(text: &str) -> Moment {
    text.parse().unwrap()
}

pub(crate) fn password(client: Client) -> Secret {
    Secret::new(sample::password(client).unwrap()).unwrap()
}

pub(crate) fn options(client: Client) -> Settings {
    match client {
        Client::Reading => Settings::reading(password(client)),
        Client::Management => Settings::management(password(client)),
        Client::Firmware => Settings::firmware(password(client)),
        Client::SecureGeneral => {
            Settings::secure(Key::new(sample::ENCRYPTION_KEY), Key::new(sample::AUTHENTICATION_KEY))
        }
        _ => Settings::public(),
    }
}

/// A meter at `now`, with two days of a generated load behind it.
pub(crate) fn settings(profile: Profile, now: &str) -> edp_simulator::Settings {
    let now = Duration::from_secs(at(now).unix_seconds().unwrap().try_into().unwrap());
    edp_simulator::Settings::new(profile)
        .with_listener("tcp://127.0.0.1:0".parse().unwrap())
        .with_listener("hdlc+tcp://127.0.0.1:0".parse().unwrap())
        .with_optical("hdlc+tcp://127.0.0.1:0".parse().unwrap())
        .with_now(SystemTime::UNIX_EPOCH + now)
        .with_days(2)
        .with_speed(0.0)
}

pub(crate) struct Bench(pub(crate) Simulator);

impl Bench {
    /// A meter at [`NOW`] that has drawn [`LOAD`] for two days.
    pub(crate) async fn new(profile: Profile) -> Self {
        Self::start(settings(profile, NOW).with_scenario(Scenario::parse(LOAD).unwrap())).await
    }

    pub(crate) async fn start(settings: edp_simulator::Settings) -> Self {
        let simulator = Simulator::start(settings).await.unwrap();
        let profile = simulator.identity().profile();
        // Shown if the test fails.
        println!("{}, {}", profile.model(), profile.firmware());
        Self(simulator)
    }

    pub(crate) fn is_secured(&self) -> bool {
        self.0.identity().profile().firmware() == Firmware::Secured
    }

    /// Each of BTN and BTE, and each firmware, has the wrapper in one of the [`kinds`] and HDLC in
    /// another.
    pub(crate) fn url(&self) -> String {
        let is_hdlc = self.is_secured() != self.0.identity().profile().model().is_bte();
        self.0.urls()[usize::from(is_hdlc)].to_string()
    }

    pub(crate) fn wrapper_url(&self) -> String {
        self.0.urls()[0].to_string()
    }

    /// The client that may do remotely what `base` may on base firmware.
    pub(crate) fn options(&self, base: Client) -> Settings {
        options(if self.is_secured() { Client::SecureGeneral } else { base })
    }

    pub(crate) async fn connect(&self, base: Client) -> Meter {
        Meter::connect(self.url(), self.options(base)).await.unwrap()
    }

    pub(crate) async fn manage(&self) -> Meter {
        self.connect(Client::Management).await
    }

    pub(crate) fn advance(&self, seconds: u64) {
        self.0.advance(Duration::from_secs(seconds)).unwrap();
    }

    /// A raw value as the meter itself has it.
    pub(crate) fn number(&self, object: Object, attribute: i8) -> i64 {
        self.0.with_meter(|meter, _| meter.number(object, attribute)).unwrap().unwrap()
    }
}

/// How often the meter has logged an event.
pub(crate) async fn count(meter: &mut Meter, event: Event) -> usize {
    let records = meter.events(event.log(), ..).await.unwrap();
    records.iter().filter(|record| record.event == event).count()
}

/// Each row as its time and its values.
pub(crate) fn lines(profile: &LoadProfile) -> Vec<String> {
    let line = |row: edp_headend::Row<'_>| {
        row.values.iter().fold(row.time.to_string(), |line, value| format!("{line} {value}"))
    };
    profile.rows().map(line).collect()
}

#[track_caller]
pub(crate) fn assert_invalid<T: Debug>(outcome: Result<T, Error>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(matches!(error, Error::Invalid(_)) && error.to_string().contains(words), "{error}");
}

#[track_caller]
pub(crate) fn assert_forbidden<T: Debug>(outcome: Result<T, Error>, allowed: &[Client]) {
    match outcome.unwrap_err() {
        Error::Forbidden(it) => assert_eq!(it.allowed().collect::<Vec<_>>(), allowed, "{it}"),
        error => panic!("{error}"),
    }
}
