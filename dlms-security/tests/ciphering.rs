//! Sealing and opening APDUs.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use aes_gcm::AeadInOut;
use dlms_security::Protection::{Authenticated, AuthenticatedEncrypted, EncryptedUnauthenticated};
use dlms_security::{
    Aes, Cipher, CounterStore, DurableReplayGuard, Envelope, Error, Form, Invocation,
    InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayCheck, ReplayGuard, Sealer,
    StoreError, SystemTitle, danger,
};
use hex_literal::hex;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

// The keys, title, counter and request of the worked example in IEC 62056-5-3.
const EK: Key = Key::new(hex!("000102030405060708090A0B0C0D0E0F"));
const AK: Key = Key::new(hex!("D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF"));
const TITLE: SystemTitle = SystemTitle(hex!("4D4D4D0000BC614E"));
const COUNTER: u32 = 0x01234567;
const GET: [u8; 13] = hex!("C0010000080000010000FF0200");
const SIGNED: [u8; 32] =
    hex!("C81E 10 01234567 C0010000080000010000FF0200 06725D910F9221D263877516");
const HIDDEN: [u8; 20] = hex!("C812 20 01234567 411312FF935A47566827C467BC");
const BOTH: [u8; 32] = hex!("C81E 30 01234567 411312FF935A47566827C467BC 7D825C3BE4A77C3FCC056B6B");

const FORMS: [Form; 2] = [Form::ServiceSpecific, Form::General];
const KINDS: [KeyKind; 3] = [KeyKind::Unicast, KeyKind::Broadcast, KeyKind::Dedicated];
const PROTECTIONS: [Protection; 3] =
    [Authenticated, EncryptedUnauthenticated, AuthenticatedEncrypted];

fn unicast() -> Cipher {
    Cipher::new(KeyKind::Unicast, &EK, Some(&AK))
}

fn invocation(value: u32) -> Invocation {
    InvocationCounter::new(1).take(&mut MemoryStore::starting_at(value)).unwrap()
}

fn seal<A: Aes>(
    cipher: &Cipher<A>,
    (form, protection): (Form, Protection),
    counter: u32,
    plain: &[u8],
) -> Result<Vec<u8>, Error> {
    let mut buffer = [&[0; Sealer::MAX_HEADROOM], plain, &[0; 12]].concat();
    let plain = Sealer::MAX_HEADROOM..Sealer::MAX_HEADROOM + plain.len();
    let sealer = Sealer::new(TITLE, form, protection);
    let sealed = sealer.seal(cipher, invocation(counter), &mut buffer, plain)?;
    Ok(buffer[sealed].to_vec())
}

/// Also asserts that a refusal changes neither the bytes nor the guard.
fn open_guarded<A: Aes>(
    cipher: &Cipher<A>,
    minimum: Protection,
    guard: &mut ReplayGuard,
    sealed: &[u8],
) -> Result<Vec<u8>, Error> {
    let (mut buffer, before) = (sealed.to_vec(), guard.clone());
    let result = Envelope::parse(&mut buffer)
        .and_then(|envelope| envelope.open(cipher, TITLE, minimum, guard))
        .map(|opened| {
            assert_eq!(opened.is_authenticated(), opened.header().protection().is_authenticated());
            (opened.plaintext().to_vec(), opened.range())
        });
    match &result {
        Ok((plain, range)) => assert_eq!(&buffer[range.clone()], plain),
        Err(_) => assert_eq!((&buffer[..], &*guard), (sealed, &before)),
    }
    result.map(|(plain, _)| plain)
}

fn open<A: Aes>(cipher: &Cipher<A>, minimum: Protection, sealed: &[u8]) -> Result<Vec<u8>, Error> {
    open_guarded(cipher, minimum, &mut ReplayGuard::new(), sealed)
}

#[track_caller]
fn assert_seals_as(cipher: &Cipher, how: (Form, Protection), counter: u32, sealed: &[u8]) {
    assert_eq!(seal(cipher, how, counter, &GET).unwrap(), sealed);
    assert_eq!(open(cipher, how.1, sealed).unwrap(), GET);
}

#[test]
fn the_worked_example_in_every_form() {
    let dedicated = Cipher::new(KeyKind::Dedicated, &EK, Some(&AK));
    for (protection, glo) in PROTECTIONS.into_iter().zip([&SIGNED[..], &HIDDEN, &BOTH]) {
        for (cipher, form, start) in [
            (&unicast(), Form::ServiceSpecific, &hex!("C8")[..]),
            (&dedicated, Form::ServiceSpecific, &hex!("D0")),
            (&unicast(), Form::General, &hex!("DB 08 4D4D4D0000BC614E")),
            (&dedicated, Form::General, &hex!("DC 08 4D4D4D0000BC614E")),
        ] {
            assert_seals_as(cipher, (form, protection), COUNTER, &[start, &glo[1..]].concat());
        }
    }
}

