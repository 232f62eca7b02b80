//! Finding packets in a stream of bytes, and the damage between them.

use core::iter::FusedIterator;

use crate::packet::PREAMBLE;
use crate::{Packet, PacketError};

/// A good packet and its place in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Received<'a> {
    packet: Packet<'a>,
    bytes: &'a [u8],
    offset: u64,
}

impl<'a> Received<'a> {
    /// The packet.
    pub const fn packet(&self) -> Packet<'a> {
        self.packet
    }

    /// The packet as it was on the wire.
    pub const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many bytes of the stream came before its preamble.
    pub const fn offset(&self) -> u64 {
        self.offset
    }
}

/// One damaged packet, or one run of bytes that belong to no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{size} bytes skipped at offset {offset}: {cause}")]
pub struct Damage {
    offset: u64,
    size: u64,
    cause: PacketError,
}

impl Damage {
    /// How many bytes of the stream came before the damage.
    pub const fn offset(&self) -> u64 {
        self.offset
    }

    /// How many bytes were skipped.
    pub const fn size(&self) -> u64 {
        self.size
    }

    /// What is wrong: [`PacketError::NoPreamble`] for stray bytes, anything else for a bad packet.
    pub const fn cause(&self) -> PacketError {
        self.cause
    }
}

/// Finds the packets in a complete capture. Packets and damage come in the order of the input.
pub fn scan(bytes: &[u8]) -> Scan<'_> {
    Scan { rest: bytes, scanner: Scanner::new() }
}

/// The iterator that [`scan`] returns.
#[derive(Clone, Debug)]
pub struct Scan<'a> {
    rest: &'a [u8],
    scanner: Scanner,
}

impl<'a> Iterator for Scan<'a> {
    type Item = Result<Received<'a>, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        self.scanner.next(&mut self.rest, true)
    }
}

impl FusedIterator for Scan<'_> {}

/// The search for packets, apart from where the bytes are kept.
#[derive(Clone, Debug)]
pub(crate) struct Scanner {
    /// The stream offset of the next byte.
    offset: u64,
    /// Where the last good packet ends. Its CRC is searched again: if a packet loses a last byte
    /// that happens to be `AA`, the next preamble completes it.
    good_until: u64,
    /// Damage whose end is not yet known, and the size below which it is a packet cut short.
    open: Option<(Damage, usize)>,
}

impl Scanner {
    pub(crate) const fn new() -> Self {
        Self { offset: 0, good_until: 0, open: None }
    }

    /// Takes the next packet or damage off `input`. What is left must start the next call's input.
    /// `ended` says that no packet goes on beyond `input`.
    pub(crate) fn next<'a>(
        &mut self,
        input: &mut &'a [u8],
        ended: bool,
    ) -> Option<Result<Received<'a>, Damage>> {
        while !input.is_empty() {
            let cause = match Packet::parse_prefix(input) {
                Ok(_) if self.open.is_some() => return self.close().map(Err),
                Ok(packet) => {
                    let (offset, len) = (self.offset, packet.encoded_len());
                    let bytes = input.get(..len)?;
                    self.good_until = offset + len as u64;
                    self.advance(input, len - PREAMBLE.len());
                    return Some(Ok(Received { packet, bytes, offset }));
                }
                Err(PacketError::Truncated) if !ended => return None,
                Err(cause) => cause,
            };
            let goes_on = cause == PacketError::NoPreamble && self.open.is_some();
            if self.offset >= self.good_until && !goes_on {
                if self.open.is_some() && input.len() > 1 {
                    return self.close().map(Err);
                }
                let whole = match cause {
                    PacketError::NoPreamble => 0,
                    PacketError::Crc { .. } => Packet::claimed_len(input),
                    _ => Packet::MIN_LEN,
                };
                self.open.get_or_insert((Damage { offset: self.offset, size: 0, cause }, whole));
            }
            // The length cannot be trusted to skip the packet: if bytes were lost, it takes in the
            // start of the next one.
            self.advance(input, 1);
        }
        if ended { self.close().map(Err) } else { None }
    }

    fn close(&mut self) -> Option<Damage> {
        let (damage, whole) = self.open.take()?;
        let size = self.offset - damage.offset;
        let cause = if size < whole as u64 { PacketError::Truncated } else { damage.cause };
        Some(Damage { size, cause, ..damage })
    }

    fn advance(&mut self, input: &mut &[u8], count: usize) {
        *input = input.get(count..).unwrap_or_default();
        self.offset += count as u64;
    }
}
