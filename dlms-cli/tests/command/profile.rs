//! `dlms profile`.

use serde_json::json;

use crate::meter::*;

const HEADER: &str = "time,status,1.0.1.8.0.255,1.0.32.7.0.255";
const ROWS: [&str; 8] = [
    "2026-10-25T00:00:00+01:00,0,10000,230",
    "2026-10-25T00:30:00+01:00,1,11000,230.1",
    "2026-10-25T01:00:00+01:00,0,12000,230.2",
    "2026-10-25T01:30:00+01:00,1,13000,230.3",
    "2026-10-25T01:00:00+00:00,0,14000,230.4",
    "2026-10-25T01:30:00+00:00,1,15000,230.5",
    "2026-10-25T02:00:00+00:00,0,16000,230.6",
    "2026-10-25T02:30:00+00:00,1,17000,230.7",
];

#[track_caller]
fn gives(meter: &Meter, client: &[&str], options: &[&str], rows: &[&str]) {
    let run = meter.run(client, &[&["profile", "--format", "csv"], options].concat()).exits(0);
    assert_eq!(run.prints_only(&[&[HEADER], rows].concat()).err, "");
}

#[test]
fn the_night_that_summer_time_ends_is_read_by_the_meters_own_zone() {
    for link in LINKS {
        gives(&Meter::on(link), SECURE, &[], &ROWS);
    }
}

#[test]
fn both_ends_are_included() {
    let meter = Meter::on("tcp");
    for (options, rows) in [
        (&["--from", "2026-10-25T00:30:00Z", "--to", "2026-10-25T01:00:00+00:00"][..], 3..5),
        (&["--from", "2026-10-25T02:00"], 6..8),
        (&["--to", "2026-10-25 00:30", "--zone", "Europe/Lisbon"], 0..2),
        (&["--from", "2026-10-25", "--to", "2026-10-25"], 0..8),
        (&["--to", "2026-10-24"], 0..0),
        (&["--day", "today"], 1..8),
        (&["--day", "yesterday"], 0..1),
        (&["--day", "2026-10-24"], 0..1),
        (&["1.0.99.1.0.255", "--entries", "2..3"], 1..3),
        (&["--last", "3"], 5..8),
        (&["--last", "100"], 0..8),
    ] {
        gives(&meter, READING, options, &ROWS[rows]);
    }
}

#[test]
fn text_names_the_channels_and_json_has_an_object_a_row() {
    let meter = Meter::on("tcp");
    meter.run(READING, &["profile", "--last", "1", "--channels", VOLTAGE]).exits(0).prints_only(&[
        "Load profile (1.0.99.1.0.255): 1 row, every 1800 s",
        "  column          unit  name",
        "  status                Load profile status",
        "  1.0.32.7.0.255  V     Voltage, L1",
        "",
        "time                       status  1.0.32.7.0.255",
        "2026-10-25T02:30:00+00:00       1           230.7",
    ]);
    let line = ["profile", "--from", "2026-10-25T02:30", "--channels", ENERGY, "--format", "json"];
    assert_eq!(
        meter.run(READING, &line).exits(0).json(),
        [json!({"time": "2026-10-25T02:30:00+00:00", "status": {"unsigned": 1}, ENERGY: "17000"})]
    );
}

#[test]
fn what_the_meter_does_not_tell_is_not_made_up() {
    let meter = Meter::on("tcp");
    let run = meter.run(BLINKERED, &["profile", "--last", "1", "--format", "csv"]).exits(0);
    run.says("no scaler_unit").prints_only(&[
        "time,status,1.0.1.8.0.255_unscaled,1.0.32.7.0.255_unscaled",
        "2026-10-25T02:30:00,1,17,2307",
    ]);
}

#[test]
fn the_rows_before_a_break_are_kept() {
    // The answers stop after the first two blocks of the buffer.
    let mut blocks = 0;
    let meter = Meter::on("udp").behind(move |request| {
        let is_buffer =
            request.starts_with(&[0xC0, 1]) && request[3..5] == [0, 7] && request[11] == 2;
        blocks += usize::from(is_buffer || blocks > 0);
        blocks <= 2 || request[0] != 0xC0
    });
    let line = [
        "profile",
        "--format",
        "csv",
        "--timeout",
        "2",
        "--retries=0",
        "--max-pdu",
        "48",
        "--zone",
        "Europe/Lisbon",
    ];
    let run = meter.run(READING, &line).exits(1).says("the rows end early");
    let count = run.out.lines().count() - 1;
    assert!((1..8).contains(&count), "{run:?}");
    run.prints_only(&[&[HEADER], &ROWS[..count]].concat());
}

#[test]
fn a_wrong_request_names_its_cause() {
    let meter = Meter::on("tcp");
    let profile = |options: &[&str]| meter.run(READING, &[&["profile"], options].concat());
    profile(&["--from", "2026-10-25T01:30"]).exits(2).says("ambiguous");
    profile(&["--from", "2026-10-26", "--to", "2026-10-25"]).exits(2).says("is after --to");
    profile(&["--entries", "0..3"]).exits(2).says("from 1");
    profile(&["--channels", ODD]).exits(1).says("not 1.0.2.8.0.255");
    profile(&["1.0.99.2.0.255"]).exits(1).says("no such object");
}

