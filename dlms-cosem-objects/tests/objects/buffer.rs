//! Selecting and streaming a profile's rows.

use std::ops::Range;

use dlms_core::apdu::{Attribute, DataAccessResult as Refusal, Selection};
use dlms_core::profile::{self, Options};
use dlms_core::time::{ClockStatus, DateTime, EuropeanZone, TimeRules};
use dlms_core::{Data, Instant, Obis, ToData, Writer};
use dlms_cosem_objects::profile_generic::{
    Buffer, ByEntry, ByRange, CaptureObject, Encoding, Ring, Rows, Selector, Storage,
};
use dlms_cosem_objects::{Cursor, Reply};
use hex_literal::hex;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::clock::{AUTUMN, NEW_YEAR, lisbon, stamp};
use crate::requests::{Outcome, blocks};

const fn register(c: u8) -> CaptureObject {
    CaptureObject::new(Attribute::new(3, Obis::new(1, 0, c, 8, 0, 255), 2))
}

const COLUMNS: [CaptureObject; 3] = [CaptureObject::CLOCK, register(1), register(2)];
const ENCODINGS: [Encoding; 4] = [
    Encoding::PLAIN,
    Encoding::PLAIN.omitting_times(),
    Encoding::COMPACT,
    Encoding::COMPACT.omitting_times(),
];

type Table = Ring<Vec<u8>>;

fn buffer(encoding: Encoding) -> Buffer<'static> {
    Buffer::new(&COLUMNS).with_period(900).with_encoding(encoding)
}

fn push(ring: &mut Table, row: impl ToData) {
    ring.append(&mut |writer| Ok(writer.value(&row).check()?)).unwrap();
}

/// Row `n` has the time of quarter `n` of the year, `n`, and 100 more.
fn quarters(capacity: usize, rows: Range<u16>) -> Table {
    let mut ring = Ring::with_capacity(capacity, 24);
    rows.for_each(|n| push(&mut ring, (stamp(i64::from(n) * 900), n, n.wrapping_add(100) as u8)));
    ring
}

fn select<S: Selector>(buffer: Buffer<'_>, ring: &mut Table, by: S) -> Outcome<Vec<u8>> {
    let mut bytes = [0; 2048];
    let selection = by.selection(&mut bytes).unwrap();
    let selection = Selection { parameters: selection.parameters.strict(), ..selection };
    blocks(7, |reply| buffer.send(ring, Some(selection), reply))
}

/// The Unix time and the second cell of each row, as a client rebuilds them.
fn rebuild(bytes: &[u8]) -> Vec<(i64, u16)> {
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    let rows =
        profile::Rows::new(bytes, Options::new().with_period(900).with_time_rules(rules)).unwrap();
    rows.map(|row| {
        let row = row.unwrap();
        (row.time().unwrap().unix_seconds().unwrap(), row.cells().nth(1).unwrap().decode().unwrap())
    })
    .collect()
}

fn numbers(bytes: Outcome<Vec<u8>>) -> Vec<u16> {
    rebuild(&bytes.unwrap()).into_iter().map(|row| row.1).collect()
}

#[test]
fn each_encoding_has_the_standards_layout() {
    let sent =
        ENCODINGS.map(|e| blocks(5, |reply| buffer(e).send(&mut quarters(9, 0..2), None, reply)));
    let expected: [&[u8]; 4] = [
        &hex!(
            "0102 0203 090C07EA01010400000000000000 120000 1164 0203 090C07EA010104000F0000000000 120001 1165"
        ),
        &hex!("0102 0203 090C07EA01010400000000000000 120000 1164 0203 00 120001 1165"),
        &hex!(
            "13 0203091211 20 0C07EA01010400000000000000 0000 64 0C07EA010104000F0000000000 0001 65"
        ),
        &hex!("13 0203091211 14 0C07EA01010400000000000000 0000 64 00 0001 65"),
    ];
    assert_eq!(sent.map(Result::unwrap), expected);
}

