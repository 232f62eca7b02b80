//! ACSE and xDLMS APDUs.

use dlms_core::apdu::*;
use dlms_core::{Data, ErrorKind, Layer, Obis, Writer};
use hex_literal::hex;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::damage::{damaged, seeded};
use crate::strategies::{encoded, value};
use crate::{examples, invariants};

#[test]
fn every_form_parses_and_encodes() {
    for (bytes, apdu) in examples::apdus() {
        assert_eq!(Apdu::parse(bytes), Ok(apdu));
        assert_eq!(apdu.to_vec().unwrap(), bytes, "{apdu:?}");
    }
}

#[test]
fn the_examples_cover_every_named_apdu() {
    let examples = examples::apdus();
    for tag in (0..=255).filter(|&tag| tag::name(tag).is_some()) {
        assert!(examples.iter().any(|(bytes, _)| bytes[0] == tag), "{tag:02X}");
    }
}

#[test]
fn a_cut_or_lengthened_apdu_is_refused() {
    // Meters leave off what would follow these.
    let tolerated = [&hex!("C701C100")[..], &hex!("C703C102FA0000"), &hex!("D80106")];
    for (bytes, _) in examples::apdus() {
        for cut in (0..bytes.len()).map(|len| &bytes[..len]) {
            assert_eq!(Apdu::parse(cut).is_ok(), tolerated.contains(&cut), "{cut:02X?}");
        }
        let error = Apdu::parse(&[bytes, &[0]].concat()).unwrap_err();
        assert_eq!(
            (error.kind(), error.offset()),
            (ErrorKind::TrailingBytes(1), Some(bytes.len()))
        );
    }
}

#[test]
fn faults_name_their_cause_and_place() {
    let cases: [(&[u8], _, _); 9] = [
        (&hex!("C6"), ErrorKind::UnknownApdu(0xC6), 0),
        (&hex!("C0 04 C1"), ErrorKind::InvalidChoice(4), 1),
        (&hex!("C4 01 C1 02 00"), ErrorKind::InvalidChoice(2), 3),
        (&hex!("C4 01 C1 00 0202 00 07"), ErrorKind::UnknownType(7), 7),
        (&hex!("C5 05 C1 7F 00"), ErrorKind::TruncatedList { declared: 127, present: 1 }, 3),
        (&hex!("0F 00000001 02 0000 00"), ErrorKind::size(12, 2), 5),
        (&hex!("60 0B A109 0607 60857405080201"), ErrorKind::UnknownContext, 6),
        // With no result, an AARE must never pass for an acceptance.
        (
            &hex!("61 12 A109 0607 60857405080101 A305 A103 020100"),
            ErrorKind::MissingField(0xA2),
            2,
        ),
        (&hex!("62 06 800100 800101"), ErrorKind::InvalidField(0x80), 7),
    ];
    for (bytes, kind, offset) in cases {
        let error = Apdu::parse(bytes).unwrap_err();
        assert_eq!(
            (error.layer(), error.kind(), error.offset()),
            (Layer::Apdu, kind, Some(offset))
        );
    }
    let other = GetRequest::parse(&hex!("C5 01 C1 00")).unwrap_err();
    assert_eq!(other.kind(), ErrorKind::UnknownApdu(0xC5));
}

#[test]
fn harmless_quirks_mean_the_same_as_the_standard_form() {
    let pairs: [(&[u8], &[u8]); 5] = [
        (&hex!("0800065F04000010180100 0007"), &hex!("0800065F1F04000010180100 0007")),
        (&hex!("C4 02 C1 FF 00000001 00 820001 00"), &hex!("C4 02 C1 01 00000001 00 01 00")),
        (&hex!("C7 01 C1 00"), &hex!("C7 01 C1 00 00")),
        (&hex!("62 8103 800100"), &hex!("62 03 800100")),
        (
            &hex!("0F 00000001 090C 07EA0701030C000000FFC480 00"),
            &hex!("0F 00000001 0C 07EA0701030C000000FFC480 00"),
        ),
    ];
    for (quirk, standard) in pairs {
        assert_eq!(Apdu::parse(quirk).unwrap().to_vec().unwrap(), standard);
    }
}

#[test]
fn unmodelled_acse_fields_survive_and_passwords_are_not_shown() {
    let bytes =
        hex!("60 1E 80020780 A109 0607 60857405080101 A203 040141 AC05 8003 C8C9CA 9D01 58");
    let aarq = Apdu::parse(&bytes).unwrap();
    assert_eq!(aarq.to_vec().unwrap(), bytes);
    assert!(!format!("{aarq:?}").contains("201"));
}

