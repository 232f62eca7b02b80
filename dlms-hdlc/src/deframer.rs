//! Frames from bytes that arrive in pieces.

use core::time::Duration;

use dlms_core::Instant;

use crate::frame::FLAG;
use crate::scan::Scanner;
use crate::{Damage, Received};

/// Collects bytes in the caller's storage and yields frames, however the bytes were cut up.
///
/// The storage bounds the frame size: the largest information field plus
/// [`Frame::OVERHEAD`](crate::Frame::OVERHEAD) is enough on a link, and
/// [`Frame::MAX_LEN`](crate::Frame::MAX_LEN) takes any frame.
///
/// ```
/// use dlms_hdlc::{Deframer, FrameKind};
///
/// let mut deframer = Deframer::new([0; 142]);
/// let mut kinds = Vec::new();
/// for mut chunk in [&[0x7E, 0xA0, 0x07, 0x21][..], &[0x03, 0x73, 0x01, 0x40, 0x7E]] {
///     while !chunk.is_empty() {
///         chunk = &chunk[deframer.push(chunk)..];
///         while let Some(found) = deframer.poll() {
///             kinds.push(found?.frame().control().kind());
///         }
///     }
/// }
/// assert_eq!(kinds, [FrameKind::Ua]);
/// # Ok::<(), dlms_hdlc::Damage>(())
/// ```
///
/// On a live line, use [`receive`](Self::receive) in place of `push`. It runs the
/// inter-octet timer, without which a frame that lost bytes holds back the frames behind it.
#[derive(Clone, Debug)]
pub struct Deframer<S> {
    storage: S,
    scanner: Scanner,
    /// The unread bytes are `start..end`.
    start: usize,
    end: usize,
    /// No frame runs across this index.
    boundary: Option<usize>,
    inter_octet: Duration,
    expiry: Option<Instant>,
}

impl<S> Deframer<S> {
    /// A deframer at stream offset 0, with an inter-octet timeout of 500 ms.
    pub const fn new(storage: S) -> Self {
        Self {
            storage,
            scanner: Scanner::new(),
            start: 0,
            end: 0,
            boundary: None,
            inter_octet: Duration::from_millis(500),
            expiry: None,
        }
    }

    /// Sets the silence after which a partial frame is dropped. `Duration::MAX` means never.
    ///
    /// The default allows for USB adapters and gateways. A meter that reads its own UART takes the
    /// value from its IEC HDLC setup object, where the default is 25 ms.
    pub const fn set_inter_octet_timeout(&mut self, timeout: Duration) {
        self.inter_octet = timeout;
    }

    /// Notes that no frame goes on beyond the bytes pushed so far.
    const fn mark_boundary(&mut self) {
        self.boundary = Some(self.end);
        self.expiry = None;
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if a partial frame is waiting.
    pub const fn deadline(&self) -> Option<Instant> {
        self.expiry
    }

    /// Gives up a partial frame if the line has been silent for the inter-octet timeout. Poll
    /// afterwards.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.expiry.is_some_and(|expiry| now >= expiry) {
            self.mark_boundary();
        }
    }
}

impl<S: AsMut<[u8]>> Deframer<S> {
    /// Takes as many of `bytes` as there is room for, and returns how many.
    ///
    /// Once [`poll`](Self::poll) has returned `None`, there is room for at least one.
    /// Storage of less than two bytes is too small to keep that promise.
    #[must_use = "the bytes that were not taken must be pushed again"]
    pub fn push(&mut self, bytes: &[u8]) -> usize {
        let storage = self.storage.as_mut();
        if bytes.len() > storage.len().saturating_sub(self.end) && self.start > 0 {
            storage.copy_within(self.start..self.end, 0);
            self.boundary = self.boundary.map(|boundary| boundary - self.start);
            self.end -= self.start;
            self.start = 0;
        }
        let free = storage.get_mut(self.end..).unwrap_or_default();
        let count = free.len().min(bytes.len());
        free[..count].copy_from_slice(&bytes[..count]);
        self.end += count;
        count
    }

    /// Like [`push`](Self::push), and restarts the inter-octet timer.
    ///
    /// Only [`handle_timeout`](Self::handle_timeout) drops a partial frame, so a caller that was
    /// slow to read bytes which arrived in time loses nothing.
    #[must_use = "the bytes that were not taken must be pushed again"]
    pub fn receive(&mut self, now: Instant, bytes: &[u8]) -> usize {
        if !bytes.is_empty() {
            self.expiry = Some(now + self.inter_octet);
        }
        self.push(bytes)
    }

    /// The next frame or damage, or `None` until there are more bytes.
    ///
    /// Damage is reported once its end is known: at the next frame, after a timeout or on a
    /// [`flush`](Self::flush).
    pub fn poll(&mut self) -> Option<Result<Received<'_>, Damage>> {
        let storage = &*self.storage.as_mut();
        loop {
            let end = self.boundary.unwrap_or(self.end);
            let mut rest = storage.get(self.start..end).unwrap_or_default();
            let found = self.scanner.next(&mut rest, self.boundary.is_some(), storage.len());
            self.start = end - rest.len();
            if found.is_some() {
                return found;
            }
            if self.boundary.take().is_none() {
                if matches!(rest, [] | [FLAG]) && !self.scanner.in_damage() {
                    self.expiry = None;
                }
                return None;
            }
        }
    }

    /// As [`poll`](Self::poll), but a frame that is not whole by now is damage, and the good frames
    /// that its length took in follow.
    ///
    /// Call it until it returns `None` when the input ends. The deframer stays usable.
    pub fn flush(&mut self) -> Option<Result<Received<'_>, Damage>> {
        self.mark_boundary();
        self.poll()
    }
}
