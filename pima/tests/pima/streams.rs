use pima::{Deframer, Packet, PacketError, Reading, Register, scan};
use proptest::prelude::*;

use crate::{EXAMPLES, encode, invariants, meter, seeded};

fn packets(bytes: &[u8]) -> Vec<Vec<u8>> {
    scan(bytes).flatten().map(|found| encode(found.packet())).collect()
}

fn damage(bytes: &[u8]) -> Vec<(u64, u64, PacketError)> {
    scan(bytes).filter_map(Result::err).map(|it| (it.offset(), it.size(), it.cause())).collect()
}

#[test]
fn a_stream_may_start_anywhere() {
    let line = EXAMPLES.concat();
    for start in 1..15 {
        assert_eq!(packets(&line[start..]), EXAMPLES[1..]);
        assert_eq!(damage(&line[start..]), [(0, 15 - start as u64, PacketError::NoPreamble)]);
    }
}

#[test]
fn a_short_packet_is_named_and_costs_no_other() {
    for len in 2..15 {
        let line = [&EXAMPLES[0][..len], &EXAMPLES[1]].concat();
        assert_eq!(packets(&line), [EXAMPLES[1]]);
        assert_eq!(damage(&line), [(0, len as u64, PacketError::Truncated)]);
    }
}

#[test]
fn any_flipped_bit_costs_only_its_packet() {
    for bit in 0..15 * 8 {
        let mut line = EXAMPLES.concat();
        line[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(packets(&line), EXAMPLES[1..]);
        assert!(matches!(damage(&line)[..], [(0, 15, _)]), "bit {bit}");
    }
}

#[test]
fn a_preamble_that_completes_a_short_packet_still_starts_its_own() {
    let reading = |value| Reading::new(Register::ActiveEnergy, value).unwrap();
    let mut all = (0..).map(|value| encode(Packet::new(meter(), reading(value))));
    let first = all.find(|packet| packet.ends_with(&[0xAA])).unwrap();
    assert_eq!(packets(&[&first[..14], &EXAMPLES[1]].concat()), [&first[..], &EXAMPLES[1]]);
}

#[test]
fn a_packet_inside_the_data_of_another_is_data() {
    let outer = encode(Packet::with_data(meter(), 15, 1, &EXAMPLES[0]).unwrap());
    assert_eq!(packets(&outer), [&outer[..]]);
    invariants::stream(&outer, 1);
}

#[test]
fn silence_frees_the_packets_behind_a_false_length() {
    let long = encode(Packet::with_data(meter(), 15, 1, &[0; 200]).unwrap());
    let mut deframer = Deframer::new();
    assert_eq!(deframer.push(&[&long[..20], &EXAMPLES[0]].concat()), 35);
    assert_eq!(deframer.poll(), None);
    assert_eq!(deframer.flush().unwrap().unwrap_err().cause(), PacketError::Truncated);
    assert_eq!(deframer.flush().unwrap().unwrap().offset(), 20);
    assert_eq!(deframer.flush(), None);
    assert_eq!(deframer.push(&EXAMPLES[1]), 15);
    assert_eq!(deframer.poll().unwrap().unwrap().offset(), 35);
}

/// Random bytes, and the starts of packets of any length.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    let start = (0..=253usize, 0..12usize).prop_map(|(len, kept)| {
        encode(Packet::with_data(meter(), 15, 0, &vec![0; len]).unwrap())[..kept].to_vec()
    });
    let part = prop_oneof![start, prop::collection::vec(any::<u8>(), 0..20)];
    prop::collection::vec(part, 0..4).prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn noise_costs_no_packet(
        parts in prop::collection::vec((noise(), 0..4usize, 0..=Reading::MAX), 0..12),
        tail in noise(),
        piece_size in 1..400usize,
    ) {
        let (mut line, mut sent) = (Vec::new(), Vec::new());
        for (noise, register, value) in parts {
            let reading = Reading::new(Register::ALL[register], value).unwrap();
            let packet = encode(Packet::new(meter(), reading));
            line.extend(noise.iter().chain(&packet));
            sent.push(packet);
        }
        line.extend(tail);
        prop_assert_eq!(packets(&line), sent);
        invariants::stream(&line, piece_size);
    }
}