#[test]
fn the_standards_ciphered_initiate_request() {
    let plain = hex!("01011000112233445566778899AABBCCDDEEFF0000065F1F0400007E1F04B0");
    let sealed = hex!(
        "2130 30 01234567 801302FF8A7874133D414CED25B42534D28DB0047720606B175BD52211BE68"
        "41DB204D39EE6FDB8E356855"
    );
    let how = (Form::ServiceSpecific, AuthenticatedEncrypted);
    assert_eq!(seal(&unicast(), how, COUNTER, &plain).unwrap(), sealed);
    assert_eq!(open(&unicast(), how.1, &sealed).unwrap(), plain);
}

/// The expected values are from Python's `cryptography`.
#[test]
fn other_suites_and_the_broadcast_key() {
    let how = (Form::ServiceSpecific, AuthenticatedEncrypted);
    let suite_1 = hex!("C81E 31 00000001 1160000A0AB37E5071842B0989 8E3ED35D6F0BEAFE60BF64FA");
    let mut cipher = unicast();
    assert_eq!(open(&cipher, how.1, &suite_1).unwrap(), GET);
    assert_eq!(cipher.set_suite(2), Err(Error::SuiteMismatch { suite: 2, key_bits: 128 }));
    cipher.set_suite(1).unwrap();
    assert_seals_as(&cipher, how, 1, &suite_1);

    let broadcast = hex!("C81E 70 00000001 1160000A0AB37E5071842B0989 C305BB54F8F8B511CD65ED87");
    assert_seals_as(&Cipher::new(KeyKind::Broadcast, &EK, Some(&AK)), how, 1, &broadcast);
}

/// The expected value is from Python's `cryptography`.
#[cfg(feature = "aes256")]
#[test]
fn suite_2_has_256_bit_keys() {
    let [ek, ak] = [0, 0xD0].map(|first| Key::new_256(std::array::from_fn(|i| first + i as u8)));
    let (cipher, how) = (Cipher::new(KeyKind::Unicast, &ek, Some(&ak)), (FORMS[0], PROTECTIONS[2]));
    let sealed = hex!("C81E 32 00000001 AF10AEEFA586C51ABF00E07B01 3FE613C09EAC3B24D76926EF");
    assert_seals_as(&cipher, how, 1, &sealed);
    assert_eq!(open(&cipher, how.1, &BOTH), Err(Error::SuiteMismatch { suite: 0, key_bits: 256 }));
    let mixed = Cipher::new(KeyKind::Unicast, &ek, Some(&AK));
    assert_eq!(seal(&mixed, how, 1, &GET), Err(Error::SuiteMismatch { suite: 2, key_bits: 128 }));
}

#[test]
fn any_change_to_any_byte_is_refused() {
    let cipher = unicast();
    for form in FORMS {
        for protection in [Authenticated, AuthenticatedEncrypted] {
            let sealed = seal(&cipher, (form, protection), COUNTER, &GET).unwrap();
            assert!(open(&cipher, Authenticated, &[&sealed[..], &[0]].concat()).is_err());
            for i in 0..sealed.len() {
                assert!(open(&cipher, Authenticated, &sealed[..i]).is_err());
                for change in 1..=255 {
                    let mut altered = sealed.clone();
                    altered[i] ^= change;
                    assert!(open(&cipher, Authenticated, &altered).is_err(), "{altered:02X?}");
                }
            }
        }
    }
}

#[test]
fn each_refusal_names_its_cause() {
    let (needed, given) = (KeyKind::Broadcast, KeyKind::Unicast);
    for (index, byte, error) in [
        (0, 0xC9, Error::ServiceMismatch { envelope: 0xC9 }),
        (0, 0xD0, Error::KeyKind { needed: KeyKind::Dedicated, given }),
        (2, 0x00, Error::NoProtection),
        (2, 0x32, Error::SuiteMismatch { suite: 2, key_bits: 128 }),
        (2, 0x33, Error::UnknownSuite { suite: 3 }),
        (2, 0x70, Error::KeyKind { needed, given }),
        (2, 0xB0, Error::Compressed),
        (31, 0x6A, Error::Tag),
    ] {
        let mut altered = BOTH;
        altered[index] = byte;
        assert_eq!(open(&unicast(), Authenticated, &altered), Err(error));
    }
    assert!(matches!(open(&unicast(), Authenticated, &GET), Err(Error::Malformed(_))));
    let short = hex!("C806 30 01234567 41");
    assert_eq!(open(&unicast(), Authenticated, &short), Err(Error::TruncatedTag));
    let stranger = [&hex!("DB 08 4D4D4D0000000001"), &BOTH[1..]].concat();
    assert_eq!(open(&unicast(), Authenticated, &stranger), Err(Error::WrongSender));
    for (ek, ak) in [(&AK, &AK), (&EK, &EK)] {
        assert_eq!(open(&Cipher::new(given, ek, Some(ak)), Authenticated, &BOTH), Err(Error::Tag));
    }
    let untagged = open(&Cipher::new(given, &AK, None), EncryptedUnauthenticated, &HIDDEN);
    assert_eq!(untagged, Err(Error::ServiceMismatch { envelope: 0xC8 }));
}