/// The test's meter names no model of its own.
const E_REDES: &[&str] = &["profile", "--model", "btn-1p", "--format", "csv"];

#[test]
fn a_zone_that_is_not_the_meters_is_warned_of() {
    let meter = Meter::with_profiles("tcp", [compact(0..4, u32::from)]);
    for line in [&["profile"], E_REDES] {
        let run = meter.run(READING, &[line, &["--zone", "+01:00"]].concat());
        run.exits(0).says("timestamps contradict the zone: check --zone");
        meter.run(READING, &[line, &["--zone", "Europe/Lisbon"]].concat()).hides("contradict");
    }
    meter.run(READING, &[E_REDES, &["--zone", "Asia/Tokyo"]].concat()).exits(1).says("--zone");
}

#[test]
fn an_e_redes_profile_has_the_same_rows_and_tells_its_flags() {
    let meter = Meter::on("hdlc+tcp");
    for (options, rows) in [
        (&[][..], 0..8),
        (&["--from", "2026-10-25T00:30:00Z", "--to", "2026-10-25T01:00:00+00:00"], 3..5),
        (&["--day", "today"], 1..8),
        (&["--to", "2026-10-24"], 0..0),
    ] {
        let run = meter.run(READING, &[E_REDES, options].concat()).exits(0);
        run.prints_only(&[&[HEADER], &ROWS[rows]].concat()).hides("plain buffer");
    }
    let run = meter.run(READING, &["profile", "--model", "btn-1p", "--channels", VOLTAGE]).exits(0);
    run.prints(" compact bytes\n")
        .prints("2026-10-25T02:30:00+00:00       1           230.7  RA\n")
        .says("4 flagged rows: RA power up (4)");
    meter.run(READING, &[E_REDES, &["--from", "2026-10-25T01:30"]].concat()).exits(2).says("twice");
}

#[test]
fn a_gap_is_reported() {
    let meter = Meter::with_profiles("tcp", [compact([0, 1, 4, 5, 6, 7], u32::from)]);
    let run = meter.run(READING, E_REDES).exits(0);
    run.prints_only(&[&[HEADER], &ROWS[..2], &ROWS[4..]].concat())
        .says("lacks 2 rows between 2026-10-25T00:30:00+01:00 and 2026-10-25T01:00:00+00:00");
}

#[test]
fn a_faulty_compact_buffer_gives_way_to_the_plain_one_with_the_reason() {
    let faulty = || compact(0..8, |_| 0u16);
    let meter =
        Meter::with_profiles("tcp", [faulty(), half_hours("1.1.99.1.0.255", 0..8, u32::from)]);
    let run = meter.run(READING, E_REDES).exits(0).prints_only(&[&[HEADER], &ROWS[..]].concat());
    run.says("from the plain buffer").says("its layout differs from the capture objects");

    let meter = Meter::with_profiles("tcp", [faulty()]);
    meter.run(READING, E_REDES).exits(1).prints_only(&[]).says("layout differs").says("--raw");
    meter.run(READING, &[E_REDES, &["--raw"]].concat()).exits(0).prints("+00:00,1,0,2307\n");
}

#[test]
fn a_plot_has_units_a_time_axis_flags_and_a_break_at_each_gap() {
    let meter = Meter::with_profiles("tcp", [compact([0, 3, 4, 5, 6, 7], u32::from)]);
    let file = meter.state.path().join("load.svg");
    let line = ["profile", "--model", "btn-1p", "--plot", file.to_str().unwrap()];
    meter.run(READING, &line).exits(0).prints("Drawn in").hides("230.7");
    let svg = std::fs::read_to_string(&file).unwrap();
    let count = |text: &str| svg.lines().filter(|line| *line == text).count();
    for text in ["Wh", "V", "Energy +A, total", "Voltage, L1", "Flagged periods: RA power up (3)"] {
        assert_eq!(count(text), 1, "{text}");
    }
    // In each of two panels: the hour that comes twice, and the line in two pieces.
    assert_eq!((count("Sun 25 Oct"), count("01:30")), (2, 4));
    assert_eq!(svg.matches("stroke=\"#0072B2\"").count(), 4);
    // Three periods in each panel, and the key.
    assert_eq!(svg.matches("fill=\"#FAC8BE\"").count(), 7);

    meter.run(READING, &[&line[..], &["--format", "csv"]].concat()).exits(0).prints(ROWS[7]);
    let empty = meter.run(READING, &[&line[..], &["--to", "2026-10-01"]].concat());
    empty.exits(1).says("nothing was drawn");
    meter.run(READING, &["profile", "--plot", "load.png"]).exits(2).says(".svg");
    meter.run(READING, &["profile", "--plot", "no/such/load.svg"]).exits(2).says("folder");
}
