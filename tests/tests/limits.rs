//! Hostile input is refused at once, and good input costs no more memory than `docs/limits.md` says.

use dlms_core::apdu::Apdu;
use dlms_core::profile::{Cause, Options, Rows, Table};
use dlms_core::{Data, ErrorKind, ToData, Value};
use dlms_tests::heap::{Counting, measure};

#[global_allocator]
static HEAP: Counting = Counting;

const NO_TIMES: Options<'static> = Options::new().with_time_column(None);
const GIB_4: [u8; 5] = [0x84, 0xFF, 0xFF, 0xFF, 0xFF];

/// Every parser must refuse `value` for the same reason, on a small stack and with little heap.
fn assert_refused(value: &[u8], kind: ErrorKind) {
    let in_apdu = [&[0xC4, 1, 0xC1, 0], value].concat();
    let in_buffer = [&[1, 1], value].concat();
    let parse = || {
        let (_, borrowed) = measure(|| {
            assert_eq!(Data::parse(value).unwrap_err().kind(), kind);
            assert_eq!(Apdu::parse(&in_apdu).unwrap_err().kind(), kind);
            let row = Rows::new(&in_buffer, NO_TIMES).unwrap().next().unwrap();
            assert_eq!(row.unwrap_err().cause(), Cause::Malformed(kind));
        });
        assert_eq!(borrowed.allocations, 0);
        let (_, owned) = measure(|| {
            assert_eq!(Value::parse(value).unwrap_err().kind(), kind);
            assert!(Table::new().decode(value, NO_TIMES).is_err());
        });
        assert!(owned.peak < 4096, "{owned:?}");
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, parse).unwrap();
    });
}

#[test]
fn deep_nesting_is_refused() {
    assert_refused(&[1, 1].repeat(1_000_000), ErrorKind::TooDeep);
    assert_refused(&[vec![19], [2, 1].repeat(1_000_000)].concat(), ErrorKind::TooDeep);
}

#[test]
fn a_length_of_4_gib_is_refused() {
    let (declared, present) = (u32::MAX, 1);
    let with_length = |head: &[u8]| [head, &GIB_4, &[0]].concat();
    for head in [&[9][..], &[10], &[12], &[19, 17]] {
        assert_refused(&with_length(head), ErrorKind::Truncated { declared, present });
    }
    for head in [&[1][..], &[2], &[19, 2]] {
        assert_refused(&with_length(head), ErrorKind::TruncatedList { declared, present });
    }
    assert_refused(&with_length(&[4]), ErrorKind::Truncated { declared: 1 << 29, present });
    assert_refused(&[9, 0x85, 1, 0, 0, 0, 0], ErrorKind::InvalidLength(0x85));
}

#[test]
fn a_compact_array_of_zero_width_elements_is_refused() {
    let endless = [&[1, 0xFF, 0xFF].repeat(8)[..], &[0]].concat();
    let with_one_byte = [&[2, 2, 17], &endless[..]].concat();
    for description in [&[0][..], &[255], &[2, 0], &[1, 0, 0, 17], &endless, &with_one_byte] {
        assert_refused(&[&[19], description, &[1, 0]].concat(), ErrorKind::Expansion);
    }
}

#[test]
fn counts_that_each_fit_the_input_do_not_add_up() {
    let bytes = [[1, 0x82, 0xFF, 0].repeat(15), vec![0; 0xFF00]].concat();
    let (outcome, usage) = measure(|| Value::parse(&bytes));
    assert!(outcome.is_err() && usage.peak <= 33 * bytes.len(), "{usage:?}");
}

#[test]
fn the_costliest_good_input_stays_within_the_stated_multiples() {
    let nulls = vec![(); 10_000].to_axdr().unwrap();
    let (_, usage) = measure(|| Value::parse(&nulls).unwrap());
    assert!(usage.peak <= 33 * nulls.len(), "{usage:?}");

    // Rows of one byte that stand for eight values: nested, and side by side.
    for description in [[&[2, 1].repeat(7)[..], &[17]].concat(), vec![2, 7, 17, 0, 0, 0, 0, 0, 0]] {
        let bytes = [&[19], &description[..], &[0x82, 0x20, 1], &[0; 0x2001]].concat();
        let (_, tree) = measure(|| Value::parse(&bytes).unwrap());
        let (_, table) = measure(|| Table::new().decode(&bytes, NO_TIMES).unwrap());
        assert!(tree.peak.max(table.peak) <= 257 * bytes.len(), "{tree:?} {table:?}");
    }

    // One row, in which each byte is a column.
    let mut wide = nulls;
    wide.splice(..1, [1, 1, 2]);
    let (_, usage) = measure(|| Table::new().decode(&wide, NO_TIMES).unwrap());
    assert!(usage.peak <= 257 * wide.len(), "{usage:?}");
}

#[test]
fn a_reused_table_allocates_nothing() {
    let stamp = *b"\x07\xEA\x01\x01\x04\0\0\0\0\0\0\0";
    let rows = (0..1000u32).map(|row| ((row % 96 == 0).then_some(stamp), b"text", row));
    let (buffer, options) =
        (rows.collect::<Vec<_>>().to_axdr().unwrap(), Options::new().with_period(900));
    let mut table = Table::new();
    table.decode(&buffer, options).unwrap();
    let (_, usage) = measure(|| table.decode(&buffer, options).unwrap());
    assert_eq!((table.len(), usage.allocations), (1000, 0));
}