#[test]
fn the_header_names_the_suite() {
    let mut sealed = hex!("C8 07 22 00000001 0000");
    assert_eq!(Envelope::parse(&mut sealed).unwrap().header().suite(), 2);
}

#[test]
fn a_wrong_key_is_suspected_when_there_is_no_tag() {
    let mut sealed =
        hex!("DB085853540000A1B2C3 17 20 00000A41 B398E9CBAAF69DD739A51184792EA9214841");
    let envelope = Envelope::parse(&mut sealed).unwrap();
    let header = envelope.header();
    assert_eq!((header.suite(), header.invocation_counter()), (0, 0x0A41));
    let sender = header.system_title().unwrap();
    let opened =
        envelope.open(&unicast(), sender, EncryptedUnauthenticated, &mut ReplayGuard::new());
    assert_eq!(opened.unwrap().apdu(), Err(Error::Garbled));
}

#[test]
fn a_request_is_withheld_until_its_counter_is_durable() {
    struct Worn;
    impl CounterStore for Worn {
        fn reserve(&mut self, _: u32, _: u32) -> Result<std::ops::Range<u32>, StoreError> {
            Err(StoreError::Write)
        }
    }
    let (mut sealed, mut guard) = (BOTH, DurableReplayGuard::from_mark(0, 100));
    let envelope = Envelope::parse(&mut sealed).unwrap();
    let error = envelope.open(&unicast(), TITLE, Authenticated, &mut guard.with(&mut Worn)).err();
    assert_eq!((error, sealed, guard.last()), (Some(Error::Store(StoreError::Write)), BOTH, None));
}

#[test]
fn less_protection_than_the_minimum_is_refused() {
    for (found, sealed, opens) in [
        (Authenticated, &SIGNED[..], [true, false, false]),
        (EncryptedUnauthenticated, &HIDDEN, [false, true, false]),
        (AuthenticatedEncrypted, &BOTH, [true, true, true]),
    ] {
        for (required, opens) in PROTECTIONS.into_iter().zip(opens) {
            let error = (!opens).then_some(Error::Underprotected { found, required });
            assert_eq!(open(&unicast(), required, sealed).err(), error);
        }
    }
}

#[test]
fn only_a_verified_tag_advances_the_guard() {
    let mut guard = ReplayGuard::new();
    open_guarded(&unicast(), EncryptedUnauthenticated, &mut guard, &HIDDEN).unwrap();
    assert_eq!(guard.last(), None);
    open_guarded(&unicast(), Authenticated, &mut guard, &BOTH).unwrap();
    for sealed in [&BOTH[..], &HIDDEN] {
        let again = open_guarded(&unicast(), EncryptedUnauthenticated, &mut guard, sealed);
        assert_eq!(again, Err(Error::Replay { received: COUNTER, last: COUNTER }));
    }
}

#[test]
fn a_tag_is_skipped_only_on_request() {
    let cipher = Cipher::new(KeyKind::Unicast, &EK, None);
    for (protection, mut sealed) in [(Authenticated, SIGNED), (AuthenticatedEncrypted, BOTH)] {
        assert_eq!(open(&cipher, protection, &sealed), Err(Error::MissingAuthenticationKey));
        let envelope = Envelope::parse(&mut sealed).unwrap();
        let opened = danger::open_without_authentication(envelope, &cipher, TITLE).unwrap();
        assert_eq!((opened.plaintext(), opened.is_authenticated()), (&GET[..], false));
    }
}

#[test]
fn only_the_general_form_carries_a_telegram() {
    let (telegram, protection) = (b"/XST5example\r\n", AuthenticatedEncrypted);
    let specific = seal(&unicast(), (Form::ServiceSpecific, protection), 1, telegram);
    assert_eq!(specific, Err(Error::NoSpecificForm));
    let sealed = seal(&unicast(), (Form::General, protection), 1, telegram).unwrap();
    assert_eq!(open(&unicast(), protection, &sealed).unwrap(), telegram);
}

