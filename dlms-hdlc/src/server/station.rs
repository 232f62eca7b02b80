//! The secondary station's state machine.

use dlms_core::Instant;

use super::{CloseReason, Config, Event};
use crate::echo::Echo;
use crate::events::Events;
use crate::transfer::{Acknowledged, Arrived, Transfer};
use crate::{
    Address, Buffer, Control, Frame, FrameKind, FrameReject, Limits, Llc, RejectReason, Segments,
    SendError, Transmit,
};

/// One logical device's end of a link, for one client at a time. See [the module](super).
#[derive(Clone, Debug)]
pub struct Server {
    config: Config,
    mode: Mode,
    /// The addresses of the link, unless the mode is `Disconnected`.
    link: Pair,
    transfer: Transfer,
    /// Whether an I frame has been accepted on this link.
    used: bool,
    /// A request kept from the caller until the outbox is free.
    held: Option<Arrived>,
    busy: bool,
    client_busy: bool,
    /// What the last poll is owed.
    reply: Option<(Pair, Reply)>,
    /// Until when the reply waits for the caller's answer.
    answer_by: Option<Instant>,
    last_heard: Instant,
    echo: Echo,
    /// At most `Sent` or `Closed`, then a message or `Connected`, then `Closed`.
    events: Events<Event, 3>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Disconnected,
    Connected,
    /// Closed, and repeating FRMR until the client sends SNRM or DISC.
    Rejecting(FrameReject),
}

/// A client, and the form in which it addressed this server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Pair {
    client: Address,
    server: Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reply {
    Opened,
    Closed,
    NoLink,
    /// I frames, RR, RNR or FRMR, as things stand when it is sent.
    Status,
}

impl Server {
    /// A server with no link.
    pub const fn new(config: Config) -> Self {
        Self {
            config,
            mode: Mode::Disconnected,
            link: Pair { client: Address::NO_STATION, server: config.address },
            transfer: Transfer::new(config.limits),
            used: false,
            held: None,
            busy: false,
            client_busy: false,
            reply: None,
            answer_by: None,
            last_heard: Instant::ZERO,
            echo: Echo::new(),
            events: Events::new(),
        }
    }

    /// Replaces the settings. An open link keeps the limits that were agreed for it.
    pub const fn set_config(&mut self, config: Config) {
        self.config = config;
    }

    /// The connected client.
    pub fn client(&self) -> Option<Address> {
        (self.mode == Mode::Connected).then_some(self.link.client)
    }

    /// The limits agreed for the open link.
    pub fn limits(&self) -> Option<Limits> {
        self.client().map(|_| self.transfer.limits)
    }

    /// Whether the outbox holds a message that the client has not acknowledged.
    pub const fn is_sending(&self) -> bool {
        self.transfer.is_sending()
    }

    /// Sends `outbox[..len]`, which must stay as it is until [`Event::Sent`] or [`Event::Closed`].
    ///
    /// It goes out at once if the server has the line, and otherwise when the client next polls.
    pub fn send(&mut self, len: usize) -> Result<(), SendError> {
        self.client().ok_or(SendError::NotConnected)?;
        self.transfer.send(len)?;
        self.answer_by = None;
        Ok(())
    }

    /// Says that the last request gets no answer for now, so the client can have the line back.
    pub const fn acknowledge(&mut self) {
        self.answer_by = None;
    }

    /// While busy, the server leaves the inbox alone: it answers RNR and drops UI frames.
    pub const fn set_busy(&mut self, busy: bool) {
        self.busy = busy;
    }

    /// Closes the link, without an event, and drops the events not yet taken.
    ///
    /// A server cannot speak unasked: the client gets DM in answer to its current or next command.
    pub fn close(&mut self) {
        self.reset(Mode::Disconnected);
        self.events = Events::new();
    }

