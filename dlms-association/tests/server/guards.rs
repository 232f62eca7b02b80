//! What keeps a request from the host once an association is open.

use dlms_association::server::{Event, Refusal, Release};
use dlms_core::apdu::{Conformance, Mechanism};
use dlms_cosem_objects::{Access, Policy};
use dlms_security::{Error, Form, KeyKind, Protection};
use hex_literal::hex;

use crate::bench::*;
use crate::host::*;

const TAG_ONLY: Sealing = Sealing { protection: Protection::Authenticated, ..SEALED };
const NO_TAG: Sealing = Sealing { protection: Protection::EncryptedUnauthenticated, ..SEALED };
const DEDICATED: Sealing = Sealing { kind: KeyKind::Dedicated, ..SEALED };
const TO_ALL: Sealing = Sealing { kind: KeyKind::Broadcast, ..SEALED };

fn requests() -> [Vec<u8>; 3] {
    [get(2), set(2, &[0]), action(method(5), &[])]
}

#[test]
fn nothing_is_served_without_an_association() {
    let mut bench = Bench::new(PUBLIC);
    for request in requests() {
        assert_eq!(bench.ask(&request), NOT_POSSIBLE);
    }
    assert_eq!(bench.host.calls, []);
}

#[test]
fn each_service_needs_its_right() {
    let denied = [&hex!("C4 01 C1 01 03")[..], &hex!("C5 01 C1 03"), &hex!("C7 01 C1 03 00")];
    let others = [Access::WRITE, Access::READ, Access::WRITE];
    for ((request, denied), rights) in requests().iter().zip(denied).zip(others) {
        let mut bench = Bench::open(PUBLIC, PLAIN);
        bench.host.rights = rights;
        assert_eq!(bench.ask(request), denied);
        assert_eq!(bench.host.calls, []);
    }
}

#[test]
fn a_right_can_demand_protection() {
    let tag = [Access::AUTHENTICATED_REQUEST, Access::AUTHENTICATED_RESPONSE];
    let cipher = [Access::ENCRYPTED_REQUEST, Access::ENCRYPTED_RESPONSE];
    let signature = [Access::SIGNED_REQUEST, Access::SIGNED_RESPONSE];
    let sealings = [None, Some(TAG_ONLY), Some(NO_TAG), Some(SEALED)];
    for (demands, served) in [
        (tag, [false, true, false, true]),
        (cipher, [false, false, true, true]),
        (signature, [false; 4]),
    ] {
        for (demand, request) in
            demands.into_iter().flat_map(|demand| requests().map(|r| (demand, r)))
        {
            let outcomes = sealings.map(|sealing| {
                let mut bench = Bench::open(FREE, Proposal { sealing: None, ..CIPHERED });
                bench.host.rights = Access::READ_WRITE | demand;
                let request =
                    sealing.map_or(request.clone(), |sealing| bench.seal(sealing, &request));
                bench.ask(&request);
                bench.host.calls.len() == 1
            });
            assert_eq!(outcomes, served, "{demand:?}");
        }
    }
}

#[test]
fn attribute_zero_is_no_way_round_the_rights() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    assert_eq!(bench.ask(&get(0)), hex!("C4 01 C1 01 03"));
    assert_eq!(bench.ask(&set(0, &[0])), hex!("C5 01 C1 03"));
}

#[test]
fn a_right_that_is_lost_midway_ends_a_long_get() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    bench.host.values.insert(4, octets(500));
    bench.ask(&get(4));
    bench.host.rights = Access::NONE;
    assert_eq!(bench.ask(&next(1)), hex!("C4 02 C1 01 00000002 01 03"));
}

#[test]
fn no_request_has_less_protection_than_the_policy_or_the_aarq() {
    for (client, proposal) in [(SECURE, GMAC), (FREE, CIPHERED)] {
        let mut bench = Bench::open(client, proposal);
        assert_eq!(bench.ask(&get(2)), NOT_POSSIBLE);
        for sealing in [TAG_ONLY, NO_TAG] {
            assert_eq!(bench.ask_sealed(sealing, &get(2)), NOT_POSSIBLE);
            assert_eq!(bench.refusal(), Refusal::Underprotected);
        }
        assert_eq!(bench.host.calls, []);
    }
}

