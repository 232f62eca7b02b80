//! The load profile that is measured: a clock, a status and six channels for each quarter hour.

use dlms_core::axdr::Description;
use dlms_core::profile::Options;
use dlms_core::time::{DateTime, EuropeanZone, Moment, TimeRules};
use dlms_core::{ToData, Writer};

/// The usual length: ninety days.
pub const ROWS: usize = 8640;
/// How it is decoded.
pub const OPTIONS: Options<'static> = Options::new().with_period(PERIOD).with_time_rules(LISBON);

const PERIOD: u32 = 900;
/// 2026-01-01T00:00:00Z. The ninety days take in the change to summer time.
const START: i64 = 1_767_225_600;
const LISBON: TimeRules<'static> = TimeRules::new().with_zone(&EuropeanZone::WESTERN);

/// The end of a row's period, in Unix seconds.
pub fn instant(row: usize) -> i64 {
    START + row as i64 * i64::from(PERIOD)
}

/// With no deviation, so that the zone and the daylight-saving bit must settle each instant.
pub fn stamp(row: usize) -> DateTime {
    let moment = Moment::from_unix_seconds(instant(row), 0).unwrap();
    LISBON.date_time(moment).unwrap().with_deviation(None)
}

/// The status, then the six channels.
pub fn numbers(row: usize) -> [u32; 7] {
    let noise = |column| ((row * 7 + column) as u32).wrapping_mul(0x9E37_79B9);
    std::array::from_fn(|column| if column == 0 { noise(0) >> 24 } else { noise(column) })
}

fn row(time: impl ToData, index: usize) -> impl ToData {
    let [status, a, b, c, d, e, f] = numbers(index);
    (time, status as u8, a, b, c, d, e, f)
}

/// So many rows as an array of structures.
pub fn plain(rows: usize) -> Vec<u8> {
    Writer::collect(|writer| _ = writer.array_of((0..rows).map(|i| row(stamp(i), i)))).unwrap()
}

/// So many rows as a compact array, of which only the first has a time.
pub fn compact(rows: usize) -> Vec<u8> {
    let description = Description::parse(&[2, 8, 9, 17, 6, 6, 6, 6, 6, 6]).unwrap();
    let write = |writer: &mut Writer<'_>| {
        writer.value(row(stamp(0), 0));
        (1..rows).for_each(|index| _ = writer.value(row(b"", index)));
    };
    Writer::collect(|writer| _ = writer.compact_array(description, write)).unwrap()
}
