//! `dlms pima` and `dlms decode --as pima`, with the packets of E-321.0017 5.1.7.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::run::{Run, command, dlms};

const ACTIVE: &str = "AA55 0103050709 05 0A02 022222 B3D0";
const INDUCTIVE: &str = "AA55 0103050709 05 0A07 033333 2E80";
const HEADER: &str = "identifier,scope,index,name,value,unit,data\n";

fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn piped(options: &[&str], input: impl AsRef<[u8]>) -> Run {
    Run::of(&mut command(&[&["pima", "-"], options].concat()), input)
}

#[test]
fn a_file_of_hex_gives_the_four_registers() {
    let run = dlms(&["pima", "samples/pima.hex", "--format", "csv"]).exits(0);
    let rows = "0103050709,10,2,active energy,22222,kWh,022222
0103050709,10,81,reverse active energy,11111,kWh,011111
0103050709,10,7,inductive reactive energy,33333,kvarh,033333
0103050709,10,12,capacitive reactive energy,44444,kvarh,044444
";
    assert_eq!((run.out, run.err), (format!("{HEADER}{rows}"), String::new()));
}

#[test]
fn raw_bytes_may_start_and_end_anywhere() {
    let run = piped(&[], bytes(&format!("33 2E80 {ACTIVE} AA55 0103"))).exits(0);
    assert_eq!(run.out, "0103050709  active energy               22222 kWh\n");
    run.says("warning: offset 0: no packet starts here")
        .says("warning: offset 18: the packet is cut");
}

#[test]
fn damage_is_an_error_and_costs_no_later_packet() {
    for (bad, cause) in [
        ("AA55 0103050709 05 0A02 022223 B3D0", "bad CRC"),
        ("AA55 01030507F9 05 0A02 022222 B3D0", "bad BCD digit"),
        ("AA55 0103050709 05 0A02", "the packet is cut short"),
    ] {
        let run = piped(&["--format", "json"], format!("{bad}\n{INDUCTIVE}\n")).exits(1);
        let lines = run.json();
        assert_eq!((&lines[0]["offset"], &lines[1]["value"]), (&json!(0), &json!("33333")));
        run.says(&format!("error: offset 0 (line 1): {cause}"));
    }
}

#[test]
fn no_packet_and_wrong_usage_are_told() {
    piped(&[], "").exits(1).says("no packet");
    piped(&[], [0; 5000]).exits(1).says("5000 bytes skipped");
    piped(&["--binary"], ACTIVE).exits(1).says("no packet");
    dlms(&["pima", "missing.bin"]).exits(1).says("cannot read missing.bin");
    dlms(&["pima", "-", "--baud", "9600"]).exits(2).says("300, 600, 1200, 1800, 2400, 4800");
}

#[test]
fn a_pipe_is_printed_as_it_comes() {
    let mut child = command(&["pima", "-", "--count", "2"]).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (packet, value) in [(ACTIVE, "22222 kWh"), (INDUCTIVE, "33333 kvarh")] {
        input.write_all(&bytes(packet)).unwrap();
        assert!(lines.next().unwrap().unwrap().ends_with(value));
    }
    assert!(child.wait().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
fn a_serial_port_is_read_and_silence_ends_a_short_packet() {
    use std::os::fd::AsRawFd;

    let (meter, port) = serial2::SerialPort::pair().unwrap();
    let mut settings = port.get_configuration().unwrap();
    settings.set_raw();
    port.set_configuration(&settings).unwrap();
    let path = std::fs::read_link(format!("/proc/self/fd/{}", port.as_raw_fd())).unwrap();
    meter.write_all(&bytes(&format!("AA55 0103050709 F0 0F01 00 {ACTIVE}"))).unwrap();

    let run = dlms(&["pima", path.to_str().unwrap(), "--count", "1", "--format", "json"]).exits(1);
    let packet = &run.json()[1];
    assert_eq!(packet["value"], "22222");
    assert!(packet["received"].as_str().unwrap().parse::<jiff::Timestamp>().is_ok());
    run.says("cut short");
}

#[test]
fn decode_explains_each_packet_and_every_stray_byte() {
    let run = dlms(&["decode", "--as", "pima", ACTIVE]).exits(0);
    assert_eq!(
        run.out,
        "@0 PIMA packet from 0103050709, scope 10, index 2\n  active energy: 22222 kWh\n"
    );
    dlms(&["decode", "--as", "pima", "00", ACTIVE])
        .exits(1)
        .prints("@1 PIMA")
        .says("1 byte skipped");
    dlms(&["decode", "--as", "pima", "--format", "csv", ACTIVE]).exits(0).prints(HEADER);
}

#[test]
fn other_scopes_are_shown_as_bytes() {
    let packet = pima::Packet::with_data("7".parse().unwrap(), 15, 1, &[0xAB, 0xCD]).unwrap();
    let packet = hex::encode(packet.encode(&mut [0; 14]).unwrap());
    let expected = json!({
        "offset": 0, "layer": "pima", "identifier": "0000000007", "scope": 15, "index": 1,
        "name": null, "value": null, "unit": null, "data": "ABCD",
    });
    assert_eq!(dlms(&["decode", "--as", "pima", "--format", "json", &packet]).json(), [expected]);
    piped(&[], packet).exits(0).prints("scope 15, index 1           ABCD");
}
