//! Ports and connections.

use dlms_tokio::{Address, Key, MemoryCounters};
use edp_meter::Credentials;
use edp_profile::{Firmware, Log, sample};
use edp_simulator::Error;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::*;

#[tokio::test]
async fn each_link_stands_for_its_port() {
    let settings = loaded()
        .with_listener(url("hdlc+tcp://127.0.0.1:0"))
        .with_listener(url("udp://127.0.0.1:0"))
        .with_optical(url("hdlc+tcp://127.0.0.1:0"));
    let meter = Simulator::start(settings).await.unwrap();
    meter.advance(HOUR).unwrap();
    for url in meter.urls().iter().chain(meter.optical_url()) {
        let mut client = connect(url).await;
        assert_eq!(read(&mut client, IMPORT).await.unwrap(), 1000, "{url}");
        client.close().await.unwrap();
    }
    let own = management().with_server(Address::four_bytes(1, 0x1001).unwrap());
    Client::connect(&meter.urls()[1], &own).await.unwrap().close().await.unwrap();
    // PRIME is 1 and 2, the optical port 3 and 4, RS-485 7 and 8.
    assert_eq!(events(&meter, Log::Frequent), [1, 2, 7, 8, 1, 2, 3, 4, 7, 8]);
}

#[tokio::test]
async fn secured_firmware_serves_the_secure_client_with_the_sample_keys() {
    let profile = Profile::new(Model::BteLd, Firmware::Secured).unwrap();
    let settings = Settings::new(profile).with_listener(url("tcp://127.0.0.1:0")).with_days(0);
    let meter = Simulator::start(settings).await.unwrap();
    assert!(Client::connect(&meter.urls()[0], &management()).await.is_err());
    let secure = dlms_tokio::Settings::new(5)
        .with_keys(Key::new(sample::ENCRYPTION_KEY), Key::new(sample::AUTHENTICATION_KEY))
        .with_counters(MemoryCounters::new());
    let mut client = Client::connect(&meter.urls()[0], &secure).await.unwrap();
    assert_eq!(read(&mut client, Object::PrimeAssociationCount).await.unwrap(), 1);
}

#[tokio::test]
async fn a_second_client_is_refused_until_the_first_has_gone() {
    let meter = Simulator::start(loaded()).await.unwrap();
    let url = &meter.urls()[0];
    let public = Client::connect(url, &dlms_tokio::Settings::public()).await.unwrap();
    let mut first = connect(url).await;
    let refusal = Client::connect(url, &management()).await.unwrap_err().to_string();
    assert!(refusal.contains("refused the association"), "{refusal}");
    assert_eq!(read(&mut first, Object::PrimeAssociationCount).await.unwrap(), 2);
    drop((public, first));
    assert_eq!(read(&mut connect(url).await, Object::PrimeAssociationCount).await.unwrap(), 3);
}

#[tokio::test]
async fn a_connection_that_carries_no_wrapper_is_closed() {
    let meter = Simulator::start(loaded()).await.unwrap();
    let address = meter.urls()[0].to_string().replace("tcp://", "");
    let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
    stream.write_all(b"GET / HTTP/1.1\r\n\r\n").await.unwrap();
    assert_eq!(stream.read(&mut [0; 8]).await.unwrap(), 0);
    connect(&meter.urls()[0]).await;
}

#[tokio::test]
async fn a_meter_without_power_drops_its_client_and_answers_again_when_it_is_back() {
    let meter = Simulator::start(loaded()).await.unwrap();
    let mut client = connect(&meter.urls()[0]).await;
    meter.advance(HOUR).and_then(|()| meter.power_off()).unwrap();
    assert!(read(&mut client, IMPORT).await.is_err());
    let hasty = management().with_timeout(Duration::from_millis(50)).with_retries(0);
    assert!(Client::connect(&meter.urls()[0], &hasty).await.is_err());
    meter.advance(HOUR).and_then(|()| meter.power_on()).unwrap();
    meter.advance(HOUR).unwrap();
    assert_eq!(read(&mut connect(&meter.urls()[0]).await, IMPORT).await.unwrap(), 2000);

    // A cut loses what came after the last quarter of an hour.
    meter.advance(Duration::from_secs(20 * 60)).and_then(|()| meter.cut_power()).unwrap();
    meter.power_on().unwrap();
    assert!((2250..=2333).contains(&number(&meter, IMPORT)));
    assert!(events(&meter, Log::Standard).ends_with(&[3, 1, 26]));
}

#[tokio::test]
async fn the_sample_credentials_stay_on_loopback() {
    let (settings, _taken) = exposing(loaded());
    let refusal = Simulator::start(settings.clone()).await.unwrap_err();
    assert!(matches!(refusal, Error::SampleCredentials(_)), "{refusal}");
    for allowed in [
        settings.clone().exposing_sample_credentials(),
        settings.with_credentials(Credentials::new()),
    ] {
        assert!(matches!(Simulator::start(allowed).await, Err(Error::Link(_))));
    }
}

#[tokio::test]
async fn an_answer_is_held_back_by_the_delay() {
    let meter = Simulator::start(loaded().with_delay(Duration::from_secs(60))).await.unwrap();
    let hasty = management().with_timeout(Duration::from_millis(300)).with_retries(0);
    assert!(Client::connect(&meter.urls()[0], &hasty).await.is_err());
    let meter = Simulator::start(loaded().with_delay(Duration::from_millis(20))).await.unwrap();
    assert_eq!(read(&mut connect(&meter.urls()[0]).await, IMPORT).await.unwrap(), 0);
}

#[cfg(unix)]
#[tokio::test]
async fn mode_e_opens_the_optical_port_of_a_meter_whose_clock_is_stopped() {
    use std::fs::File;
    use std::sync::Arc;

    use rustix::fs::{Mode, OFlags, open};
    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

    let [(first, port, _kept), (second, probe, _also)] = [(); 2].map(|()| {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let path = ptsname(&master, []).unwrap().into_string().unwrap();
        let kept = open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
        (Arc::new(File::from(master)), url(&format!("optical://{path}")), kept)
    });
    for (mut from, mut to) in [(first.clone(), second.clone()), (second, first)] {
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
    }
    let meter = Simulator::start(loaded().with_optical(port)).await.unwrap();
    meter.advance(HOUR).unwrap();
    assert_eq!(read(&mut connect(&probe).await, IMPORT).await.unwrap(), 1000);
    assert_eq!(events(&meter, Log::Frequent)[0], 3);
}
