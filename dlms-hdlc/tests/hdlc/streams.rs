//! Finding frames in streams. The fixed inputs imitate what meters are reported to send.

use std::time::Duration;

use dlms_core::Instant;
use dlms_hdlc::{Address, Control, Damage, Deframer, Frame, FrameError, Received, scan};
use hex_literal::hex;
use proptest::prelude::*;

use crate::support::{seeded, wire};

/// A frame's offset and bytes, or the offset, size and cause of damage.
type Item = Result<(u64, Vec<u8>), (u64, usize, FrameError)>;

fn item(found: Result<Received<'_>, Damage>) -> Item {
    found
        .map(|found| (found.offset(), found.bytes().to_vec()))
        .map_err(|damage| (damage.offset(), damage.size() as usize, damage.cause()))
}

fn drain(deframer: &mut Deframer<Vec<u8>>) -> Vec<Item> {
    std::iter::from_fn(|| deframer.poll().map(item)).collect()
}

fn deframe(bytes: &[u8], chunk: usize, storage: usize) -> Vec<Item> {
    let mut deframer = Deframer::new(vec![0; storage]);
    let mut items = Vec::new();
    for mut chunk in bytes.chunks(chunk) {
        while !chunk.is_empty() {
            let taken = deframer.push(chunk);
            assert!(taken > 0);
            chunk = &chunk[taken..];
            items.extend(drain(&mut deframer));
        }
    }
    items.extend(std::iter::from_fn(|| deframer.flush().map(item)));
    items
}

#[cfg(feature = "tokio")]
fn decode(bytes: &[u8], chunk: usize) -> Vec<Item> {
    use tokio_util::codec::{Decoder, Encoder};

    let (mut codec, mut buffer) = (dlms_hdlc::Codec::new(), bytes::BytesMut::new());
    let mut found = Vec::new();
    for chunk in bytes.chunks(chunk) {
        buffer.extend_from_slice(chunk);
        found.extend(std::iter::from_fn(|| codec.decode(&mut buffer).unwrap()));
    }
    found.extend(std::iter::from_fn(|| codec.decode_eof(&mut buffer).unwrap()));
    let item = |found: Result<dlms_hdlc::OwnedFrame, Damage>| match found {
        Ok(found) => {
            let mut output = bytes::BytesMut::new();
            codec.encode(found.frame(), &mut output).unwrap();
            Ok((found.offset(), output.to_vec()))
        }
        Err(damage) => item(Err(damage)),
    };
    found.into_iter().map(item).collect()
}

/// What every reader finds, in every chunking.
fn read(bytes: &[u8]) -> Vec<Item> {
    let items: Vec<_> = scan(bytes).map(item).collect();
    for chunk in [1, 2, 7, 64, 5000] {
        assert_eq!(deframe(bytes, chunk, Frame::MAX_LEN), items, "chunks of {chunk}");
        #[cfg(feature = "tokio")]
        assert_eq!(decode(bytes, chunk), items, "chunks of {chunk}");
    }
    items
}

fn ui(information: &[u8]) -> Vec<u8> {
    let frame = Frame::new(Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE, Control::UI);
    wire(frame.with_information(information))
}

#[test]
fn flags_in_a_payload_are_data() {
    let bytes = hex!(
        "7EA03F410883131081E6E7000F40000000000102020309060100010800FF06007E7D5E02020F00161E0203"
        "09060100010700FF0600007EA002020F00161B38A97E"
    );
    assert_eq!(read(&bytes), [Ok((0, bytes.to_vec()))]);
    let nested = ui(&ui(b"inner"));
    assert_eq!(read(&nested), [Ok((0, nested.clone()))]);
}

#[test]
fn flags_may_be_shared_or_repeated() {
    let frame = ui(b"abc");
    let bytes = [&frame, &frame[1..], &[0x7E; 3], &frame, &[0x7E]].concat();
    assert_eq!(read(&bytes), [0, 13, 30].map(|offset| Ok((offset, frame.clone()))));
}

#[test]
fn reading_may_start_inside_a_frame() {
    let frame = ui(b"abc");
    let bytes = [&hex!("0700FF060000038F02020F00161B97327E")[..], &frame].concat();
    assert_eq!(read(&bytes), [Err((0, 17, FrameError::NotAFrame)), Ok((17, frame))]);
}

