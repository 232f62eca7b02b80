//! Our client on the simulator of pydlms.

use std::time::Duration;

use dlms_core::apdu::{Attribute, Conformance, DataAccessResult, Mechanism, Method};
use dlms_core::time::Moment;
use dlms_core::{Data, Obis, ToData, Value};
use dlms_cosem_objects::{Zero, disconnect_control as breaker};
use dlms_hdlc::Limits;
use dlms_tokio::{Client, Form, ProfileQuery, Request, Response, Settings};

use crate::meter::{AUTHENTICATION_KEY, ECHO, ENERGY, KEY, PROFILES, password};
use crate::python::Listening;

const SERIAL: Attribute = Attribute::new(1, Obis::new(0, 0, 96, 1, 0, 255), 2);
/// 2024-05-01 00:00 UTC, the time of the simulator's first row.
const FIRST_ROW: i64 = 1_714_521_600;

fn gmac() -> Settings {
    Settings::new(1).with_keys(KEY.parse().unwrap(), AUTHENTICATION_KEY.parse().unwrap())
}

fn pattern(len: usize) -> Value {
    Value::OctetString((0..len).map(|place| (place % 251) as u8).collect())
}

async fn reads_writes_and_calls(url: &str, settings: Settings) {
    println!("{url} {settings:?}");
    let mut meter = Client::connect(url, &settings).await.unwrap();
    assert_eq!(meter.register(ENERGY).await.unwrap().to_string(), "12345678 Wh");
    let voltage = meter.register(Obis::new(1, 0, 32, 7, 0, 255)).await.unwrap();
    assert_eq!(voltage.to_string(), "230.1 V");
    assert_eq!(meter.clock().await.unwrap().unix_seconds(), Some(FIRST_ROW + 10 * 3600));

    for value in [pattern(3000), pattern(5)] {
        meter.set_value(SERIAL, &value).await.unwrap();
        assert_eq!(meter.get_value(SERIAL).await.unwrap(), value);
    }
    let connected = breaker::output_state(breaker::LOGICAL_NAME);
    meter.set(connected, &true).await.unwrap();
    assert!(meter.get(connected).await.unwrap());
    meter.action(breaker::remote_disconnect(breaker::LOGICAL_NAME), &Zero).await.unwrap();
    assert!(!meter.get(connected).await.unwrap());

    let long = pattern(1500).to_axdr().unwrap();
    let values = [Data::parse(&long).unwrap(), Data::parse(&[3, 1]).unwrap()];
    let written =
        meter.request(Request::SetList(&[SERIAL.into(), connected.into()], &values)).await;
    let Ok(Some(Response::SetList(results))) = written else { panic!("{written:?}") };
    assert_eq!(Vec::from_iter(results), [DataAccessResult::SUCCESS; 2]);
    let absent = Attribute::new(1, Obis::new(0, 0, 96, 1, 9, 255), 2);
    assert_eq!(
        meter.get_many(&[SERIAL, absent, connected.into()]).await.unwrap(),
        [Ok(pattern(1500)), Err(DataAccessResult::OBJECT_UNDEFINED), Ok(Value::Bool(true))]
    );
    let objects = meter.objects().await.unwrap();
    assert!(objects.iter().any(|object| (object.class_id, object.logical_name) == (3, ENERGY)));

    let time = |row: i64| Moment::from_unix_seconds(FIRST_ROW + 900 * row, 0).unwrap();
    for (query, rows) in [
        (ProfileQuery::all(), 0..96),
        (ProfileQuery::entries(5, 7), 4..7),
        (ProfileQuery::between(time(10), time(49)), 10..50),
    ] {
        let profile = meter.profile(PROFILES[0], &query).await.unwrap();
        assert_eq!(profile.table().times(), Vec::from_iter(rows.clone().map(time)));
        for (place, row) in rows.enumerate() {
            let energy = profile.quantity(place, 1).unwrap();
            assert_eq!(energy.to_string(), format!("{} Wh", 1000 + 7 * row));
        }
    }
    meter.close().await.unwrap();
}

/// Given keys the simulator refuses plain associations, so there are two.
async fn on_the_simulator(link: &[&str], tune: fn(Settings) -> Settings) {
    let hdlc = !link.is_empty();
    let clients = ["--client", "32:1:12345678", "--client", "3:6:12345678"];
    let plain = Listening::simulator(&[link, &clients].concat());
    let sha256 = Settings::new(3).with_password(password()).with_mechanism(Mechanism::HIGH_SHA256);
    for settings in [Settings::public(), Settings::new(32).with_password(password()), sha256] {
        reads_writes_and_calls(&plain.url(hdlc), tune(settings)).await;
    }
    let keys = ["--key", KEY, "--auth-key", AUTHENTICATION_KEY, "--client", "1:5"];
    let ciphered = Listening::simulator(&[link, &keys].concat());
    for settings in [gmac(), gmac().with_dedicated_key(), gmac().with_form(Form::General)] {
        reads_writes_and_calls(&ciphered.url(hdlc), tune(settings)).await;
    }
}

fn windows(settings: Settings) -> Settings {
    settings.with_hdlc_limits(Limits::DEFAULT.with_max_info(64, 64).with_window(7, 7))
}

#[tokio::test]
async fn over_the_wrapper() {
    on_the_simulator(&[], |settings| settings).await;
}

#[tokio::test]
async fn over_hdlc() {
    on_the_simulator(&["--hdlc"], |settings| settings).await;
}

#[tokio::test]
async fn over_hdlc_with_windows() {
    on_the_simulator(&["--hdlc", "--hdlc-window", "7"], windows).await;
}

#[tokio::test]
async fn with_general_blocks_long_calls_and_pushes() {
    // Without the services' own blocks, long requests go in general ones.
    let own = Conformance::BLOCK_TRANSFER_WITH_SET | Conformance::BLOCK_TRANSFER_WITH_ACTION;
    let services = dlms_association::client::Config::CONFORMANCE - own;
    let general = gmac().with_conformance(services).with_general_block_transfer(4);
    for hdlc in [false, true] {
        let peer = Listening::script("pydlms_meter.py", hdlc);
        for (settings, in_general_blocks) in [(gmac(), false), (general.clone(), true)] {
            let settings = windows(settings).with_max_pdu_size(200);
            reads_writes_and_calls(&peer.url(hdlc), settings.clone()).await;
            let mut meter = Client::connect(peer.url(hdlc), &settings).await.unwrap();
            let agreed = meter.negotiated().conformance;
            assert_eq!(agreed.contains(Conformance::GENERAL_BLOCK_TRANSFER), in_general_blocks);
            let returned = meter.action_value(Method::new(9, ECHO, 1), Some(&pattern(1500))).await;
            assert_eq!(returned.unwrap(), Some(pattern(1500)));

            meter.action_value(Method::new(9, ECHO, 2), None).await.unwrap();
            meter.register(ENERGY).await.unwrap();
            let push = meter.notification(Duration::from_secs(5)).await.unwrap().unwrap();
            assert_eq!((push.value.decode(), push.authenticated), (Ok(2301u16), true));
            meter.close().await.unwrap();
        }
    }
}
