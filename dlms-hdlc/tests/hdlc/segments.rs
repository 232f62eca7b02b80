//! Cutting and joining messages. The fixed inputs imitate what meters are reported to send.

use dlms_hdlc::{Address, Control, Frame, Llc, Loss, Reassembler, Segments, scan};
use hex_literal::hex;
use proptest::prelude::*;

use crate::support::{seeded, wire};

const CLIENT: Address = Address::PUBLIC_CLIENT;
const METER: Address = Address::MANAGEMENT_DEVICE;

/// The frames of `apdu`: I frames numbered from `first`, or UI frames.
fn cut(apdu: &[u8], max_info: u16, first: Option<u8>) -> Vec<Vec<u8>> {
    let frame = |(index, segment): (usize, dlms_hdlc::Segment<'_>)| {
        let numbered = |first: u8| Control::information(first.wrapping_add(index as u8), 0);
        segment.transmit(CLIENT, METER, first.map_or(Control::UI, numbered)).bytes().collect()
    };
    Segments::new(Llc::Response, apdu, max_info).enumerate().map(frame).collect()
}

fn join(bytes: &[u8]) -> Vec<Result<Vec<u8>, Loss>> {
    let mut reassembler = Reassembler::new([0; 1000]);
    let mut results = Vec::new();
    for found in scan(bytes) {
        match found {
            Ok(found) => {
                let joined = reassembler.receive(&found.frame());
                results.extend(joined.loss.map(Err));
                results.extend(joined.message.map(|message| Ok(message.apdu().to_vec())));
            }
            Err(damage) => results.extend(reassembler.receive_damage(&damage).map(Err)),
        }
    }
    results.extend(reassembler.finish().map(Err));
    results
}

fn pick(frames: &[Vec<u8>], order: &[usize]) -> Vec<u8> {
    order.iter().flat_map(|&index| frames[index].clone()).collect()
}

fn counting(len: u8) -> Vec<u8> {
    (0..len).collect()
}

#[test]
fn a_push_in_ui_segments_is_joined_and_cut_the_same_way() {
    let bytes = hex!(
        "7EA82ECF0223036450E6E7000F000012010C07E80109020E050000FFC4000203020209060000600100FF0908"
        "35F36C7E7EA82ECF022303645035353030313233020309060101010800FF06000B33A802020F00161E020309"
        "06010020077C407E7EA015CF02231380F200FF12090D02020FFF162373B17E"
    );
    let [Ok(apdu)] = &join(&bytes)[..] else { panic!("one message") };
    assert_eq!(apdu.len(), 80);
    let (client, meter) = (Address::client(103).unwrap(), Address::server(1, 17).unwrap());
    let mut again = Vec::new();
    for segment in Segments::new(Llc::Response, apdu, 36) {
        let control = Control::UI.with_poll_final(segment.is_last());
        again.extend(segment.transmit(client, meter, control).bytes());
    }
    assert_eq!(again, bytes);
}

#[test]
fn the_llc_header_may_come_twice_or_not_at_all() {
    let ui = |information: &[u8]| {
        wire(Frame::new(CLIENT, METER, Control::UI).with_information(information))
    };
    let bytes = [ui(&hex!("E6E700 E6E700 E001")), ui(&hex!("E002")), ui(&[])].concat();
    assert_eq!(join(&bytes), [Ok(hex!("E001").to_vec()), Ok(hex!("E002").to_vec())]);
}

#[test]
fn retransmitted_i_frames_are_skipped() {
    let frames = cut(&counting(70), 20, Some(6));
    for order in [&[0, 0, 1, 2, 3][..], &[0, 1, 2, 1, 2, 3], &[0, 1, 2, 3, 3], &[0, 1, 2, 3, 0, 1]]
    {
        assert_eq!(join(&pick(&frames, order)), [Ok(counting(70))], "{order:?}");
    }
}

