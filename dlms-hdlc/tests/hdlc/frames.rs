//! Single frames and their fields.

use dlms_hdlc::{
    Address, AddressError, Control, EncodeError, Frame, FrameError, FrameKind, FrameReject, Llc,
    Parameters, ParametersError, ParseAddressError, RejectReason,
};
use hex_literal::hex;
use proptest::prelude::*;

use crate::support::{address, seeded};

fn encode(parameters: Parameters) -> Vec<u8> {
    parameters.encode(&mut [0; Parameters::MAX_LEN]).unwrap().to_vec()
}

fn values(p: Parameters) -> [u16; 4] {
    [p.max_info_transmit(), p.max_info_receive(), p.window_transmit(), p.window_receive()]
}

#[test]
fn a_ua_is_read_field_by_field_and_written_back() {
    let bytes = hex!("7EA01F2102597352CA8180120501F00601F0070400000001080400000001F9CB7E");
    let frame = Frame::parse(&bytes).unwrap();
    assert_eq!(frame.destination(), Address::PUBLIC_CLIENT);
    assert_eq!(frame.source(), Address::two_bytes(1, 44).unwrap());
    assert_eq!(frame.control(), Control::UA);
    assert!(!frame.is_segmented());
    let parameters = Parameters::parse(frame.information()).unwrap();
    assert_eq!(values(parameters), [240, 240, 1, 1]);
    assert_eq!(parameters, Parameters::new().with_max_info(240, 240).with_window(1, 1));
    assert_eq!(encode(parameters), frame.information());
    assert_eq!(frame.encode(&mut [0; 33]).unwrap(), bytes);
    assert_eq!(frame.encode(&mut [0; 32]), Err(EncodeError::BufferTooSmall { needed: 33 }));
}

#[test]
fn a_ua_without_parameters_means_the_defaults() {
    let frame = Frame::parse(&hex!("7EA00821025973CE4E7E")).unwrap();
    let parameters = Parameters::parse(frame.information()).unwrap();
    assert_eq!(values(parameters), [128, 128, 1, 1]);
    assert_eq!(encode(parameters), []);
}

#[test]
fn parameters_keep_their_order_and_width() {
    let bytes = hex!("818011 080107 06020080 050400000200 07020003");
    let parameters = Parameters::parse(&bytes).unwrap();
    assert_eq!(values(parameters), [512, 128, 3, 7]);
    assert_eq!(encode(parameters), bytes);
}

#[test]
fn parameters_skip_what_is_unknown_and_refuse_what_is_broken() {
    let parse = |bytes: &[u8]| Parameters::parse(bytes).map(values);
    assert_eq!(parse(&hex!("818008 0903010203 060140")), Ok([128, 64, 1, 1]));
    assert_eq!(parse(&hex!("818000 050140")), Ok([64, 128, 1, 1]));
    assert_eq!(parse(&hex!("818003 050140 F00002 0501")), Ok([64, 128, 1, 1]));
    assert_eq!(parse(&hex!("8280 00")), Err(ParametersError::Format));
    assert_eq!(parse(&hex!("818004 050201")), Err(ParametersError::Truncated(5)));
    assert_eq!(parse(&hex!("818002 0700")), Err(ParametersError::Value(7)));
    assert_eq!(parse(&hex!("818006 060400010000")), Err(ParametersError::Value(6)));
}

#[test]
fn a_frame_reject_names_the_frame_and_the_reason() {
    let frame = Frame::parse(&hex!("7EA00D21025997B0C91000016B5B7E")).unwrap();
    assert_eq!(frame.control().kind(), FrameKind::Frmr);
    let reject = FrameReject::parse(frame.information()).unwrap();
    assert_eq!(reject, FrameReject::new(Control::information(0, 0), 0, 0, reject.reason()));
    assert_eq!(reject.reason(), RejectReason::UnknownControl);
    assert!(reject.to_string().starts_with("frame \"I N(S)=0 N(R)=0 P/F\" rejected: the command"));

    let reject = FrameReject::new(Control::DISC, 3, 5, RejectReason::InvalidReceiveSequence);
    assert_eq!(reject.as_bytes(), &hex!("53A608"));
    assert_eq!((reject.send_sequence(), reject.receive_sequence()), (3, 5));
    assert_eq!(FrameReject::parse(&[]), None);
}

