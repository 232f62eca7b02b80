//! What the test files share.

use dlms_hdlc::{Address, Frame};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(62056);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub(crate) fn address() -> impl Strategy<Value = Address> {
    prop_oneof![
        (0..128u16).prop_map(|upper| Address::logical(upper).unwrap()),
        (0..128u16, 0..128u16).prop_map(|(a, b)| Address::two_bytes(a, b).unwrap()),
        (0..128u16, 0..16384u16).prop_map(|(a, b)| Address::four_bytes(a, b).unwrap()),
        (0..16384u16, 0..128u16).prop_map(|(a, b)| Address::four_bytes(a, b).unwrap()),
    ]
}

/// `content` and its check sequence between flags, worked out bit by bit as ISO/IEC 13239 has it.
pub(crate) fn checked(content: &[u8]) -> Vec<u8> {
    let shift = |crc: u16, _| (crc >> 1) ^ if crc & 1 == 1 { 0x8408 } else { 0 };
    let crc = content.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    [&[0x7E], content, &(!crc).to_le_bytes(), &[0x7E]].concat()
}

pub(crate) fn wire(frame: Frame<'_>) -> Vec<u8> {
    frame.transmit().unwrap().bytes().collect()
}
