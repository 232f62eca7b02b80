//! How associations begin and end.

use std::time::Duration;

use dlms_association::server::{Event, Refusal, Release};
use dlms_core::apdu::{
    Aare, AssociationResult, Confidential, Conformance, Context, Diagnostic, Mechanism, Rlre, Rlrq,
    UserDiagnostic,
};
use dlms_cosem_objects::Policy;
use dlms_security::hls::{self, Challenges};
use dlms_security::{Error, KeyKind, Protection, SystemTitle};
use hex_literal::hex;

use crate::bench::*;
use crate::host::*;

const RLRQ: [u8; 5] = hex!("6203 800100");
const RLRE: [u8; 5] = hex!("6303 800100");

/// The diagnostic and the user information of the AARE that rejects `proposal` for good.
fn rejected(bench: &mut Bench, proposal: Proposal) -> (UserDiagnostic, Vec<u8>) {
    let response = bench.propose(proposal);
    let aare = Aare::parse(&response).unwrap();
    assert_eq!(aare.result, AssociationResult::REJECTED_PERMANENT);
    assert_eq!(bench.server.caller(), None);
    let Diagnostic::User(diagnostic) = aare.diagnostic else { panic!("{aare:?}") };
    (diagnostic, aare.user_information.map_or(vec![], |information| information.0.to_vec()))
}

#[test]
fn the_standards_example_is_answered_as_in_the_standard() {
    let mut bench = Bench::with(LOW, dlms_association::server::Config::new(500));
    let offered = Conformance::from_bits(0x00_501F);
    bench.host.policies.insert(LOW, Policy::new(Mechanism::LOW).with_conformance(offered));
    let aarq = hex!(
        "6036 A109060760857405080101 8A020780 8B0760857405080201 AC0A80083132333435363738"
        "BE10040E01000000065F1F0400007E1F04B0"
    );
    // As printed, but for priority management (0x40), which this server does not have.
    let aare = hex!(
        "6129 A109060760857405080101 A203020100 A305A103020100"
        "BE10040E0800065F1F040000101F01F40007"
    );
    assert_eq!(bench.ask(&aarq), aare);
    assert_eq!(bench.server.caller().unwrap().max_send_pdu_size, 500);
}

#[test]
fn an_unknown_client_is_rejected() {
    let mut bench = Bench::new(99);
    assert_eq!(rejected(&mut bench, PLAIN), (UserDiagnostic::NO_REASON_GIVEN, vec![]));
    assert_eq!(bench.refusal(), Refusal::UnknownClient);
}

#[test]
fn a_wrong_short_long_or_missing_password_is_rejected() {
    for value in [Some(&b"12345679"[..]), Some(b"1234567"), Some(b"123456789"), Some(b""), None] {
        let mut bench = Bench::new(LOW);
        let (diagnostic, _) = rejected(&mut bench, Proposal { value, ..PASSWORD });
        assert_eq!(
            (diagnostic, bench.refusal()),
            (UserDiagnostic::AUTHENTICATION_FAILURE, Refusal::Password)
        );
    }
}

#[test]
fn only_the_mechanism_of_the_policy_will_do() {
    assert_eq!(rejected(&mut Bench::new(LOW), PLAIN).0, UserDiagnostic::MECHANISM_REQUIRED);
    let weaker = Proposal { mechanism: PASSWORD.mechanism, value: PASSWORD.value, ..CIPHERED };
    assert_eq!(
        rejected(&mut Bench::new(SECURE), weaker).0,
        UserDiagnostic::MECHANISM_NOT_RECOGNIZED
    );
    let mut bench = Bench::new(FREE);
    bench.host.policies.insert(FREE, Policy::new(Mechanism::HIGH));
    let unbuilt = Proposal { mechanism: Some(Mechanism::HIGH), ..GMAC };
    assert_eq!(rejected(&mut bench, unbuilt).0, UserDiagnostic::MECHANISM_NOT_RECOGNIZED);
}

