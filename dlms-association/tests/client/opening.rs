//! Opening, authenticating and releasing.

use dlms_association::client::{Client, Config, Error, Event, Request};
use dlms_core::Data;
use dlms_core::apdu::{Aarq, Conformance, InitiateRequest, Mechanism, Rlrq};
use dlms_security::hls::{self, Challenges};
use dlms_security::{
    Error as Security, Form, InvocationCounter, KeyKind, MemoryStore, Protection, Sealer, Secret,
};
use hex_literal::hex;

use crate::script::*;

const CHALLENGE: &[u8] = b"P6wRJ21F";

fn low() -> Config {
    Config::new().with_password(Secret::new(b"12345678").unwrap())
}

fn gmac() -> Script {
    let mut script = Script::opening(ciphered().with_mechanism(Mechanism::HIGH_GMAC));
    script.sent();
    script
}

fn challenge(challenge: Option<&[u8]>) -> Vec<u8> {
    aare(Some(METER), challenge, &sealed(10, &initiate(EVERYTHING, 256)))
}

/// The meter's reply to the challenge `asked`.
fn proof(asked: &[u8]) -> Vec<u8> {
    let invocation = InvocationCounter::new(1).take(&mut MemoryStore::starting_at(11)).unwrap();
    let challenges = Challenges::new(CHALLENGE, asked).unwrap();
    let reply = hls::gmac_reply(&cipher(KeyKind::Unicast), METER, invocation, challenges).unwrap();
    sealed(12, &[&hex!("C701C1 00 0100 0911")[..], &reply].concat())
}

#[test]
fn the_aarq_with_a_password_has_the_standard_s_layout() {
    let config = low().with_conformance(Conformance::from_bits(0x7E1F)).with_max_pdu_size(1200);
    let expected = hex!(
        "6036 A109060760857405080101 8A020780 8B0760857405080201 AC0A80083132333435363738
         BE10040E 01000000065F1F0400007E1F04B0"
    );
    assert_eq!(Script::opening(config).sent(), expected);
}

#[test]
fn a_rejection_names_its_likely_cause() {
    let cases = [
        (low(), 13, "password"),
        (Config::new(), 14, "needs a password or keys"),
        (Config::new(), 2, "needs ciphering"),
        (Config::new(), 1, "client address"),
        (ciphered(), 3, "system title"),
    ];
    for (config, diagnostic, cause) in cases {
        let mut script = Script::opening(config);
        script.sent();
        let aare = hex!("6117 A109060760857405080101 A203020101 A305A1030201");
        let message = script.refused(&[&aare[..], &[diagnostic]].concat()).to_string();
        assert!(message.contains(cause), "{message}");
        assert!(!script.client.is_open());
    }
    for exception in [hex!("D80105"), hex!("D80103")] {
        assert!(gmac().refused(&exception).to_string().contains("key is probably wrong"));
    }
}

#[test]
fn nothing_is_handed_over_before_the_meter_has_proved_itself() {
    let mut script = gmac();
    let (_, reply) = opened(&script.step(&challenge(Some(CHALLENGE))));
    assert_eq!(reply[..15], hex!("C301C1 000F 0000280000FF 01 01 0911"));
    let challenges = Challenges::new(CHALLENGE, &[RANDOM; 16]).unwrap();
    hls::gmac_verify(&cipher(KeyKind::Unicast), CLIENT, challenges, &reply[15..]).unwrap();

    assert_eq!(script.client.request(Request::Get(VALUE.into())), Err(Error::NotOpen));
    assert_eq!(script.ignored(&sealed(11, &PUSH)), Error::NotOpen);
    assert_eq!(script.client.receive(&proof(&[RANDOM; 16])), Ok(Event::Opened));
}

#[test]
fn a_meter_that_cannot_prove_itself_is_refused() {
    let answers = [
        (proof(b"an older challenge"), Security::WrongReply.into()),
        (sealed(12, &hex!("C701C1 00 00")), Security::MalformedReply.into()),
        (sealed(12, &hex!("C701C1 03 00")), Error::ReplyRefused),
    ];
    for (answer, error) in answers {
        let mut script = gmac();
        script.step(&challenge(Some(CHALLENGE)));
        assert_eq!(script.refused(&answer), error);
        assert!(!script.client.is_open());
    }
    assert!(matches!(gmac().refused(&challenge(None)), Error::Negotiation(_)));
    assert_eq!(
        gmac().refused(&challenge(Some(&[RANDOM; 16]))),
        Security::ReflectedChallenge.into()
    );
    let short = Security::ChallengeLength { length: 2 };
    assert_eq!(gmac().refused(&challenge(Some(b"ab"))), short.into());
}

