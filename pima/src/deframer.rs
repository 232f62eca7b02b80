//! Packets from bytes that arrive in pieces.

use crate::scan::Scanner;
use crate::{Damage, Packet, Received};

/// Finds the packets in a stream that starts anywhere and carries noise.
///
/// It gives what [`scan`](crate::scan) would, however the bytes are cut up.
///
/// ```
/// let line = b"\x22\xB3\xD0\xAA\x55\x01\x03\x05\x07\x09\x05\x0A\x07\x03\x33\x33\x2E\x80";
/// let (mut deframer, mut values) = (pima::Deframer::new(), Vec::new());
/// for mut piece in line.chunks(4) {
///     while !piece.is_empty() {
///         piece = &piece[deframer.push(piece)..];
///         while let Some(found) = deframer.poll() {
///             match found {
///                 Ok(found) => values.extend(found.packet().reading().map(|it| it.value())),
///                 Err(damage) => assert_eq!((damage.offset(), damage.size()), (0, 3)),
///             }
///         }
///     }
/// }
/// assert_eq!(values, [33_333]);
/// ```
#[derive(Clone, Debug)]
pub struct Deframer {
    buffer: [u8; Packet::MAX_LEN],
    start: usize,
    end: usize,
    scanner: Scanner,
}

impl Deframer {
    /// A deframer at the start of a stream.
    pub const fn new() -> Self {
        Self { buffer: [0; Packet::MAX_LEN], start: 0, end: 0, scanner: Scanner::new() }
    }

    /// Takes as many of `bytes` as there is room for, and returns that number. There is room
    /// whenever [`poll`](Self::poll) has returned `None`.
    #[must_use = "bytes that were not taken must be pushed again"]
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let room = self.buffer.iter_mut().skip(self.end);
        let taken = room.zip(bytes).map(|(place, &byte)| *place = byte).count();
        self.end += taken;
        taken
    }

    /// The next packet or damage; `None` if that takes more bytes.
    pub fn poll(&mut self) -> Option<Result<Received<'_>, Damage>> {
        self.take(false)
    }

    /// As [`poll`](Self::poll), but a packet that is not whole by now is damage.
    ///
    /// Call it until it returns `None` when the input ends, or when the line has been silent for
    /// longer than [`Rate::max_character_gap`](crate::Rate::max_character_gap). Without that, a
    /// damaged length can delay later packets, though it never loses them. The deframer stays
    /// usable.
    pub fn flush(&mut self) -> Option<Result<Received<'_>, Damage>> {
        self.take(true)
    }

    fn take(&mut self, ended: bool) -> Option<Result<Received<'_>, Damage>> {
        let mut held = self.buffer.get(self.start..self.end)?;
        let found = self.scanner.next(&mut held, ended);
        self.start = self.end - held.len();
        found
    }
}

impl Default for Deframer {
    fn default() -> Self {
        Self::new()
    }
}