#[test]
fn ciphered_tags_are_those_of_the_standard() {
    let services = [1, 5, 6, 8, 12, 13, 14, 22, 24, 192, 193, 194, 195, 196, 197, 199];
    let global = [33, 37, 38, 40, 44, 45, 46, 54, 56, 200, 201, 202, 203, 204, 205, 207];
    let dedicated = [65, 69, 70, 72, 76, 77, 78, 86, 88, 208, 209, 210, 211, 212, 213, 215];
    for (form, tags) in [(CipherForm::Global, global), (CipherForm::Dedicated, dedicated)] {
        assert!((0..=255).filter_map(|service| form.tag(service)).eq(tags));
        assert_eq!(tags.map(CipherForm::from_tag), services.map(|tag| Some((form, Some(tag)))));
    }
    assert_eq!((0..=255).filter_map(CipherForm::from_tag).count(), 2 * services.len() + 2);
}

#[test]
fn refusals_and_conformance_read_as_the_standard_names_them() {
    assert_eq!(
        ConfirmedServiceError::PDU_SIZE_TOO_SHORT.to_string(),
        "initiate: pdu-size-too-short"
    );
    assert_eq!(
        Conformance::from_bits(0x00101D).to_string(),
        "block-transfer-with-get-or-read, get, set, selective-access, action"
    );
    assert_eq!(DataAccessResult(99).to_string(), "data-access-result 99");
}

#[test]
fn fields_with_no_encoding_are_refused() {
    let (last, streaming) = (true, false);
    let block = GeneralBlock { last, streaming, window: 64, number: 1, acknowledged: 0, data: &[] };
    let error = Writer::collect(|writer| block.encode(writer)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutOfRange);
}

fn example() -> impl Strategy<Value = Vec<u8>> {
    let all: Vec<_> = examples::apdus().iter().map(|(bytes, _)| bytes.to_vec()).collect();
    proptest::sample::select(all)
}

fn round_trip(apdu: Apdu<'_>) {
    assert_eq!(Apdu::parse(&apdu.to_vec().unwrap()), Ok(apdu));
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn services_round_trip(
        (id, class, name, index, number, last) in any::<(u8, u16, [u8; 6], i8, u32, bool)>(),
        value in encoded(value()),
        data in vec(any::<u8>(), 0..300),
        len in 0..200usize,
    ) {
        let (invoke_id, value) = (InvokeId(id), Data::parse(&value).unwrap());
        let attribute = Attribute::new(class, Obis::from_bytes(name), index);
        let selection = last.then_some(Selection { selector: id, parameters: value });
        let target = SelectedAttribute { attribute, selection };
        let targets = vec![attribute.into(); len];
        let (targets, block) = (targets[..].into(), DataBlock { last, number, data: &data });
        let (method, result) = (Method::new(class, attribute.obis, index), Ok(value));
        round_trip(Apdu::GetRequest(GetRequest::WithList { invoke_id, targets }));
        round_trip(Apdu::GetResponse(GetResponse::Normal { invoke_id, result }));
        round_trip(Apdu::SetRequest(SetRequest::Normal { invoke_id, target, value }));
        round_trip(Apdu::ActionRequest(ActionRequest::WithFirstBlock { invoke_id, method, block }));
        round_trip(Apdu::EventNotification(EventNotification { time: None, attribute, value }));
    }

    #[test]
    fn associations_round_trip(
        (context, result, code, required) in any::<(u8, u8, u8, bool)>(),
        (user_id, mechanism) in any::<(Option<u8>, Option<u8>)>(),
        fields in [(); 4].map(|()| proptest::option::of(vec(any::<u8>(), 0..300))),
    ) {
        let [title, certificate, password, information] = fields.each_ref().map(Option::as_deref);
        let mut aarq = Aarq::new(Context(context));
        let party = &mut aarq.calling;
        (party.system_title, party.certificate, party.user_id) = (title, certificate, user_id);
        (party.authentication_required, party.mechanism) = (required, mechanism.map(Mechanism));
        party.authentication_value = password.map(Confidential);
        aarq.user_information = information.map(Confidential);
        let diagnostic = Diagnostic::User(UserDiagnostic(code));
        let mut aare = Aare::new(aarq.context, AssociationResult(result), diagnostic);
        (aare.responding, aare.user_information) = (aarq.calling, aarq.user_information);
        let (reason, user_information) = (user_id.map(ReleaseReason), aarq.user_information);
        round_trip(Apdu::Aarq(aarq));
        round_trip(Apdu::Aare(aare));
        round_trip(Apdu::Rlrq(Rlrq { reason, user_information }));
    }
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn damaged_apdus_are_refused_or_round_trip(bytes in damaged(example())) {
        invariants::apdu(&bytes);
    }
}
