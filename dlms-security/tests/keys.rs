//! Keys, secrets and key wrap.

use dlms_security::{Cipher, Error, Key, KeyKind, ParseKeyError, Secret, key_wrap};
use hex_literal::hex;

const MASTER: Key = Key::new(hex!("000102030405060708090A0B0C0D0E0F"));

#[test]
fn hex_is_read_in_either_case() {
    assert_eq!(" 000102030405060708090a0B0c0D0e0F\r\n".parse(), Ok(MASTER));
    assert_eq!(Secret::from_hex("3132").unwrap().expose(), b"12");
}

#[test]
fn bad_hex_is_located_and_not_quoted() {
    let error = Key::from_hex("0001Z2030405060708090A0B0C0D0E0F").unwrap_err();
    assert_eq!(error.to_string(), "character 5 is not a hex digit");
    assert_eq!(Key::from_hex("00é"), Err(ParseKeyError::NotHex { position: 3 }));
    assert_eq!(Key::from_hex(&"0".repeat(31)), Err(ParseKeyError::OddHex { digits: 31 }));
    for length in [0, 15, 17, 24, 33, 500] {
        assert_eq!(Key::from_hex(&"00".repeat(length)), Err(Error::KeyLength { length }.into()));
    }
    assert_eq!(Secret::from_hex(&"00".repeat(65)), Err(Error::SecretLength { length: 65 }.into()));
    assert_eq!(Secret::new(&[0; 256]), Err(Error::SecretLength { length: 256 }));
}

#[test]
fn long_keys_need_their_feature() {
    assert_eq!(Key::from_slice(&[1; 32]).is_ok(), cfg!(feature = "aes256"));
}

#[test]
fn nothing_secret_is_printed() {
    let cipher = Cipher::new(KeyKind::Unicast, &MASTER, Some(&MASTER));
    assert_eq!(
        format!("{:?}", (MASTER, Secret::new(b"12345678").unwrap(), cipher)),
        "(Key(..), Secret(..), Cipher { kind: Unicast, suite: 0, .. })"
    );
}

#[test]
fn a_secret_matches_only_itself() {
    let secret = Secret::new(b"1234").unwrap();
    assert!(secret.matches(b"1234"));
    let padded = [&b"1234"[..], &[0; 256]].concat();
    for other in [&b""[..], b"123", b"0234", b"1235", b"1234\0", &padded] {
        assert!(!secret.matches(other), "{other:?}");
    }
    assert!(Secret::new(&[9; 64]).unwrap().matches(&[9; 64]));
    assert_ne!(MASTER, Key::new(hex!("000102030405060708090A0B0C0D0E0E")));
}

#[test]
fn key_wrap_follows_rfc_3394_section_4_1() {
    let key = Key::new(hex!("00112233445566778899AABBCCDDEEFF"));
    let wrapped = hex!("1FA68B0A8112B447AEF34BD8FB5A7B829D3E862371D2CFE5");
    assert_eq!(key_wrap::wrap(&MASTER, &key).unwrap().as_bytes(), wrapped);
    assert_eq!(key_wrap::unwrap(&key, &wrapped), Err(Error::KeyUnwrap));
    assert_eq!(key_wrap::unwrap(&MASTER, &wrapped), Ok(key));
    for i in 0..wrapped.len() {
        let mut altered = wrapped;
        altered[i] ^= 1;
        assert_eq!(key_wrap::unwrap(&MASTER, &altered), Err(Error::KeyUnwrap));
        let short = key_wrap::unwrap(&MASTER, &wrapped[..i]);
        assert_eq!(short, Err(Error::WrappedKeyLength { length: i }));
    }
}

#[cfg(feature = "aes256")]
#[test]
fn key_wrap_follows_rfc_3394_section_4_6() {
    let master = Key::new_256(std::array::from_fn(|i| i as u8));
    let key =
        Key::new_256(hex!("00112233445566778899AABBCCDDEEFF 000102030405060708090A0B0C0D0E0F"));
    let wrapped = hex!(
        "28C9F404C4B810F4 CBCCB35CFB87F826 3F5786E2D80ED326 CBC7F0E71A99F43B FB988B9B7A02DD21"
    );
    assert_eq!(key_wrap::wrap(&master, &key).unwrap().as_bytes(), wrapped);
    assert_eq!(key_wrap::wrap(&MASTER, &key), Err(Error::WeakMasterKey));
    assert_eq!(key_wrap::unwrap(&master, &wrapped), Ok(key));
}
