use std::collections::HashMap;
use std::time::Duration;

use pima::{Emitter, Packet, Rate, Reading, Register};
use proptest::prelude::*;

use crate::{EXAMPLES, encode, meter, seeded};

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn emitter(rate: Rate, packets: &[[u8; 15]]) -> Emitter {
    let mut emitter = Emitter::new(meter(), rate);
    packets.iter().rev().for_each(|it| emitter.set(Packet::parse(it).unwrap().reading().unwrap()));
    emitter
}

fn next(emitter: &mut Emitter) -> Packet<'static> {
    emitter.poll(emitter.deadline().unwrap()).unwrap()
}

#[test]
fn both_example_meters_send_their_packets_in_order() {
    for packets in [&EXAMPLES[..], &[EXAMPLES[0], EXAMPLES[2], EXAMPLES[3]]] {
        let mut emitter = emitter(Rate::STANDARD, packets);
        for expected in packets.iter().cycle().take(12) {
            assert_eq!(encode(next(&mut emitter)), expected);
        }
    }
}

#[test]
fn nothing_is_sent_before_a_value_and_then_the_latest_is() {
    let mut emitter = emitter(Rate::STANDARD, &[]);
    assert_eq!((emitter.poll(ms(9000)), emitter.deadline()), (None, None));
    for value in [7, 8] {
        emitter.set(Reading::new(Register::ActiveEnergy, value).unwrap());
        assert_eq!(next(&mut emitter).reading().unwrap().value(), value);
    }
}

#[test]
fn the_rates_and_gaps_are_the_documents() {
    let allowed: Vec<_> =
        (0..20_000).filter(|&speed| Rate::from_bits_per_second(speed).is_some()).collect();
    assert_eq!(allowed, [300, 600, 1200, 1800, 2400, 4800]);
    assert_eq!(Rate::default().bits_per_second(), 2400);
    assert_eq!(Rate::STANDARD.max_character_gap(), Duration::from_micros(20_834));
    assert_eq!(Rate::STANDARD.min_packet_gap(), Duration::from_micros(83_334));
}

#[test]
fn an_optional_packet_gets_the_line_between_cycles() {
    let mut emitter = emitter(Rate::STANDARD, &EXAMPLES[..1]);
    let custom = Packet::with_data(meter(), Packet::CUSTOM_SCOPE, 0, &[0; 100]).unwrap();
    assert!(!emitter.reserve(ms(0), &custom), "a register is due");
    next(&mut emitter);
    assert!(!emitter.reserve(ms(100), &custom), "the line is busy");
    assert!(emitter.reserve(ms(200), &custom));
    assert!(!emitter.reserve(ms(300), &custom), "the line is busy");
    assert!(!emitter.reserve(ms(3900), &custom), "it would delay the register");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_late_caller_with_optional_packets_keeps_the_period_and_the_gaps(
        rate in prop::sample::select(Rate::ALL),
        registers in 1..=4usize,
        start in 0..u64::from(u32::MAX) * 2,
        steps in prop::collection::vec((prop_oneof![Just(200), 0..=200u64], 0..1500u64, 0..=253usize), 60),
    ) {
        let mut emitter = emitter(rate, &EXAMPLES[..registers]);
        let (mut now, mut sent) = (start, Vec::new());
        for (late, wait, len) in steps {
            let late = if rate.bits_per_second() == 300 { late / 5 } else { late };
            now = (emitter.deadline().unwrap().as_millis() as u64).max(now) + late;
            let packet = emitter.poll(ms(now)).unwrap();
            sent.push((now, packet.index(), packet.encoded_len()));
            let custom = Packet::with_data(meter(), 15, 0, &[0; 253][..len]).unwrap();
            if emitter.reserve(ms(now + wait), &custom) {
                sent.push((now + wait, 0, custom.encoded_len()));
            }
        }
        let slow_bit = 1000.0 / (0.97 * f64::from(rate.bits_per_second()));
        for pair in sent.windows(2) {
            let bits = (10 * pair[0].2 + 200) as f64;
            prop_assert!((pair[1].0 - pair[0].0) as f64 >= bits * slow_bit);
        }
        let mut last = HashMap::new();
        for (at, index, _) in sent.into_iter().filter(|it| it.1 != 0) {
            prop_assert!(at - last.insert(index, at).unwrap_or(start) <= 5000);
        }
        prop_assert_eq!(last.len(), registers);
        prop_assert!(last.values().all(|at| now - at <= 5000));
    }
}