#[test]
fn a_refused_seal_leaves_the_buffer_alone() {
    let sealer = Sealer::new(TITLE, Form::General, AuthenticatedEncrypted);
    let keyless = Cipher::new(KeyKind::Unicast, &EK, None);
    let no_room = Error::NoRoom { before: 16, after: 12 };
    for (cipher, plain, error) in [
        (&unicast(), 15..20, no_room),
        (&unicast(), 16..29, no_room),
        (&unicast(), 90..99, no_room),
        (&keyless, 16..28, Error::MissingAuthenticationKey),
    ] {
        let mut buffer = [0xC0; 40];
        assert_eq!(sealer.seal(cipher, invocation(1), &mut buffer, plain), Err(error));
        assert_eq!(buffer, [0xC0; 40]);
    }
}

#[test]
fn the_capacity_is_the_most_that_fits() {
    let cipher = unicast();
    for (form, protection) in FORMS.into_iter().flat_map(|f| PROTECTIONS.map(|p| (f, p))) {
        let sealer = Sealer::new(TITLE, form, protection);
        for size in (0..300).chain([65_535, 65_553, 65_560]) {
            let plain = sealer.plain_range(size);
            assert_eq!(plain.len(), sealer.capacity(size));
            let one_more = seal(&cipher, (form, protection), 1, &vec![0xC0; plain.len() + 1]);
            assert!(one_more.unwrap().len() > size);
            let mut buffer = vec![0xC0; size];
            if !buffer[plain.clone()].is_empty() {
                let expected = sealer.sealed_len(plain.len());
                let sealed = sealer.seal(&cipher, invocation(1), &mut buffer, plain).unwrap();
                assert_eq!(sealed.len(), expected);
            }
        }
    }
}

/// Stands for a peripheral that can only encrypt one block.
struct Peripheral(aes::Aes128Enc);

impl Aes for Peripheral {
    fn new(key: &Key) -> Self {
        Self(KeyInit::new_from_slice(key.expose()).unwrap())
    }

    fn encrypt_block(&self, block: &mut [u8; 16]) {
        self.0.encrypt_block(block.into());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(62056),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn both_engines_agree_with_aes_gcm_and_round_trip(
        (ek, ak) in any::<([u8; 16], [u8; 16])>(),
        counter in 1..u32::MAX,
        (form, kind, protection) in (0..2usize, 0..3usize, 0..3usize),
        body in prop_oneof![0..40usize, 0..1300usize]
            .prop_flat_map(|length| prop::collection::vec(any::<u8>(), length)),
    ) {
        let (how, kind) = ((FORMS[form], PROTECTIONS[protection]), KINDS[kind]);
        let plain = [&[0xC4], &body[..]].concat();
        let default = Cipher::new(kind, &Key::new(ek), Some(&Key::new(ak)));
        let own = Cipher::<Peripheral>::with_engine(kind, &Key::new(ek), Some(&Key::new(ak)));
        let sealed = seal(&default, how, counter, &plain).unwrap();
        prop_assert_eq!(&seal(&own, how, counter, &plain).unwrap(), &sealed);
        prop_assert_eq!(&open(&default, how.1, &sealed).unwrap(), &plain);
        prop_assert_eq!(&open(&own, how.1, &sealed).unwrap(), &plain);

        let control = [0x10, 0x20, 0x30][protection] | u8::from(kind == KeyKind::Broadcast) << 6;
        let (clear, hidden) = plain.split_at(if how.1 == Authenticated { plain.len() } else { 0 });
        let mut hidden = hidden.to_vec();
        let nonce = [&TITLE.0[..], &counter.to_be_bytes()].concat();
        let tag = aes_gcm::Aes128Gcm::new(&ek.into()).encrypt_inout_detached(
            nonce[..].try_into().unwrap(),
            &[&[control], &ak[..], clear].concat(),
            hidden.as_mut_slice().into(),
        ).unwrap();
        let tag = &tag[..[12, 0, 12][protection]];
        prop_assert!(sealed.ends_with(&[&[control], &nonce[8..], clear, &hidden, tag].concat()));
    }

    #[test]
    fn arbitrary_content_never_authenticates(
        tag in prop_oneof![0xC8..=0xDFu8, any::<u8>()],
        control in prop_oneof![Just(0x10), Just(0x30), any::<u8>()],
        rest in prop::collection::vec(any::<u8>(), 0..40),
    ) {
        let bytes = [&[tag, rest.len() as u8 + 1, control], &rest[..]].concat();
        prop_assert!(open(&unicast(), Authenticated, &bytes).is_err());
    }
}