#[test]
fn a_missing_i_frame_drops_its_message_and_no_other() {
    let frames = [cut(b"a", 20, Some(5)), cut(&counting(70), 20, Some(6)), cut(b"b", 20, Some(2))];
    let frames = frames.concat();
    for (order, loss) in [
        ([0, 2, 3, 4, 5], Loss::MissingStart),
        ([0, 1, 3, 4, 5], Loss::MissingSegment),
        ([0, 1, 2, 3, 5], Loss::MissingSegment),
    ] {
        assert_eq!(join(&pick(&frames, &order)), [Ok(b"a".to_vec()), Err(loss), Ok(b"b".to_vec())]);
    }
    assert_eq!(join(&pick(&frames, &[1, 2])), [Err(Loss::MissingEnd)]);
}

#[test]
fn a_gap_among_equal_segments_is_not_taken_for_a_retransmission() {
    let mut frames = cut(&[0; 600], 20, Some(0));
    frames.remove(12);
    assert_eq!(join(&frames.concat()), [Err(Loss::MissingSegment)]);
}

#[test]
fn a_new_link_restarts_the_numbering() {
    let (reply, ua) =
        (cut(b"a", 20, Some(0)).concat(), wire(Frame::new(CLIENT, METER, Control::UA)));
    assert_eq!(join(&[&reply[..], &ua, &reply].concat()), [Ok(b"a".to_vec()), Ok(b"a".to_vec())]);
}

#[test]
fn ui_segments_are_not_spliced() {
    let mut frames = cut(&counting(70), 20, None);
    let mut damaged = frames[1].clone();
    damaged[12] ^= 1;
    frames.extend([damaged, vec![0x00]]);
    for (order, loss) in [
        (&[0, 4, 2, 3][..], Loss::MissingSegment),
        (&[4, 2, 3], Loss::MissingStart),
        (&[0, 1, 2], Loss::MissingEnd),
        (&[0, 1, 1, 2, 3], Loss::RepeatedSegment),
    ] {
        let bytes = [pick(&frames, order), pick(&frames, &[0, 1, 5, 2, 3])].concat();
        assert_eq!(join(&bytes), [Err(loss), Ok(counting(70))], "{order:?}");
    }
    assert_eq!(join(&cut(&[0; 200], 20, None).concat()), [Ok(vec![0; 200])]);
}

#[test]
fn two_senders_are_not_spliced() {
    let other =
        Frame::new(CLIENT, Address::logical(2).unwrap(), Control::UI).with_information(b"x");
    let bytes = [cut(&counting(30), 20, None).remove(0), wire(other)].concat();
    assert_eq!(join(&bytes), [Err(Loss::MissingEnd)]);
}

#[test]
fn a_message_is_bounded_by_the_buffer_and_the_limit() {
    let bytes = [cut(&[1; 1001], 128, None), cut(&[1; 1000], 128, None)].concat().concat();
    assert_eq!(join(&bytes), [Err(Loss::TooLong), Ok(vec![1; 1000])]);
    let frame = Frame::new(CLIENT, METER, Control::UI).with_information(b"abc");
    let mut reassembler = Reassembler::new([0; 8]).with_max_message_len(2);
    assert_eq!(reassembler.receive(&frame).loss, Some(Loss::TooLong));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn messages_round_trip(
        apdu in prop::collection::vec(0..0xE0u8, 1..600),
        max_info in 3..200u16,
        first in prop::option::of(0..8u8),
        skip in 0..12usize,
    ) {
        let frames = cut(&apdu, max_info, first);
        prop_assert_eq!(frames.len(), (apdu.len() + 3).div_ceil(max_info.into()));
        let segments = Segments::new(Llc::Response, &apdu, max_info);
        prop_assert_eq!(segments.clone().nth(skip), segments.collect::<Vec<_>>().get(skip).copied());
        prop_assert_eq!(join(&frames.concat()), [Ok(apdu)]);
    }
}