#[test]
fn a_row_is_compact_just_when_its_description_is_within_the_limits() {
    let is_compact = |depth: usize, leaf: &[u8]| {
        let row = [&[2, 1].repeat(depth), leaf].concat();
        let mut ring = Ring::with_capacity(1, 64);
        push(&mut ring, Data::parse(&row).unwrap());
        let buffer = Buffer::new(&COLUMNS[1..2]).with_encoding(Encoding::COMPACT);
        let sent = blocks(9, |reply| buffer.send(&mut ring, None, reply)).unwrap();
        sent[0] == 0x13 && Data::parse(&sent).map(|_| true).unwrap()
    };
    // Eight values for each byte, and sixteen levels with the array itself.
    assert_eq!([7, 8].map(|depth| is_compact(depth, &hex!("11 07"))), [true, false]);
    assert_eq!([15, 16].map(|depth| is_compact(depth, &hex!("06 00000007"))), [true, false]);
    assert!(!is_compact(1, &hex!("FF")));
}

#[test]
fn what_no_compact_array_can_hold_is_sent_plain() {
    let send =
        |ring: &mut Table| blocks(9, |reply| buffer(Encoding::COMPACT).send(ring, None, reply));
    assert_eq!(send(&mut quarters(9, 0..0)).unwrap(), hex!("0100"));
    for odd in [&() as &dyn ToData, &7i8, &[7i8]] {
        let mut ring = quarters(9, 0..1);
        push(&mut ring, (stamp(900), 1u16, odd));
        assert_eq!(
            send(&mut ring),
            blocks(9, |reply| Buffer::new(&COLUMNS).send(&mut ring, None, reply))
        );
    }
    let mut nested = Ring::with_capacity(1, 32);
    push(&mut nested, (1u8, (2u8, b"a"), true));
    assert_eq!(send(&mut nested).unwrap(), hex!("13 0203 11 02021109 03 05 01 02 0161 01"));
}

#[test]
fn selectors_are_those_of_gurux() {
    let range = hex!(
        "0204 020412000809060000010000FF0F02120000 090C07EA0101FF011E0000FFC400
         090C07EA0101FF02000000FFC400 0101 020412000309060100010800FF0F02120000"
    );
    let from = DateTime::from_be_bytes(hex!("07EA0101FF011E0000FFC400"));
    let to = DateTime::from_be_bytes(hex!("07EA0101FF02000000FFC400"));
    let by_range = ByRange::time(from, to).with_columns(&COLUMNS[1..2]);
    assert_eq!(by_range.to_axdr().unwrap(), range);
    let sent = select(buffer(Encoding::PLAIN), &mut quarters(9, 0..9), by_range);
    assert_eq!(sent.unwrap(), hex!("0103 0201120002 0201120003 0201120004"));
    let entries = hex!("0204 0600000002 0600000004 120001 120000");
    assert_eq!(ByEntry::new(2, 4).to_axdr().unwrap(), entries);
}

#[test]
fn entries_count_from_the_oldest_row_that_is_held() {
    let (plain, ring) = (buffer(Encoding::PLAIN), &mut quarters(4, 0..7));
    let mut entries = |from, to| numbers(select(plain, ring, ByEntry::new(from, to)));
    assert_eq!(entries(1, 0), [3, 4, 5, 6]);
    assert_eq!(entries(2, 3), [4, 5]);
    assert_eq!(entries(4, u32::MAX), [6]);
    assert!(entries(5, 0).is_empty() && entries(3, 1).is_empty());
    let mut columns = |from, to| select(plain, ring, ByEntry::new(1, 1).with_columns(from, to));
    assert_eq!(columns(2, 9).unwrap(), hex!("0101 0202 120003 1167"));
    assert_eq!([columns(4, 0), columns(3, 2)], [const { Err(Refusal::OTHER_REASON) }; 2]);
}

