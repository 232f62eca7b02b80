//! `dlms breaker`.

use edp_profile::{Firmware, Model, Object};

use crate::meter::{MANAGEMENT, READING};
use crate::simulated::{KINDS, Simulated};

fn is_connected(meter: &Simulated) -> bool {
    meter.number(Object::DisconnectControl, 3) == 1
}

#[test]
fn the_supply_is_cut_only_with_consent_and_restored_without() {
    for (model, firmware, client) in KINDS {
        let meter = Simulated::new(model, firmware);
        meter.run(client, "breaker").exits(0).prints("  connected\n");
        meter.run(client, "breaker disconnect").exits(2).says("cuts the supply").says("--yes");
        assert!(is_connected(&meter));
        let run = meter.run(client, "breaker disconnect --yes --format json").exits(0);
        assert_eq!(run.json()[0]["state"], "disconnected");
        assert!(!is_connected(&meter));
        meter.run(client, "breaker reconnect --format csv").exits(0).prints("\nconnected,4,");
        assert!(is_connected(&meter));
    }
}

#[cfg(unix)]
#[test]
fn a_terminal_is_asked_and_only_yes_will_do() {
    let meter = Simulated::btn();
    for answer in ["", "n", "yy"] {
        let run = meter.answer(MANAGEMENT, "breaker disconnect", answer).exits(1);
        run.says("On meter 2600000001, this cuts the supply. Go on? [y/N]").says("not confirmed");
        assert!(is_connected(&meter));
    }
    meter.answer(MANAGEMENT, "breaker disconnect", "Y").exits(0).prints("disconnected");
    assert!(!is_connected(&meter));
}

#[test]
fn an_order_waits_for_its_time_and_can_be_withdrawn() {
    let meter = Simulated::btn();
    let order = "breaker disconnect --at 2026-11-01T12:30";
    meter.run(MANAGEMENT, order).exits(2).says("cuts the supply at 2026-11-01T12:30:00+00:00");
    meter.run(MANAGEMENT, &format!("{order} -y")).exits(0).prints("2026-11-01T12:30:00+00:00");
    meter.run(MANAGEMENT, "breaker --cancel").exits(0).hides("12:30");
    meter.advance(30);
    assert!(is_connected(&meter));
    meter.run(MANAGEMENT, &format!("{order} -y")).exits(1).says("has passed");
    meter.run(MANAGEMENT, "breaker disconnect --at 2026-11-01T12:40 -y").exits(0);
    assert!(is_connected(&meter));
    meter.advance(6);
    assert!(!is_connected(&meter));
}

#[test]
fn the_mode_decides_who_closes_the_breaker() {
    let meter = Simulated::btn();
    meter.run(MANAGEMENT, "breaker --mode 1").exits(0);
    meter.run(MANAGEMENT, "breaker disconnect -y").exits(0);
    let run = meter.run(MANAGEMENT, "breaker reconnect").exits(0);
    run.prints("ready-for-reconnection").says("the supply is still cut");
    meter.run(MANAGEMENT, "breaker --mode 0").exits(0);
    meter.run(MANAGEMENT, "breaker disconnect -y").exits(1).says("in control mode 0");
    assert!(is_connected(&meter));
}

#[test]
fn power_is_limited_for_a_period() {
    let meter = Simulated::btn();
    let field = |line: &str, key| {
        meter.run(MANAGEMENT, &format!("{line} --format json")).exits(0).json()[0][key].clone()
    };
    meter.run(MANAGEMENT, "tariff --power 6900 --at now").exits(0);
    let limit = "breaker --limit 30% --until 2026-11-01T14:00";
    meter.run(MANAGEMENT, limit).exits(2).says("may cut the supply");
    assert_eq!(field(&format!("{limit} -y"), "power_limit_va"), "4830");
    assert_eq!((field("breaker", "limit"), field("breaker", "mode")), ("30%".into(), 4.into()));
    assert_eq!(field("breaker --lift-limit", "power_limit_va"), "6900");
    assert_eq!(field("breaker --residual-power 1150", "residual_power_va"), "1150");
    assert_eq!(field("breaker --power-control off", "power_control"), "off");
    assert_eq!(meter.number(Object::PowerControlInhibition, 2), 1);
}

#[test]
fn a_wrong_order_names_its_cause() {
    let meter = Simulated::btn();
    meter.run(READING, "breaker disconnect").exits(1).says("use the management client");
    meter.run(MANAGEMENT, "breaker --at 2026-11-02").exits(2).says("--at goes with");
    meter.run(MANAGEMENT, "breaker disconnect --mode 4 -y").exits(2).says("cannot be used with");
    meter.run(MANAGEMENT, "breaker --limit 101% --until 2026-11-02").exits(2).says("up to 100%");
    assert!(is_connected(&meter));
    let lighting = Simulated::new(Model::Ip1p, Firmware::Base);
    lighting.run(MANAGEMENT, "breaker disconnect").exits(1).says("has no object");
}
