//! Passwords and keys (SEG_02, SEG_03).

use edp_headend::Confirmation::{Accepted, Proved};
use edp_headend::SecureClient::{Broadcast, General};
use edp_headend::dlms_tokio::Link;
use edp_headend::edp_profile::{events, sample};
use edp_headend::{Client, Error, Key, Log, Meter, Model, NewKeys, Secret, Settings};

use crate::bench::*;
use crate::proxy::{Cutter, Editor, Way};

fn secret(text: &str) -> Secret {
    Secret::new(text.as_bytes()).unwrap()
}

fn master() -> Key {
    Key::new(sample::MASTER_KEY)
}

async fn opens(url: &str, options: Settings) -> bool {
    match Meter::connect(url, options).await {
        Ok(meter) => meter.close().await.is_ok(),
        Err(error) if error.is_credentials() => false,
        Err(error) => panic!("{error}"),
    }
}

#[tokio::test]
async fn a_password_is_changed_and_tried() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let optical = bench.0.optical_url().unwrap().to_string();
        let url = if bench.is_secured() { optical } else { bench.url() };
        let mut meter = Meter::connect(&url, options(Client::Management)).await.unwrap();
        for client in [Client::Reading, Client::Management, Client::Firmware] {
            let new = secret(&format!("new-{}", client.association()));
            assert_eq!(meter.set_password(client, new).await.unwrap(), Proved);
            assert_eq!(meter.client(), Some(Client::Management));
        }
        assert_eq!(meter.events(Log::Fraud, ..).await.unwrap(), []);
        meter.close().await.unwrap();
        assert!(opens(&url, Settings::reading(secret("new-2"))).await);
        assert!(opens(&url, Settings::management(secret("new-3"))).await);
        assert!(!opens(&url, options(Client::Management)).await);
    }
}

#[tokio::test]
async fn the_secure_client_cannot_try_a_password() {
    let bench = Bench::new(secured(Model::Btn1p)).await;
    let mut meter = bench.manage().await;
    assert_eq!(meter.set_password(Client::Reading, secret("remote")).await.unwrap(), Accepted);
    meter.close().await.unwrap();
    let optical = bench.0.optical_url().unwrap().to_string();
    assert!(opens(&optical, Settings::reading(secret("remote"))).await);
}

#[tokio::test]
async fn a_change_of_password_that_is_cut_ends_with_the_one_that_works() {
    for (way, is_made) in [(Way::FromMeter, true), (Way::ToMeter, false)] {
        let bench = Bench::new(BTN).await;
        let proxy = Cutter::new(&bench.url());
        let mut meter = Meter::connect(&proxy.url, options(Client::Management)).await.unwrap();
        proxy.cut(way, [3]);
        let outcome = meter.set_password(Client::Management, secret("Zq81-new")).await;
        match outcome {
            Ok(confirmation) => assert!(is_made && confirmation == Proved),
            Err(error) => assert!(!is_made && error.is_transient(), "{error}"),
        }
        assert_eq!(
            count(&mut meter, events::MANAGEMENT_PASSWORD_CHANGED).await,
            usize::from(is_made)
        );
    }
}

#[tokio::test]
async fn a_password_that_is_refused_or_ignored_is_an_error_that_does_not_show_it() {
    let bench = Bench::new(BTN).await;
    let proxy = Editor::new(&bench.wrapper_url());
    let mut meter = proxy.connect(options(Client::Reading)).await;
    let new = || secret("Zq81-new");
    assert_forbidden(meter.set_password(Client::Reading, new()).await, &[Client::Management]);
    meter.close().await.unwrap();
    let mut meter = proxy.connect(options(Client::Management)).await;
    assert_invalid(meter.set_password(Client::Public, new()).await, "has no password");
    let keys = NewKeys::new().with_master_key(master());
    assert!(matches!(meter.set_keys(General, &master(), &keys).await, Err(Error::Missing(_))));
    proxy.swallow_changes();
    for client in [Client::Reading, Client::Management] {
        let error = meter.set_password(client, new()).await.unwrap_err();
        assert!(matches!(error, Error::ReadBack { .. }), "{error}");
        assert!(!format!("{error} {error:?} {meter:?}").contains("Zq81"));
        meter.registers().await.unwrap();
    }
}

#[tokio::test]
async fn keys_are_changed_and_tried() {
    for model in [Model::Btn3p, Model::BteLd] {
        let bench = Bench::new(secured(model)).await;
        let mut meter = bench.manage().await;
        let [first, second, third] = [1, 2, 3].map(|n| Key::new([n; 16]));
        let keys = NewKeys::new().with_encryption_key(first.clone());
        assert_eq!(meter.set_keys(General, &master(), &keys).await.unwrap(), Proved);
        let keys = NewKeys::new().with_master_key(third.clone());
        assert_eq!(meter.set_keys(General, &master(), &keys).await.unwrap(), Accepted);
        let keys = NewKeys::new().with_authentication_key(second.clone());
        assert_eq!(meter.set_keys(General, &third, &keys).await.unwrap(), Proved);
        let keys = NewKeys::new().with_broadcast_key(first.clone());
        assert_eq!(meter.set_keys(Broadcast, &master(), &keys).await.unwrap(), Accepted);
        assert_eq!(count(&mut meter, events::KEY_CHANGED).await, 4);
        assert_eq!(meter.events(Log::SecurityFailure, ..).await.unwrap(), []);

        let keys = NewKeys::new().with_encryption_key(third);
        assert_invalid(
            meter.set_keys(General, &master(), &keys).await,
            "master key is probably wrong",
        );
        assert_invalid(meter.set_keys(General, &master(), &NewKeys::new()).await, "no new key");
        meter.close().await.unwrap();
        assert!(opens(&bench.url(), Settings::secure(first, second)).await);
        assert!(!opens(&bench.url(), options(Client::SecureGeneral)).await);
    }
}

#[tokio::test]
async fn a_change_of_keys_whose_answer_is_lost_is_found_out() {
    let bench = Bench::new(secured(Model::BteLd)).await;
    let proxy = Cutter::new(&bench.url());
    let mut meter = Meter::connect(&proxy.url, options(Client::SecureGeneral)).await.unwrap();
    proxy.cut(Way::FromMeter, [3]);
    let keys = NewKeys::new().with_encryption_key(Key::new([7; 16]));
    assert_eq!(meter.set_keys(General, &master(), &keys).await.unwrap(), Proved);
    assert_eq!((proxy.cuts_left(), count(&mut meter, events::KEY_CHANGED).await), (0, 1));
}

/// On these links no new connection ends the association that had the old keys.
#[tokio::test]
async fn keys_are_changed_over_udp_and_on_a_shared_bus() {
    let udp = "udp://127.0.0.1:0".parse().unwrap();
    let bench = Bench::start(settings(secured(Model::Btn1p), NOW).with_listener(udp)).await;
    let mut options = options(Client::SecureGeneral);
    for (n, url) in (1..).zip(&bench.0.urls()[..3]) {
        let link = Link::open(url).await.unwrap();
        let mut meter = Meter::open(&link, options).await.unwrap();
        let keys = NewKeys::new().with_encryption_key(Key::new([n; 16]));
        assert_eq!(meter.set_keys(General, &master(), &keys).await.unwrap(), Proved, "{url}");
        assert_eq!(meter.events(Log::SecurityFailure, ..).await.unwrap(), []);
        meter.close().await.unwrap();
        options = Settings::secure(Key::new([n; 16]), Key::new(sample::AUTHENTICATION_KEY));
    }
}
