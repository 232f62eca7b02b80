//! The three messages of the opening.

use core::fmt;

use nom::Parser;
use nom::bytes::complete::{tag, take, take_while_m_n};
use nom::combinator::{all_consuming, recognize};
use nom::multi::many0_count;

use super::{BaudRate, Error};

pub(super) const ACK: u8 = 0x06;
const END: &[u8] = b"\r\n";
const MODE_E: &[u8] = b"\\2";

/// The standard's longest message has 37 characters, but meters exceed its 16 for the model.
const MAX_LEN: usize = 64;

/// The text of one message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Line {
    bytes: [u8; MAX_LEN],
    len: u8,
}

impl Line {
    pub(super) const EMPTY: Self = Self { bytes: [0; MAX_LEN], len: 0 };

    /// The parts joined, as far as they fit.
    fn of(parts: &[&[u8]]) -> Self {
        let mut line = Self::EMPTY;
        parts.iter().copied().flatten().for_each(|&byte| line.append(byte));
        line
    }

    /// The request for the meter at `address`, or for any meter if that is empty.
    pub(super) fn request(address: &[u8]) -> Self {
        Self::of(&[b"/?", address, b"!", END])
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.len.into()).unwrap_or_default()
    }

    fn append(&mut self, byte: u8) {
        if let Some(slot) = self.bytes.get_mut(usize::from(self.len)) {
            *slot = byte;
            self.len += 1;
        }
    }

    /// Adds a character from the port, and returns the message that it ends.
    pub(super) fn collect(&mut self, byte: u8) -> Option<Self> {
        // A port set to eight bits hands over the parity bit too.
        let byte = byte & 0x7F;
        if matches!(byte, b'/' | ACK) {
            *self = Self::EMPTY;
        } else if self.len == 0 {
            return None;
        }
        self.append(byte);
        (byte == b'\n').then(|| core::mem::replace(self, Self::EMPTY))
    }
}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.as_bytes().escape_ascii())
    }
}

/// The message that selects, and then confirms, HDLC in binary mode at `baud_rate`.
pub(super) const fn selection(baud_rate: BaudRate) -> [u8; 6] {
    [ACK, b'2', baud_rate.character(), b'2', b'\r', b'\n']
}

pub(super) fn check_device_address(address: &[u8]) -> Result<(), Error> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b' ';
    if address.len() <= 32 && address.iter().copied().all(allowed) {
        Ok(())
    } else {
        Err(Error::DeviceAddress)
    }
}

fn is_text(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

/// What a meter says of itself. `Display` gives the message without its line end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identification {
    line: Line,
    /// Where the model starts, after the escape sequences.
    model: u8,
}

impl Identification {
    /// The identification of a meter that offers mode E at up to `baud_rate`.
    ///
    /// `manufacturer` is three letters. `model` is at most 14 printable ASCII characters, which is
    /// what `\2` leaves of the standard's 16, and has none of `/`, `!` and `\`.
    pub fn new(
        manufacturer: impl AsRef<[u8]>,
        baud_rate: BaudRate,
        model: impl AsRef<[u8]>,
    ) -> Result<Self, Error> {
        let (manufacturer, model) = (manufacturer.as_ref(), model.as_ref());
        let good = manufacturer.len() == 3
            && manufacturer.iter().all(u8::is_ascii_alphabetic)
            && model.len() <= 14
            && model.iter().all(|byte| is_text(*byte) && !matches!(byte, b'/' | b'!' | b'\\'));
        if !good {
            return Err(Error::Identification);
        }
        let line = Line::of(&[b"/", manufacturer, &[baud_rate.character()], MODE_E, model, END]);
        Ok(Self { line, model: 7 })
    }

    /// Reads an identification message, from `/` to CR LF.
    pub fn parse(message: &[u8]) -> Result<Self, Error> {
        let head = (
            tag::<_, _, ()>("/"),
            take_while_m_n(4, 4, |byte: u8| byte.is_ascii_alphanumeric()),
            many0_count((tag("\\"), take(1u8))),
        );
        let model = take_while_m_n(0, MAX_LEN, is_text);
        match all_consuming((recognize(head), model, tag(END))).parse(message) {
            Ok((_, (head, ..)))
                if message.len() <= MAX_LEN && head.iter().copied().all(is_text) =>
            {
                Ok(Self { line: Line::of(&[message]), model: head.len() as u8 })
            }
            _ => Err(Error::Identification),
        }
    }

    /// The manufacturer's three letters.
    pub fn manufacturer(&self) -> &str {
        self.text(1, 4)
    }

    /// The highest speed offered, or `None` if the character is not one of modes C and E.
    pub fn baud_rate(&self) -> Option<BaudRate> {
        BaudRate::from_character(self.line.bytes[4])
    }

    /// Whether the meter offers HDLC.
    pub fn offers_mode_e(&self) -> bool {
        let escapes = self.text(5, self.model).as_bytes();
        // Some meters put the sequence after the start of the model.
        escapes.chunks(2).any(|escape| escape == MODE_E) || self.model().contains("\\2")
    }

    /// The manufacturer's own text.
    pub fn model(&self) -> &str {
        self.text(self.model, self.line.len - 2)
    }

    /// The whole message.
    pub fn as_bytes(&self) -> &[u8] {
        self.line.as_bytes()
    }

    fn text(&self, start: u8, end: u8) -> &str {
        let bytes = self.line.bytes.get(start.into()..end.into()).unwrap_or_default();
        str::from_utf8(bytes).unwrap_or_default()
    }
}

impl fmt::Display for Identification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.text(0, self.line.len - 2))
    }
}
