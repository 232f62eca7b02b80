//! Joining the segments of frames that are only listened to.

use crate::buffer::DEFAULT_MESSAGE_LIMIT;
use crate::fcs::check_sequence;
use crate::joiner::Joiner;
use crate::{Address, Buffer, Damage, Frame, FrameKind, Llc};

/// Joins I or UI frames into messages without taking part in the link: for traces and pushes.
///
/// It follows one sender, so keep one for each pair of source and destination. A message with a
/// segment known to be missing is dropped and reported, never delivered. I frames are numbered, so
/// gaps show and retransmissions are skipped. UI frames are not, so tell the reassembler of all
/// [`Damage`]; a UI segment that vanishes without a trace cannot be noticed at this layer.
///
/// ```
/// use dlms_hdlc::{Address, Control, Frame, Reassembler};
///
/// let ui = Frame::new(Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE, Control::UI);
/// let mut reassembler = Reassembler::new([0; 64]);
/// let first = ui.with_information(&[0xE6, 0xE7, 0x00, 0x0F, 0x01]).with_segmented(true);
/// assert_eq!(reassembler.receive(&first).message, None);
/// let joined = reassembler.receive(&ui.with_information(&[0x02]));
/// assert_eq!(joined.message.map(|message| message.apdu()), Some(&[0x0F, 0x01, 0x02][..]));
/// ```
#[derive(Clone, Debug)]
pub struct Reassembler<B> {
    buffer: B,
    limit: usize,
    joiner: Joiner,
    sender: Option<(Address, Address)>,
    /// The N(S) that is due, once an I frame has been seen.
    expected: Option<u8>,
    /// By N(S), a digest of each I frame since the last gap.
    seen: [Option<[u8; 2]>; 8],
}

/// What one frame led to. It can both show a message to be lost and complete the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Joined<'a> {
    /// Why a message was dropped.
    pub loss: Option<Loss>,
    /// The message that the frame completes.
    pub message: Option<Message<'a>>,
    /// The frame is a retransmission, and was skipped.
    pub repeated: bool,
}

/// A whole message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    llc: Option<Llc>,
    apdu: &'a [u8],
}

impl<'a> Message<'a> {
    /// The LLC header. Without one, the meter left it out or listening began inside the message.
    pub const fn llc(&self) -> Option<Llc> {
        self.llc
    }

    /// The bytes after the LLC header. If more follows the first APDU, see [`Llc::strip`].
    pub const fn apdu(&self) -> &'a [u8] {
        self.apdu
    }
}

/// Why a message was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Loss {
    /// The frames lack the start of their message.
    #[error("a message was dropped: its first segment is missing")]
    MissingStart,
    /// The numbers of the I frames have a gap, or there was damage between UI frames.
    #[error("a message was dropped: one of its segments is missing or damaged")]
    MissingSegment,
    /// Something else came where the next segment was due.
    #[error("a message was dropped: its last segment is missing")]
    MissingEnd,
    /// A UI segment came twice in a row, and nothing says whether the message has it twice.
    #[error("a message was dropped: one of its unnumbered segments came twice")]
    RepeatedSegment,
    /// The message exceeds the buffer or the limit.
    #[error("a message was dropped: it is larger than the receive buffer")]
    TooLong,
}

impl<B: Buffer> Reassembler<B> {
    /// A reassembler that joins messages of up to 4 MiB, as far as `buffer` holds them.
    pub const fn new(buffer: B) -> Self {
        Self {
            buffer,
            limit: DEFAULT_MESSAGE_LIMIT,
            joiner: Joiner::new(),
            sender: None,
            expected: None,
            seen: [None; 8],
        }
    }

    /// Sets the size of the largest message.
    #[must_use]
    pub const fn with_max_message_len(mut self, len: usize) -> Self {
        self.limit = len;
        self
    }

    /// Takes the sender's next frame, of any kind: SNRM, UA, DISC and DM restart the numbering.
    pub fn receive(&mut self, frame: &Frame<'_>) -> Joined<'_> {
        let mut loss = None;
        match frame.control().kind() {
            FrameKind::I | FrameKind::Ui => {}
            FrameKind::Snrm | FrameKind::Ua | FrameKind::Disc | FrameKind::Dm => {
                return Joined { loss: self.finish(), ..Joined::default() };
            }
            _ => return Joined::default(),
        }
        let sender = (frame.source(), frame.destination());
        if self.sender.replace(sender).is_some_and(|before| before != sender) {
            self.forget_numbers();
            loss = self.joiner.interrupt(Loss::MissingEnd);
        }
        if let Some(number) = frame.control().send_sequence() {
            let digest = check_sequence(&[frame.is_segmented().into()], frame.information());
            if self.expected.is_some_and(|expected| expected != number) {
                if self.is_retransmission(number, digest) {
                    return Joined { repeated: true, ..Joined::default() };
                }
                self.forget_numbers();
                loss = self.joiner.interrupt(Loss::MissingSegment);
            }
            self.seen[usize::from(number)] = Some(digest);
            self.expected = Some((number + 1) & 7);
        }
        let (dropped, len) = self.joiner.push(frame, &mut self.buffer, self.limit);
        let apdu = len.and_then(|len| self.buffer.as_ref().get(..len));
        let message = apdu.map(|apdu| Message { llc: self.joiner.llc, apdu });
        Joined { loss: loss.or(dropped), message, repeated: false }
    }

    /// Takes note of damage on the line, which may have been one of the sender's UI segments.
    pub fn receive_damage(&mut self, damage: &Damage) -> Option<Loss> {
        self.joiner.receive_damage(damage)
    }

    /// Ends the input, reports an unfinished message and starts afresh.
    pub fn finish(&mut self) -> Option<Loss> {
        self.forget_numbers();
        core::mem::replace(&mut self.joiner, Joiner::new()).interrupt(Loss::MissingEnd)
    }

    fn forget_numbers(&mut self) {
        self.expected = None;
        self.seen = [None; 8];
    }

    /// In a message whose segments are all alike, a jump ahead looks like a step back. There, only
    /// a repeat of the very last frame is believed.
    fn is_retransmission(&self, number: u8, digest: [u8; 2]) -> bool {
        let alike = self.seen.iter().filter(|seen| **seen == Some(digest)).count();
        self.seen[usize::from(number)] == Some(digest)
            && (alike == 1 || self.expected == Some((number + 1) & 7))
    }
}
