//! The primary station: its state, its timers and the commands that it sends.

use dlms_core::Instant;

use super::{Config, Error, Event};
use crate::echo::Echo;
use crate::events::Events;
use crate::joiner::Joiner;
use crate::segments::MAX_INFO;
use crate::transfer::Transfer;
use crate::{Address, Control, Frame, Limits, Llc, Segments, SendError, Transmit};

/// A link to one logical device. See [the module](super).
#[derive(Clone, Debug)]
pub struct Client {
    pub(super) config: Config,
    pub(super) link: Link,
    pub(super) pushes: Joiner,
    /// Who sent the last UI frame, and where in the inbox its message starts.
    pub(super) pusher: (Address, usize),
    pub(super) echo: Echo,
    /// At most `PushLost`, `Sent` and a message from one frame, then the end of the link.
    pub(super) events: Events<Event, 4>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Closed,
    Opening,
    Open,
    Closing,
}

/// Whose turn it is to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Ours,
    /// Ours, but the meter is to be left in peace until then.
    Resting(Instant),
    /// The meter's, until its final frame or this timeout.
    Theirs(Instant),
}

/// What handed the meter its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Poll {
    Data,
    Status,
    /// An RR after a timeout, whose answer may rightly repeat the last one.
    Recovery,
}

/// All that starts afresh with each link.
#[derive(Clone, Debug)]
pub(super) struct Link {
    pub(super) phase: Phase,
    pub(super) turn: Turn,
    pub(super) transfer: Transfer,
    /// The meter's address as its UA had it.
    pub(super) peer: Address,
    pub(super) peer_busy: bool,
    /// Whether the caller waits for a message.
    pub(super) wanted: bool,
    /// An RR that must go out before anything else.
    due: Option<Poll>,
    pub(super) last_poll: Poll,
    pub(super) last_final: Option<Control>,
    pub(super) last_heard: Instant,
    /// The bytes sent in this turn so far.
    burst: usize,
    /// Failed tries since the last progress.
    pub(super) failures: u8,
    /// How far ahead of V(R) an I frame outside any window was, since the last progress.
    pub(super) stray: Option<u8>,
    /// Whether the numbers of the last frame made no sense.
    pub(super) out_of_step: bool,
    /// When the answer timeout ends.
    pub(super) give_up: Option<Instant>,
    pub(super) heard_damage: bool,
    /// Whether a numbered frame has come, after which a UA cannot belong to our own SNRM.
    pub(super) heard_numbered: bool,
    /// Whether a second UA came after our first I frames had gone out.
    pub(super) maybe_restarted: bool,
}

impl Link {
    pub(super) const fn new(config: &Config, phase: Phase) -> Self {
        Self {
            phase,
            turn: Turn::Ours,
            transfer: Transfer::new(config.limits),
            peer: config.server,
            peer_busy: false,
            wanted: false,
            due: None,
            last_poll: Poll::Status,
            last_final: None,
            last_heard: Instant::ZERO,
            burst: 0,
            failures: 0,
            stray: None,
            out_of_step: false,
            give_up: None,
            heard_damage: false,
            heard_numbered: false,
            maybe_restarted: false,
        }
    }

    pub(super) const fn has_work(&self) -> bool {
        self.wanted || self.transfer.is_sending() || self.transfer.is_joining()
    }
}

impl Client {
    /// A client whose link is closed.
    pub const fn new(config: Config) -> Self {
        Self {
            config,
            link: Link::new(&config, Phase::Closed),
            pushes: Joiner::new(),
            pusher: (config.server, 0),
            echo: Echo::new(),
            events: Events::new(),
        }
    }

    /// Opens the link, or opens it anew. Whatever was under way is dropped, with its events, and
    /// no message of the old link is delivered on the new one.
    pub fn connect(&mut self) {
        self.link = Link::new(&self.config, Phase::Opening);
        self.echo = Echo::new();
        self.events = Events::new();
    }

    /// Closes the link. Whatever was under way is dropped, with its events.
    ///
    /// DISC is sent even if the link has failed, since the meter may still hold it open.
    pub fn disconnect(&mut self) {
        self.link = Link::new(&self.config, Phase::Closing);
        self.events = Events::new();
    }

    /// Sends `outbox[..len]`, which must stay as it is until [`Event::Sent`] or the link's end.
    pub fn send(&mut self, len: usize) -> Result<(), SendError> {
        self.limits().ok_or(SendError::NotConnected)?;
        self.link.transfer.send(len)?;
        self.link.give_up = None;
        Ok(())
    }

    /// Polls the meter until it has sent one more message.
    pub fn expect_message(&mut self) -> Result<(), SendError> {
        self.limits().ok_or(SendError::NotConnected)?;
        if !self.link.has_work() {
            self.link.give_up = None;
        }
        self.link.wanted = true;
        Ok(())
    }

    /// [`send`](Self::send), then [`expect_message`](Self::expect_message).
    pub fn request(&mut self, len: usize) -> Result<(), SendError> {
        self.send(len)?;
        self.expect_message()
    }