#[test]
fn a_context_that_the_client_may_not_use_is_rejected() {
    for (client, proposal) in [
        (SECURE, Proposal { context: Context::LOGICAL_NAME, sealing: None, ..GMAC }),
        (PUBLIC, CIPHERED),
        (PUBLIC, Proposal { context: Context::SHORT_NAME, ..PLAIN }),
        (BROADCAST, CIPHERED),
    ] {
        assert_eq!(
            rejected(&mut Bench::new(client), proposal).0,
            UserDiagnostic::CONTEXT_NOT_SUPPORTED
        );
    }
}

#[test]
fn the_system_title_must_be_given_and_be_neither_foreign_nor_the_servers() {
    let titled =
        |title| Proposal { title: Some(title), sealing: Some(Sealing { title, ..SEALED }), ..GMAC };
    let not_recognised = UserDiagnostic::CALLING_AP_TITLE_NOT_RECOGNIZED;
    assert_eq!(
        rejected(&mut Bench::new(SECURE), Proposal { title: None, ..GMAC }).0,
        not_recognised
    );
    assert_eq!(rejected(&mut Bench::new(SECURE), titled(METER)).0, not_recognised);

    let mut bench = Bench::new(SECURE);
    bench.host.policies.insert(SECURE, Policy::new(Mechanism::HIGH_GMAC).with_client_title(CLIENT));
    assert_eq!(rejected(&mut bench, titled(SystemTitle([9; 8]))).0, not_recognised);

    // GMAC uses the titles also when nothing is ciphered.
    bench.host.policies.insert(SECURE, Policy::new(Mechanism::HIGH_GMAC));
    let plain = Proposal { context: Context::LOGICAL_NAME, sealing: None, ..titled(METER) };
    assert_eq!(rejected(&mut bench, plain).0, not_recognised);
}

#[test]
fn an_initiate_request_that_cannot_be_met_gets_its_error() {
    let mut old = PLAIN;
    old.initiate.dlms_version = 5;
    let useless = PLAIN.without(Conformance::GET | Conformance::SET | Conformance::ACTION);
    for (proposal, value) in [(old, 1), (useless, 2), (PLAIN.pdu_size(11), 3)] {
        assert_eq!(rejected(&mut Bench::new(PUBLIC), proposal).1, [0x0E, 1, 6, value]);
    }
}

#[test]
fn an_initiate_request_with_too_little_protection_or_a_bad_tag_is_rejected() {
    let deciphering_error = hex!("0E 01 00 06");
    let tag_only = Some(Sealing { protection: Protection::Authenticated, ..SEALED });
    let forged = Some(Sealing { title: SystemTitle([9; 8]), ..SEALED });
    for sealing in [None, tag_only, forged] {
        assert_eq!(
            rejected(&mut Bench::new(SECURE), Proposal { sealing, ..GMAC }).1,
            deciphering_error
        );
    }
}

#[test]
fn a_dedicated_key_that_came_in_the_clear_is_refused() {
    let sealing = Some(Sealing { protection: Protection::Authenticated, ..SEALED });
    for proposal in [PLAIN, Proposal { sealing, ..CIPHERED }] {
        let mut bench = Bench::new(FREE);
        rejected(&mut bench, proposal.dedicated());
        assert_eq!(bench.refusal(), Refusal::Underprotected);
    }
}

#[test]
fn a_replayed_aarq_is_told_the_counter_that_would_do() {
    let mut bench = Bench::new(FREE);
    let aarq = bench.aarq(CIPHERED);
    assert_eq!(bench.ask(&aarq)[0], 0x61);
    assert_eq!(bench.ask(&aarq), hex!("D8 01 06 00000002"));
}

