//! Good input for the parsers of `dlms-core`, made by its encoders.

use dlms_core::axdr::{BitString, CompactRows, Enum};
use dlms_core::time::{EuropeanZone, Moment, TimeRules};
use dlms_core::{Decimal, Obis, ToData, Value, llc432, wrapper};

use crate::examples;

const CLOCK: Obis = Obis::new(0, 0, 1, 0, 0, 255);

fn plain_and_compact(rows: impl Iterator<Item = impl ToData>) -> [Vec<u8>; 2] {
    let rows: Vec<_> = rows.map(|row| Value::new(row).unwrap()).collect();
    let compact = Value::CompactArray(CompactRows::new(rows.clone()).unwrap());
    [rows.to_axdr().unwrap(), compact.to_axdr().unwrap()]
}

pub(crate) fn values() -> Vec<Vec<u8>> {
    let bits = BitString::from_bytes(&[0xA5]);
    let row = |n: u8| (n, [(CLOCK, true); 2], "text", bits, (), (-1i8, Enum(30)), 1.5f32, -7i64);
    [plain_and_compact((0..3).map(row)), plain_and_compact(0..3u16)].concat()
}

pub(crate) fn apdus() -> Vec<Vec<u8>> {
    examples::apdus().iter().map(|(_, apdu)| apdu.to_vec().unwrap()).collect()
}

/// Rows around both changes of legal time in 2026, each buffer followed by a byte of options.
pub(crate) fn profiles() -> Vec<Vec<u8>> {
    let lisbon = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    let mut buffers = values();
    for start in [1_774_742_400, 1_792_886_400, 1_767_225_600] {
        for (every, deviation) in [(1, false), (1, true), (4, false), (99, true)] {
            buffers.extend(plain_and_compact((0..12).map(|row| {
                let sent =
                    lisbon.date_time(Moment::from_unix_seconds(start + row * 900, 0).unwrap());
                let sent = sent.unwrap();
                let stamp =
                    sent.with_deviation(sent.deviation().filter(|_| deviation)).to_be_bytes();
                (stamp[..if row % every == 0 { 12 } else { 0 }].to_vec(), 0u8, row as u32)
            })));
        }
    }
    buffers.iter_mut().for_each(|buffer| buffer.push(0));
    buffers
}

pub(crate) fn headers() -> Vec<Vec<u8>> {
    let release = [0x62, 0];
    let wrapper = wrapper::Header::new(16, 1, &release).unwrap().to_bytes();
    let llc = llc432::Header::new(16, 1).to_bytes();
    vec![[&wrapper[..], &release].concat(), [&llc[..], &release].concat()]
}

pub(crate) fn texts() -> Vec<Vec<u8>> {
    let title = dlms_core::apdu::SystemTitle(*b"ABC00001").to_string();
    let number = Decimal::new(-12_345, -2).to_string();
    [CLOCK.to_string(), format!("{CLOCK:#}"), title, number].map(String::into_bytes).into()
}