#[test]
fn control_fields_have_the_bits_of_the_standard() {
    for (byte, text) in [
        (0x96, "I N(S)=3 N(R)=4 P/F"),
        (0x42, "I N(S)=1 N(R)=2"),
        (0x71, "RR N(R)=3 P/F"),
        (0x55, "RNR N(R)=2 P/F"),
        (0x83, "SNRM"),
        (0x53, "DISC P/F"),
        (0x1F, "DM P/F"),
        (0x03, "UI"),
        (0x19, "unknown control 19"),
    ] {
        assert_eq!(Control::from(byte).to_string(), text);
    }
    assert_eq!(u8::from(Control::information(11, 12)), 0x96);
    assert_eq!(u8::from(Control::receive_ready(3)), 0x71);
    assert_eq!(u8::from(Control::receive_not_ready(2)), 0x55);
}

#[test]
fn addresses_are_shifted_on_the_wire() {
    // The address example of IEC 62056-46: upper 0x1234, all physical devices, client 0x3A.
    let server = "0x1234/all".parse().unwrap();
    let frame = Frame::new(server, Address::client(0x3A).unwrap(), Control::SNRM);
    assert_eq!(frame.encode(&mut [0; 12]).unwrap()[3..8], hex!("4868FEFF 75"));
    assert!(server.is_all_stations());
}

#[test]
fn addresses_as_text() {
    assert_eq!(" 16 ".parse(), Ok(Address::PUBLIC_CLIENT));
    assert_eq!("all".parse(), Ok(Address::ALL_STATIONS));
    assert_eq!("1/all:2".parse(), Ok(Address::two_bytes(1, 127).unwrap()));
    assert_eq!("1/127".parse(), Ok(Address::four_bytes(1, 127).unwrap()));
    assert_eq!("145".parse::<Address>(), Err(AddressError::ShortPartTooLarge.into()));
    assert_eq!("1/200:2".parse::<Address>(), Err(AddressError::ShortPartTooLarge.into()));
    assert_eq!("1/16384".parse::<Address>(), Err(AddressError::PartTooLarge.into()));
    assert_eq!("1/99999".parse::<Address>(), Err(AddressError::PartTooLarge.into()));
    for text in ["", "1/", "+1", "1:4", "1/2:3", "1/2/3", "0x", "é"] {
        assert_eq!(text.parse::<Address>(), Err(ParseAddressError::Syntax), "{text}");
    }
}

#[test]
fn an_address_reaches_a_station_in_any_size() {
    let parse = |text: &str| text.parse::<Address>().unwrap();
    for text in ["1", "1/17", "1/17:4", "all", "1/all", "all/17:2", "all/all"] {
        assert!(parse(text).reaches(parse("1/17:4")), "{text}");
    }
    for text in ["2", "1/18", "2/17", "2/all", "1/127", "0", "1/0"] {
        assert!(!parse(text).reaches(parse("1/17:4")), "{text}");
    }
    assert!(!parse("1/17").reaches(parse("1")));
    assert!(parse("1/0").is_no_station() && Address::NO_STATION.is_no_station());
    assert!(!parse("1").is_no_station());
}

