//! A 90-day profile through ciphered blocks of 256 bytes, with no heap on the server's side.

use dlms_core::Decimal;
use dlms_core::apdu::DataAccessResult;
use dlms_core::profile::{Options, Table};
use dlms_cosem_objects::profile_generic::Encoding;
use dlms_security::MemoryStore;
use dlms_tests::heap::Counting;
use dlms_tests::profile::{ROWS, instant};
use dlms_tests::served::{meter, read};

#[global_allocator]
static HEAP: Counting = Counting;

#[test]
fn every_promised_row_arrives_although_captures_overwrite_the_ring_midway() {
    for encoding in [Encoding::PLAIN, Encoding::COMPACT.omitting_times()] {
        let buffer = read(&mut meter(ROWS, encoding), &mut MemoryStore::new(), |block| block / 200);
        let mut table = Table::new();
        table.decode(&buffer.unwrap(), Options::new().with_period(900)).unwrap();
        assert_eq!(table.len(), ROWS);
        for (index, row) in (1..=ROWS as u32).enumerate() {
            assert_eq!(table.times()[index].unix_seconds(), Some(instant(index + 1)));
            assert_eq!(table.column(6).unwrap().number(index), Some(Decimal::from(row)));
        }
    }
}

#[test]
fn the_transfer_aborts_when_a_promised_row_is_gone() {
    let outrun =
        read(&mut meter(ROWS, Encoding::PLAIN), &mut MemoryStore::new(), |block| block * 10);
    assert_eq!(outrun.err(), Some(DataAccessResult::LONG_GET_ABORTED));
}
