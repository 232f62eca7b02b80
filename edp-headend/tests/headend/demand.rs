//! Periods of demand management (GP_01 to GP_05).

use edp_headend::edp_profile::PeriodKind;
use edp_headend::{Activation, DemandPeriod, Error, Meter, Model, Profile, Restriction};

use crate::bench::*;
use crate::proxy::Editor;

fn period(start: &str, end: &str, restriction: Restriction) -> DemandPeriod {
    let [start, end] = [start, end].map(|time| at(&format!("2026-06-10T{time}:00+01:00")));
    DemandPeriod::new(start, end, restriction)
}

async fn limit(meter: &mut Meter) -> (Option<PeriodKind>, String) {
    let state = meter.demand_management().await.unwrap();
    (state.in_progress, state.power_limit.to_string())
}

#[tokio::test]
async fn each_kind_of_period_lowers_the_limit() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        meter.set_contracted_power(13_800, Activation::Now).await.unwrap();
        assert_eq!(meter.demand_management().await.unwrap().period, None);

        let later = period("12:06", "12:07", Restriction::Percentage(30));
        meter.order_demand_period(later).await.unwrap();
        assert_eq!(meter.demand_management().await.unwrap().period, Some(later));
        assert_eq!(limit(&mut meter).await, (None, "13800 VA".into()));
        bench.advance(60);
        assert_eq!(limit(&mut meter).await, (Some(PeriodKind::Critical), "9660 VA".into()));
        bench.advance(60);
        let state = meter.demand_management().await.unwrap();
        assert_eq!((state.period, state.critical_time.unwrap().to_string()), (None, "60 s".into()));

        meter
            .order_demand_period(period("12:00", "13:00", Restriction::Absolute(8000)))
            .await
            .unwrap();
        assert_eq!(limit(&mut meter).await, (Some(PeriodKind::Critical), "8000 VA".into()));
        meter.set_residual_power(7000).await.unwrap();
        meter.order_demand_period(period("12:00", "13:00", Restriction::Residual)).await.unwrap();
        assert_eq!(limit(&mut meter).await, (Some(PeriodKind::NonCritical), "7000 VA".into()));
        meter.cancel_demand_period().await.unwrap();
        assert_eq!(limit(&mut meter).await, (None, "13800 VA".into()));
        assert_eq!(meter.demand_management().await.unwrap().period, None);
    }
}

#[tokio::test]
async fn a_period_that_is_wrong_or_would_do_nothing_is_never_sent() {
    let bench = Bench::new(BTN).await;
    let proxy = Editor::new(&bench.wrapper_url());
    let mut meter = proxy.connect(bench.options(edp_headend::Client::Management)).await;
    for (period, words) in [
        (period("13:00", "14:00", Restriction::Percentage(0)), "1 to 100 %"),
        (period("13:00", "14:00", Restriction::Percentage(200)), "1 to 100 %"),
        (period("13:00", "14:00", Restriction::Absolute(13_801)), "1 to 13800 VA"),
        (period("13:00", "14:00", Restriction::Residual), "until a residual power is set"),
        (period("14:00", "13:00", Restriction::Percentage(10)), "not after its start"),
        (period("10:00", "11:00", Restriction::Percentage(10)), "has passed"),
    ] {
        assert_invalid(meter.order_demand_period(period).await, words);
    }
    assert_invalid(meter.set_residual_power(13_801).await, "0 to 13800 VA");
    assert_eq!(proxy.changes(), 0);

    let bench = Bench::new(Profile::base(Model::BteTc)).await;
    assert!(matches!(bench.manage().await.demand_management().await, Err(Error::Missing(_))));
}