#[test]
fn each_fault_has_its_own_error() {
    for (bytes, error) in [
        (&hex!("A00D21025997B0C91000016B5B7E")[..], FrameError::NotAFrame),
        (&hex!("7EA00D21025997B0C91000016B5B"), FrameError::Truncated),
        (&hex!("7EA00D20025997B0C91000016B5B7E"), FrameError::Address),
        (&hex!("7EA00D21025997B0C81000016B5B7E"), FrameError::HeaderCheck),
        (&hex!("7EA00D21025997B0C91000006B5B7E"), FrameError::FrameCheck),
        (&hex!("7EA00D21025997B0C91000016B5B00"), FrameError::ClosingFlag),
        (&hex!("7EA00D21025997B0C91000016B5B7E7E"), FrameError::TrailingBytes),
        (&crate::support::checked(&hex!("A003 21 03 73")), FrameError::Length),
    ] {
        assert_eq!(Frame::parse(bytes), Err(error));
    }
}

#[test]
fn an_empty_information_field_keeps_its_header_check() {
    let header = crate::support::checked(&hex!("A009 21 03 30"));
    let bytes = crate::support::checked(&header[1..8]);
    let frame = Frame::parse(&bytes).unwrap();
    assert_eq!(frame.information(), []);
    assert_eq!(frame.encode(&mut [0; 11]).unwrap(), bytes);
}

#[test]
fn the_length_field_bounds_a_frame() {
    let frame = Frame::new(Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE, Control::UI);
    let mut buffer = [0; 4096];
    let largest = frame.with_information(&[0x7E; 2038]);
    assert_eq!(Frame::parse(largest.encode(&mut buffer).unwrap()), Ok(largest));
    assert_eq!(largest.encoded_len(), Frame::MAX_LEN);
    let too_long = frame.with_information(&[0; 2039]);
    assert_eq!(too_long.encode(&mut buffer), Err(EncodeError::FrameTooLong));
}

#[test]
fn llc_headers_are_removed_however_many() {
    for bytes in [&hex!("6100")[..], &hex!("E6E700 6100"), &hex!("E6E700 E6E700 6100")] {
        assert_eq!(Llc::strip(bytes), hex!("6100"));
    }
    assert_eq!(Llc::parse_prefix(&hex!("FFE600 C1")), Some((Llc::Broadcast, &[0xC1][..])));
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn frames_round_trip(
        destination in address(),
        source in address(),
        control: u8,
        segmented: bool,
        information in prop::collection::vec(any::<u8>(), 0..300),
        flip: prop::sample::Index,
    ) {
        let frame = Frame::new(destination, source, control.into())
            .with_information(&information)
            .with_segmented(segmented);
        let mut bytes = frame.encode(&mut [0; 320]).unwrap().to_vec();
        prop_assert_eq!(bytes.len(), frame.encoded_len());
        prop_assert_eq!(Frame::parse(&bytes), Ok(frame));
        prop_assert_eq!(&crate::support::checked(&bytes[1..bytes.len() - 3]), &bytes);

        let bit = flip.index(bytes.len() * 8);
        bytes[bit / 8] ^= 1 << (bit % 8);
        prop_assert!(Frame::parse(&bytes).is_err());
    }

    #[test]
    fn addresses_round_trip_as_text(address in address()) {
        prop_assert_eq!(address.to_string().parse(), Ok(address));
    }

    #[test]
    fn parameters_round_trip(sizes: [u16; 2], windows: [u8; 2]) {
        let parameters =
            Parameters::new().with_window(windows[0], windows[1]).with_max_info(sizes[0], sizes[1]);
        prop_assert_eq!(Parameters::parse(&encode(parameters)), Ok(parameters));
        prop_assert_eq!(values(parameters), [sizes[0], sizes[1], windows[0].into(), windows[1].into()]);
    }

    #[test]
    fn any_parameters_that_parse_encode_to_the_same_values(
        body in prop::collection::vec(0..9u8, 0..12),
    ) {
        if let Ok(parameters) = Parameters::parse(&[&hex!("818000"), &body[..]].concat()) {
            prop_assert_eq!(Parameters::parse(&encode(parameters)), Ok(parameters));
        }
    }
}
