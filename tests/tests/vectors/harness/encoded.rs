//! The way back to the bytes, and the same bytes in pieces.

use bytes::BytesMut;
use dlms_capture::{Event, Item, Message};
use dlms_core::apdu::Apdu;
use dlms_core::wrapper::{Codec, Header};
use dlms_core::{ToData, Value};
use dlms_hdlc::{Deframer, Frame, FrameKind, Llc, Parameters};
use dlms_security::{Cipher, Envelope, KeyKind, Sealer, TAG_LEN};
use tokio_util::codec::Decoder;

use super::decoded::messages;
use super::{Case, Outcome, crypto};

/// Whether `message` and all that it holds encode, and cipher, to what was received.
fn message(case: &Case, it: &Message) -> Outcome<bool> {
    let Some(apdu) = it.apdu() else { return Ok(true) };
    let mut same = apdu.to_vec()? == it.bytes();
    if let (Apdu::Ciphered(_), Some(inner)) = (apdu, it.inner()) {
        let header = Envelope::parse(&mut it.bytes().to_vec())?.header();
        let name = if header.key_kind() == KeyKind::Dedicated { "dedicated_key" } else { "ek" };
        let key = case.key(name).ok_or("no key")?;
        let mut cipher = Cipher::new(header.key_kind(), &key, case.key("ak").as_ref());
        cipher.set_suite(header.suite())?;
        let sender = header.system_title().map_or_else(|| case.title("system_title"), Ok)?;
        let mut buffer = [&[0; Sealer::MAX_HEADROOM], inner.bytes(), &[0; TAG_LEN]].concat();
        let plain = Sealer::MAX_HEADROOM..buffer.len() - TAG_LEN;
        let sealer = Sealer::new(sender, header.form(), header.protection());
        let sealed = sealer.seal(
            &cipher,
            crypto::invocation(header.invocation_counter())?,
            &mut buffer,
            plain,
        )?;
        same &= buffer[sealed] == *it.bytes();
    }
    Ok(same && it.inner().map_or(Ok(true), |inner| message(case, inner))?)
}

/// Damage has no encoding, so of a stream the good frames count.
pub(super) fn round_trips(case: &Case, events: &[Event<'_>]) -> Outcome<bool> {
    let mut same = true;
    // The information fields of the frames, and the same rebuilt from their APDUs.
    let (mut carried, mut rebuilt, mut llc) = (Vec::new(), Vec::new(), None);
    let mut header = None;
    for Event { offset, item, .. } in events {
        let at_offset = |encoded: &[u8]| case.bytes[*offset..].starts_with(encoded);
        match item {
            Item::Data(data) => same &= Value::from(*data).to_axdr()? == case.bytes,
            Item::Frame { frame, .. } => {
                let mut buffer = [0; Parameters::MAX_LEN];
                let information = match frame.control().kind() {
                    FrameKind::Snrm | FrameKind::Ua => {
                        Parameters::parse(frame.information())?.encode(&mut buffer)?
                    }
                    FrameKind::I | FrameKind::Ui => {
                        carried.extend(frame.information());
                        llc = llc.or(Llc::parse_prefix(frame.information()).map(|(llc, _)| llc));
                        frame.information()
                    }
                    _ => frame.information(),
                };
                let built = Frame::new(frame.destination(), frame.source(), frame.control())
                    .with_information(information)
                    .with_segmented(frame.is_segmented());
                same &= at_offset(&built.transmit()?.to_vec());
            }
            Item::Wrapper(it) => header = Some(*it),
            Item::Message(it) if it.blocks() == 0 => {
                same &= message(case, it)?;
                let apdu = it.apdu().ok_or("no APDU")?.to_vec()?;
                if let Some(it) = header {
                    let built = Header::new(it.source, it.destination, &apdu)?.to_bytes();
                    same &= at_offset(&[&built[..], &apdu].concat());
                } else if let Some(llc) = llc {
                    rebuilt.extend(llc.as_bytes().iter().chain(&apdu));
                } else {
                    same &= apdu == case.bytes;
                }
            }
            _ => {}
        }
    }
    let (carried, rebuilt): (Vec<u8>, Vec<u8>) = (carried, rebuilt);
    Ok(same && (messages(events, false).is_empty() || carried == rebuilt))
}

/// Feeds a stream in the case's `chunks`, or byte by byte. The same must come out.
pub(super) fn in_pieces(case: &Case, events: &[Event<'_>]) -> Outcome {
    let sizes: Option<Vec<usize>> = serde_json::from_value(case.json["chunks"].clone())?;
    let mut unread = &case.bytes[..];
    let pieces = sizes.unwrap_or(vec![1; unread.len()]).into_iter();
    let pieces = pieces.filter_map(|size| unread.split_off(..size));
    let (mut whole, mut found) = (Vec::new(), Vec::new());
    if case.json["layer"] == "wrapper" {
        whole.extend(messages(events, false).iter().map(|message| message.bytes().to_vec()));
        let (mut codec, mut buffer) = (Codec::new(), BytesMut::new());
        for piece in pieces {
            buffer.extend_from_slice(piece);
            while let Some(message) = codec.decode(&mut buffer)? {
                found.push(message.apdu.to_vec());
            }
        }
    } else if case.json["layer"] == "hdlc" {
        whole.extend(dlms_hdlc::scan(&case.bytes).flatten().map(|frame| frame.bytes().to_vec()));
        let mut deframer = Deframer::new([0; Frame::MAX_LEN]);
        for piece in pieces.map(Some).chain([None]) {
            _ = deframer.push(piece.unwrap_or_default());
            while let Some(frame) = if piece.is_some() { deframer.poll() } else { deframer.flush() }
            {
                found.extend(frame.ok().map(|frame| frame.bytes().to_vec()));
            }
        }
    }
    if found == whole { Ok(()) } else { Err("the stream decodes differently in pieces".into()) }
}
