//! Joining segments that come in order, and noticing when one is missing.

use crate::{Buffer, Damage, Frame, FrameError, Llc, Loss};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// Between messages.
    Idle,
    /// Frames may have been missed, so only an LLC header proves that a message starts.
    Unsure,
    /// Inside a message of I frames.
    Numbered,
    /// Inside a message of UI frames.
    Unnumbered,
    /// Inside a message whose loss has been reported.
    Skipping,
}

/// Joins frames that are known to be in order, or whose order cannot be known.
#[derive(Clone, Debug)]
pub(crate) struct Joiner {
    state: State,
    pub(crate) llc: Option<Llc>,
    len: usize,
    /// The size of the last segment.
    last: u16,
}

impl Joiner {
    pub(crate) const fn new() -> Self {
        Self { state: State::Idle, llc: None, len: 0, last: 0 }
    }

    /// Gives up an unfinished message, whose place in the buffer is needed.
    pub(crate) fn evict(&mut self) -> Option<Loss> {
        if self.state == State::Idle { None } else { self.interrupt(Loss::MissingEnd) }
    }

    /// Notes that frames were missed. Returns `loss` if that ends a message.
    pub(crate) fn interrupt(&mut self, loss: Loss) -> Option<Loss> {
        let (state, loss) = match self.state {
            State::Numbered | State::Unnumbered => (State::Skipping, Some(loss)),
            State::Skipping => (State::Skipping, None),
            State::Idle | State::Unsure => (State::Unsure, None),
        };
        self.state = state;
        loss
    }

    pub(crate) fn receive_damage(&mut self, damage: &Damage) -> Option<Loss> {
        // A line driver that switches on or off leaves a stray byte or two, which is no frame.
        let glitch = damage.cause() == FrameError::NotAFrame && damage.size() < 4;
        if glitch || self.state == State::Numbered {
            return None;
        }
        self.interrupt(Loss::MissingSegment)
    }

    /// Adds an I or UI frame. Returns a loss that it shows and the size of a message that it ends.
    pub(crate) fn push<B: Buffer + ?Sized>(
        &mut self,
        frame: &Frame<'_>,
        buffer: &mut B,
        limit: usize,
    ) -> (Option<Loss>, Option<usize>) {
        let numbered = frame.control().send_sequence().is_some();
        let joining = if numbered { State::Numbered } else { State::Unnumbered };
        let mut bytes = frame.information();
        let llc = Llc::parse_prefix(bytes).map(|(llc, _)| llc);

        let mut loss = None;
        if self.state == joining && (numbered || llc.is_none()) {
            if !numbered && frame.is_segmented() && self.repeats(bytes, buffer.as_ref()) {
                loss = self.interrupt(Loss::RepeatedSegment);
            }
        } else if self.state == State::Idle || llc.is_some() {
            loss = self.interrupt(Loss::MissingEnd);
            *self = Self { state: joining, llc, len: 0, last: 0 };
        } else if self.state == State::Unsure {
            loss = Some(Loss::MissingStart);
            self.state = State::Skipping;
        } else {
            loss = self.interrupt(Loss::MissingEnd);
        }

        if self.state == joining {
            if self.len == 0 {
                bytes = Llc::strip(bytes);
            }
            if bytes.len() <= limit.saturating_sub(self.len) && buffer.write_at(self.len, bytes) {
                self.len += bytes.len();
                self.last = frame.information().len() as u16;
            } else {
                loss = self.interrupt(Loss::TooLong);
            }
        }
        if frame.is_segmented() {
            return (loss, None);
        }
        let whole = self.state == joining && self.len > 0;
        self.state = State::Idle;
        (loss, whole.then_some(self.len))
    }

    /// Whether `segment` is the last one again. A short segment, or a run of one short pattern
    /// such as zeros, is taken as data: there, equal neighbours are to be expected.
    fn repeats(&self, segment: &[u8], buffer: &[u8]) -> bool {
        let has_period =
            |period| segment.iter().zip(segment.iter().skip(period)).all(|(a, b)| a == b);
        segment.len() >= 16
            && segment.len() == usize::from(self.last)
            && buffer.get(..self.len).is_some_and(|joined| joined.ends_with(segment))
            && !(1..=segment.len() / 2).take(64).any(has_period)
    }
}
