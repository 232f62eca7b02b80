//! What a ciphered association refuses, and its invocation counters.

use std::ops::Range;

use dlms_association::client::{Config, Error, Event, Request};
use dlms_core::Data;
use dlms_core::apdu::Aarq;
use dlms_security::{
    CounterStore, Error as Security, Form, KeyKind, MemoryStore, Protection, Sealer, StoreError,
};
use hex_literal::hex;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::script::*;

const ANSWER: [u8; 6] = hex!("C401C1 00 1105");

fn reading() -> Script {
    let mut script = Script::ciphered(ciphered());
    script.get();
    script
}

fn counter_error(lowest: u32) -> Vec<u8> {
    [&hex!("D80106")[..], &lowest.to_be_bytes()].concat()
}

#[test]
fn a_plain_altered_or_less_protected_answer_is_refused() {
    assert_eq!(reading().refused(&ANSWER), Error::Unprotected);
    assert_eq!(reading().refused(&general_block(1, true, false, &ANSWER)), Error::Unprotected);
    let mut altered = sealed(11, &ANSWER);
    altered[12] ^= 1;
    assert_eq!(reading().refused(&altered), Security::Tag.into());
    for found in [Protection::Authenticated, Protection::EncryptedUnauthenticated] {
        let weak = seal(Sealer::new(METER, Form::General, found), KeyKind::Unicast, 11, &ANSWER);
        let error = Security::Underprotected { found, required: BOTH };
        assert_eq!(reading().refused(&weak), error.into());
    }
}

#[test]
fn a_replayed_answer_is_ignored() {
    let mut script = reading();
    let replay = Security::Replay { received: 10, last: 10 };
    assert_eq!(script.ignored(&sealed(10, &ANSWER)), replay.into());
    assert_eq!(script.value(&sealed(11, &ANSWER)), hex!("1105"));
    assert_eq!(script.client.server_counter(), Some(11));
}

#[test]
fn our_own_messages_are_not_taken_for_the_meter_s() {
    let own = seal(Sealer::new(CLIENT, Form::General, BOTH), KeyKind::Unicast, 99, &ANSWER);
    assert_eq!(reading().refused(&own), Security::WrongSender.into());
    let mut script = Script::opening(ciphered().pre_established());
    script.get();
    assert_eq!(script.refused(&own), Error::Reflected);
}

#[test]
fn only_protected_notifications_are_handed_over() {
    let mut script = reading();
    assert_eq!(script.ignored(&PUSH), Error::Unprotected);
    assert_eq!(script.client.receive(&sealed(11, &PUSH)), Ok(Event::Notification));
    let push = script.client.notification().unwrap();
    assert_eq!((push.sender, push.authenticated), (Some(METER), true));
}

#[test]
fn forged_exceptions_cannot_bring_an_id_round_to_a_withheld_answer() {
    let mut script = Script::ciphered(ciphered());
    for _ in 0..16 {
        script.get();
        assert!(matches!(script.refused(&hex!("D80101")), Error::Exception(_)));
    }
    assert_eq!(script.client.request(Request::Get(VALUE.into())), Err(Error::Unanswered));
}

#[test]
fn a_counter_error_repeats_an_aarq_or_a_read_once() {
    let mut script = Script::opening(ciphered());
    script.sent();
    let aarq = script.step(&counter_error(5000));
    assert_eq!(opened(Aarq::parse(&aarq).unwrap().user_information.unwrap().0).0, 5001);

    let mut script = reading();
    assert_eq!(opened(&script.step(&counter_error(5000))).0, 5001);
    assert!(script.refused(&counter_error(6000)).to_string().contains("invocation counter"));
}

#[test]
fn a_counter_error_never_repeats_a_write() {
    let mut script = Script::ciphered(ciphered());
    script.ask(Request::Set(VALUE.into(), Data::NULL));
    assert!(matches!(script.refused(&counter_error(5000)), Error::Exception(_)));
    assert_eq!(opened(&script.get()).0, 5001);
}

#[test]
fn unauthenticated_jumps_are_bounded_in_all() {
    let mut script = Script::ciphered(ciphered().with_max_counter_jump(1000));
    script.get();
    script.step(&counter_error(800));
    assert!(matches!(
        script.refused(&counter_error(1600)),
        Error::CounterJump { ours: 802, meter: 1600, .. }
    ));
    let forged = script.client.skip_counter(u32::MAX - 5, &mut script.store);
    assert!(matches!(forged, Err(Error::CounterJump { .. })));
    assert_eq!(opened(&script.get()).0, 802);
}

#[test]
fn a_jump_is_measured_from_the_store_s_mark() {
    let mut script = Script::opening(ciphered().pre_established().with_max_counter_jump(10));
    script.store = MemoryStore::starting_at(9_000_000);
    script.client.skip_counter(9_000_005, &mut script.store).unwrap();
    assert_eq!(opened(&script.get()).0, 9_000_006);
}

#[test]
fn a_new_key_s_counters_are_reserved_in_its_own_store() {
    let mut script = Script::ciphered(ciphered());
    script.store = MemoryStore::new();
    script.client.release_with_keys(&KEY, &AUTHENTICATION_KEY);
    script.sent();
    // The AARQ had 1, and the RLRQ has 2.
    assert!(script.store.mark() > 2);
}

#[test]
fn nothing_is_sent_while_the_store_fails() {
    struct Broken;
    impl CounterStore for Broken {
        fn reserve(&mut self, _: u32, _: u32) -> Result<Range<u32>, StoreError> {
            Err(StoreError::Write)
        }
    }
    let mut script = Script::opening(ciphered().pre_established());
    script.client.request(Request::Get(VALUE.into())).unwrap();
    let failed = script.client.poll_transmit(&mut Broken);
    assert_eq!(failed, Err(Security::Store(StoreError::Write).into()));
    assert_eq!(opened(&script.sent()), (1, hex!("C001C1 0001 0000600100FF 02 00").to_vec()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..Default::default() })]

    #[test]
    fn without_the_key_no_input_gets_anything_handed_over(
        secure in any::<bool>(),
        inputs in prop::collection::vec((0..9usize, prop::collection::vec(0..4u8, 0..12)), 0..40),
    ) {
        let starts: [&[u8]; 9] = [
            &[], &[0xC4, 2, 0xC1, 0, 0, 0, 0], &[0xC4, 1, 0xC1], &[0xE0, 1, 0], &[0xE0, 0x81, 0],
            &[0xD8], &[0xCC, 0x11, 0x30], &[0x0F], &[0x61],
        ];
        let config = if secure { ciphered().with_server_title(METER) } else { Config::new() };
        let mut script = Script::opening(config.pre_established());
        for (start, rest) in inputs {
            if !script.client.is_busy() && script.client.request(Request::Get(VALUE.into())).is_err() {
                script.client.open(|bytes| { bytes.fill(0); true }).unwrap();
            }
            while let Ok(Some(_)) = script.client.poll_transmit(&mut script.store) {}
            _ = script.client.receive(&[starts[start], &rest].concat());
            let handed = script.client.response().is_ok() || script.client.notification().is_some();
            prop_assert!(!(secure && handed));
        }
    }
}