#[test]
fn ranges_take_numbers_open_ends_and_any_order_of_columns() {
    let (plain, ring) = (buffer(Encoding::PLAIN), &mut quarters(200, 0..200));
    assert_eq!(numbers(select(plain, ring, ByRange::new(register(1), 5u32, 6u32))), [5, 6]);
    assert_eq!(numbers(select(plain, ring, ByRange::time(DateTime::ANY, stamp(900)))), [0, 1]);
    let day = DateTime::from_be_bytes(hex!("07EA0102FF FFFFFFFF 8000 FF"));
    assert_eq!(numbers(select(plain, ring, ByRange::time(day, day))), Vec::from_iter(96..192));
    let reversed = [register(2), register(1)];
    let sent = select(plain, ring, ByRange::time(stamp(900), stamp(900)).with_columns(&reversed));
    assert_eq!(sent.unwrap(), hex!("0101 0202 1165 120001"));
}

#[test]
fn a_selection_that_cannot_be_met_is_refused() {
    let (plain, ring) = (buffer(Encoding::PLAIN), &mut quarters(4, 0..4));
    let all = ByRange::time(DateTime::ANY, DateTime::ANY);
    let no_day = DateTime::from_be_bytes(hex!("07EA021EFF 00000000 8000 FF"));
    let refusals = [
        select(plain, ring, all.with_columns(&[register(9)])),
        select(plain, ring, all.with_columns(&[register(1); 65])),
        select(plain, ring, ByRange::new(register(9), 0u8, 1u8)),
        select(plain, ring, ByRange::time(no_day, DateTime::ANY)),
    ];
    assert_eq!(refusals, [const { Err(Refusal::OTHER_REASON) }; 4]);
    let numbers = ByRange::new(CaptureObject::CLOCK, 0u8, 1u8);
    assert_eq!(select(plain, ring, numbers), Err(Refusal::TYPE_UNMATCHED));
    let unknown = Some(Selection { selector: 3, parameters: Data::NULL });
    let sent = blocks(9, |reply| plain.send(ring, unknown, reply));
    assert_eq!(sent, Err(Refusal::SCOPE_OF_ACCESS_VIOLATED));
}

#[test]
fn a_zone_tells_the_passes_of_the_repeated_hour_apart() {
    let mut ring = Ring::with_capacity(9, 24);
    let local = |n: u16| {
        let time = lisbon(AUTUMN - 3600 + i64::from(n) * 900).time(Instant::ZERO).unwrap();
        time.date_time.with_deviation(None)
    };
    (0..9).for_each(|n| push(&mut ring, (local(n), n, 0u8)));
    assert_eq!(local(2).with_status(ClockStatus::OK), local(6));
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    for encoding in ENCODINGS {
        let zoned = buffer(encoding).with_time_rules(rules);
        let sent = select(zoned, &mut ring, ByRange::time(local(2), local(6))).unwrap();
        let expected = (2..7).map(|n| (AUTUMN - 3600 + i64::from(n) * 900, n));
        assert_eq!(rebuild(&sent), Vec::from_iter(expected));
    }
}

struct Counted(Table, usize);

impl Rows for Counted {
    fn serials(&self) -> Range<u32> {
        self.0.serials()
    }

    fn row(&mut self, serial: u32) -> Outcome<Data<'_>> {
        self.1 += 1;
        self.0.row(serial)
    }
}

#[test]
fn ninety_days_take_a_bounded_number_of_reads_a_row() {
    let rows = &mut Counted(quarters(8640, 0..8640), 0);
    let compact = buffer(Encoding::COMPACT.omitting_times());
    let sent = blocks(256, |reply| compact.send(rows, None, reply)).unwrap();
    assert_eq!(sent.len(), 9 + 12 + 8640 * 4);
    assert!(rows.1 <= 2 * 8640 + sent.len() / 256 + 2, "{} reads", rows.1);
    assert!(rebuild(&sent).into_iter().eq((0..8640).map(|n| (NEW_YEAR + i64::from(n) * 900, n))));
}

