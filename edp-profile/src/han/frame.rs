//! Modbus RTU frames (DEF-C44-509/N 4).

use crc::{CRC_16_MODBUS, Crc, NoTable};
use dlms_core::{Error, ErrorKind, Writer};

use super::pdu::{ENTRIES, LAST_ENTRIES, READ, REFUSED, WRITE};
use super::{Exception, Pdu, Request, Response};

/// At these speeds a table would only cost flash.
const CRC: Crc<u16, NoTable> = Crc::<u16, NoTable>::new(&CRC_16_MODBUS);

/// The address, the function and the byte count of a response.
const HEADER_LEN: usize = 3;
/// The most bytes that a response can count.
pub(super) const MAX_DATA_LEN: usize = Frame::MAX_LEN - HEADER_LEN - 2;
pub(super) const MIN_LEN: usize = 4;

/// Why bytes are no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FrameError {
    /// They do not start with an address and a function of the port.
    #[error("no HAN frame starts here")]
    NotAFrame,
    /// They end before the frame does.
    #[error("the frame is cut short")]
    Truncated,
    /// More bytes follow the frame.
    #[error("bytes follow the frame")]
    TrailingBytes,
    /// The CRC does not fit the bytes.
    #[error("bad CRC: the frame has {received:04X}, its bytes give {computed:04X}")]
    Crc {
        /// The CRC in the frame.
        received: u16,
        /// The CRC of the bytes before it.
        computed: u16,
    },
}

/// Why a frame does not give what was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AnswerError {
    /// The meter refused.
    #[error(transparent)]
    Refused(Exception),
    /// The frame answers something else, or nothing.
    #[error("the frame is not an answer to the request")]
    Unrelated,
}

/// Which end sent a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Reader,
    Meter,
}

impl Side {
    /// The size of the frame that `bytes` start, if its function tells that.
    pub(super) fn frame_len(self, bytes: &[u8]) -> Result<Option<usize>, FrameError> {
        let counted = |count: u8| Some(HEADER_LEN + usize::from(count) + 2);
        Ok(match (self, bytes) {
            (_, [248..=255, ..] | [_, 0, ..]) | (Self::Meter, [0, ..]) => {
                Err(FrameError::NotAFrame)?
            }
            (_, [] | [_]) | (Self::Meter, [_, READ | LAST_ENTRIES | ENTRIES]) => {
                Err(FrameError::Truncated)?
            }
            // The first six are those that generic tools send.
            (Self::Reader, [_, 1..=6, ..]) | (Self::Meter, [_, WRITE, ..]) => Some(8),
            (Self::Reader, [_, LAST_ENTRIES, ..]) => Some(6),
            (Self::Reader, [_, ENTRIES, ..]) => Some(10),
            (Self::Reader, [_, 7..=0x7F, ..]) => None,
            (Self::Meter, &[_, READ, count @ 1..=251, ..]) => counted(count),
            // An entry has a clock at least.
            (Self::Meter, &[_, LAST_ENTRIES | ENTRIES, count @ 12..=251, ..]) => counted(count),
            (Self::Meter, [_, 0x81..=0x86 | 0xC4 | 0xC5, ..]) => Some(5),
            (Self::Meter, [_, 0x87..=0xFF, ..]) => None,
            _ => Err(FrameError::NotAFrame)?,
        })
    }

    /// Reads the frame of `len` bytes that `bytes` start.
    pub(super) fn frame(self, bytes: &[u8], len: usize) -> Result<Frame<'_>, FrameError> {
        let Some((body @ [address, function, data @ ..], &crc)) =
            bytes.get(..len).and_then(<[u8]>::split_last_chunk)
        else {
            return Err(FrameError::Truncated);
        };
        let (received, computed) = (u16::from_le_bytes(crc), CRC.checksum(body));
        if received != computed {
            return Err(FrameError::Crc { received, computed });
        }
        let pdu = match self {
            Self::Reader => Request::parse(*function, data).map(Pdu::Request),
            Self::Meter => Response::parse(*function, data).map(Pdu::Response),
        };
        Ok(Frame { address: *address, pdu: pdu.ok_or(FrameError::NotAFrame)? })
    }

    fn parse(self, bytes: &[u8]) -> Result<Frame<'_>, FrameError> {
        let len = self.frame_len(bytes)?.unwrap_or(bytes.len().min(Frame::MAX_LEN));
        let frame = self.frame(bytes, len)?;
        if bytes.len() > len { Err(FrameError::TrailingBytes) } else { Ok(frame) }
    }
}

/// A request or a response, and the meter's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Frame<'a> {
    address: u8,
    pdu: Pdu<'a>,
}

impl<'a> Frame<'a> {
    /// The size of the longest frame.
    pub const MAX_LEN: usize = 256;
    /// The address of every meter. None answers.
    pub const BROADCAST: u8 = 0;
    /// A meter's address until it is changed.
    pub const DEFAULT_ADDRESS: u8 = 1;

