//! Telling what a capture holds.

use dlms_core::Data;
use dlms_core::apdu::{Apdu, CipherForm, tag};
use dlms_core::axdr::Type;
use dlms_core::wrapper::Header;
use dlms_hdlc::Llc;

/// The outermost format of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// HDLC frames.
    Hdlc,
    /// APDUs behind wrapper headers.
    Wrapper,
    /// APDUs one after the other, with or without LLC headers.
    Apdu,
    /// One A-XDR value.
    Data,
}

impl Layer {
    /// The layer that `bytes` most likely are, also if they are damaged or start inside a frame.
    ///
    /// A few short inputs are both an APDU and a value. They are taken as an APDU.
    pub fn detect(bytes: &[u8]) -> Option<Self> {
        let first = *bytes.first()?;
        Some(if Apdu::parse(Llc::strip(bytes)).is_ok() {
            Self::Apdu
        } else if Data::parse(bytes).is_ok() {
            Self::Data
        } else if wrapper_message(bytes) {
            Self::Wrapper
        } else if first == 0x7E || dlms_hdlc::scan(bytes).any(|found| found.is_ok()) {
            Self::Hdlc
        } else if bytes.starts_with(&Header::VERSION.to_be_bytes()) {
            Self::Wrapper
        } else if Llc::parse_prefix(bytes).is_some() || starts_with_apdu(bytes) {
            Self::Apdu
        } else if next_wrapper_message(bytes).is_some() {
            Self::Wrapper
        } else if Type::from_tag(first).is_some() && first != tag::DATA_NOTIFICATION {
            Self::Data
        } else if is_apdu_tag(first) {
            Self::Apdu
        } else {
            return None;
        })
    }
}

pub(crate) fn is_apdu_tag(byte: u8) -> bool {
    tag::name(byte).is_some() || CipherForm::from_tag(byte).is_some()
}

fn starts_with_apdu(bytes: &[u8]) -> bool {
    Apdu::parse_prefix(bytes)
        .is_ok_and(|(_, rest)| rest.first().is_some_and(|&next| is_apdu_tag(next)))
}

/// Whether `bytes` start with a whole wrapper message that another header or the end follows. The
/// wrapper has no check sequence, so this is all that can tell a header from data.
fn wrapper_message(bytes: &[u8]) -> bool {
    Header::split(bytes).is_ok_and(|(_, apdu, rest)| {
        apdu.first().is_some_and(|&first| is_apdu_tag(first))
            && rest.iter().zip(Header::VERSION.to_be_bytes()).all(|(a, b)| *a == b)
    })
}

/// Where the first wrapper message after the start of `bytes` is.
pub(crate) fn next_wrapper_message(bytes: &[u8]) -> Option<usize> {
    (1..bytes.len()).find(|&at| wrapper_message(&bytes[at..]))
}
