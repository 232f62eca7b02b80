//! Finding out the meter, batches, refusals, and the two orders.

use edp_headend::Model;
use edp_headend::edp_profile::han::AccessProfile;
use edp_headend::han::{Error, Exception, Reconnection, Register, Settings, Version};

use super::meter::{Fate, Port};
use super::{at, shown};

fn touches_reconnection(request: &[u8]) -> bool {
    matches!(*request, [4, 0, first, 0, count] if (first..first + count).contains(&0xD2))
}

#[tokio::test(start_paused = true)]
async fn the_status_control_gives_the_version_and_the_scales() {
    for (model, version, energy, last) in [
        (Model::Btn1p, Version::V2017, "22 Wh", 0x86),
        (Model::Btn3p, Version::V2020, "22 Wh", 0xD1),
        (Model::BteLd, Version::V2024, "22000 Wh", 0xD1),
        (Model::BteTc, Version::V2024, "22000 Wh", 0xD1),
    ] {
        let port = Port::new(model, version);
        let mut reader = port.try_connect(Settings::new()).await.unwrap();
        assert_eq!(port.requests(), [[4, 0, 9, 0, 1], [4, 0, 3, 0, 1]]);
        assert_eq!((reader.model(), reader.map().version()), (Some(model), version));
        assert_eq!(shown(&mut reader, [0x16]).await, [energy]);
        let all = reader.read_all().await.unwrap();
        assert!(all.iter().all(|it| it.value().is_ok()), "{model}");
        assert_eq!(all.last().unwrap().register(), at(last));
        assert!(!port.requests().iter().any(|it| touches_reconnection(it)));
    }
}

#[tokio::test(start_paused = true)]
async fn no_scale_is_guessed() {
    let port = Port::new(Model::BteLd, Version::V2024);
    let outcome = port.try_connect(Settings::new().with_model(Model::Btn3p)).await;
    assert!(matches!(outcome, Err(Error::WrongModel(Model::Btn3p))));

    port.state().status = 0xB0;
    let error = port.try_connect(Settings::new()).await.unwrap_err();
    assert!(error.to_string().contains("later than 2024"), "{error}");

    // The equipment type stands in for a closed status control, and the user for both.
    port.state().access.set(at(9), false);
    assert_eq!(shown(&mut port.connect().await, [0x16]).await, ["22000 Wh"]);
    port.state().access.set(at(3), false);
    assert!(matches!(port.try_connect(Settings::new()).await, Err(Error::Closed)));
    let mut reader = port.try_connect(Settings::new().with_model(Model::BteLd)).await.unwrap();
    assert_eq!(shown(&mut reader, [0x16]).await, ["22000 Wh"]);

    let old = Port::new(Model::Btn1p, Version::V2017);
    old.state().access.set(at(9), false);
    assert_eq!(old.connect().await.map().version(), Version::V2017);
}

#[tokio::test(start_paused = true)]
async fn neighbours_are_read_together_within_one_frame() {
    let port = Port::new(Model::Btn3p, Version::V2020);
    let mut reader = port.connect().await;
    // One byte, four bytes and a pad.
    assert_eq!(shown(&mut reader, [0x0C, 0x0B, 0x7F]).await, ["11", "12 VA", "12.7 Hz"]);
    assert_eq!(port.requests(), [[4, 0, 0x0B, 0, 2], [4, 0, 0x7F, 0, 1]]);
    // 42 values of 4 bytes and five maxima of 16 are 248 bytes.
    assert_eq!(shown(&mut reader, 0x26..=0x6B).await.len(), 70);
    assert_eq!(port.requests(), [[4, 0, 0x26, 0, 52], [4, 0, 0x5A, 0, 18]]);
}

