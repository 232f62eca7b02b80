//! Any value comes out of any cut into blocks and segments, and no input panics.

use dlms_capture::{Decoder, Fault, Item, Keys, Layer};
use dlms_core::apdu::{Apdu, GeneralBlock, GetResponse, InvokeId};
use dlms_core::{ToData, Value};
use dlms_hdlc::{Address, Control, Frame, Llc, Segments};
use hex_literal::hex;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

fn get_block(last: bool, number: usize, data: &[u8]) -> Vec<u8> {
    let (invoke_id, number) = (InvokeId(0xC1), number as u32);
    let block = GetResponse::WithDataBlock { invoke_id, last, number, result: Ok(data) };
    Apdu::GetResponse(block).to_vec().unwrap()
}

fn general_block(last: bool, number: usize, data: &[u8]) -> Vec<u8> {
    let number = number as u16;
    let block = GeneralBlock { last, streaming: true, window: 0, number, acknowledged: 0, data };
    Apdu::GeneralBlock(block).to_vec().unwrap()
}

fn cut(bytes: &[u8], size: usize, block: fn(bool, usize, &[u8]) -> Vec<u8>) -> Vec<Vec<u8>> {
    let count = bytes.len().div_ceil(size);
    (1..)
        .zip(bytes.chunks(size))
        .map(|(number, data)| block(number == count, number, data))
        .collect()
}

/// `value` in GET blocks, those in general blocks, and those in I frames.
fn frames(value: &Value, sizes: [usize; 3]) -> Vec<Vec<u8>> {
    let (client, meter) = (Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE);
    let blocks = cut(&value.to_axdr().unwrap(), sizes[0], get_block);
    let mut frames = Vec::new();
    for apdu in blocks.iter().flat_map(|block| cut(block, sizes[1], general_block)) {
        for segment in Segments::new(Llc::Response, &apdu, sizes[2] as u16) {
            let control = Control::information(frames.len() as u8 % 8, 0);
            frames.push(segment.transmit(client, meter, control).to_vec());
        }
    }
    frames
}

/// The values read, and the number of faults.
fn read(layer: Layer, capture: &[u8], lines: &[usize]) -> (Vec<Value>, usize) {
    let (mut values, mut faults) = (Vec::new(), 0);
    for event in Decoder::new(Keys::new()).decode_lines(layer, capture, lines) {
        match event.item {
            Item::Message(message) => {
                assert!(message.fields().get("type").is_some());
                values.extend(message.readings().iter().map(|reading| Value::from(reading.value)));
            }
            Item::Fault(_) => faults += 1,
            _ => {}
        }
    }
    (values, faults)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_value_arrives_whole_or_is_reported_lost(
        bytes in vec(any::<u8>(), 0..300),
        sizes in [8..200usize, 8..100usize, 8..64usize],
        lost: Index,
    ) {
        let value = Value::OctetString(bytes);
        let mut frames = frames(&value, sizes);
        prop_assert_eq!(read(Layer::Hdlc, &frames.concat(), &[]), (vec![value], 0));
        frames.remove(lost.index(frames.len()));
        let (values, faults) = read(Layer::Hdlc, &frames.concat(), &[]);
        prop_assert!(values.is_empty() && (faults > 0 || frames.is_empty()));
    }

    #[test]
    fn no_bytes_panic(changes in vec(any::<(Index, u8)>(), 0..6), lines in vec(0..90usize, 0..6)) {
        let mut bytes = hex!(
            "0001 0001 0010 000C C402C1 00 00000001 00 02 1200 E040 0001 0000 03 C401C1
             E080 0002 0000 02 0000 C102C1 0001 0000800000FF 02 00 01 00000001 01 00 6200"
        );
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        for bytes in [&bytes[..], &bytes[8..]] {
            for layer in Layer::detect(bytes).into_iter().chain([Layer::Wrapper, Layer::Apdu]) {
                read(layer, bytes, &lines);
            }
        }
    }
}

#[test]
fn a_live_transfer_cannot_grow_without_end() {
    let (mut decoder, data) = (Decoder::new(Keys::new()), vec![0; 4 << 20]);
    let mut items = (1..=4).flat_map(|number| decoder.receive(&get_block(false, number, &data)));
    assert!(items.any(|item| matches!(item, Item::Fault(Fault::TooLong))));
}

#[test]
fn two_meters_on_one_line_keep_their_own_blocks() {
    let capture = hex!(
        "0001 0001 0010 000C C402C1 00 00000001 00 02 1201
         0001 0002 0010 000C C402C1 00 00000001 00 02 1202
         0001 0001 0010 000B C402C1 01 00000002 00 01 01
         0001 0002 0010 000B C402C1 01 00000002 00 01 02"
    );
    assert_eq!(read(Layer::Wrapper, &capture, &[]), (vec![Value::U16(257), Value::U16(514)], 0));
}

#[test]
fn debug_does_not_show_a_password() {
    let aarq = hex!(
        "E6E600 6036 A109060760857405080101 8A020780 8B0760857405080201 AC0A8008 3132333435363738
         BE10040E 01000000065F1F0400007E1F04B0"
    );
    let (client, meter) = (Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE);
    let frame = Frame::new(meter, client, Control::information(0, 0)).with_information(&aarq);
    let capture = frame.transmit().unwrap().to_vec();
    let shown = format!("{:?}", Decoder::new(Keys::new()).decode(Layer::Hdlc, &capture));
    assert!(shown.contains("aarq") && shown.contains("N(S)=0"), "{shown}");
    assert!(!shown.contains("49, 50, 51") && !shown.contains("12345678"), "{shown}");
}