#[test]
fn each_damaged_frame_is_reported_once() {
    let good = ui(&hex!("01 7EA002 030405060708090A0B"));
    let (mut payload, mut header) = (good.clone(), good.clone());
    payload[8] ^= 1;
    header[5] ^= 0x10;
    assert_eq!(
        read(&[&payload[..], &header, &header, &good, &good[..20]].concat()),
        [
            Err((0, 24, FrameError::FrameCheck)),
            Err((24, 24, FrameError::HeaderCheck)),
            Err((48, 24, FrameError::HeaderCheck)),
            Ok((72, good)),
            Err((96, 20, FrameError::Truncated)),
        ]
    );
}

#[test]
fn a_length_that_takes_in_the_next_frames_does_not_lose_them() {
    let (long, short) = (ui(&[1; 100]), ui(b"abc"));
    for kept in 9..long.len() - 1 {
        let items = read(&[&long[..kept], &short, &short].concat());
        assert!(matches!(items[0], Err((0, size, _)) if size == kept), "{kept}: {items:?}");
        assert_eq!(items[1..], [kept, kept + 14].map(|at| Ok((at as u64, short.clone()))));
    }
}

#[test]
fn a_frame_larger_than_the_storage_is_skipped() {
    let (long, fits) = (ui(&[1; 22]), ui(&[1; 21]));
    let bytes = [&long[..], &fits, &fits].concat();
    let expected = [Err((0, 33, FrameError::TooLong)), Ok((33, fits.clone())), Ok((65, fits))];
    assert_eq!(deframe(&bytes, 5, 32), expected);
    assert!(deframe(&bytes, 5, 2).iter().all(Result::is_err));
}

#[test]
fn nested_headers_do_not_hide_the_frame_after_them() {
    // Each header is good and finds a flag at its end, so each asks for a check of 2 KiB.
    let header = &ui(&[0; 2030])[..8];
    let good = ui(b"abc");
    let items = read(&[&header.repeat(2000)[..], &good].concat());
    assert_eq!(items.len(), 2001);
    assert_eq!(items[2000], Ok((16000, good)));
}

#[test]
fn silence_drops_a_partial_frame_and_frees_the_one_behind_it() {
    let at = Instant::from_millis;
    let (long, short) = (ui(&[1; 100]), ui(b"abc"));
    let mut deframer = Deframer::new(vec![0; 142]);
    deframer.set_inter_octet_timeout(Duration::from_millis(25));
    assert_eq!(deframer.receive(at(0), &long[..20]), 20);
    assert_eq!(deframer.receive(at(10), &short), 14);
    deframer.handle_timeout(at(34));
    assert_eq!((drain(&mut deframer), deframer.deadline()), (vec![], Some(at(35))));

    deframer.handle_timeout(at(35));
    assert_eq!(deframer.receive(at(40), &long), 108);
    let freed = [Err((0, 20, FrameError::Truncated)), Ok((20, short))];
    assert_eq!(drain(&mut deframer), freed);
    assert_eq!(deframer.receive(at(41), &long[108..]), 3);
    assert_eq!((drain(&mut deframer), deframer.deadline()), (vec![Ok((34, long))], None));
}

fn flag_rich(len: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(prop_oneof![Just(0x7E), Just(0xA0), Just(0x03), any::<u8>()], len)
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn every_intact_frame_is_found_among_noise_and_cut_frames(
        pieces in prop::collection::vec(
            (flag_rich(0..60), flag_rich(0..8), prop::option::of(any::<prop::sample::Index>())),
            0..10,
        ),
    ) {
        let (mut bytes, mut intact) = (Vec::new(), Vec::new());
        for (information, noise, cut) in pieces {
            let frame = ui(&information);
            bytes.extend(noise);
            match cut {
                Some(cut) => bytes.extend(&frame[..cut.index(frame.len() - 3)]),
                None => {
                    intact.push((bytes.len() as u64, frame.clone()));
                    bytes.extend(frame);
                }
            }
        }
        let items = read(&bytes);
        for (at, byte) in bytes.iter().enumerate() {
            let covers = |item: &Item| match item {
                Ok((offset, frame)) => (*offset as usize..*offset as usize + frame.len()).contains(&at),
                Err((offset, size, _)) => (*offset as usize..*offset as usize + size).contains(&at),
            };
            prop_assert!(*byte == 0x7E || items.iter().any(covers), "byte {at} went unreported");
        }
        prop_assert_eq!(items.into_iter().flatten().collect::<Vec<_>>(), intact);
    }
}