#[test]
fn a_stricter_policy_binds_the_open_association() {
    let mut bench = Bench::open(FREE, Proposal { sealing: Some(TAG_ONLY), ..CIPHERED });
    let encrypted =
        Policy::new(Mechanism::NONE).with_protection(Protection::EncryptedUnauthenticated);
    bench.host.policies.insert(FREE, encrypted);
    for sealing in [TAG_ONLY, NO_TAG] {
        assert_eq!(bench.ask_sealed(sealing, &get(2)), NOT_POSSIBLE);
    }
    assert_eq!(open(&bench.ask_sealed(SEALED, &get(2))).0, THOUSAND);

    bench.host.policies.insert(FREE, Policy::new(Mechanism::LOW));
    assert_eq!(bench.ask_sealed(SEALED, &get(2)), NOT_POSSIBLE);
    assert!(bench.events.iter().any(|event| matches!(
        event,
        Event::Released { client: FREE, cause: Release::Policy, .. }
    )));
}

#[test]
fn a_policy_that_the_aarq_just_meets_asks_no_more() {
    let mut bench = Bench::new(FREE);
    let policy = Policy::new(Mechanism::NONE).with_protection(TAG_ONLY.protection);
    bench.host.policies.insert(FREE, policy);
    bench.associate(Proposal { sealing: Some(TAG_ONLY), ..CIPHERED });
    assert_eq!(open(&bench.ask_sealed(TAG_ONLY, &get(2))).0, THOUSAND);
}

#[test]
fn any_altered_byte_is_refused() {
    let mut bench = Bench::open(SECURE, GMAC);
    let request = bench.seal(SEALED, &set(2, &[0]));
    for index in 0..request.len() {
        let mut altered = request.clone();
        altered[index] ^= 1;
        assert_eq!(bench.ask(&altered)[0], 0xD8, "byte {index}");
    }
    assert_eq!(bench.refusal(), Refusal::Security(Error::Tag));
    assert_eq!(bench.host.calls, []);
    assert_eq!(open(&bench.ask(&request)).0, hex!("C5 01 C1 00"));
}

#[test]
fn a_request_is_carried_out_once_under_every_key() {
    let untagged = Proposal { sealing: Some(NO_TAG), ..CIPHERED };
    for (proposal, sealing) in [
        (CIPHERED, SEALED),
        (CIPHERED.dedicated(), DEDICATED),
        (untagged, NO_TAG),
        (untagged.dedicated(), Sealing { kind: KeyKind::Dedicated, ..NO_TAG }),
    ] {
        let mut bench = Bench::open(FREE, proposal);
        let request = bench.seal(sealing, &action(method(5), &[]));
        bench.ask(&request);
        assert_eq!(bench.ask(&request), hex!("D8 01 06 00000003"), "{sealing:?}");
        assert_eq!(bench.host.count("action"), 1);
    }
}

#[test]
fn a_request_with_no_tag_must_be_newer_than_the_last_with_one() {
    let mut bench = Bench::open(FREE, Proposal { sealing: Some(NO_TAG), ..CIPHERED });
    let older = bench.seal(NO_TAG, &action(method(5), &[]));
    assert_eq!(open(&bench.ask_sealed(SEALED, &get(2))).0, THOUSAND);
    assert_eq!(bench.ask(&older), hex!("D8 01 06 00000004"));
    assert_eq!(bench.host.count("action"), 0);
}

#[test]
fn the_dedicated_key_has_a_counter_of_its_own() {
    let mut bench = Bench::open(FREE, CIPHERED.dedicated());
    let older = bench.seal(DEDICATED, &get(2));
    assert_eq!(open(&bench.ask_sealed(SEALED, &get(2))).0, THOUSAND);
    assert_eq!(open(&bench.ask(&older)).0, THOUSAND);
}

#[cfg(feature = "legacy")]
#[test]
fn md5_and_sha1_let_in_only_who_has_the_secret() {
    use dlms_security::{Secret, hls};

    let challenges = hls::Challenges::new(OWN_CHALLENGE, &CHALLENGE).unwrap();
    for (secret, is_right) in [(b"12345678", true), (b"12345679", false)] {
        let secret = Secret::new(secret).unwrap();
        for (mechanism, proof) in [
            (Mechanism::HIGH_MD5, &hls::md5_reply(&secret, challenges)[..]),
            (Mechanism::HIGH_SHA1, &hls::sha1_reply(&secret, challenges)[..]),
        ] {
            let mut bench = Bench::new(LOW);
            bench.host.policies.insert(LOW, Policy::new(mechanism));
            bench.propose(Proposal {
                mechanism: Some(mechanism),
                value: Some(OWN_CHALLENGE),
                ..PLAIN
            });
            bench.ask(&hls_reply(proof));
            assert_eq!(bench.ask(&get(2)) == THOUSAND, is_right, "{mechanism:?}");
        }
    }
}