    /// A request to the meter with this address.
    pub const fn request(address: u8, request: Request<'a>) -> Self {
        Self { address, pdu: Pdu::Request(request) }
    }

    /// A response from the meter with this address.
    pub const fn response(address: u8, response: Response<'a>) -> Self {
        Self { address, pdu: Pdu::Response(response) }
    }

    /// Reads exactly one request.
    ///
    /// # Errors
    ///
    /// Any [`FrameError`].
    pub fn parse_request(bytes: &'a [u8]) -> Result<Self, FrameError> {
        Side::Reader.parse(bytes)
    }

    /// Reads exactly one response.
    ///
    /// # Errors
    ///
    /// Any [`FrameError`].
    pub fn parse_response(bytes: &'a [u8]) -> Result<Self, FrameError> {
        Side::Meter.parse(bytes)
    }

    /// The meter's address.
    pub const fn address(&self) -> u8 {
        self.address
    }

    /// What it carries.
    pub const fn pdu(&self) -> Pdu<'a> {
        self.pdu
    }

    /// The values or entries with which it answers `request`; no bytes for a write.
    ///
    /// A response does not name its registers, so a late answer to an earlier read of the same size
    /// cannot be told apart: after a timeout, let the line fall silent before asking again.
    ///
    /// # Errors
    ///
    /// An exception, or a frame that is no response of the request's function.
    pub fn answer_to(&self, request: Request<'_>) -> Result<&'a [u8], AnswerError> {
        let Pdu::Response(response) = self.pdu else { return Err(AnswerError::Unrelated) };
        match response {
            _ if response.function() != request.function() => Err(AnswerError::Unrelated),
            Response::Exception { exception, .. } => Err(AnswerError::Refused(exception)),
            Response::Written { register, value } => {
                let same = request == Request::Write { register, value };
                if same { Ok(&[]) } else { Err(AnswerError::Unrelated) }
            }
            Response::Values(bytes) | Response::LastEntries(bytes) | Response::Entries(bytes) => {
                Ok(bytes)
            }
        }
    }

    /// Writes it at the start of `buffer`, and returns that part.
    ///
    /// # Errors
    ///
    /// A buffer that is too small, an address above 247, or more than 256 bytes.
    pub fn encode<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], Error> {
        let mut out = Writer::new(buffer);
        out.put_u8(self.address);
        match self.pdu {
            Pdu::Request(request) => request.write(&mut out),
            Pdu::Response(response) => response.write(&mut out),
        }
        if out.put(&[0; 2]).len() > Self::MAX_LEN || self.address > 247 {
            return Err(ErrorKind::OutOfRange.into());
        }
        Ok(seal(out.finish()?))
    }

    /// Builds the response to `request` in place.
    ///
    /// `serve` does what is asked and writes the values or entries, or gives the exception. The
    /// byte count, the padding and the CRC are added here. An unsupported function is refused
    /// without calling it. Whether to answer at all is for the caller to say.
    pub fn respond<'b>(
        address: u8,
        request: Request<'_>,
        buffer: &'b mut [u8; Frame::MAX_LEN],
        serve: impl FnOnce(&mut Writer<'_>) -> Result<(), Exception>,
    ) -> &'b [u8] {
        let function = request.function();
        let mut out = Writer::new(&mut buffer[HEADER_LEN..HEADER_LEN + MAX_DATA_LEN]);
        let served = match request {
            Request::Unsupported { .. } => Err(Exception::ILLEGAL_FUNCTION),
            _ => serve(&mut out),
        };
        if function == READ && out.len() % 2 == 1 {
            out.put_u8(0);
        }
        let (len, failed) = (out.len(), out.check().is_err());
        let refusal = match (served, request) {
            (Err(exception), _) => exception,
            (_, Request::Write { register, value }) => {
                let ([a, b], [c, d]) = (register.to_be_bytes(), value.to_be_bytes());
                buffer[..6].copy_from_slice(&[address, function, a, b, c, d]);
                return seal(&mut buffer[..8]);
            }
            (_, Request::Read(_)) if len > MAX_DATA_LEN => Exception::ILLEGAL_VALUE,
            _ if len > MAX_DATA_LEN => Exception::TOO_MUCH_DATA,
            _ if failed => Exception::DEVICE_FAILURE,
            _ => {
                buffer[..HEADER_LEN].copy_from_slice(&[address, function, len as u8]);
                return seal(&mut buffer[..HEADER_LEN + len + 2]);
            }
        };
        buffer[..HEADER_LEN].copy_from_slice(&[address, function | REFUSED, refusal.0]);
        seal(&mut buffer[..HEADER_LEN + 2])
    }
}

/// Puts the CRC in the last two bytes.
fn seal(frame: &mut [u8]) -> &[u8] {
    if let Some((body, crc)) = frame.split_last_chunk_mut() {
        *crc = CRC.checksum(body).to_le_bytes();
    }
    frame
}
