//! `dlms set` and `dlms action`.

use dlms_core::Value;
use dlms_cosem_objects::data::Variable;
use dlms_cosem_objects::disconnect_control::DisconnectControl;
use dlms_tokio::server::{Event, Release};
use serde_json::json;

use crate::meter::*;
use crate::run::Run;

const SCRATCH_VALUE: &str = "0.128.96.0.0.255:2";

fn scratch(meter: &Meter) -> Value {
    meter.object(SCRATCH, |it: &Variable<Value>| it.value().clone())
}

#[test]
fn every_link_writes_and_calls() {
    for link in LINKS {
        let meter = Meter::on(link);
        for (client, number, method, connected) in
            [(MANAGEMENT, 6900, "1", false), (SECURE, 3450, "remote_reconnect", true)]
        {
            meter.run(client, &["set", SCRATCH_VALUE, &format!("u32:{number}")]).exits(0);
            assert_eq!(scratch(&meter), Value::U32(number), "{link}");
            meter
                .run(client, &["action", &format!("{BREAKER}:{method}")])
                .exits(0)
                .prints("success");
            assert_eq!(meter.object(BREAKER, DisconnectControl::is_connected), connected);
        }
    }
}

#[test]
fn values_nest_and_take_the_meters_zone() {
    let meter = Meter::on("tcp");
    let value = "{enum:1, [octets:0A0B], datetime:2026-07-01T11:00:00Z}";
    let run = meter.run(MANAGEMENT, &["set", SCRATCH_VALUE, value, "--format", "json"]).exits(0);
    assert_eq!(
        run.json(),
        [
            json!({"obis": SCRATCH, "attribute": 2, "class_id": 1, "name": null, "result": "success"})
        ]
    );
    let noon = hex::decode("07EA0701030C000000FFC480").unwrap();
    let array = Value::Array(vec![Value::OctetString(vec![10, 11])]);
    assert_eq!(
        scratch(&meter),
        Value::Structure(vec![Value::Enum(1), array, Value::OctetString(noon)])
    );
}

#[test]
fn a_long_value_comes_from_standard_input_and_goes_in_blocks() {
    let meter = Meter::on("hdlc+tcp");
    let mut command = meter.command(SECURE, &["set", SCRATCH_VALUE, "-"]);
    Run::of(&mut command, json!({"octet-string": "5A".repeat(700)}).to_string() + "\r\n").exits(0);
    assert_eq!(scratch(&meter), Value::OctetString(vec![0x5A; 700]));
}

#[test]
fn a_class_that_the_catalogue_has_wrong_costs_no_second_write() {
    let meter = Meter::on("tcp");
    let line = ["set", "1.0.2.8.0.255:2", "u32:5", "--trace", "--format", "csv"];
    let run = meter.run(MANAGEMENT, &line).exits(0).prints(",2,1,\"Energy -A, total\",success,");
    assert_eq!(run.err.matches("> apdu C1").count(), 1);
    assert_eq!(meter.object(ODD, |it: &Variable<u32>| *it.value()), 5);
}

#[test]
fn a_refusal_names_its_cause_and_the_association_is_released() {
    let mut meter = Meter::on("udp");
    meter.run(READING, &["set", SCRATCH_VALUE, "u8:9"]).exits(1).says("lacks the right");
    assert!(matches!(meter.event(), Event::Associated { client: 2, .. }));
    assert!(matches!(meter.event(), Event::Released { client: 2, cause: Release::Requested, .. }));
    meter.run(MANAGEMENT, &["set", "1.0.2.8.0.255:2", "string:x"]).exits(1).says("another type");
    meter.run(MANAGEMENT, &["set", SCRATCH_VALUE, "u8:256"]).exits(2).says("from 0 to 255");
    meter.run(MANAGEMENT, &["set", SCRATCH, "u8:9"]).exits(2).says("add a colon");
    meter.run(MANAGEMENT, &["action", "0.0.96.3.10.255:off"]).exits(2).says("remote_disconnect");
    assert_eq!(scratch(&meter), Value::U8(1));
}

#[test]
fn a_write_or_call_whose_answer_is_lost_is_not_sent_again() {
    let (seen, changes) = std::sync::mpsc::channel();
    let meter = Meter::on("udp").behind(move |request| {
        !matches!(request[0], 0xC1 | 0xC3) || seen.send(request[0]).is_err()
    });
    for line in [&["set", SCRATCH_VALUE, "u8:9"][..], &["action", "0.0.96.3.10.255:1"]] {
        let line = [line, &["--timeout", "2"]].concat();
        meter.run(MANAGEMENT, &line).exits(1).says("may or may not");
    }
    assert_eq!(changes.try_iter().collect::<Vec<_>>(), [0xC1, 0xC3]);
}