    /// The UI frames that push `apdu` to `client`, with or without a link.
    ///
    /// Nothing acknowledges them. On a shared line, it is for the caller to know when it may send.
    pub fn push<'a>(
        &self,
        client: Address,
        apdu: &'a [u8],
    ) -> impl Iterator<Item = Transmit<'a>> + use<'a> {
        let (from, limits) = if self.client() == Some(client) {
            (self.link.server, self.transfer.limits)
        } else {
            (self.config.address, self.config.limits)
        };
        Segments::new(Llc::Response, apdu, limits.max_info_transmit()).map(move |segment| {
            segment.transmit(client, from, Control::UI.with_poll_final(segment.is_last()))
        })
    }

    /// Takes any frame from the line. Frames for other stations and echoes are ignored.
    ///
    /// So is every frame while an event waits to be taken, lest it overwrite a message.
    #[inline(never)]
    pub fn receive<B: Buffer + ?Sized>(&mut self, now: Instant, frame: &Frame<'_>, inbox: &mut B) {
        let pair = Pair { client: frame.source(), server: frame.destination() };
        let from_client = pair.client.size() == 1
            && !pair.client.is_all_stations()
            && !pair.client.is_no_station();
        if !from_client || self.echo.is_echo(frame, Llc::Response) || !self.events.is_empty() {
            return;
        }
        let control = frame.control();
        if !self.config.is_reached_by(pair.server) {
            // The client has turned to another station, so a late answer would collide.
            if pair.server != self.link.client && self.answer_by.take().is_some() {
                self.reply = None;
            }
            return;
        }
        let on_link = self.mode != Mode::Disconnected && pair == self.link;
        let reply = match control.kind() {
            FrameKind::Ui => {
                self.handle_unconfirmed(frame, inbox);
                None
            }
            _ if pair.server.is_all_stations() => None,
            FrameKind::Ua | FrameKind::Dm | FrameKind::Frmr => None,
            FrameKind::Snrm => Some(self.handle_snrm(now, pair, frame.information())),
            FrameKind::Disc if on_link => {
                self.end(Mode::Disconnected, CloseReason::Disconnected);
                Some(Reply::Closed)
            }
            _ if on_link => control.poll_final().then_some(Reply::Status),
            _ => control.poll_final().then_some(Reply::NoLink),
        };
        if let Some(reply) = reply {
            self.reply = Some((pair, reply));
            self.answer_by = None;
        }
        if on_link {
            self.last_heard = now;
            let numbered = control.receive_sequence().is_some();
            if self.mode == Mode::Connected && (numbered || control.kind() == FrameKind::Unknown) {
                match self.handle_numbered(frame, inbox) {
                    Ok(()) => self.deliver(now),
                    Err(reason) => self.reject(control, reason),
                }
            }
        }
    }

    /// Acts on the timers that are due at `now`.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.answer_by.take_if(|answer_by| now >= *answer_by);
        if self.inactive_at().is_some_and(|inactive_at| now >= inactive_at) {
            self.end(Mode::Disconnected, CloseReason::Inactivity);
            self.reply = None;
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout).
    pub fn deadline(&self) -> Option<Instant> {
        match (self.answer_by, self.inactive_at()) {
            (Some(a), Some(b)) => Some(a.min(b)),
            (a, b) => a.or(b),
        }
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    /// Whether [`poll_transmit`](Self::poll_transmit) has a frame.
    pub const fn wants_transmit(&self) -> bool {
        self.answer_by.is_none() && self.reply.is_some()
    }

    /// The next frame to write to the line.
    #[inline(never)]
    pub fn poll_transmit<'a>(&mut self, outbox: &'a [u8]) -> Option<Transmit<'a>> {
        if self.answer_by.is_some() {
            return None;
        }
        let (pair, reply) = self.reply.take()?;
        let Pair { client, server } = pair;
        let short =
            |control, information: &[u8]| Transmit::short(client, server, control, information);
        let frame = match (reply, self.mode) {
            (Reply::Closed, _) => short(Control::UA, &[]),
            (Reply::Opened, Mode::Connected) => {
                self.transfer.limits.frame(client, server, Control::UA)
            }
            (Reply::Status, Mode::Rejecting(reject)) => short(Control::FRMR, reject.as_bytes()),
            (Reply::Status, Mode::Connected) if self.is_sending() && !self.client_busy => {
                match self.transfer.next_frame(client, server, Llc::Response, outbox) {
                    Some((frame, last)) => {
                        self.reply = (!last).then_some((pair, reply));
                        frame
                    }
                    None => {
                        self.end(Mode::Disconnected, CloseReason::OutboxTooShort);
                        short(Control::DM, &[])
                    }
                }
            }
            (Reply::Status, Mode::Connected) => {
                let status = if self.is_ready() {
                    Control::receive_ready
                } else {
                    Control::receive_not_ready
                };
                short(status(self.transfer.receive_sequence()), &[])
            }
            _ => short(Control::DM, &[]),
        };
        self.echo.record(&frame);
        Some(frame)
    }

    #[inline(never)]
    fn handle_snrm(&mut self, now: Instant, pair: Pair, information: &[u8]) -> Reply {
        if self.client().is_some_and(|client| client != pair.client) {
            return Reply::NoLink;
        }
        let limits = self.config.limits.negotiate(information);
        let untouched = !self.used && !self.is_sending() && self.transfer.send_sequence() == 0;
        if untouched && pair == self.link && limits.is_some() && limits == self.limits() {
            // The UA was lost. The link is as new, so the caller need not know.
            return Reply::Opened;
        }
        self.end(Mode::Disconnected, CloseReason::Restarted);
        let Some(limits) = limits else { return Reply::NoLink };
        self.mode = Mode::Connected;
        self.link = pair;
        self.echo = Echo::new();
        self.transfer.limits = limits;
        self.last_heard = now;
        self.events.push(Event::Connected { client: pair.client });
        Reply::Opened
    }

    #[inline(never)]
    fn handle_numbered<B: Buffer + ?Sized>(
        &mut self,
        frame: &Frame<'_>,
        inbox: &mut B,
    ) -> Result<(), RejectReason> {
        let (control, information) = (frame.control(), frame.information());
        let limits = self.transfer.limits;
        let number = control.receive_sequence().ok_or(RejectReason::UnknownControl)?;
        let distance = self.transfer.distance(control);
        match distance {
            None if !information.is_empty() => return Err(RejectReason::InformationNotPermitted),
            _ if information.len() > limits.max_info_receive().into() => {
                return Err(RejectReason::InformationTooLong);
            }
            // A client that goes on from before a restart must not have the rest of its message
            // taken for a whole one, nor our V(R) of 0 taken for an acknowledgement.
            Some(0) if !self.used && Llc::parse_prefix(information).is_none() => {
                return Err(RejectReason::Unspecified);
            }
            Some(ahead) if !self.used && ahead >= limits.window_receive() => {
                return Err(RejectReason::Unspecified);
            }
            _ => {}
        }
        match self.transfer.acknowledge(number) {
            Some(Acknowledged::Message) => self.events.push(Event::Sent),
            Some(_) => {}
            // Both numbers are out of date, so this is an old frame come again.
            None if distance.is_some_and(|distance| distance > 0) => {}
            None => return Err(RejectReason::InvalidReceiveSequence),
        }
        self.client_busy = control.kind() == FrameKind::Rnr;
        if distance == Some(0) && self.is_ready() {
            self.used = true;
            self.held = self.transfer.accept(frame, inbox, usize::MAX);
        }
        if control.poll_final() {
            self.transfer.checkpoint();
        }
        Ok(())
    }

    /// Hands over a whole request once the outbox is free to answer it.
    fn deliver(&mut self, now: Instant) {
        if let Some(arrived) = self.held.take_if(|_| !self.transfer.is_sending()) {
            self.events.push(match arrived {
                Arrived::Message(len) => Event::Message { len },
                Arrived::TooLong => Event::TooLong,
            });
            self.answer_by = self.reply.map(|_| now + self.config.answer_time);
        }
    }

    /// UI frames are not numbered, so segments could be spliced unnoticed, and the result would be
    /// carried out. Only a message that is whole in one frame is taken.
    fn handle_unconfirmed<B: Buffer + ?Sized>(&mut self, frame: &Frame<'_>, inbox: &mut B) {
        let apdu = Llc::strip(frame.information());
        let whole = !frame.is_segmented() && apdu.len() < frame.information().len();
        let inbox_free = self.is_ready() && !self.transfer.is_joining();
        if whole && inbox_free && !apdu.is_empty() && inbox.write_at(0, apdu) {
            let broadcast = frame.destination().is_all_stations();
            self.events.push(Event::Unconfirmed {
                client: frame.source(),
                broadcast,
                len: apdu.len(),
            });
        }
    }

    fn reject(&mut self, control: Control, reason: RejectReason) {
        let (send, receive) = (self.transfer.send_sequence(), self.transfer.receive_sequence());
        let reject = FrameReject::new(control, send, receive, reason);
        self.end(Mode::Rejecting(reject), CloseReason::Rejected(reason));
    }

    const fn is_ready(&self) -> bool {
        !self.busy && self.held.is_none()
    }

    fn inactive_at(&self) -> Option<Instant> {
        let timeout = self.config.inactivity_timeout;
        (self.mode != Mode::Disconnected && !timeout.is_zero()).then(|| self.last_heard + timeout)
    }

    fn end(&mut self, mode: Mode, reason: CloseReason) {
        if self.mode == Mode::Connected {
            self.events.push(Event::Closed(reason));
        }
        self.reset(mode);
    }

    const fn reset(&mut self, mode: Mode) {
        self.mode = mode;
        self.transfer = Transfer::new(self.config.limits);
        self.used = false;
        self.held = None;
        self.answer_by = None;
    }
}
