//! Finding frames by their functions, counts and CRCs, since TCP keeps no silences.

use core::iter::FusedIterator;

use super::frame::{MIN_LEN, Side};
use super::pdu::WRITE;
use super::{Frame, FrameError, Pdu, Request};

/// A good frame and its place in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Received<'a> {
    frame: Frame<'a>,
    bytes: &'a [u8],
    offset: u64,
}

impl<'a> Received<'a> {
    /// The frame.
    pub const fn frame(&self) -> Frame<'a> {
        self.frame
    }

    /// The frame as it was on the wire.
    pub const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many bytes of the stream came before it.
    pub const fn offset(&self) -> u64 {
        self.offset
    }
}

/// One damaged frame, or one run of bytes that belong to no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{} bytes skipped at offset {start}: {cause}", self.size())]
pub struct Damage {
    start: u64,
    end: u64,
    cause: FrameError,
}

impl Damage {
    /// The offset of its first byte in the stream.
    pub const fn offset(&self) -> u64 {
        self.start
    }

    /// How many bytes were skipped.
    pub const fn size(&self) -> u64 {
        self.end - self.start
    }

    /// What is wrong: [`FrameError::NotAFrame`] for stray bytes, anything else for a bad frame.
    pub const fn cause(&self) -> FrameError {
        self.cause
    }
}

/// Finds the requests and responses in a complete capture of a line, in order and without copying.
///
/// A write and its response are the same bytes, so the second of two in a row is the response.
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
        self.scanner.next(Expected::Both, &mut self.rest, true)
    }
}

impl FusedIterator for Scan<'_> {}

#[derive(Clone, Copy, Debug)]
pub(super) enum Expected {
    Requests,
    ResponsesFrom(u8),
    Both,
}

impl Expected {
    fn frame_len(self, side: Side, bytes: &[u8]) -> Result<Option<usize>, FrameError> {
        match (self, bytes) {
            // No document says whether the old address or the new one answers a change of address.
            (_, [_] | [_, WRITE] | [_, WRITE, 0] | [_, WRITE, 0, 7, ..]) => side.frame_len(bytes),
            (Self::ResponsesFrom(meter), &[address, ..]) if address != meter => {
                Err(FrameError::NotAFrame)
            }
            _ => side.frame_len(bytes),
        }
    }
}

/// A frame and its size, or a fault and the size that the bad frame claims.
type Attempt<'a> = (Result<Frame<'a>, FrameError>, usize);

/// The search for frames, apart from where the bytes are kept. Positions are stream offsets.
#[derive(Clone, Debug)]
pub(super) struct Scanner {
    offset: u64,
    /// Where the last good frame ends.
    good_until: u64,
    /// Where the last good frame that was seen ahead starts.
    good_ahead: u64,
    /// How far frames ahead have been looked for.
    searched_until: u64,
    /// Damage whose end is not yet known; `end` is where its frame claims to end.
    open: Option<Damage>,
    /// The register and value of the last frame, if it was a write that expects an answer.
    write: Option<[u8; 4]>,
}

impl Scanner {
    pub(super) const fn new() -> Self {
        let (offset, good_until, good_ahead, searched_until) = (0, 0, 0, 0);
        Self { offset, good_until, good_ahead, searched_until, open: None, write: None }
    }