#[test]
fn a_request_of_an_earlier_association_is_refused() {
    let mut bench = Bench::open(SECURE, GMAC);
    let request = bench.seal(SEALED, &action(method(5), &[]));
    bench.ask(&request);
    bench.associate(GMAC);
    assert_eq!(bench.ask(&request)[..3], hex!("D8 01 06"));
    assert_eq!(bench.host.count("action"), 1);
}

#[test]
fn nothing_is_carried_out_that_cannot_be_recorded_or_answered() {
    let mut bench = Bench::open(SECURE, GMAC);
    bench.host.can_record = false;
    assert_eq!(bench.ask_sealed(SEALED, &set(2, &[0])), hex!("D8 01 03"));
    bench.host.can_record = true;
    bench.host.counter.skip_past(u32::MAX);
    assert_eq!(bench.ask_sealed(SEALED, &set(2, &[0])), hex!("D8 01 03"));
    assert_eq!(bench.host.calls, []);
}

#[test]
fn the_answer_has_the_form_key_and_protection_of_the_request() {
    let mut bench = Bench::open(FREE, Proposal { sealing: Some(NO_TAG), ..CIPHERED }.dedicated());
    let mut counters = Vec::new();
    for (kind, form, tag) in [
        (KeyKind::Unicast, Form::ServiceSpecific, 0xCC),
        (KeyKind::Dedicated, Form::ServiceSpecific, 0xD4),
        (KeyKind::Unicast, Form::General, 0xDB),
        (KeyKind::Dedicated, Form::General, 0xDC),
    ] {
        for protection in [SEALED.protection, NO_TAG.protection] {
            let response = bench.ask_sealed(Sealing { kind, form, protection, ..SEALED }, &get(2));
            let (plain, header) = open(&response);
            assert_eq!(
                (response[0], header.protection(), &plain[..]),
                (tag, protection, &THOUSAND[..])
            );
            counters.push(header.invocation_counter());
        }
    }
    assert!(counters.is_sorted_by(|a, b| a < b), "{counters:?}");
}

#[test]
fn a_change_of_key_is_confirmed_under_the_old_one() {
    let mut bench = Bench::open(SECURE, GMAC);
    assert_eq!(
        open(&bench.ask_sealed(SEALED, &action(method(REKEY), &[]))).0,
        hex!("C7 01 C1 00 00")
    );
    assert_eq!(bench.ask_sealed(SEALED, &get(2)), DECIPHERING_ERROR);
}

#[test]
fn only_the_keys_of_the_association_will_do() {
    let mut bench = Bench::open(SECURE, GMAC);
    for sealing in [TO_ALL, DEDICATED] {
        assert_eq!(bench.ask_sealed(sealing, &get(2)), DECIPHERING_ERROR);
        assert_eq!(bench.refusal(), Refusal::NoKey);
    }
}

#[test]
fn what_was_not_negotiated_is_refused() {
    let list = hex!("C0 03 C1 01 0001 0000600100FF 02 00");
    let set_block = hex!("C1 02 C1 0001 0000600100FF 02 00 01 00000001 01 00");
    let action_block = hex!("C3 04 C1 0001 0000600100FF 05 01 00000001 01 00");
    let [get, set, action] = requests();
    for (service, request) in [
        (Conformance::GET, &get[..]),
        (Conformance::SET, &set),
        (Conformance::ACTION, &action),
        (Conformance::MULTIPLE_REFERENCES, &list),
        (Conformance::MULTIPLE_REFERENCES, &hex!("C1 04 C1 01 0001 0000600100FF 02 00 01 00")),
        (Conformance::MULTIPLE_REFERENCES, &hex!("C3 03 C1 01 0001 0000600100FF 05 01 00")),
        (Conformance::BLOCK_TRANSFER_WITH_SET, &set_block),
        (Conformance::BLOCK_TRANSFER_WITH_ACTION, &action_block),
    ] {
        let mut bench = Bench::open(PUBLIC, PLAIN.without(service));
        assert_eq!(bench.ask(request), NOT_SUPPORTED, "{service}");
        assert_eq!(bench.host.calls, []);
        bench.associate(PLAIN);
        bench.ask(request);
        assert_eq!(bench.host.calls.len(), 1, "{service}");
    }

    let mut bench = Bench::open(FREE, CIPHERED.without(Conformance::GENERAL_PROTECTION));
    assert_eq!(bench.ask_sealed(Sealing { form: Form::General, ..SEALED }, &get), NOT_SUPPORTED);
    let mut bench = Bench::open(FREE, Proposal { title: Some(CLIENT), ..PLAIN });
    assert_eq!(bench.ask_sealed(SEALED, &get), NOT_SUPPORTED);
    assert_eq!(bench.ask(&[&hex!("E0 81 0001 0000 0D")[..], &get].concat()), NOT_SUPPORTED);
    assert_eq!(bench.ask(&hex!("05 01 02 FA00")), NOT_SUPPORTED);
    let mut bench = Bench::open(PUBLIC, PLAIN.without(Conformance::SELECTIVE_ACCESS));
    assert_eq!(bench.ask(&hex!("C0 01 C1 0001 0000600100FF 02 01 01 00")), hex!("C4 01 C1 01 0D"));
}

