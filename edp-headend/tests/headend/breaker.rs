//! The breaker (ICP_05 to ICP_08).

use edp_headend::BreakerState::{Connected, Disconnected, ReadyForReconnection};
use edp_headend::{BreakerOrder, Client, Error, Model, Object, Profile, objects};

use crate::bench::*;
use crate::proxy::Editor;

#[tokio::test]
async fn the_supply_is_cut_and_restored() {
    for profile in kinds().into_iter().chain([Profile::base(Model::BteTc)]) {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        let breaker = meter.breaker().await.unwrap();
        assert_eq!((breaker.state, breaker.mode, breaker.order), (Connected, 4, None));
        assert_eq!(breaker.power_limit.is_some(), profile.model().has_breaker());

        assert_eq!(meter.disconnect_supply().await.unwrap(), Disconnected);
        assert_eq!(meter.disconnect_supply().await.unwrap(), Disconnected);
        bench.advance(60);
        assert_eq!(meter.read(objects::ACTIVE_POWER_IMPORT).await.unwrap().to_string(), "0 W");
        assert_eq!(meter.reconnect_supply().await.unwrap(), Connected);
        bench.advance(60);
        assert_eq!(meter.read(objects::ACTIVE_POWER_IMPORT).await.unwrap().to_string(), "6000 W");
    }
}

#[tokio::test]
async fn the_mode_decides_what_an_order_does() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        meter.set_breaker_mode(3).await.unwrap();
        meter.disconnect_supply().await.unwrap();
        assert_eq!(meter.reconnect_supply().await.unwrap(), ReadyForReconnection);
        meter.set_breaker_mode(4).await.unwrap();
        assert_invalid(
            meter.reconnect_supply().await,
            "ready for reconnection cannot be reconnected",
        );
        meter.set_breaker_mode(0).await.unwrap();
        assert_invalid(meter.disconnect_supply().await, "in control mode 0");
        assert_invalid(meter.set_breaker_mode(7).await, "0 to 6");
        meter.set_power_control_inhibited(true).await.unwrap();
        let breaker = meter.breaker().await.unwrap();
        assert_eq!((breaker.state, breaker.power_control_inhibited), (Connected, Some(true)));
    }
}

#[tokio::test]
async fn an_order_waits_for_its_time() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        let order = Some(BreakerOrder::Disconnect(at("2026-06-10T12:06:00+01:00")));
        meter.schedule_breaker(order).await.unwrap();
        bench.advance(59);
        let breaker = meter.breaker().await.unwrap();
        assert_eq!((breaker.state, breaker.order), (Connected, order));
        bench.advance(1);
        let breaker = meter.breaker().await.unwrap();
        assert_eq!((breaker.state, breaker.order), (Disconnected, None));
        assert_invalid(meter.schedule_breaker(order).await, "has passed");

        let reconnect = |time| Some(BreakerOrder::Reconnect(at(time)));
        meter.schedule_breaker(reconnect("2026-06-10T11:07:00Z")).await.unwrap();
        meter.schedule_breaker(None).await.unwrap();
        bench.advance(60);
        assert_eq!(meter.breaker().await.unwrap().state, Disconnected);
        meter.schedule_breaker(reconnect("2026-06-10T11:08:00Z")).await.unwrap();
        bench.advance(60);
        assert_eq!(meter.breaker().await.unwrap().state, Connected);
        let twice = meter.schedule_breaker(reconnect("2026-10-25T01:30:00+00:00")).await;
        assert_invalid(twice, "the hour that autumn repeats");
    }
}

#[tokio::test]
async fn an_order_that_is_not_allowed_or_not_obeyed_is_an_error() {
    let bench = Bench::new(Profile::base(Model::Ip1p)).await;
    let outcome = bench.manage().await.disconnect_supply().await;
    assert!(matches!(outcome, Err(Error::Missing(Object::DisconnectControl))));

    let bench = Bench::new(BTN).await;
    let proxy = Editor::new(&bench.wrapper_url());
    let mut meter = proxy.connect(options(Client::Reading)).await;
    assert_forbidden(meter.disconnect_supply().await, &[Client::Management]);
    meter.close().await.unwrap();
    assert_eq!(proxy.changes(), 0);

    proxy.swallow_changes();
    let patience = std::time::Duration::from_secs(2);
    let options = options(Client::Management).with_association(|it| it.with_timeout(patience));
    assert_eq!(
        proxy.connect(options).await.disconnect_supply().await.unwrap_err().to_string(),
        "the meter accepted the change of \"Disconnect control\", but it then read connected, with \
         the supply on, not disconnected"
    );
}
