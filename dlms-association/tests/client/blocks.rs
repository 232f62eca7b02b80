//! The blocks of the services, and general block transfer.

use dlms_association::client::{Config, Error, Event, Request, Response};
use dlms_core::Data;
use dlms_core::apdu::{Conformance, DataAccessResult, GeneralBlock};
use hex_literal::hex;

use crate::script::*;

const LONG: [u8; 20] = hex!("0912 0102030405060708090A0B0C0D0E0F101112");

fn long() -> Data<'static> {
    Data::parse(&LONG).unwrap()
}

fn block(number: u8, data: &[u8]) -> Vec<u8> {
    [&[0xC4, 2, 0xC1, 0, 0, 0, 0, number, 0, data.len() as u8], data].concat()
}

fn general(pdu_size: u16) -> Script {
    let services = Conformance::GET | Conformance::SET | Conformance::GENERAL_BLOCK_TRANSFER;
    Script::open(
        Config::new().with_general_block_transfer(3),
        &aare(None, None, &initiate(services, pdu_size)),
    )
}

#[test]
fn blocks_are_joined_once_each_and_in_order() {
    let mut script = Script::plain(64);
    script.get();
    assert_eq!(script.step(&block(1, &hex!("0903AA"))), hex!("C002C1 00000001"));
    assert_eq!(script.ignored(&block(1, &hex!("0903AA"))), Error::Unpaired);
    assert_eq!(script.step(&block(2, &hex!("BB"))), hex!("C002C1 00000002"));
    assert!(matches!(
        script.refused(&block(4, &hex!("DD"))),
        Error::BlockNumber { expected: 3, found: 4, .. }
    ));
    assert_eq!(script.client.value_so_far(), hex!("0903AABB"));
}

#[test]
fn a_transfer_ends_only_with_its_last_block_or_a_refusal() {
    let started = || {
        let mut script = Script::plain(64);
        script.get();
        script.step(&block(1, &hex!("0903AA")));
        script
    };
    assert_eq!(started().refused(&hex!("C401C1 00 1101")), Error::Unexpected(0xC4));
    let cut = started().answer(&hex!("C402C1 01 00000002 00 01 BB")).map(drop);
    assert!(matches!(cut, Err(Error::Malformed(_))));
    let mut script = started();
    let aborted = Response::Get(Err(DataAccessResult::LONG_GET_ABORTED));
    assert_eq!(script.answer(&hex!("C402C1 01 00000002 01 0F")), Ok(aborted));
    assert_eq!(script.client.value_so_far(), hex!("0903AA"));
}

#[test]
fn empty_blocks_do_not_go_on_for_ever() {
    let mut script = Script::plain(64);
    script.get();
    (1..=8).for_each(|number| _ = script.step(&block(number, &[])));
    assert_eq!(script.refused(&block(9, &[])), Error::Stalled);

    let mut script = general(64);
    script.get();
    let mut outcomes = (1..300).map(|n| script.client.receive(&general_block(n, false, true, &[])));
    assert_eq!(outcomes.find(Result::is_err), Some(Err(Error::Stalled)));
}

#[test]
fn a_response_is_held_to_the_limit_and_to_the_buffer() {
    let endless = |config: Config, block: &dyn Fn(u8) -> Vec<u8>| {
        let mut script = Script::open(config, &aare(None, None, &initiate(EVERYTHING, 64)));
        script.get();
        (1..20).find_map(|number| {
            script.all_sent();
            script.client.receive(&block(number)).err()
        })
    };
    let of_get = |number| block(number, &[1; 100]);
    let of_general = |number: u8| general_block(number.into(), false, false, &[1; 100]);
    for block in [&of_get as &dyn Fn(u8) -> Vec<u8>, &of_general] {
        let limited = Config::new().with_max_response_len(250);
        assert!(matches!(endless(limited, block), Some(Error::TooLong { limit: 250, .. })));
        assert!(matches!(endless(Config::new(), block), Some(Error::BufferTooSmall { .. })));
    }
}

