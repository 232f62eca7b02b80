//! `dlms firmware`.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};

use edp_meter::update::sample;
use edp_profile::Firmware;
use serde_json::Value;

use crate::meter::{READING, SECURE};
use crate::run::Run;
use crate::simulated::{KINDS, Simulated};

const FIRMWARE: &[&str] = &["--client", "firmware", "--password", "00000003"];

fn state(meter: &Simulated, client: &[&str]) -> Value {
    meter.run(client, "firmware --format json").exits(0).json().remove(0)
}

/// Writes a signed image of this version for the meter, and returns its path.
fn image(meter: &Simulated, client: &[&str], version: &str) -> String {
    let code = state(meter, client)["model_code"].as_str().unwrap().to_owned();
    let name = format!("XXX_{code}_DLMS_{version}");
    let path = meter.state.path().join(&name).with_extension("bin");
    std::fs::write(&path, sample::image(name.parse().unwrap(), 4096)).unwrap();
    path.to_str().unwrap().into()
}

fn send(meter: &Simulated, client: &[&str], path: &str, options: &[&str]) -> Run {
    Run::of(&mut meter.command(client, &[&["firmware", path], options].concat()), b"")
}

#[test]
fn an_image_comes_into_force_only_when_told() {
    for (model, firmware, _) in KINDS {
        let client = if firmware == Firmware::Secured { SECURE } else { FIRMWARE };
        let meter = Simulated::new(model, firmware);
        send(&meter, client, &image(&meter, client, "V0002"), &[]).exits(0).says("not in force");
        assert_eq!(state(&meter, client)["application_version"], "V0001");
        meter.simulator.set_speed(10.0).unwrap();
        let run = meter.run(client, "firmware --activate --format json").exits(0);
        assert_eq!(run.json()[0]["application_version"], "V0002");
    }
}

#[test]
fn an_activation_waits_for_its_time_and_is_lost_only_with_consent() {
    let meter = Simulated::btn();
    let [second, third] = ["V0002", "V0003"].map(|version| image(&meter, FIRMWARE, version));
    let at = ["--at", "2026-11-01T13:00"];
    send(&meter, FIRMWARE, &second, &at).exits(0).prints("2026-11-01T13:00:00+00:00");
    send(&meter, FIRMWARE, &third, &[]).exits(2).says("withdraws XXX_").says("V0002");
    meter.run(FIRMWARE, "firmware --cancel").exits(0).hides("13:00");
    send(&meter, FIRMWARE, &third, &at).exits(0);
    meter.advance(50);
    assert_eq!(state(&meter, FIRMWARE)["application_version"], "V0001");
    meter.advance(10);
    assert_eq!(state(&meter, FIRMWARE)["application_version"], "V0003");
}

#[test]
fn a_transfer_that_is_cut_goes_on_where_it_stopped() {
    let mut meter = Simulated::btn();
    let path = image(&meter, FIRMWARE, "V0002");
    let (relay, far) = (TcpListener::bind("127.0.0.1:0").unwrap(), meter.url[6..].to_owned());
    meter.url = format!("tcp://{}", relay.local_addr().unwrap());
    std::thread::spawn(move || {
        for (near, limit) in relay.incoming().flatten().zip([3000, u64::MAX]) {
            let far = TcpStream::connect(&far).unwrap();
            std::thread::scope(|scope| {
                scope.spawn(|| io::copy(&mut &far, &mut &near));
                _ = io::copy(&mut (&near).take(limit), &mut &far);
                _ = (near.shutdown(Shutdown::Both), far.shutdown(Shutdown::Both));
            });
        }
    });
    let run = send(&meter, FIRMWARE, &path, &["--trace", "--format", "json"]).exits(0);
    let line = &run.json()[0];
    assert_eq!(line["resumptions"], 1);
    assert!(line["image"].as_str().unwrap().ends_with("V0002"), "{line}");
    // Calls of image_block_transfer: each block once, and the one that was cut again.
    let sent: usize = line["blocks_sent"].as_u64().unwrap().try_into().unwrap();
    let is_call = |line: &&str| line.contains("> apdu C3") && line.contains("001200002C0000FF02");
    let calls = run.err.lines().filter(is_call).count();
    assert!(sent > 10 && calls == sent + 1, "{sent} blocks in {calls} calls");
}

#[test]
fn a_wrong_image_names_its_cause_and_changes_nothing() {
    let meter = Simulated::btn();
    let path = image(&meter, FIRMWARE, "V0002");
    send(&meter, READING, &path, &[]).exits(1).says("use the firmware client");
    send(&meter, FIRMWARE, "no-such.bin", &[]).exits(1).says("cannot read no-such.bin");
    send(&meter, FIRMWARE, "Cargo.toml", &[]).exits(1).says("is named like").says("--name");
    let other = ["--name", "XXX_1002_DLMS_V0002"];
    send(&meter, FIRMWARE, &path, &other).exits(1).says("for model code 1002");
    meter.run(FIRMWARE, "firmware --activate").exits(1).says("no verified image");

    let mut damaged = std::fs::read(&path).unwrap();
    damaged[100] ^= 1;
    std::fs::write(&path, damaged).unwrap();
    meter.simulator.set_speed(10.0).unwrap();
    send(&meter, FIRMWARE, &path, &["--activate"]).exits(1).says("rejected the image");
    assert_eq!(state(&meter, FIRMWARE)["application_version"], "V0001");
}