#[test]
fn gmac_proves_each_side_to_the_other() {
    let mut bench = Bench::new(SECURE);
    let response = bench.propose(GMAC);
    let aare = Aare::parse(&response).unwrap();
    assert_eq!(aare.diagnostic, Diagnostic::User(UserDiagnostic::AUTHENTICATION_REQUIRED));
    assert_eq!(aare.responding.system_title, Some(&METER.0[..]));
    assert_eq!(aare.responding.authentication_value, Some(Confidential(&CHALLENGE)));
    assert_eq!(open(aare.user_information.unwrap().0).0[0], 0x08);
    assert_eq!((bench.server.caller(), &bench.events[..]), (None, &[][..]));

    let reply = hls_reply(&bench.gmac_proof());
    let (response, envelope) = open(&bench.ask_sealed(SEALED, &reply));
    assert_eq!(response[..8], hex!("C7 01 C1 00 01 00 09 11"));
    let challenges = Challenges::new(OWN_CHALLENGE, &CHALLENGE).unwrap();
    let counter = hls::gmac_verify(&cipher(KeyKind::Unicast), METER, challenges, &response[8..]);
    assert_ne!(counter.unwrap(), envelope.invocation_counter());
    assert!(matches!(bench.events[..], [Event::Associated { client: SECURE, .. }]));
}

#[cfg(feature = "sha256")]
#[test]
fn sha256_proves_each_side_to_the_other() {
    let secret = dlms_security::Secret::new(b"12345678").unwrap();
    let challenges = Challenges::new(OWN_CHALLENGE, &CHALLENGE).unwrap();
    let mut bench = Bench::new(FREE);
    bench.host.policies.insert(FREE, Policy::new(Mechanism::HIGH_SHA256));
    let mechanism = Some(Mechanism::HIGH_SHA256);
    let proposal = Proposal { mechanism, value: GMAC.value, title: GMAC.title, ..PLAIN };
    bench.propose(proposal);
    assert_eq!(bench.ask(&hls_reply(&[0; 32])), hex!("C7 01 C1 03 00"));
    bench.propose(proposal);
    let response = bench.ask(&hls_reply(&hls::sha256_reply(&secret, CLIENT, METER, challenges)));
    hls::sha256_verify(&secret, CLIENT, METER, challenges, &response[8..]).unwrap();
    assert_eq!(bench.ask(&get(2)), THOUSAND);
}

#[test]
fn nothing_but_the_reply_is_served_before_hls_has_finished() {
    let mut bench = Bench::new(SECURE);
    bench.propose(GMAC);
    let proof = bytes(|writer| _ = writer.value(&[0x10; 17][..]));
    for request in [get(2), set(2, &[0]), action(method(ECHO), &proof)] {
        assert_eq!(bench.ask_sealed(SEALED, &request), NOT_POSSIBLE);
        assert_eq!(bench.refusal(), Refusal::NotAuthenticated);
    }
    assert_eq!(bench.host.calls, []);
}

#[test]
fn a_wrong_reply_gets_no_proof_and_no_second_try() {
    let mut bench = Bench::new(SECURE);
    bench.propose(GMAC);
    let mut proof = bench.gmac_proof();
    proof[16] ^= 1;
    assert_eq!(open(&bench.ask_sealed(SEALED, &hls_reply(&proof))).0, hex!("C7 01 C1 03 00"));
    assert_eq!(bench.refusal(), Refusal::Authentication(Error::WrongReply));
    proof[16] ^= 1;
    assert_eq!(bench.ask_sealed(SEALED, &hls_reply(&proof)), NOT_POSSIBLE);
    assert_eq!(bench.refusal(), Refusal::NotAssociated);
}

#[test]
fn an_open_association_answers_no_challenge() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    assert_eq!(bench.ask(&hls_reply(b"anything")), hex!("C7 01 C1 03 00"));
    assert_eq!(bench.host.calls, []);
}

#[test]
fn a_reflected_or_short_challenge_is_rejected() {
    for (value, error) in [
        (&CHALLENGE[..], Error::ReflectedChallenge),
        (b"1234567", Error::ChallengeLength { length: 7 }),
    ] {
        let mut bench = Bench::new(SECURE);
        let (diagnostic, _) = rejected(&mut bench, Proposal { value: Some(value), ..GMAC });
        assert_eq!(diagnostic, UserDiagnostic::AUTHENTICATION_FAILURE);
        assert_eq!(bench.refusal(), Refusal::Authentication(error));
    }
}

