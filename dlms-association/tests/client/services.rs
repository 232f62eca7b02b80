//! Requests that fit one PDU, and how responses are paired with them.

use dlms_association::client::{Config, Error, Event, Request, Response};
use dlms_core::Data;
use dlms_core::apdu::{Conformance, DataAccessResult, SelectedAttribute, Selection};
use hex_literal::hex;

use crate::script::*;

#[test]
fn only_the_negotiated_services_are_used() {
    let mut script =
        Script::open(Config::new(), &aare(None, None, &initiate(Conformance::GET, 64)));
    let selection = Some(Selection { selector: 2, parameters: Data::NULL });
    let cases = [
        (Request::Set(VALUE.into(), Data::NULL), Conformance::SET),
        (Request::Action(METHOD, None), Conformance::ACTION),
        (Request::GetList(&[VALUE.into(); 2]), Conformance::MULTIPLE_REFERENCES),
        (
            Request::Get(SelectedAttribute { attribute: VALUE, selection }),
            Conformance::SELECTIVE_ACCESS,
        ),
    ];
    for (request, missing) in cases {
        assert_eq!(script.client.request(request), Err(Error::NotNegotiated(missing)));
        assert!(script.all_sent().is_empty());
    }
}

#[test]
fn a_response_is_paired_by_invoke_id_and_service() {
    let mut script = Script::plain(64);
    assert_eq!(script.get(), hex!("C001C1 0001 0000600100FF 02 00"));
    assert_eq!(script.ignored(&hex!("C401C2 00 1101")), Error::Unpaired);
    assert_eq!(script.ignored(&hex!("C501C1 00")), Error::Unpaired);
    assert_eq!(script.value(&hex!("C40181 00 1102")), hex!("1102"));
}

#[test]
fn the_id_of_an_abandoned_request_is_set_aside() {
    let mut script = Script::plain(64);
    script.get();
    for _ in 0..40 {
        let id = script.get()[2];
        assert_eq!(script.ignored(&hex!("C401C1 00 11EE")), Error::Unpaired);
        assert_eq!(script.value(&[0xC4, 1, id, 0, 0x11, 1]), hex!("1101"));
    }
}

#[test]
fn with_every_id_unanswered_no_request_is_made() {
    let mut script = Script::plain(64);
    (0..16).for_each(|_| _ = script.get());
    assert_eq!(script.client.request(Request::Get(VALUE.into())), Err(Error::Unanswered));
}

#[test]
fn plain_exceptions_use_up_no_ids() {
    let mut script = Script::plain(64);
    for _ in 0..20 {
        script.get();
        assert!(matches!(script.refused(&hex!("D80102")), Error::Exception(_)));
    }
}

#[test]
fn a_list_must_have_one_result_for_each_member() {
    let (mut script, targets) = (Script::plain(64), [VALUE.into(); 2]);
    script.ask(Request::GetList(&targets));
    let Ok(Response::GetList(results)) = script.answer(&hex!("C403C1 02 0000 0104")) else {
        panic!()
    };
    assert!(results.iter().eq([Ok(Data::NULL), Err(DataAccessResult::OBJECT_UNDEFINED)]));

    script.ask(Request::GetList(&targets));
    assert!(matches!(
        script.answer(&hex!("C403C2 01 0000")),
        Err(Error::ListLength { expected: 2, found: 1, .. })
    ));
    script.ask(Request::GetList(&targets));
    assert_eq!(script.answer(&hex!("C401C3 00 1101")), Err(Error::Unexpected(0xC4)));
    let uneven = script.client.request(Request::SetList(&targets, &[Data::NULL]));
    assert!(matches!(uneven, Err(Error::Malformed(_))));
}

#[test]
fn only_reads_are_repeated() {
    let mut script = Script::plain(64);
    script.get();
    assert!(script.client.repeat());
    assert_eq!(script.sent()[..3], hex!("C001C2"));
    for request in [Request::Set(VALUE.into(), Data::NULL), Request::Action(METHOD, None)] {
        script.ask(request);
        assert!(!script.client.repeat() && script.all_sent().is_empty());
    }
}

#[test]
fn notifications_come_between_the_blocks_of_a_response() {
    let mut script = Script::plain(64);
    script.get();
    script.step(&hex!("C402C1 00 00000001 00 03 0902AA"));
    assert_eq!(script.client.receive(&PUSH), Ok(Event::Notification));
    let push = script.client.notification().unwrap();
    assert_eq!((push.value.decode(), push.authenticated), (Ok(9u8), false));
    let event = hex!("C2 00 0001 0000600100FF 02 1103");
    assert_eq!(script.client.receive(&event), Ok(Event::Notification));
    assert_eq!(script.client.notification().unwrap().attribute, Some(VALUE));
    assert!(matches!(script.ignored(&event[..11]), Error::Malformed(_)));
    assert_eq!(script.value(&hex!("C402C1 01 00000002 00 01 BB")), hex!("0902AABB"));
}