    /// The UI frame that takes `apdu` to `destination`, which may mean all stations.
    ///
    /// It needs no link, and nothing answers it. It must fit the meters' frame size, which is 128
    /// bytes with the LLC header unless they are known to take more.
    pub fn unconfirmed<'a>(
        &self,
        destination: Address,
        apdu: &'a [u8],
    ) -> Result<Transmit<'a>, SendError> {
        let control = Control::UI.with_poll_final(false);
        match Segments::new(Llc::Command, apdu, MAX_INFO).next() {
            _ if apdu.is_empty() => Err(SendError::Empty),
            Some(all) if all.is_last() => {
                Ok(all.transmit(destination, self.config.client, control))
            }
            _ => Err(SendError::TooLong),
        }
    }

    /// The limits agreed for the link, if it is open.
    pub fn limits(&self) -> Option<Limits> {
        (self.link.phase == Phase::Open).then_some(self.link.transfer.limits)
    }

    /// Whether the link is open and nothing is being sent or awaited.
    pub fn is_idle(&self) -> bool {
        self.link.phase == Phase::Open && !self.link.has_work()
    }

    /// Whether this link is in the middle of an exchange, so that no other may use the line.
    pub const fn holds_line(&self) -> bool {
        self.link.burst > 0 || matches!(self.link.turn, Turn::Theirs(_))
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    /// The next frame to write to the line. The response timeout runs from `now`.
    pub fn poll_transmit<'a>(&mut self, now: Instant, outbox: &'a [u8]) -> Option<Transmit<'a>> {
        let Config { client, server, limits, .. } = self.config;
        let link = &mut self.link;
        if link.turn != Turn::Ours {
            return None;
        }
        let short = |control| (Transmit::short(server, client, control, &[]), true);
        let may_send = link.transfer.is_sending() && !link.peer_busy;
        let (frame, polls) = match link.phase {
            Phase::Closed => return None,
            Phase::Opening if limits == Limits::DEFAULT => short(Control::SNRM),
            Phase::Opening => (limits.frame(server, client, Control::SNRM), true),
            Phase::Closing => short(Control::DISC),
            Phase::Open if may_send && link.due != Some(Poll::Recovery) => {
                (link.last_poll, link.due) = (Poll::Data, None);
                let Some(next) = link.transfer.next_frame(server, client, Llc::Command, outbox)
                else {
                    // A frame, not `None`, so that the caller comes round to the event.
                    self.fail(Error::OutboxTooShort);
                    return Some(short(Control::DISC).0);
                };
                next
            }
            Phase::Open => {
                link.last_poll = link.due.take().or(link.has_work().then_some(Poll::Status))?;
                short(Control::receive_ready(link.transfer.receive_sequence()))
            }
        };
        link.burst += frame.encoded_len();
        if polls {
            let sent = now + self.config.line_time(core::mem::take(&mut link.burst));
            link.give_up.get_or_insert(sent + self.config.answer_timeout);
            self.await_frame(sent);
        }
        self.echo.record(&frame);
        Some(frame)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout).
    pub fn deadline(&self) -> Option<Instant> {
        match self.link.turn {
            Turn::Theirs(until) | Turn::Resting(until) => Some(until),
            Turn::Ours if self.is_idle() && self.link.due.is_none() => {
                self.config.keep_alive.map(|interval| self.link.last_heard + interval)
            }
            Turn::Ours => None,
        }
    }

    /// Acts on the timers that are due at `now`.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return;
        }
        let link = &mut self.link;
        match core::mem::replace(&mut link.turn, Turn::Ours) {
            Turn::Ours => link.due = Some(Poll::Status),
            Turn::Resting(_) => {}
            Turn::Theirs(_) => {
                // Ask what arrived. Sending the data again blindly could only waste the line.
                link.due = Some(Poll::Recovery);
                let error = match link.phase {
                    Phase::Opening if link.heard_damage => Error::Garbled,
                    Phase::Opening => Error::NoAnswer { server: self.config.server },
                    _ if link.out_of_step => Error::Sequence,
                    _ => Error::NoResponse,
                };
                self.count_failure(error);
            }
        }
    }

    /// Starts the response timeout for a frame that may begin at `from`.
    pub(super) fn await_frame(&mut self, from: Instant) {
        let len = usize::from(self.link.transfer.limits.max_info_receive()) + Frame::OVERHEAD;
        self.link.turn =
            Turn::Theirs(from + self.config.line_time(len) + self.config.response_timeout);
    }

    pub(super) fn count_failure(&mut self, error: Error) {
        if self.link.failures >= self.config.retries {
            self.fail(error);
        } else {
            self.link.failures += 1;
        }
    }

    pub(super) fn fail(&mut self, error: Error) {
        self.end(Event::Failed(error));
    }

    pub(super) fn end(&mut self, event: Event) {
        self.link = Link::new(&self.config, Phase::Closed);
        self.events.push(event);
    }
}
