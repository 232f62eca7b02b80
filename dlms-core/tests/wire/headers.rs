//! The wrapper and the 4-32 LLC header.

use dlms_core::{ErrorKind, llc432, wrapper};
use hex_literal::hex;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::damage::{damaged, seeded};
use crate::invariants;

#[test]
fn the_wrapper_has_the_source_before_the_destination() {
    let header = wrapper::Header::new(16, 1, &[0; 300]).unwrap();
    assert_eq!(header.to_bytes(), hex!("0001 0010 0001 012C"));
    assert!(wrapper::Header::new(16, 1, &[0; 65_536]).is_err());
    let kind = |bytes: &[u8]| wrapper::Header::split(bytes).unwrap_err().kind();
    assert_eq!(kind(&hex!("7EA0")), ErrorKind::UnknownVersion(0x7EA0));
    assert_eq!(kind(&hex!("0001 0010 00")), ErrorKind::UnexpectedEnd);
    assert_eq!(kind(&header.to_bytes()), ErrorKind::Truncated { declared: 300, present: 0 });
}

#[test]
fn the_llc_header_has_the_destination_before_the_source() {
    let (header, apdu) = llc432::Header::split(&hex!("90 01 10 6200")).unwrap();
    assert_eq!((header, apdu), (llc432::Header::new(16, 1), &hex!("6200")[..]));
    assert_eq!(header.reply().to_bytes(), hex!("90 10 01"));
}

fn message() -> impl Strategy<Value = Vec<u8>> {
    (any::<(u16, u16)>(), vec(any::<u8>(), 0..20)).prop_map(|((from, to), apdu)| {
        [&wrapper::Header::new(from, to, &apdu).unwrap().to_bytes()[..], &apdu].concat()
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn damaged_headers_are_refused_or_round_trip(bytes in damaged(message())) {
        invariants::headers(&bytes);
    }

    #[cfg(feature = "tokio")]
    #[test]
    fn the_codec_finds_the_messages_in_any_chunking(messages in vec(message(), 1..5), size in 1..40usize) {
        use tokio_util::codec::{Decoder, Encoder};
        let (line, mut codec) = (messages.concat(), wrapper::Codec::new());
        let (mut stream, mut echoed) = (bytes::BytesMut::new(), bytes::BytesMut::new());
        for chunk in line.chunks(size) {
            stream.extend_from_slice(chunk);
            while let Some(message) = codec.decode(&mut stream).unwrap() {
                codec.encode(message, &mut echoed).unwrap();
            }
        }
        prop_assert_eq!(&echoed, &line);
        prop_assert!(codec.decode_eof(&mut stream).unwrap().is_none());
        prop_assert!(codec.decode_eof(&mut line[..7].into()).is_err());
    }
}