#[tokio::test(start_paused = true)]
async fn a_closed_register_costs_no_other_and_is_then_asked_for_alone() {
    let port = Port::new(Model::Btn3p, Version::V2020);
    port.state().access.set(at(0x19), false);
    let mut reader = port.connect().await;
    let expected = ["22 Wh", "23 Wh", "24 varh", "0x81", "26 varh", "27 varh"];
    assert_eq!(shown(&mut reader, 0x16..=0x1B).await, expected);
    port.requests();
    assert_eq!(shown(&mut reader, 0x16..=0x1B).await, expected);
    assert_eq!(port.requests(), [[4, 0, 0x16, 0, 3], [4, 0, 0x1A, 0, 2], [4, 0, 0x19, 0, 1]]);

    let all = reader.read_all().await.unwrap();
    let closed: Vec<_> = all.iter().filter(|it| it.value().is_err()).collect();
    assert_eq!((closed.len(), closed[0].value()), (1, Err(Exception::ACCESS_DENIED)));
    port.state().access.set(at(0x19), true);
    assert_eq!(shown(&mut reader, [0x19]).await, ["25 varh"]);
}

#[tokio::test(start_paused = true)]
async fn a_port_that_is_closed_or_closes_says_to_ask_e_redes() {
    let port = Port::new(Model::Btn3p, Version::V2020);
    let mut reader = port.connect().await;
    port.state().access = AccessProfile::CLOSED;
    let error = reader.read_all().await.unwrap_err();
    assert!(error.to_string().contains("ask E-REDES to enable"), "{error}");
    assert_eq!(port.requests().len(), 2);
    assert!(matches!(port.try_connect(Settings::new()).await, Err(Error::Closed)));
}

#[tokio::test(start_paused = true)]
async fn a_single_phase_meter_is_not_asked_for_other_phases() {
    // It would answer for them.
    let port = Port::new(Model::Btn3p, Version::V2020);
    port.state().model_code = Model::Btn1p.code() << 4 | 1;
    assert_eq!(shown(&mut port.connect().await, [0x6C, 0x6E]).await, ["10.8 V", "0x02"]);
    assert_eq!(port.requests(), [[4, 0, 0x6C, 0, 1]]);

    // One that hides its model refuses them itself.
    let port = Port::new(Model::Btn1p, Version::V2020);
    port.state().access.set(at(3), false);
    let mut reader = port.connect().await;
    assert_eq!(reader.model(), None);
    assert_eq!(shown(&mut reader, 0x6C..=0x6E).await, ["10.8 V", "10.9 A", "0x02"]);
}

#[tokio::test(start_paused = true)]
async fn only_an_order_reconnects_and_it_is_never_repeated() {
    let port = Port::new(Model::BteLd, Version::V2024);
    let mut reader = port.connect().await;
    assert!(matches!(reader.read(Register::all()).await, Err(Error::WouldReconnect)));
    assert_eq!(port.requests().len(), 0);

    assert_eq!(reader.reconnect_supply().await.unwrap(), Reconnection::Done);
    assert_eq!(port.requests(), [[4, 0, 0xD2, 0, 1]]);
    for fate in [Fate::Lost, Fate::BadCrc] {
        port.state().fates.push_back(fate);
        let error = reader.reconnect_supply().await.unwrap_err();
        assert!(matches!(error, Error::Unconfirmed(_)) && !error.is_transient(), "{error}");
        assert_eq!(port.requests().len(), 1);
    }

    let port = Port::new(Model::BteTc, Version::V2024);
    assert!(matches!(port.connect().await.reconnect_supply().await, Err(Error::NoReconnection)));
    assert_eq!(port.requests().len(), 0);
}

#[tokio::test(start_paused = true)]
async fn the_reader_follows_the_address_that_it_sets() {
    let port = Port::new(Model::Btn1p, Version::V2020);
    let mut reader = port.connect().await;
    assert!(matches!(reader.set_address(248).await, Err(Error::Address(248))));
    reader.set_address(0x7E).await.unwrap();
    assert_eq!(port.requests(), [[6, 0, 7, 0, 0x7E]]);
    assert_eq!(shown(&mut reader, [0x16]).await, ["22 Wh"]);
    assert!(matches!(port.try_connect(Settings::new()).await, Err(Error::Silent(1))));
    let broadcast = port.try_connect(Settings::new().with_address(0)).await;
    assert!(matches!(broadcast, Err(Error::Address(0))));
}
