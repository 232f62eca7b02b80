//! Frames from bytes that arrive in pieces.

use super::scan::{Expected, Scanner};
use super::{Damage, Frame, Received};

/// Chosen by the constructor, so that a meter links nothing for responses.
type Search =
    for<'a> fn(&mut Scanner, u8, &mut &'a [u8], bool) -> Option<Result<Received<'a>, Damage>>;

/// Finds one end's frames in a stream, with no need of timing.
///
/// A frame comes out as soon as its last byte is in, even after noise or a frame that was cut short.
#[derive(Clone, Debug)]
pub struct Deframer {
    scanner: Scanner,
    search: Search,
    /// The meter whose responses are sought.
    address: u8,
    held: core::ops::Range<usize>,
    storage: [u8; Frame::MAX_LEN],
}

impl Deframer {
    /// For a meter: finds the requests to any address.
    pub const fn requests() -> Self {
        Self::new(0, |scanner, _, input, ended| scanner.next(Expected::Requests, input, ended))
    }

    /// For a reader: finds the responses of the meter with this address, and any meter's response
    /// to a change of address.
    pub const fn responses(address: u8) -> Self {
        Self::new(address, |scanner, address, input, ended| {
            scanner.next(Expected::ResponsesFrom(address), input, ended)
        })
    }

    const fn new(address: u8, search: Search) -> Self {
        Self { scanner: Scanner::new(), search, address, held: 0..0, storage: [0; Frame::MAX_LEN] }
    }

    /// Takes as many of `bytes` as there is room for, and returns how many. There is room whenever
    /// [`poll`](Self::poll) has returned `None`.
    #[must_use = "the bytes that were not taken must be pushed again"]
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        let kept = self.held.len();
        self.storage.copy_within(self.held.clone(), 0);
        let count = bytes.len().min(Frame::MAX_LEN - kept);
        self.storage[kept..kept + count].copy_from_slice(&bytes[..count]);
        self.held = 0..kept + count;
        count
    }

    /// The next frame or damage, or `None` until there are more bytes. Damage comes once its end is
    /// known: at the next frame, or on a [`flush`](Self::flush).
    pub fn poll(&mut self) -> Option<Result<Received<'_>, Damage>> {
        self.next(false)
    }

    /// As [`poll`](Self::poll), but a frame that is not whole by now is damage. Call it until it
    /// returns `None` after a timeout, to learn what went wrong. The deframer stays usable.
    pub fn flush(&mut self) -> Option<Result<Received<'_>, Damage>> {
        self.next(true)
    }

    fn next(&mut self, ended: bool) -> Option<Result<Received<'_>, Damage>> {
        let mut rest = self.storage.get(self.held.clone())?;
        let found = (self.search)(&mut self.scanner, self.address, &mut rest, ended);
        self.held.start = self.held.end - rest.len();
        found
    }
}