#[test]
fn no_challenge_is_made_without_randomness() {
    let mut bench = Bench::new(SECURE);
    bench.host.has_random = false;
    let response = bench.propose(GMAC);
    assert_eq!(Aare::parse(&response).unwrap().result, AssociationResult::REJECTED_TRANSIENT);
}

#[test]
fn an_unconfirmed_aarq_opens_without_an_answer() {
    let mut proposal = PASSWORD;
    proposal.initiate.response_allowed = false;
    let mut bench = Bench::new(LOW);
    assert_eq!(bench.propose(proposal), []);
    assert_eq!(bench.ask(&get(2)), THOUSAND);
}

#[test]
fn an_authenticated_association_keeps_its_place() {
    let mut bench = Bench::open(LOW, PASSWORD);
    bench.propose(Proposal { value: Some(b"wrong"), ..PASSWORD });
    bench.client = PUBLIC;
    let response = bench.propose(PLAIN);
    assert_eq!(Aare::parse(&response).unwrap().result, AssociationResult::REJECTED_TRANSIENT);
    assert_eq!(bench.ask(&get(2)), NOT_POSSIBLE);
    assert_eq!(bench.ask(&RLRQ), RLRE);
    bench.client = LOW;
    assert_eq!(bench.ask(&get(2)), THOUSAND);
}

#[test]
fn a_public_association_gives_way() {
    let mut bench = Bench::open(PUBLIC, PLAIN);
    bench.client = LOW;
    bench.associate(PASSWORD);
    assert!(matches!(
        bench.events[1],
        Event::Released { client: PUBLIC, cause: Release::Replaced, .. }
    ));
}

#[test]
fn a_busy_server_opens_and_serves_nothing_new() {
    let mut bench = Bench::new(PUBLIC);
    bench.server.set_busy(true);
    bench.propose(PLAIN);
    assert_eq!(bench.refusal(), Refusal::Busy);
    bench.client = BROADCAST;
    assert_eq!(bench.ask_sealed(SEALED, &get(2)), NOT_POSSIBLE);
}

#[test]
fn nothing_is_served_after_a_release() {
    let mut bench = Bench::open(LOW, PASSWORD);
    assert_eq!(bench.ask(&RLRQ), RLRE);
    assert!(matches!(
        bench.events[1],
        Event::Released { client: LOW, cause: Release::Requested, .. }
    ));
    assert_eq!(bench.ask(&get(2)), NOT_POSSIBLE);
}

#[test]
fn a_ciphered_association_is_released_only_by_its_client() {
    let mut bench = Bench::open(SECURE, GMAC);
    assert_eq!(bench.ask(&RLRQ), hex!("6303 800101"));
    assert!(bench.server.caller().is_some());

    let information = bench.seal(SEALED, &bytes(|writer| GMAC.initiate.encode(writer)));
    let rlrq = Rlrq { reason: None, user_information: Some(Confidential(&information)) };
    let response = bench.ask(&bytes(|writer| rlrq.encode(writer)));
    assert_eq!(open(Rlre::parse(&response).unwrap().user_information.unwrap().0).0[0], 0x08);
    assert_eq!(bench.server.caller(), None);
}

#[test]
fn silence_ends_an_association_and_refused_requests_do_not_prolong_it() {
    let mut bench = Bench::open(LOW, PASSWORD);
    bench.now += Duration::from_secs(119);
    assert_eq!(bench.ask(&get(2)), THOUSAND);
    bench.now += Duration::from_secs(119);
    bench.ask(&[0xFF; 4]);
    bench.now += Duration::from_secs(1);
    assert_eq!(bench.server.deadline(), Some(bench.now));
    assert_eq!(bench.ask(&get(2)), NOT_POSSIBLE);
    assert!(bench.events.iter().any(|event| matches!(
        event,
        Event::Released { client: LOW, cause: Release::Inactivity, .. }
    )));
}
