//! `dlms events`, `billing` and `profile` on the simulator.

use edp_profile::{Firmware, Model, Object};
use serde_json::json;

use crate::meter::{MANAGEMENT, READING};
use crate::simulated::{KINDS, Simulated, time};

#[test]
fn a_day_is_read_compact_and_in_base_units_on_every_kind_of_meter() {
    for (model, firmware, client) in KINDS {
        let meter = Simulated::new(model, firmware);
        // 4 kW for a quarter of an hour, as demand on BTE and as energy on BTN.
        let (obis, heading, value) = match model.is_bte() {
            true => ("1.0.1.4.0.255", "1.0.1.4.0.255:3", 4000),
            false => ("1.0.1.29.0.255", "1.0.1.29.0.255", 1000),
        };
        let line = format!("profile --day yesterday --channels {obis} --format csv");
        let run = meter.run(client, &line).exits(0);
        let run =
            run.prints(&format!("time,status,{heading}\n2026-10-31T00:15:00+00:00,0,{value}\n"));
        assert_eq!((run.out.lines().count(), run.err.as_str()), (1 + 96, ""), "{model}");
        assert!(run.out.ends_with(&format!("\n2026-11-01T00:00:00+00:00,0,{value}\n")), "{run:?}");
        let form = if model.is_bte() { " compact bytes" } else { " bytes" };
        meter.run(client, "profile --day today").exits(0).prints(": 48 rows").prints(form);
    }
}

#[test]
fn the_days_on_which_legal_time_changes_have_100_and_92_rows() {
    for (now, rows) in [("2026-10-26T01:00:00Z", 100), ("2026-03-30T01:00:00Z", 92)] {
        let meter = Simulated::with(Model::BteLd, Firmware::Base, |it| it.with_now(time(now)));
        let run = meter.run(READING, "profile --day yesterday --format json").exits(0);
        assert_eq!(run.json().len(), rows);
    }
}

#[test]
fn an_outage_shows_in_the_flags_and_in_the_events() {
    for (model, firmware, client) in KINDS {
        let meter = Simulated::new(model, firmware);
        meter.outage(30);
        meter.advance(10);
        // DC_06: FA in the period of the failure, LI in those with no reading, RA in the last.
        let run = meter.run(client, "profile --from 2026-11-01T12:15").exits(0);
        run.prints("FA\n").prints("  LI\n").prints("RA\n").says("3 flagged rows: LI incomplete");
        meter.run(client, "profile --last 1").exits(0).prints("RA\n");
        let run = meter.run(client, "events --from 2026-11-01T12:05 --format csv").exits(0);
        run.prints("\n2026-11-01T12:08:00+00:00,power-failure,9,Long power failure began,")
            .prints("Power down");
    }
}

#[test]
fn events_are_named_and_chosen() {
    let meter = Simulated::btn();
    meter.run(READING, "events breaker --day today").exits(0).prints_only(&["No events"]);
    meter.run(MANAGEMENT, "breaker disconnect --yes").exits(0);
    meter.advance(1);
    meter.run(MANAGEMENT, "breaker reconnect").exits(0);
    // DEF-C44-506/N Annex A: events 2 and 3 of group 2.
    (meter.run(READING, "events 0.0.99.98.2.255 --day today --format csv").exits(0))
        .prints("time,log,code,name,details\n2026-11-01T12:05:00+00:00,breaker,2,Remote disconn")
        .prints("\n2026-11-01T12:06:00+00:00,breaker,3,Remote connection,")
        .prints("; Apparent power limit: 6900 VA; Power control inhibition: 0\n");
    let last = meter.run(READING, "events breaker --last 1 --format json").exits(0).json();
    assert_eq!((last.len(), &last[0]["code"], &last[0]["log"]), (1, &json!(3), &json!("breaker")));
    meter.run(READING, "events fuses").exits(2).says("standard, fraud, breaker");
    meter.run(&[], "events breaker").exits(1).says("use the reading client");
}

