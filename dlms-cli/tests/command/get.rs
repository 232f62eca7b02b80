//! `dlms get` and `dlms objects`.

use dlms_tokio::server::{Event, Release};
use serde_json::json;

use crate::meter::*;

#[test]
fn every_link_reads_with_every_kind_of_security() {
    for link in LINKS {
        let meter = Meter::on(link);
        meter.run(&[], &["get", "0.0.42.0.0.255"]).exits(0).prints("\"MTR0000000000001\"");
        for client in [READING, SECURE] {
            let run = meter.run(client, &["get", ENERGY, "1-0:32.7.0"]).exits(0).prints_only(&[
                "1.0.1.8.0.255   Energy +A, total  7314000 Wh",
                "1.0.32.7.0.255  Voltage, L1       230.5 V",
            ]);
            assert_eq!(run.err, "", "{link}");
        }
    }
}

#[test]
fn a_failure_is_reported_and_the_rest_is_shown() {
    let mut meter = Meter::on("tcp");
    let line = ["get", "1.0.72.7.0.255", VOLTAGE, "9.9.9.9.9.9", "1.0.1.8.0.255:scaler_unit"];
    let run = meter.run(READING, &[&line[..], &["--format", "json"]].concat()).exits(1);
    let lines = run
        .says("1.0.72.7.0.255: the meter answered object-undefined")
        .says("9.9.9.9.9.9: this client's object list does not have it")
        .json();
    assert!(lines[0]["error"].is_string() && lines[2]["error"].is_string());
    assert_eq!(
        lines[1],
        json!({"obis": VOLTAGE, "attribute": 2, "class_id": 3, "name": "Voltage, L1",
               "value": {"long-unsigned": 2305}, "scaled": "230.5", "unit": "V"})
    );
    assert_eq!(lines[3]["value"], json!({"structure": [{"integer": 3}, {"enum": 30}]}));
    assert!(matches!(meter.event(), Event::Associated { client: 2, .. }));
    assert!(matches!(meter.event(), Event::Released { client: 2, cause: Release::Requested, .. }));
}

#[test]
fn the_object_list_gives_classes_that_the_catalogue_lacks_or_has_wrong() {
    let meter = Meter::on("hdlc+tcp");
    meter.run(READING, &["get", SCRATCH, ODD, "--format", "csv"]).exits(0).prints_only(&[
        "obis,attribute,class_id,name,value,unit,error",
        "0.128.96.0.0.255,2,1,,1,,",
        "1.0.2.8.0.255,2,1,\"Energy -A, total\",77,,",
    ]);
    meter.run(BLINKERED, &["get", SCRATCH, "--class", "1"]).exits(0).prints("  1\n");
    meter.run(READING, &["get", ODD, "--class", "3"]).exits(1).says("another class");
}

#[test]
fn many_attributes_go_in_lists() {
    let meter = Meter::on("tcp");
    let line = [&["get", "--trace"], &[VOLTAGE; 10][..]].concat();
    let run = meter.run(READING, &line).exits(0);
    assert_eq!(run.out.matches("230.5 V").count(), 10);
    // 128 bytes hold twelve of the twenty attributes.
    assert_eq!(
        (run.err.matches("> apdu C003").count(), run.err.matches("> apdu C0").count()),
        (2, 2)
    );
}

#[test]
fn a_number_without_its_scaler_does_not_pass_for_a_scaled_one() {
    let meter = Meter::on("tcp");
    meter.run(BLINKERED, &["get", ENERGY]).exits(1).prints("7314 (unscaled)").says("scaler_unit");
    meter.run(BLINKERED, &["get", ENERGY, "--format", "csv"]).exits(1).hides("7314");
    meter.run(BLINKERED, &["get", ENERGY, "--raw"]).exits(0).prints("  7314\n");
}

#[test]
fn text_from_the_meter_stays_text() {
    let meter = Meter::on("tcp");
    meter.run(READING, &["get", SERIAL]).exits(0).prints("=1+1").hides("\x1B");
    meter.run(READING, &["get", SERIAL, "--format", "csv"]).exits(0).prints(",'=1+1\\u001b[2J,");
}

#[test]
fn objects_are_listed_with_names_and_the_clients_rights() {
    let meter = Meter::on("udp");
    meter.run(READING, &["objects", "--class", "3,70"]).exits(0).prints_only(&[
        "obis             class_id  version  class_name          name                read",
        "1.0.1.8.0.255           3        0  Register            Energy +A, total    1-3",
        "1.0.32.7.0.255          3        0  Register            Voltage, L1         1-3",
        "0.0.96.3.10.255        70        0  Disconnect control  Disconnect control  1-4",
    ]);
    let run = meter.run(MANAGEMENT, &["objects", "--class", "70", "--format", "json"]).exits(0);
    assert_eq!(
        run.json(),
        [json!({"obis": BREAKER, "class_id": 70, "version": 0, "class_name": "Disconnect control",
                "name": "Disconnect control", "read": [1, 2, 3, 4], "write": [4], "call": [1, 2],
                "protection": []})]
    );
    (meter.run(MANAGEMENT, &["objects", "--format", "csv"]).exits(0))
        .prints("\n0.128.96.0.0.255,1,0,Data,,1 2,2,,\n");
}

#[cfg(unix)]
#[test]
fn ctrl_c_releases_the_association() {
    let (reading, is_reading) = std::sync::mpsc::channel();
    let mut meter = Meter::on("udp").behind(move |request| {
        _ = reading.send(request[0]);
        std::thread::sleep(std::time::Duration::from_millis(30));
        true
    });
    let line = [&["get", "--max-list", "1"], &[ENERGY; 2000][..]].concat();
    let child = meter.command(READING, &line).spawn().unwrap();
    assert!(is_reading.iter().any(|tag| tag == 0xC0));
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    crate::run::Run::finish(child).exits(130).says("interrupted");
    assert!(matches!(meter.event(), Event::Associated { client: 2, .. }));
    assert!(matches!(meter.event(), Event::Released { client: 2, cause: Release::Requested, .. }));
}
