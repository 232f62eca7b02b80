//! Event filters (EV_01, COM_08).

use dlms_core::axdr::BitString;
use dlms_core::{Data, Error, ErrorKind, FromData, ToData, Writer};

/// Which codes of one log are recorded, and which are sent unasked.
///
/// Its format is an assumption: a structure of two bit-strings of 256 bits, "record" and then
/// "send", in which bit n from the left stands for code n. By default all is recorded and nothing
/// is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct EventFilter {
    record: [u8; 32],
    send: [u8; 32],
}

const fn place(code: u8) -> (usize, u8) {
    (code as usize / 8, 0x80 >> (code % 8))
}

const fn with(mut bits: [u8; 32], code: u8, on: bool) -> [u8; 32] {
    let (byte, mask) = place(code);
    bits[byte] = if on { bits[byte] | mask } else { bits[byte] & !mask };
    bits
}

impl EventFilter {
    /// Records all and sends nothing.
    pub const DEFAULT: Self = Self::from_bits([0xFF; 32], [0; 32]);

    /// The filter with these bit-strings.
    pub const fn from_bits(record: [u8; 32], send: [u8; 32]) -> Self {
        Self { record, send }
    }

    /// The bit-strings "record" and "send".
    pub const fn bits(&self) -> (&[u8; 32], &[u8; 32]) {
        (&self.record, &self.send)
    }

    /// Whether an event with this code is recorded.
    pub const fn records(&self, code: u8) -> bool {
        let (byte, mask) = place(code);
        self.record[byte] & mask != 0
    }

    /// Whether an event with this code is sent. Only one that is recorded can be (COM_08).
    pub const fn sends(&self, code: u8) -> bool {
        let (byte, mask) = place(code);
        self.record[byte] & self.send[byte] & mask != 0
    }

    /// Allows or inhibits the recording of a code.
    #[must_use]
    pub const fn with_recording(self, code: u8, on: bool) -> Self {
        Self { record: with(self.record, code, on), ..self }
    }

    /// Allows or inhibits the sending of a code.
    #[must_use]
    pub const fn with_sending(self, code: u8, on: bool) -> Self {
        Self { send: with(self.send, code, on), ..self }
    }
}

impl Default for EventFilter {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl ToData for EventFilter {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.value((BitString::from_bytes(&self.record), BitString::from_bytes(&self.send)));
    }
}

impl FromData<'_> for EventFilter {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        let whole = |bits: BitString<'_>| {
            let bytes = bits.as_bytes().try_into().ok().filter(|_| bits.len() == 256);
            bytes.ok_or(ErrorKind::OutOfRange)
        };
        let (record, send) = data.decode()?;
        Ok(Self::from_bits(whole(record)?, whole(send)?))
    }
}
