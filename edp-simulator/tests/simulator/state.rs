//! Keeping a meter between runs.

use std::fs;

use edp_meter::Credentials;
use edp_profile::Log;
use edp_simulator::Error;

use super::*;

#[tokio::test]
async fn a_meter_goes_on_from_its_state_and_the_gap_is_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    let settings = loaded().with_days(1).with_state(folder.path().join("new"));
    let meter = Simulator::start(settings.clone()).await.unwrap();
    meter.advance(HOUR / 10).unwrap();
    assert!(!meter.is_resumed());
    meter.stop().await.unwrap();

    // An earlier time would turn the clock back.
    let meter = Simulator::start(settings.clone()).await.unwrap();
    assert_eq!((meter.is_resumed(), meter.time()), (true, at("2026-01-05T12:06Z")));
    meter.stop().await.unwrap();

    let meter = Simulator::start(settings.with_now(at("2026-01-06T00:00Z"))).await.unwrap();
    assert_eq!((meter.time(), number(&meter, IMPORT)), (at("2026-01-06T00:00Z"), 24_100));
    assert!(events(&meter, Log::Standard).ends_with(&[3, 2, 26]));
}

#[tokio::test]
async fn a_state_that_cannot_be_used_is_named_and_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let (settings, path) =
        (loaded().with_state(folder.path()), folder.path().join("2600000001.flash"));
    let meter = Simulator::start(settings.clone()).await.unwrap();
    let refusal = async |settings: &Settings| {
        Simulator::start(settings.clone()).await.unwrap_err().to_string()
    };
    assert!(refusal(&settings).await.contains("another simulator is using it"));
    meter.stop().await.unwrap();

    let good = fs::read(&path).unwrap();
    let changed = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let other = stopped(Model::Upac).with_now(at("2027-01-01T00:00Z")).with_state(folder.path());
    for (bytes, settings, cause) in [
        (good.clone(), &other, "another model"),
        (changed(8, 2), &settings, "format 2"),
        (changed(12, !good[12]), &settings, "header is damaged"),
        (good[..5000].to_vec(), &settings, "cut short"),
        (changed(4096 + 9, !good[4096 + 9]), &settings, "corrupt"),
        (Vec::new(), &settings, "not a simulated meter's file"),
    ] {
        fs::write(&path, &bytes).unwrap();
        let message = refusal(settings).await;
        assert!(message.contains(cause) && message.contains("2600000001.flash"), "{message}");
        assert!(fs::read(&path).unwrap() == bytes, "{cause}: the file was changed");
    }
}

#[tokio::test]
async fn own_credentials_replace_the_samples_in_a_state_and_nothing_replaces_them() {
    let folder = tempfile::tempdir().unwrap();
    let settings = loaded().with_state(folder.path());
    Simulator::start(settings.clone()).await.unwrap().stop().await.unwrap();
    let (exposed, _taken) = exposing(settings.clone());
    assert!(matches!(Simulator::start(exposed.clone()).await, Err(Error::SampleCredentials(_))));

    let own =
        |password| Credentials::new().with_password(edp_profile::Client::Management, password);
    for password in [b"first", b"other"] {
        let settings = settings.clone().with_credentials(own(password).unwrap());
        let meter = Simulator::start(settings).await.unwrap();
        assert!(Client::connect(&meter.urls()[0], &management()).await.is_err());
        let first = management().with_password(Secret::new(b"first").unwrap());
        Client::connect(&meter.urls()[0], &first).await.unwrap();
        meter.stop().await.unwrap();
    }
    assert!(matches!(Simulator::start(exposed).await, Err(Error::Link(_))));
}

/// A file of format 1, laid out here byte by byte, which every later release must open.
#[tokio::test]
async fn a_state_of_format_1_opens() {
    // 2026-02-01T00:25:10Z on both clocks, an origin 55 minutes before, and the sample credentials.
    let numbers =
        [1_769_905_510_000u64, 1_769_905_510_000, 1_769_902_210_000, 1].map(u64::to_le_bytes);
    let mut file =
        [b"EDP-SIM\0\x01\0", numbers.as_flattened(), &0xC1D0B8ACu32.to_le_bytes()].concat();
    file.resize(4096 + 0xE6000, 0);
    let mut sectors = &include_bytes!("../../../edp-meter/tests/meter/format-1.flash")[..];
    while let [number, low, high, rest @ ..] = sectors {
        let sector;
        (sector, sectors) = rest.split_at(u16::from_le_bytes([*low, *high]).into());
        let place = &mut file[4096 * (1 + usize::from(*number))..];
        place.iter_mut().zip(sector).for_each(|(stored, byte)| *stored = !byte);
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("2600000001.flash"), file).unwrap();

    let profile = Profile::new(Model::Btn3p, edp_profile::Firmware::Secured).unwrap();
    let settings = Settings::new(profile).with_listener(url("tcp://127.0.0.1:0"));
    let meter = Simulator::start(settings.with_speed(0.0).with_state(folder.path())).await.unwrap();
    assert_eq!((meter.is_resumed(), meter.time()), (true, at("2026-02-01T00:25:10Z")));
    assert_eq!([IMPORT, Object::PowerLimit].map(|it| number(&meter, it)), [1500, 10_350]);
}