/// Sends a full ring of ten rows a byte at a time, and disturbs it after `sent` bytes.
fn disturbed(
    encoding: Encoding,
    sent: usize,
    disturb: impl Fn(&mut Table, &mut Buffer<'_>),
) -> Outcome<Vec<u8>> {
    let (mut ring, mut buffer, mut calls) = (quarters(10, 0..10), buffer(encoding), 0);
    blocks(1, |reply| {
        if calls == sent {
            disturb(&mut ring, &mut buffer);
        }
        calls += 1;
        buffer.send(&mut ring, None, reply)
    })
}

#[test]
fn a_transfer_is_whole_or_aborted_wherever_it_is_disturbed() {
    const ABORTED: Outcome<Vec<u8>> = Err(Refusal::LONG_GET_ABORTED);
    let capture = |ring: &mut Table, _: &mut Buffer<'_>| push(ring, (stamp(9000), 10u16, 0u8));
    for (encoding, first_row_end) in ENCODINGS.into_iter().zip([23, 23, 24, 23]) {
        let whole = disturbed(encoding, usize::MAX, capture).unwrap();
        for sent in 1..whole.len() {
            let expected = if sent < first_row_end { ABORTED } else { Ok(whole.clone()) };
            assert_eq!(disturbed(encoding, sent, capture), expected, "{encoding:?} at {sent}");
            let refill = |ring: &mut Table, buffer: &mut Buffer<'_>| {
                ring.clear().unwrap();
                (0..10).for_each(|_| capture(ring, buffer));
            };
            assert_eq!(disturbed(encoding, sent, refill), ABORTED);
            assert_eq!(
                disturbed(encoding, sent, |_, buffer| *buffer = buffer.with_period(60)),
                ABORTED
            );
        }
    }
}

#[test]
fn a_capture_inside_the_header_does_not_change_the_count() {
    let (mut ring, mut cursor, mut sent) =
        (quarters(400, 0..255), Cursor::default(), vec![0; 8000]);
    let (first, rest) = sent.split_at_mut(2);
    let mut len = 0;
    for block in [first, rest] {
        let mut writer = Writer::new(block);
        let reply = &mut Reply::new(&mut writer, &mut cursor);
        buffer(Encoding::PLAIN).send(&mut ring, None, reply).unwrap();
        len += writer.len();
        push(&mut ring, (stamp(0), 0u16, 0u8));
    }
    assert_eq!(rebuild(&sent[..len]).len(), 255);
}

#[test]
fn a_row_that_does_not_fit_costs_no_other() {
    let mut ring = quarters(2, 0..2);
    let long = ring.append(&mut |writer| Ok(_ = writer.value(([0u8; 30],))));
    assert_eq!((long, ring.serials()), (Err(Refusal::OTHER_REASON), 0..2));
    assert_eq!(numbers(select(buffer(Encoding::PLAIN), &mut ring, ByEntry::new(1, 0))), [0, 1]);
    assert!(Ring::new([0; 10], 0).append(&mut |_| Ok(())).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 100, ..Default::default() })]

    #[test]
    fn every_encoding_gives_the_rows_in_range(
        steps in prop::collection::vec(prop_oneof![6 => Just(900i64), 1 => -4000..4000i64], 0..40),
        capacity in 1..40usize,
        (from, span) in (-9000..9000i64, 0..30_000i64),
    ) {
        let (mut ring, mut rows, mut unix) = (Ring::with_capacity(capacity, 24), vec![], AUTUMN - 7200);
        let local = |unix| lisbon(unix).time(Instant::ZERO).unwrap().date_time;
        for (n, step) in (0u16..).zip(steps) {
            unix += step;
            push(&mut ring, (local(unix), n, 0u8));
            rows.push((unix, n));
        }
        let range = AUTUMN + from..=AUTUMN + from + span;
        rows.drain(..rows.len().saturating_sub(capacity));
        rows.retain(|row| range.contains(&row.0));
        for encoding in ENCODINGS {
            let by = ByRange::time(local(*range.start()), local(*range.end()));
            prop_assert_eq!(&rebuild(&select(buffer(encoding), &mut ring, by).unwrap()), &rows);
        }
    }
}
