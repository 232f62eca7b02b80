//! The options that all subcommands with a URL share.

use std::collections::HashSet;

use dlms_core::apdu::Ciphered;

use crate::meter::*;
use crate::run::{AUTH_KEY, ENCRYPTION_KEY, Run, dlms};

const GET: &[&str] = &["get", ENERGY];
const OTHER_KEY: &str = "FFEEDDCCBBAA99887766554433221100";

#[test]
fn a_wrong_password_is_named() {
    for link in LINKS {
        let meter = Meter::on(link);
        let run = meter.run(&["--client", "reading", "--password", "hunter22"], GET);
        run.exits(1).says("password is probably wrong").hides("hunter22");
        meter.run(&["--client", "reading"], GET).exits(1).says("needs a password");
    }
}

#[test]
fn a_wrong_key_is_named() {
    for link in LINKS {
        let meter = Meter::on(link);
        for (encryption, authentication) in [(OTHER_KEY, AUTH_KEY), (ENCRYPTION_KEY, OTHER_KEY)] {
            let keys =
                ["--client", "5", "--encryption-key", encryption, "--auth-key", authentication];
            meter.run(&keys, GET).exits(1).says("key is probably wrong").hides(OTHER_KEY);
        }
    }
}

#[test]
fn a_wrong_address_is_named() {
    for link in LINKS {
        let meter = Meter::on(link);
        meter
            .run(&["--client", "77", "--timeout", "0.5"], GET)
            .exits(1)
            .says("address")
            .says("client");
        meter
            .run(&["--server", "9", "--timeout", "0.5"], GET)
            .exits(1)
            .says("address")
            .says("server");
    }
}

#[test]
fn a_counter_that_is_behind_is_named_and_the_meters_own_mends_it() {
    let meter = Meter::on("tcp");
    let titled = [SECURE, &["--system-title", "434C493030303031"]].concat();
    meter.run(&titled, GET).exits(0);
    meter.run(&titled, GET).exits(0);
    let elsewhere = |name| meter.state.path().join(name).to_str().unwrap().to_owned();
    let behind = |name, options: &[&str]| {
        meter.run(&[&titled[..], &["--counter-dir", &elsewhere(name)], options].concat(), GET)
    };
    let run = behind("first", &["--max-counter-jump", "10"]).exits(1);
    run.says("the meter's invocation counter is").says("--max-counter-jump");
    behind("second", &[]).exits(0).prints("7314000 Wh");
    let run = behind("third", &["--counter-object", "0.0.43.1.5.255", "--trace"]).exits(0);
    run.prints("7314000 Wh").says("00002B0105FF02").hides("< apdu D8");
}

#[test]
fn no_counter_is_used_twice_in_a_row_or_at_once() {
    let meter = Meter::on("tcp");
    let start = |_| meter.command(SECURE, &["get", ENERGY, "--trace"]).spawn().unwrap();
    let mut runs: Vec<_> = (0..2).map(start).map(Run::finish).collect();
    runs.extend((0..4).map(start).collect::<Vec<_>>().into_iter().map(Run::finish));
    let mut used = HashSet::new();
    for run in runs {
        let run = run.exits(0).prints("7314000 Wh");
        for (_, apdu) in run.err.lines().filter_map(|line| line.split_once("> apdu ")) {
            if let Ok(ciphered) = Ciphered::parse(&hex::decode(apdu).unwrap()) {
                assert!(used.insert(ciphered.content.invocation_counter), "{}", run.err);
            }
        }
    }
    // The reply to the challenge, and the read.
    assert_eq!(used.len(), 6 * 2);
}

#[test]
fn the_options_reach_the_wire() {
    let meter = Meter::on("hdlc+tcp");
    for (options, sent) in [
        (&[][..], "> apdu C8"),
        (&["--use-dedicated-key"], "> apdu D0"),
        (
            &[
                "--ciphering",
                "general",
                "--system-title",
                "434C493030303031",
                "--counter-object",
                "0.0.43.1.5.255",
            ],
            "> apdu DB08434C493030303031",
        ),
    ] {
        let line = [&["get", ENERGY, "--trace"], options].concat();
        meter.run(SECURE, &line).exits(0).prints("7314000 Wh").says(sent);
    }
    let run =
        meter.run(READING, &["objects", "--trace", "--hdlc-max-info", "40", "--hdlc-window", "3"]);
    run.exits(0).says(", 40 bytes").hides(", 128 bytes");
}

#[test]
fn secrets_come_from_the_environment_and_stay_out_of_the_trace() {
    let meter = Meter::on("hdlc+tcp");
    let keys = [("DLMS_ENCRYPTION_KEY", ENCRYPTION_KEY), ("DLMS_AUTH_KEY", AUTH_KEY)];
    for (client, keys) in [("management", &[][..]), ("secure", &keys)] {
        let line = ["set", "0.128.96.0.0.255:2", "ascii:hunter22", "--trace"];
        let mut command = meter.command(&["--client", client], &line);
        command.env("DLMS_PASSWORD", "00000002").envs(keys.iter().copied());
        let run = Run::of(&mut command, b"").exits(0).says("SNRM").says("> apdu 60");
        let run = run.hides(&hex::encode("00000002")).hides(&hex::encode("hunter22"));
        run.hides("hunter22").hides(ENCRYPTION_KEY).hides(AUTH_KEY);
    }
}

#[test]
fn wrong_usage_is_refused_before_connecting() {
    let meter = Meter::on("tcp");
    for (options, cause) in [
        (&["--auth", "low"][..], "needs a password"),
        (&["--auth", "gmac"], "needs the keys"),
        (&["--security", "encrypted"], "needs the keys"),
        (&["--encryption-key", ENCRYPTION_KEY], "one key is missing"),
        (&["--encryption-key", "hunter22", "--auth-key", AUTH_KEY], "--encryption-key"),
        (&["--client", "root"], "public, reading, management"),
        (&["--timeout", "0"], "from 1 ms"),
        (&["--password", "my", "hunter22"], "an OBIS code is written"),
    ] {
        meter.run(options, GET).exits(2).says(cause).hides("hunter22");
    }
    dlms(&["get", "tcp://me:hunter22@127.0.0.1", ENERGY]).exits(2).says("URL").hides("hunter22");
}
