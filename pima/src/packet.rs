//! One packet (5.1.5).

use crc::{CRC_16_ARC, Crc, NoTable};
use nom::Parser;
use nom::bytes::complete::take;
use nom::number::complete::{le_u16, u8 as byte};

use crate::{EncodeError, Identifier, PacketError, Reading, Register};

pub(crate) const PREAMBLE: [u8; 2] = [0xAA, 0x55];

/// The preamble, the identifier, the length, the scope and the index.
const HEADER_LEN: usize = 10;

/// The document gives the polynomial and the seed; its examples show that it is reflected. At
/// 4800 bit/s a table would buy nothing.
const CRC: Crc<u16, NoTable> = Crc::<u16, NoTable>::new(&CRC_16_ARC);

/// One value from one meter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Packet<'a> {
    identifier: Identifier,
    content: Content<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Content<'a> {
    Reading(Reading),
    Other { scope: u8, index: u8, data: &'a [u8] },
}

impl<'a> Content<'a> {
    fn new(scope: u8, index: u8, data: &'a [u8]) -> Result<Self, PacketError> {
        match Register::from_scope_and_index(scope, index) {
            Some(register) => Reading::from_bcd(register, data).map(Self::Reading),
            None => Ok(Self::Other { scope, index, data }),
        }
    }
}

/// Takes one field off `input`.
fn field<'a, T>(
    input: &mut &'a [u8],
    mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
) -> Result<T, PacketError> {
    let (rest, value) = parser.parse(input).map_err(|_| PacketError::Truncated)?;
    *input = rest;
    Ok(value)
}

impl<'a> Packet<'a> {
    /// The scope of packets whose layout the maker and the utility agree on (5.1.7.2).
    pub const CUSTOM_SCOPE: u8 = 15;
    /// The size of a packet with no data.
    pub const MIN_LEN: usize = HEADER_LEN + 2;
    /// The size of a standard register's packet.
    pub const READING_LEN: usize = Self::MIN_LEN + 3;
    /// The size of the longest packet.
    pub const MAX_LEN: usize = Self::MIN_LEN + 253;

    /// The packet of a standard register.
    pub const fn new(identifier: Identifier, reading: Reading) -> Self {
        Self { identifier, content: Content::Reading(reading) }
    }

    /// A packet of any scope and index.
    ///
    /// # Errors
    ///
    /// More than 253 bytes of data, or a standard register with data that it cannot have.
    pub fn with_data(
        identifier: Identifier,
        scope: u8,
        index: u8,
        data: &'a [u8],
    ) -> Result<Self, EncodeError> {
        if data.len() > Self::MAX_LEN - Self::MIN_LEN {
            return Err(EncodeError::DataTooLong);
        }
        let content = Content::new(scope, index, data).map_err(|_| EncodeError::NotAReading)?;
        Ok(Self { identifier, content })
    }

    /// Reads exactly one packet.
    ///
    /// # Errors
    ///
    /// Any [`PacketError`].
    pub fn parse(bytes: &'a [u8]) -> Result<Self, PacketError> {
        let packet = Self::parse_prefix(bytes)?;
        if bytes.len() > packet.encoded_len() {
            Err(PacketError::TrailingBytes)
        } else {
            Ok(packet)
        }
    }

    /// The header is judged before the rest is asked for, so that a false start with a large
    /// length does not hold up the packets behind it.
    pub(crate) fn parse_prefix(bytes: &'a [u8]) -> Result<Self, PacketError> {
        if bytes.iter().zip(PREAMBLE).any(|(&found, expected)| found != expected) {
            return Err(PacketError::NoPreamble);
        }
        let mut rest = bytes;
        let (_, digits) = field(&mut rest, (take(PREAMBLE.len()), (byte, byte, byte, byte, byte)))?;
        let identifier = Identifier::from_bcd(digits.into())?;
        let length = field(&mut rest, byte)?;
        let data_len = length.checked_sub(2).ok_or(PacketError::Length(length))?;
        let (scope, index) = field(&mut rest, (byte, byte))?;
        if Register::from_scope_and_index(scope, index).is_some() && data_len != 3 {
            return Err(PacketError::ValueLength(data_len));
        }
        let (data, received) = field(&mut rest, (take(data_len), le_u16))?;
        let covered = bytes.get(PREAMBLE.len()..HEADER_LEN + data.len()).unwrap_or_default();
        let computed = CRC.checksum(covered);
        if computed != received {
            return Err(PacketError::Crc { received, computed });
        }
        Ok(Self { identifier, content: Content::new(scope, index, data)? })
    }

    /// The size that the length field of `bytes` claims.
    pub(crate) fn claimed_len(bytes: &[u8]) -> usize {
        bytes.get(7).map_or(Self::MIN_LEN, |&length| HEADER_LEN + usize::from(length))
    }

    /// The meter that sent it.
    pub const fn identifier(&self) -> Identifier {
        self.identifier
    }

    /// The kind of information.
    pub const fn scope(&self) -> u8 {
        match self.content {
            Content::Reading(reading) => reading.register().scope(),
            Content::Other { scope, .. } => scope,
        }
    }

    /// Which value of the scope it is.
    pub const fn index(&self) -> u8 {
        match self.content {
            Content::Reading(reading) => reading.register().index(),
            Content::Other { index, .. } => index,
        }
    }

    /// The data, as on the wire.
    pub const fn data(&self) -> &[u8] {
        match &self.content {
            Content::Reading(reading) => reading.as_bcd(),
            Content::Other { data, .. } => data,
        }
    }

    /// The register and its value, if it is a standard one.
    pub const fn reading(&self) -> Option<Reading> {
        match self.content {
            Content::Reading(reading) => Some(reading),
            Content::Other { .. } => None,
        }
    }

    /// Its size on the wire.
    pub const fn encoded_len(&self) -> usize {
        Self::MIN_LEN + self.data().len()
    }

    /// Writes it at the start of `buffer`, and returns that part.
    ///
    /// # Errors
    ///
    /// A buffer shorter than [`encoded_len`](Self::encoded_len).
    pub fn encode<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], EncodeError> {
        let packet = buffer.get_mut(..self.encoded_len()).ok_or(EncodeError::BufferTooSmall)?;
        let (data, [a, b, c, d, e]) = (self.data(), self.identifier.to_bcd());
        let header = [a, b, c, d, e, data.len() as u8 + 2, self.scope(), self.index()];
        let mut digest = CRC.digest();
        digest.update(&header);
        digest.update(data);
        let crc = digest.finalize().to_le_bytes();
        let bytes = [&PREAMBLE[..], &header, data, &crc].into_iter().flatten();
        packet.iter_mut().zip(bytes).for_each(|(place, &byte)| *place = byte);
        Ok(packet)
    }
}