#[test]
fn alarms_are_shown_and_cleared() {
    let meter = Simulated::btn();
    meter.run(READING, "events --alarms").exits(0).prints("No alarms");
    let sensor = edp_meter::Sensor::CasingOpen(true);
    meter.simulator.with_meter(|meter, now| meter.sense(now, sensor)).unwrap().unwrap();
    meter.advance(1);
    let run = meter.run(READING, "events --alarms --format csv").exits(0);
    run.prints_only(&["kind,bit,name", "alarm,9,fraud"]);
    meter.run(MANAGEMENT, "events --alarms --clear").exits(0).prints("No alarms");
    assert_eq!(meter.number(Object::Alarms, 2), 0);
}

#[test]
fn closures_hold_the_registers_of_their_midnight() {
    // The load starts on 30 October at 12:00, so it has run for 12 and for 36 hours.
    for (model, firmware, client) in KINDS {
        let meter =
            Simulated::with(model, firmware, |it| it.with_now(time("2026-11-01T12:00:00Z")));
        let total = |day, energy| {
            format!(
                "\n2026-{day}T00:00:00+00:00,1.0.1.8.0.255,2,\"Energy +A, total\",{energy},Wh\n"
            )
        };
        let run = meter.run(client, "billing --daily --format csv").exits(0);
        run.prints("time,obis,attribute,name,value,unit\n")
            .prints(&total("10-31", 48_000))
            .prints(&total("11-01", 144_000));
        let monthly = meter.run(client, "billing --last 1 --format json").exits(0).json();
        assert_eq!(monthly[0]["time"], "2026-11-01T00:00:00+00:00");
        let reading = json!({"obis": "1.0.1.8.0.255", "attribute": 2, "name": "Energy +A, total",
                             "value": "144000", "unit": "Wh"});
        assert!(monthly[0]["readings"].as_array().unwrap().contains(&reading), "{monthly:?}");
    }
}

#[test]
fn the_billing_period_is_closed_only_with_consent() {
    let meter = Simulated::btn();
    let today = "billing --from 2026-11-01T12:00";
    meter.run(MANAGEMENT, "billing --close").exits(2).says("--yes");
    meter.run(READING, today).exits(0).prints_only(&["No monthly closures of contract 1"]);
    let closure = "2026-11-01T12:05:00+00:00: monthly closure of contract 1\n";
    meter.run(MANAGEMENT, "billing --close --yes").exits(0).prints(closure);
    meter.run(READING, today).exits(0).prints(closure);
}

#[test]
fn new_channels_erase_the_rows_only_with_consent() {
    let meter = Simulated::btn();
    let (line, rows) = ("profile --set-channels 1.0.2.29.0.255,1.0.1.8.0.255", || {
        meter.number(Object::LoadProfile, 7)
    });
    meter.run(MANAGEMENT, line).exits(2).says("erases the load profile's 192 rows");
    meter.run(READING, line).exits(1).says("use the management client");
    meter
        .run(MANAGEMENT, "profile --set-channels 1.0.1.8.0.255 --set-period 7 --yes")
        .exits(1)
        .says("not 7");
    meter.run(MANAGEMENT, "profile --set-period 1800").exits(0).prints("1800\n");
    assert_eq!(rows(), 192);
    meter.run(MANAGEMENT, &format!("{line} --yes")).exits(0).prints("Energy +A, total");
    assert_eq!(rows(), 0);
    let run = meter.run(READING, "profile --format csv").exits(0);
    run.prints_only(&["time,status,1.0.2.29.0.255,1.0.1.8.0.255"]);
}

#[test]
fn the_clock_goes_back_over_rows_only_with_consent() {
    for (model, firmware, client) in KINDS {
        let meter = Simulated::new(model, firmware);
        let rows = || meter.number(Object::LoadProfile, 7);
        meter.run(client, "clock --set 2026-11-01T12:01").exits(0).prints("2026-11-01T12:01:00");
        meter.run(client, "clock --set 2026-11-01T11:05").exits(2).says("erases 4 rows");
        assert_eq!(rows(), 192);
        meter
            .run(client, "clock --set 2026-11-01T11:05 --yes")
            .exits(0)
            .prints("T11:05:00+00:00\n");
        assert_eq!(rows(), 188);
    }
    let run = Simulated::btn().run(READING, "clock --set 2026-11-01T11:05");
    run.exits(1).says("use the management client");
}
