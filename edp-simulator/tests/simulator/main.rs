//! Simulated meters, as their clients see them over loopback.

mod fleet;
mod links;
mod scenario;
mod state;
mod time;

use std::time::{Duration, SystemTime};

use dlms_tokio::{Client, LinkUrl, Secret};
use edp_profile::{Measurand, Model, Object, Profile, Tariff};
use edp_simulator::{Scenario, Settings, Simulator};

const IMPORT: Object = Object::Energy(Measurand::ActiveImport, Tariff::Total);
const HOUR: Duration = Duration::from_secs(3600);

fn at(time: &str) -> SystemTime {
    let seconds = time.parse::<jiff::Timestamp>().unwrap().as_second();
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds as u64)
}

fn url(text: &str) -> LinkUrl {
    text.parse().unwrap()
}

/// A new meter on a wrapper port, stopped at noon on 5 January 2026.
fn stopped(model: Model) -> Settings {
    Settings::new(Profile::base(model))
        .with_listener(url("tcp://127.0.0.1:0"))
        .with_now(at("2026-01-05T12:00Z"))
        .with_days(0)
        .with_speed(0.0)
}

/// The same with 1 kW.
fn loaded() -> Settings {
    stopped(Model::Btn1p).with_scenario(Scenario::parse(b"time,power\n00:00,1000").unwrap())
}

/// Adds a port beyond loopback. It is never bound, because the one before it is taken.
fn exposing(settings: Settings) -> (Settings, std::net::TcpListener) {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let before = url(&format!("tcp://{}", taken.local_addr().unwrap()));
    (settings.with_listener(before).with_optical(url("tcp://192.0.2.1:0")), taken)
}

fn management() -> dlms_tokio::Settings {
    dlms_tokio::Settings::new(1).with_password(Secret::new(b"00000002").unwrap())
}

async fn connect(url: &LinkUrl) -> Client {
    Client::connect(url, &management()).await.unwrap()
}

async fn read(client: &mut Client, object: Object) -> dlms_tokio::Result<u32> {
    Ok(client.get_data(object.attribute(2)).await?.decode().unwrap())
}

#[track_caller]
fn number(meter: &Simulator, object: Object) -> i64 {
    meter.with_meter(|meter, _| meter.number(object, 2)).unwrap().unwrap()
}

/// The codes in one of the meter's logs.
fn events(meter: &Simulator, log: edp_profile::Log) -> Vec<u8> {
    let mut buffer = [0; 4096];
    let rows = meter.with_meter(|meter, _| meter.read(Object::EventLog(log), 2, &mut buffer));
    let rows = rows.unwrap().unwrap().items().unwrap();
    rows.map(|row| row.items().unwrap().nth(1).unwrap().decode().unwrap()).collect()
}
