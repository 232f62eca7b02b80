//! Profile buffers as columns, and those that cannot be rebuilt.

use dlms_core::axdr::Type;
use dlms_core::profile::{Cause, Column, Options, Table};
use dlms_core::time::{ClockStatus, Moment, TimeError};
use dlms_core::{Content, ErrorKind, ToData, Value};
use hex_literal::hex;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::damage::{damaged, seeded};
use crate::invariants;
use crate::strategies::{compact, encoded, rows};

const OPTIONS: Options<'static> = Options::new().with_period(900);
const STAMP: [u8; 12] = hex!("07EA0101 04 00000000 0000 00");

/// The example of DMA-C44-518/N R065, which prints a length of 0x40 for its 0x20 bytes.
fn r065(length: u8) -> Vec<u8> {
    let first = hex!("0C 07D00101FF000000FF800000 80 00000101 00000001");
    [&hex!("13 02 04 09 11 06 06 82 00")[..], &[length], &first, &hex!("00 00 00000102 00000002")]
        .concat()
}

#[test]
fn the_example_of_r065_is_rebuilt_once_its_length_is_right() {
    let mut table = Table::new();
    table.decode(&r065(0x20), OPTIONS).unwrap();
    let times: Vec<_> = table.times().iter().map(Moment::to_string).collect();
    assert_eq!(times, ["2000-01-01T00:00:00", "2000-01-01T00:15:00"]);
    let numbers = [Column::U8(&[0x80, 0]), Column::U32(&[257, 258]), Column::U32(&[1, 2])];
    assert!(table.columns().skip(1).eq(numbers));
    assert_eq!(table.clock_statuses(), [ClockStatus::OK, ClockStatus::UNSPECIFIED]);

    let error = table.decode(&r065(0x40), OPTIONS).unwrap_err();
    assert_eq!(error.cause(), Cause::Malformed(ErrorKind::Truncated { declared: 64, present: 32 }));
    assert!(table.is_empty() && table.column(0).is_none());
}

#[test]
fn a_fault_names_its_row_and_keeps_the_rows_before() {
    let (first, none) = (Value::new((STAMP, 1u8)).unwrap(), Value::new(((), 2u8)).unwrap());
    let after_first = |second: &dyn ToData| vec![first.clone(), Value::new(second).unwrap()];
    let last_day = Value::new((hex!("270F0C1F FF 172D0000 0000 00"), 1u8)).unwrap();
    let cases = [
        (vec![none.clone()], 900, Cause::MissingFirstTime),
        (after_first(&none), 0, Cause::NoPeriod),
        (after_first(&(STAMP,)), 900, Cause::ColumnCount { expected: 2, found: 1 }),
        (after_first(&(7u32, 2u8)), 900, Cause::NotATime),
        (after_first(&(b"short", 2u8)), 900, Cause::NotATime),
        (after_first(&([0xFFu8; 12], 2u8)), 900, Cause::Time(TimeError::Unspecified)),
        (vec![last_day, none], 900, Cause::Time(TimeError::InvalidDate)),
    ];
    for (rows, period, cause) in cases {
        let (mut table, good) = (Table::new(), rows.len() - 1);
        let error =
            table.decode(&rows.to_axdr().unwrap(), OPTIONS.with_period(period)).unwrap_err();
        assert_eq!(
            (error.cause(), error.row(), error.offset()),
            (cause, Some(good), 2 + 18 * good)
        );
        assert_eq!((table.len(), table.times().len()), (good, good));
    }
    let error = Table::new().decode(&hex!("11 00"), OPTIONS).unwrap_err();
    assert_eq!(error.cause(), Cause::NotABuffer(Type::U8));
}

#[test]
fn a_cell_of_another_type_is_not_read_as_the_column_s_type() {
    let mut rows = vec![Value::new((STAMP, u32::MAX)).unwrap(); 600];
    rows[300] = Value::new((STAMP, -1i32)).unwrap();
    rows[301] = Value::new((STAMP, ())).unwrap();
    let mut table = Table::new();
    table.decode(&rows.to_axdr().unwrap(), OPTIONS).unwrap();
    let cells = [299, 300, 301, 302].map(|row| table.column(1).unwrap().get(row).unwrap());
    let usual = Content::U32(u32::MAX);
    assert_eq!(cells, [usual.clone(), Content::I32(-1), Content::Null, usual]);
}

#[test]
fn the_time_may_be_in_any_column_or_none() {
    let (buffer, mut table) = ([(5u8, Some(STAMP)), (6, None)].to_axdr().unwrap(), Table::new());
    table.decode(&buffer, OPTIONS.with_time_column(Some(1))).unwrap();
    assert_eq!(table.times()[1].to_string(), "2026-01-01T00:15:00+00:00");
    table.decode(&buffer, OPTIONS.with_time_column(None)).unwrap();
    assert_eq!((table.times(), table.column(0)), (&[][..], Some(Column::U8(&[5, 6]))));
}

fn buffer() -> impl Strategy<Value = Vec<u8>> {
    damaged(encoded(prop_oneof![rows().prop_map(Value::Array), rows().prop_map(compact)]))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_reused_table_agrees_with_rows_on_cells_of_any_type(buffers in vec(buffer(), 1..5)) {
        let mut table = Table::new();
        for buffer in buffers {
            invariants::profile(&mut table, &buffer, OPTIONS.with_time_column(None));
        }
    }
}