#[test]
fn a_request_above_the_pdu_size_or_malformed_is_refused() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    assert_eq!(bench.ask(&set(4, &octets(114))), TOO_LONG);
    assert_eq!(bench.ask(&set(4, &octets(113))), hex!("C5 01 C1 00"));
    for request in [&[][..], &[0xC0], &get(2)[..12], &THOUSAND, &[get(2), vec![0]].concat()] {
        assert_eq!(bench.ask(request), hex!("D8 02 03"));
    }
    assert_eq!(bench.host.calls.len(), 1);
}

#[test]
fn every_block_needs_the_protection_of_the_first() {
    let mut bench = Bench::open(FREE, Proposal { sealing: None, ..CIPHERED });
    bench.host.values.insert(4, octets(500));
    bench.ask_sealed(SEALED, &get(4));
    assert_eq!(bench.ask(&next(1)), hex!("C4 02 C1 01 00000001 01 0F"));

    bench.ask_sealed(SEALED, &action(method(MAKE), &hex!("12 01F4")));
    assert_eq!(bench.ask(&hex!("C3 02 C1 00000001")), hex!("C7 01 C1 0F 00"));

    bench.ask(&hex!("C1 02 C1 0001 0000600100FF 02 00 00 00000001 01 11"));
    let response = bench.ask_sealed(SEALED, &hex!("C1 03 C1 01 00000002 01 07"));
    assert_eq!(open(&response).0, hex!("C5 03 C1 11 00000002"));
    assert_eq!(bench.host.count("set"), 0);
}

#[test]
fn a_pre_established_client_needs_no_aarq_and_all_its_protection() {
    let mut bench = Bench::new(BROADCAST);
    assert_eq!(bench.ask(&get(2)), NOT_POSSIBLE);
    assert_eq!(open(&bench.ask_sealed(SEALED, &get(2))).0, THOUSAND);
    assert_eq!(open(&bench.ask_sealed(TO_ALL, &get(2))).0, THOUSAND);

    // With no title in the policy, the envelope's counts, unless it is the server's own.
    let policy = Policy::new(Mechanism::NONE).with_protection(SEALED.protection).pre_established();
    bench.host.policies.insert(BROADCAST, policy);
    let general = Sealing { form: Form::General, ..SEALED };
    assert_eq!(open(&bench.ask_sealed(general, &get(2))).0, THOUSAND);
    assert_eq!(bench.ask_sealed(Sealing { title: METER, ..general }, &get(2)), DECIPHERING_ERROR);
}

#[test]
fn a_pre_established_client_leaves_anothers_transfer_whole() {
    let mut bench = Bench::open(LOW, PASSWORD);
    bench.host.values.insert(4, octets(200));
    bench.ask(&get(4));
    bench.client = BROADCAST;
    assert_eq!(open(&bench.ask_sealed(SEALED, &get(2))).0, THOUSAND);
    bench.client = LOW;
    assert!(bench.ask(&next(1)).ends_with(&octets(200)[150..]));
}

#[test]
fn a_broadcast_is_carried_out_once_and_only_for_a_pre_established_client() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    let request = bench.seal(TO_ALL, &set(2, &[0]));
    for (client, request) in
        [(PUBLIC, set(3, &[0x11, 1])), (BROADCAST, request.clone()), (BROADCAST, request)]
    {
        bench.server.receive_unconfirmed(bench.now, &mut bench.host, client, &mut { request });
    }
    assert_eq!(bench.host.calls, [("set", 2)]);
}