    /// Takes the next frame or damage off `input`. What is left must start the next call's input.
    /// `ended` says that no frame goes on beyond `input`.
    pub(super) fn next<'a>(
        &mut self,
        expected: Expected,
        input: &mut &'a [u8],
        ended: bool,
    ) -> Option<Result<Received<'a>, Damage>> {
        while let bytes @ [_, ..] = *input {
            let (outcome, len) = self.attempt(expected, bytes, ended);
            let cause = match outcome {
                Ok(_) if self.open.is_some() => return self.close().map(Err),
                Ok(frame) => return Some(Ok(self.accept(input, frame, len))),
                Err(FrameError::Truncated) if !ended && !self.overtaken(expected, bytes) => {
                    return None;
                }
                Err(cause) => cause,
            };
            let end = self.offset + len as u64;
            match self.open {
                _ if self.offset < self.good_until => {}
                None => self.open = Some(Damage { start: self.offset, end, cause }),
                // What looks like a frame inside a damaged one is only its payload.
                Some(open) if len > MIN_LEN && self.offset >= open.end => {
                    return self.close().map(Err);
                }
                Some(_) => {}
            }
            // The count cannot be trusted to skip the frame: if bytes were lost, it takes in the
            // start of the next one.
            *input = &bytes[1..];
            self.offset += 1;
        }
        if ended { self.close().map(Err) } else { None }
    }

    fn attempt<'a>(&self, expected: Expected, bytes: &'a [u8], ended: bool) -> Attempt<'a> {
        let as_from = |side: Side| match expected.frame_len(side, bytes) {
            Ok(Some(len)) => (side.frame(bytes, len), len),
            // Only its CRC shows where an unknown function ends, so it must be all that has come.
            Ok(None) if self.open.is_none() && self.offset >= self.good_until => {
                let fits = bytes.len() <= Frame::MAX_LEN;
                match fits.then(|| side.frame(bytes, bytes.len())) {
                    Some(Ok(frame)) => (Ok(frame), bytes.len()),
                    _ if ended || bytes.len() >= Frame::MAX_LEN => (Err(FrameError::NotAFrame), 0),
                    _ => (Err(FrameError::Truncated), 0),
                }
            }
            Ok(None) => (Err(FrameError::NotAFrame), 0),
            Err(FrameError::Truncated) => (Err(FrameError::Truncated), MIN_LEN),
            Err(cause) => (Err(cause), 0),
        };
        match (expected, bytes) {
            (Expected::Requests, _) => as_from(Side::Reader),
            (Expected::ResponsesFrom(_), _) => as_from(Side::Meter),
            (_, [_, WRITE, rest @ ..]) if rest.first_chunk() != self.write.as_ref() => {
                as_from(Side::Reader)
            }
            _ => match (as_from(Side::Meter), as_from(Side::Reader)) {
                (response @ (Ok(_), _), _) => response,
                (_, request @ (Ok(_), _)) | ((Err(FrameError::NotAFrame), _), request) => request,
                (response, _) => response,
            },
        }
    }

    /// Whether a whole good frame has come after the start of `bytes`. The frame that they start
    /// was cut short then: the other end is waiting, and will not send the rest.
    fn overtaken(&mut self, expected: Expected, bytes: &[u8]) -> bool {
        let side = if matches!(expected, Expected::Requests) { Side::Reader } else { Side::Meter };
        let new = self.searched_until.saturating_sub(self.offset);
        for start in 1..bytes.len() {
            let rest = &bytes[start..];
            let Ok(Some(len)) = expected.frame_len(side, rest) else { continue };
            if (start + len) as u64 > new && side.frame(rest, len).is_ok() {
                self.good_ahead = self.good_ahead.max(self.offset + start as u64);
            }
        }
        self.searched_until = self.offset + bytes.len() as u64;
        self.good_ahead > self.offset
    }

    fn accept<'a>(&mut self, input: &mut &'a [u8], frame: Frame<'a>, len: usize) -> Received<'a> {
        let (bytes, offset) = (&input[..len], self.offset);
        let answered = frame.address() != Frame::BROADCAST;
        self.write = match frame.pdu() {
            Pdu::Request(Request::Write { .. }) if answered => bytes[2..].first_chunk().copied(),
            _ => None,
        };
        // A frame that loses a last byte equal to the address is completed by the next frame.
        let step = len - usize::from(bytes.last() == bytes.first());
        (*input, self.offset) = (&input[step..], offset + step as u64);
        self.good_until = offset + len as u64;
        Received { frame, bytes, offset }
    }

    fn close(&mut self) -> Option<Damage> {
        let open = self.open.take()?;
        let cause = match open.cause {
            _ if open.end == open.start => FrameError::NotAFrame,
            _ if self.offset < open.end => FrameError::Truncated,
            cause => cause,
        };
        Some(Damage { end: self.offset, cause, ..open })
    }
}
