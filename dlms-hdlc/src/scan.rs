//! Finding frames in a stream of bytes, and the damage between them.

use core::iter::FusedIterator;

use crate::frame::{FLAG, Layout};
use crate::{Frame, FrameError};

/// How many failed frame checks may cover one byte of input. Headers nested on purpose could
/// otherwise have each byte checked hundreds of times.
const MAX_OVERLAP: usize = 4;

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

    /// The frame as it was on the wire, with both flags.
    pub const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many bytes of the stream came before the opening flag.
    pub const fn offset(&self) -> u64 {
        self.offset
    }
}

/// One damaged frame, or one run of bytes that belong to no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{size} bytes skipped at offset {offset}: {cause}")]
pub struct Damage {
    offset: u64,
    size: u32,
    cause: FrameError,
}

impl Damage {
    /// How many bytes of the stream came before the damage.
    pub const fn offset(&self) -> u64 {
        self.offset
    }

    /// How many bytes were skipped.
    pub const fn size(&self) -> u64 {
        self.size as u64
    }

    /// What is wrong: [`FrameError::NotAFrame`] for stray bytes, anything else for a bad frame.
    pub const fn cause(&self) -> FrameError {
        self.cause
    }
}

/// Finds the frames in a complete capture, without copying.
///
/// Good frames and damage come in the order of the input. Flags between frames, whether one, two
/// or many, are not damage.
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
        self.scanner.next(&mut self.rest, true, Frame::MAX_LEN)
    }
}

impl FusedIterator for Scan<'_> {}

/// The search for frames, apart from where the bytes are kept.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scanner {
    /// The stream offset of the next byte.
    offset: u64,
    /// Damage whose end is not yet known.
    open: Option<Damage>,
    /// How many more bytes the damaged frame claims. A bad header among them is only its payload.
    claimed: u16,
    /// Bytes spent on failed frame checks, less `MAX_OVERLAP` for each byte passed since.
    debt: u16,
    /// The size of the frame whose header is good and whose end is awaited.
    awaited: u16,
}

impl Scanner {
    pub(crate) const fn new() -> Self {
        Self { offset: 0, open: None, claimed: 0, debt: 0, awaited: 0 }
    }

    /// Whether there is damage still to report.
    pub(crate) const fn in_damage(&self) -> bool {
        self.open.is_some()
    }

    /// Takes the next frame or damage off `input`. What is left must start the next call's input.
    ///
    /// `ended` says that no frame goes on beyond `input`. A last flag is always left, since it may
    /// open the next frame too.
    pub(crate) fn next<'a>(
        &mut self,
        input: &mut &'a [u8],
        ended: bool,
        max_len: usize,
    ) -> Option<Result<Received<'a>, Damage>> {
        if !ended && input.len() < self.awaited.into() {
            return None;
        }
        self.awaited = 0;
        loop {
            let bytes = *input;
            match bytes {
                [] | [FLAG] => {
                    let mut damage = self.open.take_if(|_| ended)?;
                    damage.size = damage.size.saturating_add(bytes.len() as u32);
                    return Some(Err(damage));
                }
                _ if Layout::starts(bytes) => {}
                [FLAG, ..] => {
                    self.advance(input, 1);
                    continue;
                }
                _ => {
                    if self.open.is_none() {
                        self.open_damage(FrameError::NotAFrame, 0);
                    }
                    let stray = bytes.iter().position(|&byte| byte == FLAG);
                    self.advance(input, stray.unwrap_or(bytes.len()));
                    continue;
                }
            }

            let layout = Layout::parse(bytes);
            let cause = match layout.and_then(|layout| self.check(layout, bytes, max_len)) {
                Ok(layout) => {
                    if let Some(damage) = self.open.take() {
                        return Some(Err(damage));
                    }
                    let bytes = bytes.get(..layout.len)?;
                    let found = Received { frame: layout.frame(bytes), bytes, offset: self.offset };
                    self.advance(input, layout.len - 1);
                    return Some(Ok(found));
                }
                Err(FrameError::Truncated) if bytes.len() >= max_len => FrameError::TooLong,
                Err(FrameError::Truncated) if !ended => {
                    self.awaited = layout.map_or(0, |layout| layout.len as u16);
                    return None;
                }
                Err(cause) => cause,
            };

            // The length cannot be trusted to skip the frame: if bytes were lost, it takes in the
            // start of the next one.
            let mut before = None;
            if layout.is_ok() || self.claimed <= 1 || self.open.is_none() {
                before = self.open_damage(cause, Layout::claimed_len(bytes));
            }
            self.advance(input, 1);
            if let Some(damage) = before {
                return Some(Err(damage));
            }
        }
    }

    fn check(&mut self, layout: Layout, bytes: &[u8], max: usize) -> Result<Layout, FrameError> {
        if layout.len > max {
            return Err(FrameError::TooLong);
        }
        if usize::from(self.debt) > MAX_OVERLAP * Frame::MAX_LEN {
            return Err(FrameError::FrameCheck);
        }
        let result = layout.check(bytes);
        if result == Err(FrameError::FrameCheck) {
            self.debt += layout.len as u16;
        }
        result.map(|()| layout)
    }

    /// Starts a new report and returns the one that this ends.
    fn open_damage(&mut self, cause: FrameError, claimed: usize) -> Option<Damage> {
        self.claimed = claimed as u16;
        self.open.replace(Damage { offset: self.offset, size: 0, cause })
    }

    fn advance(&mut self, input: &mut &[u8], count: usize) {
        *input = input.get(count..).unwrap_or_default();
        self.offset += count as u64;
        self.claimed = usize::from(self.claimed).saturating_sub(count) as u16;
        self.debt = usize::from(self.debt).saturating_sub(count.saturating_mul(MAX_OVERLAP)) as u16;
        if let Some(damage) = &mut self.open {
            damage.size = damage.size.saturating_add(count.try_into().unwrap_or(u32::MAX));
        }
    }
}
