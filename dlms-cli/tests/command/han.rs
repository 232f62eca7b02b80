//! `dlms han` against `dlms simulate`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use dlms_tokio::{Client, Settings};

use crate::run::{Run, command, dlms};

/// A simulator whose time stands still, with a day behind it.
struct Simulator {
    child: Child,
    prime: String,
    rs485: String,
    han: String,
}

impl Simulator {
    fn start(model: &str, options: &[&str]) -> Self {
        let ports = ["--listen", "tcp://127.0.0.1:0", "hdlc+tcp://127.0.0.1:0"];
        let time = ["--now", "2026-10-25T12:00", "--days", "1", "--speed", "0"];
        let own = ["simulate", "--model", model, "--han", "modbus+tcp://127.0.0.1:0"];
        let mut child = command(&[&own[..], &ports, &time, options].concat()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let [prime, rs485, han] = [(); 3].map(|()| {
            lines.next().unwrap().unwrap().strip_prefix("listening on ").unwrap().to_owned()
        });
        Self { child, prime, rs485, han }
    }

    fn open(model: &str) -> Self {
        Self::start(model, &["--han-open"])
    }

    fn han(&self, args: &[&str]) -> Run {
        dlms(&[&["han", &self.han], args].concat())
    }

    fn manage(&self, subcommand: &str, args: &[&str]) -> Run {
        let own = [subcommand, &self.prime, "--client", "management", "--password", "00000002"];
        dlms(&[&own[..], args].concat()).exits(0)
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn a_port_that_was_not_opened_says_to_ask_e_redes() {
    let meter = Simulator::start("btn-1p", &[]);
    for args in [&[][..], &["profile"], &["--register", "0x16"]] {
        assert_eq!(meter.han(args).exits(1).says("0x81").says("ask E-REDES to enable").out, "");
    }
    let ports = ["--han", "modbus+tcp://127.0.0.1:0"];
    dlms(&[&["simulate", "--model", "upac"][..], &ports].concat()).exits(2).says("no HAN port");
}

#[test]
fn every_meter_shows_the_same_numbers_and_rows_over_han_and_dlms() {
    for model in ["btn-1p", "btn-3p", "bte-ld", "bte-tc"] {
        let meter = Simulator::open(model);
        let rows = meter.han(&["--format", "json"]).exits(0);
        assert_eq!(rows.err, "");
        let mut rows = rows.json();
        rows.retain(|it| it["unit"].is_string() && it["register"] != "0x0081");
        assert!(rows.len() > 60);
        let codes = rows.iter().map(|it| it["obis"].as_str().unwrap());
        let found = meter.manage("get", &Vec::from_iter(codes.chain(["--format", "csv"])));
        let mut found = csv::Reader::from_reader(found.out.as_bytes());
        let found: Vec<std::collections::HashMap<String, String>> =
            found.deserialize().map(Result::unwrap).collect();
        assert_eq!(found.len(), rows.len());
        for (han, dlms) in rows.iter().zip(found) {
            for key in ["obis", "value", "unit"] {
                assert_eq!(han[key], dlms[key], "{model} {han}");
            }
        }

        let range = ["--from", "2026-10-25T01:30:00+01:00", "--to", "2026-10-25T03:00"];
        for (options, lines) in [(&[][..], 97), (&["--last", "7"], 8), (&range, 12)] {
            let options = [options, &["--format", "csv", "--zone", "Europe/Lisbon"]].concat();
            let han = meter.han(&[&["profile"], &options[..]].concat()).exits(0).out;
            assert_eq!(han, meter.manage("profile", &options).out, "{model}");
            assert_eq!(han.lines().count(), lines);
        }
    }
}

#[test]
fn registers_are_chosen_polled_and_refused_one_by_one() {
    let meter = Simulator::open("btn-1p");
    let run = meter.han(&["--register", "0.0.96.1.0.255,0x6E,4..5"]).exits(1);
    assert_eq!(run.out.lines().count(), 3);
    run.prints("0x0002 Serial number: \"2600000001\"").says("0x006E").says("no such register");

    let every = ["--register", "7", "--every", "1ms", "--count", "3", "--format", "csv"];
    let run = meter.han(&every).exits(0).prints("received,register,name,obis,value,unit\n");
    assert_eq!(run.out.lines().count(), 4);
    meter.han(&["profile", "--last", "1"]).exits(0).prints("Wh").prints("2026-10-25T12:00:00");

    meter.han(&["set-address", "126"]).exits(0).prints("126");
    meter.han(&["--timeout", "50ms"]).exits(1).says("no answer from Modbus address 1");
    let run = meter.han(&["--server", "126", "--register", "7", "--trace"]).exits(0);
    run.prints(": 126").says("> 7E0400070001");
}

#[test]
fn only_the_word_reconnect_closes_the_breaker() {
    const BREAKER: &str = "0.0.96.3.10.255";
    let meter = Simulator::open("bte-ld");
    meter.han(&["reconnect"]).exits(1).says("not ready");
    meter.manage("set", &[&format!("{BREAKER}:4"), "enum:1"]);
    for method in [1, 2] {
        meter.manage("action", &[&format!("{BREAKER}:{method}"), "i8:0"]);
    }
    for registers in ["0xD2", "210", "0xD0..0xD2"] {
        meter.han(&["--register", registers]).exits(2).says("closes the breaker");
    }
    meter.han(&[]).exits(0);
    meter.han(&["--register", BREAKER]).exits(0).prints("ready for reconnection");
    meter.han(&["reconnect"]).exits(0).prints("reconnected");
    meter.han(&["--register", BREAKER]).exits(0).prints(": connected");
    meter.han(&["reconnect"]).exits(1).says("too soon");
    Simulator::open("btn-3p").han(&["reconnect"]).exits(1).says("only a direct-connected BTE");
}

#[tokio::test]
async fn the_han_port_is_the_rs485_port() {
    let meter = Simulator::open("btn-1p");
    let quick = ["--register", "7", "--timeout", "400ms", "--retries", "0"];
    let mut client = Client::connect(&meter.rs485, &Settings::public()).await.unwrap();
    meter.han(&quick).exits(1).says("no answer");
    client.clock().await.unwrap();
    client.close().await.unwrap();
    meter.han(&quick[..2]).exits(0);

    // A module that stays connected keeps nobody out.
    let mut module = TcpStream::connect(meter.han.trim_start_matches("modbus+tcp://")).unwrap();
    for url in [&meter.rs485, &meter.han.replace("modbus", "hdlc")] {
        let mut answer = [0; 5];
        module.write_all(&[1, 4, 0, 0, 0, 1, 0x31, 0xCA]).unwrap();
        module.read_exact(&mut answer).unwrap();
        assert_eq!(answer, [1, 0x84, 2, 0xC2, 0xC1]);
        dlms(&["clock", url]).exits(0);
    }
}