#[test]
fn a_long_set_goes_in_blocks_that_fill_the_pdu() {
    let mut script = Script::plain(24);
    let first = script.ask(Request::Set(VALUE.into(), long()));
    assert_eq!(first, hex!("C102C1 0001 0000600100FF 02 00 00 00000001 05 0912010203"));
    let last = script.step(&hex!("C502C1 00000001"));
    assert_eq!(last, hex!("C103C1 01 00000002 0F 0405060708090A0B0C0D0E0F101112"));
    assert_eq!(script.ignored(&hex!("C502C1 00000001")), Error::Unpaired);
    let done = Response::Set(DataAccessResult::SUCCESS);
    assert_eq!(script.answer(&hex!("C503C1 00 00000002")), Ok(done));
}

#[test]
fn success_before_the_last_block_is_no_success() {
    let mut script = Script::plain(24);
    script.ask(Request::Set(VALUE.into(), long()));
    assert_eq!(script.refused(&hex!("C503C1 00 00000001")), Error::Unexpected(0xC5));
    script.ask(Request::Set(VALUE.into(), long()));
    let denied = Response::Set(DataAccessResult::READ_WRITE_DENIED);
    assert_eq!(script.answer(&hex!("C501C2 03")), Ok(denied));
}

#[test]
fn an_action_goes_in_blocks_both_ways() {
    for start in [&hex!("02 0901")[..], &hex!("05 000100 0901")] {
        let mut script = Script::plain(24);
        let first = script.ask(Request::Action(METHOD, Some(long())));
        assert_eq!(first, hex!("C304C1 0001 0000600100FF 01 00 00000001 06 091201020304"));
        assert_eq!(script.step(&hex!("C704C1 00000001"))[..9], hex!("C306C1 01 00000002 0E"));
        let next = script.step(&[&hex!("C702C1 00 00000001"), start].concat());
        assert_eq!(next, hex!("C302C1 00000001"));
        let Ok(Response::Action(outcome)) = script.answer(&hex!("C702C1 01 00000002 01 AA")) else {
            panic!()
        };
        assert_eq!(outcome.returned, Some(Ok(Data::parse(&hex!("0901AA")).unwrap())));
    }
}

#[test]
fn a_request_too_long_for_a_meter_without_blocks_is_not_sent() {
    let mut script =
        Script::open(Config::new(), &aare(None, None, &initiate(Conformance::SET, 24)));
    let refused = script.client.request(Request::Set(VALUE.into(), long()));
    assert!(matches!(refused, Err(Error::RequestTooLong { len: 33, limit: 24, .. })));
}

#[test]
fn a_lost_general_block_is_asked_for_again() {
    let mut script = general(64);
    script.get();
    let acknowledged = |apdu: Vec<u8>| GeneralBlock::parse(&apdu).unwrap().acknowledged;
    let first = general_block(1, false, true, &hex!("C401C1 00"));
    assert_eq!(script.client.receive(&first), Ok(Event::Pending));
    assert_eq!(script.client.receive(&PUSH), Ok(Event::Notification));
    assert_eq!(acknowledged(script.step(&general_block(3, true, false, &hex!("BB")))), 1);
    assert_eq!(acknowledged(script.step(&general_block(2, false, false, &hex!("0902AA")))), 2);
    assert!(script.client.repeat());
    assert_eq!(acknowledged(script.sent()), 2);
    assert_eq!(script.value(&general_block(3, true, false, &hex!("BB"))), hex!("0902AABB"));
}

#[test]
fn a_late_first_block_does_not_join_the_next_response() {
    let mut script = general(64);
    script.get();
    script.get();
    script.step(&general_block(1, false, false, &hex!("C401C1 00 0902EE")));
    script.step(&general_block(1, false, false, &hex!("C401C2 00 0902AA")));
    assert_eq!(script.value(&general_block(2, true, false, &hex!("BB"))), hex!("0902AABB"));
}

#[test]
fn a_set_in_general_blocks_never_starts_over_once_it_is_all_out() {
    let mut script = general(24);
    script.ask(Request::Set(VALUE.into(), long()));
    assert_eq!(script.client.receive(&general_block(1, true, false, &[])), Ok(Event::Pending));
    assert_eq!(script.all_sent().len(), 3);
    assert_eq!(script.client.receive(&general_block(2, true, false, &[])), Ok(Event::Pending));
    assert_eq!(script.client.poll_transmit(&mut script.store), Err(Error::Stalled));
}