#[test]
fn an_aare_with_less_protection_or_another_sender_is_refused() {
    let plain = initiate(EVERYTHING, 256);
    let refusal = |config: Config, aare: Vec<u8>| {
        let mut script = Script::opening(config);
        script.sent();
        script.refused(&aare)
    };
    assert!(matches!(refusal(ciphered(), aare(None, None, &plain)), Error::Negotiation(_)));
    assert_eq!(refusal(ciphered(), aare(Some(METER), None, &plain)), Error::Unprotected);
    let own = seal(Sealer::new(CLIENT, Form::ServiceSpecific, BOTH), KeyKind::Unicast, 9, &plain);
    assert_eq!(refusal(ciphered(), aare(Some(CLIENT), None, &own)), Error::Reflected);
    let pinned = ciphered().with_server_title(dlms_security::SystemTitle([7; 8]));
    assert_eq!(refusal(pinned, challenge(None)), Security::WrongSender.into());
    let replay = Security::Replay { received: 10, last: 10 };
    assert_eq!(refusal(ciphered().with_server_counter(10), challenge(None)), replay.into());
}

#[test]
fn a_dedicated_key_travels_encrypted_and_then_binds_the_answers() {
    let aarq = Script::opening(ciphered().with_dedicated_key()).sent();
    let (_, request) = opened(Aarq::parse(&aarq).unwrap().user_information.unwrap().0);
    assert_eq!(InitiateRequest::parse(&request).unwrap().dedicated_key.unwrap().0, [RANDOM; 16]);

    let mut script = Script::ciphered(ciphered().with_dedicated_key());
    assert_eq!(script.get()[0], 0xD0);
    let answer = hex!("C401C1 00 1105");
    assert!(matches!(
        script.ignored(&sealed(11, &answer)),
        Error::Security(Security::KeyKind { .. })
    ));
    let sealer = Sealer::new(METER, Form::ServiceSpecific, BOTH);
    assert_eq!(script.value(&seal(sealer, KeyKind::Dedicated, 1, &answer)), hex!("1105"));
}

#[test]
fn the_general_form_is_used_only_if_the_meter_agrees() {
    let general = || ciphered().with_form(Form::General);
    assert_eq!(Script::ciphered(general()).get()[..10], hex!("DB 08 4D4D4D0000000001"));
    let without = sealed(10, &initiate(Conformance::GET, 256));
    assert_eq!(Script::open(general(), &aare(Some(METER), None, &without)).get()[0], 0xC8);
}

#[test]
fn a_ciphered_release_is_protected() {
    let mut script = Script::ciphered(ciphered());
    script.client.release();
    let rlrq = script.sent();
    let (counter, request) = opened(Rlrq::parse(&rlrq).unwrap().user_information.unwrap().0);
    assert_eq!((counter, request[0]), (2, 1));
    assert_eq!(script.client.receive(&hex!("6303800100")), Ok(Event::Released));
    assert_eq!(script.client.request(Request::Get(VALUE.into())), Err(Error::NotOpen));
}

#[test]
fn a_release_is_confirmed_by_an_rlre_whose_lengths_are_wrong() {
    let mut script = Script::ciphered(ciphered());
    script.client.release();
    script.sent();
    // As the example server of GuruxDLMS.c sends it.
    let rlre = hex!(
        "6324 800100 BE22 0421 281F 30 00000019 4C18874B6084B456E24649C91029FA630A7AD9DAF75B4C8FD0E9"
    );
    assert_eq!(script.client.receive(&rlre), Ok(Event::Released));
}

#[test]
fn a_broadcast_is_unconfirmed_and_under_the_broadcast_key() {
    let config = ciphered().with_keys(KeyKind::Broadcast, &KEY, Some(&AUTHENTICATION_KEY));
    let mut script = Script::opening(config.pre_established().unconfirmed());
    assert!(script.client.is_open() && script.all_sent().is_empty());
    let sent = script.ask(Request::Set(VALUE.into(), Data::NULL));
    assert_eq!((sent[2], &opened(&sent).1[..3]), (0x70, &hex!("C10181")[..]));
    assert!(!script.client.is_busy());
    let read = script.client.request(Request::Get(VALUE.into()));
    assert_eq!(read, Err(Error::NotNegotiated(Conformance::GET)));
}

#[test]
fn settings_that_do_not_go_together_are_refused() {
    let configs = [
        Config::new().with_mechanism(Mechanism::LOW),
        Config::new().with_mechanism(Mechanism::HIGH_GMAC),
        low().with_mechanism(Mechanism::HIGH_ECDSA),
        Config::new().with_keys(KeyKind::Unicast, &KEY, Some(&KEY)),
        ciphered().with_keys(KeyKind::Unicast, &KEY, None),
        ciphered().with_protection(Some(Protection::Authenticated)).with_dedicated_key(),
        ciphered().with_mechanism(Mechanism::HIGH_GMAC).pre_established(),
    ];
    for config in configs {
        assert!(matches!(Client::new(config, [0; 8], [0; 8]), Err(Error::Config(_))));
    }
}
