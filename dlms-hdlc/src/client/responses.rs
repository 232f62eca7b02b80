//! What the primary station makes of the meter's frames.

use dlms_core::Instant;

use super::station::{Link, Phase, Poll, Turn};
use super::{Client, Error, Event};
use crate::buffer::Tail;
use crate::transfer::{Acknowledged, Arrived, Transfer};
use crate::{Buffer, Control, Damage, Frame, FrameKind, FrameReject, Limits, Llc, Loss};

impl Client {
    /// Takes any frame from the line. Frames of other links and echoes are ignored.
    ///
    /// So is every frame while an event waits to be taken, lest it overwrite a message.
    pub fn receive<B: Buffer + ?Sized>(&mut self, now: Instant, frame: &Frame<'_>, inbox: &mut B) {
        let ours = frame.destination().reaches(self.config.client)
            && self.config.server.reaches(frame.source());
        if !ours || self.echo.is_echo(frame, Llc::Command) || !self.events.is_empty() {
            return;
        }
        let kind = frame.control().kind();
        if kind == FrameKind::Ui {
            return self.handle_push(frame, inbox);
        }
        let polled = matches!(self.link.turn, Turn::Theirs(_)) || self.link.failures > 0;
        match (self.link.phase, kind) {
            _ if frame.destination() != self.config.client => {}
            (Phase::Opening, FrameKind::Ua) if polled => self.handle_opened(now, frame),
            (Phase::Opening, FrameKind::Dm) if polled => self.fail(Error::Refused),
            (Phase::Closing, FrameKind::Ua | FrameKind::Dm) if polled => {
                self.end(Event::Disconnected)
            }
            (Phase::Opening, FrameKind::Frmr) if polled => self.handle_reject(frame),
            (Phase::Open, _) if frame.source() == self.link.peer => match kind {
                FrameKind::Ua => self.handle_second_ua(frame),
                FrameKind::Dm => self.fail(Error::Dropped),
                FrameKind::Frmr => self.handle_reject(frame),
                _ => self.handle_numbered(now, frame, inbox),
            },
            _ => {}
        }
    }

    /// Takes note of damage on the line, which may have cost a push one of its segments.
    pub fn receive_damage(&mut self, damage: &Damage) {
        self.link.heard_damage = true;
        let loss = self.pushes.receive_damage(damage);
        self.report(loss);
    }

    fn handle_reject(&mut self, frmr: &Frame<'_>) {
        self.fail(Error::Rejected(FrameReject::parse(frmr.information())));
    }

    /// A meter sends what its UA says, even if that is more than was proposed.
    fn agreed(&self, ua: &Frame<'_>) -> Option<Limits> {
        self.config.limits.receiving_any().negotiate(ua.information())
    }

    fn handle_opened(&mut self, now: Instant, ua: &Frame<'_>) {
        let Some(limits) = self.agreed(ua) else { return self.fail(Error::Parameters) };
        self.link = Link::new(&self.config, Phase::Open);
        self.link.transfer = Transfer::new(limits);
        self.link.peer = ua.source();
        self.link.last_heard = now;
        self.events.push(Event::Connected(limits));
    }

    /// A slow meter answers each of our SNRMs, but all before anything else.
    fn handle_second_ua(&mut self, ua: &Frame<'_>) {
        if self.link.heard_numbered || self.agreed(ua) != self.limits() {
            return self.fail(Error::Restarted);
        }
        self.link.maybe_restarted |= self.link.transfer.has_outstanding();
    }

    fn handle_numbered<B: Buffer + ?Sized>(
        &mut self,
        now: Instant,
        frame: &Frame<'_>,
        inbox: &mut B,
    ) {
        // DLMS has no REJ, but some stacks send it. At a checkpoint it says no more than RR does.
        let control = match u8::from(frame.control()) {
            bits if bits & 0x0F == 0x09 => Control::from(bits & !0x08),
            _ => frame.control(),
        };
        let Some(number) = control.receive_sequence() else { return };
        let link = &mut self.link;
        let distance = link.transfer.distance(control);
        let window = link.transfer.limits.window_receive();
        if let Some(distance) = distance.filter(|distance| (window..8 - window).contains(distance))
        {
            // Neither this window nor the last has that number. One such frame may be an old one.
            // Two show a meter that goes on past a lost frame, and would reach its number again.
            link.out_of_step = true;
            if link.stray.replace(distance).is_some_and(|before| before != distance) {
                self.fail(Error::Sequence);
            }
            return;
        }
        let Some(acknowledged) = link.transfer.acknowledge(number) else {
            link.out_of_step = true;
            return;
        };
        link.out_of_step = false;
        link.heard_numbered = true;
        link.last_heard = now;

        let mut progress = acknowledged != Acknowledged::Nothing;
        if progress {
            link.maybe_restarted = false;
        }
        if acknowledged == Acknowledged::Message {
            self.events.push(Event::Sent);
        }
        if distance == Some(0) {
            match self.accept(frame, inbox) {
                Ok(grew) => progress |= grew,
                Err(error) => return self.fail(error),
            }
        }

        let link = &mut self.link;
        if progress {
            (link.failures, link.stray, link.give_up) = (0, None, None);
        } else if link.give_up.is_some_and(|give_up| now >= give_up) && link.has_work() {
            let error = match control.kind() {
                FrameKind::Rnr => Error::Busy,
                FrameKind::Rr if !link.transfer.has_outstanding() => Error::NoMessage,
                _ => Error::TooManyRetries,
            };
            return self.fail(error);
        }
        if !matches!(link.turn, Turn::Theirs(_)) {
            return;
        }
        if control.poll_final() {
            self.handle_final(now, control, progress || distance == Some(0));
        } else if *link.give_up.get_or_insert(now + self.config.answer_timeout) > now {
            self.await_frame(now);
        }
    }

    /// Joins the I frame that was due, and says whether it brought any bytes.
    fn accept<B: Buffer + ?Sized>(
        &mut self,
        frame: &Frame<'_>,
        inbox: &mut B,
    ) -> Result<bool, Error> {
        let loss = self.pushes.evict();
        self.report(loss);
        let transfer = &mut self.link.transfer;
        let before = transfer.joined();
        match transfer.accept(frame, inbox, self.config.max_message_len) {
            Some(Arrived::Message(len)) => {
                self.link.wanted = false;
                self.events.push(Event::Message { len });
                Ok(true)
            }
            None if !transfer.has_overflowed() => Ok(transfer.joined() > before),
            _ => Err(Error::TooLong),
        }
    }

    /// The meter hands back the line. `fresh` says that the frame is certainly not an old one.
    fn handle_final(&mut self, now: Instant, control: Control, fresh: bool) {
        let link = &mut self.link;
        let kind = control.kind();
        let news_was_due = match link.last_poll {
            Poll::Data => true,
            Poll::Status => kind == FrameKind::I,
            Poll::Recovery => false,
        };
        // Acting on a repeated final frame would have every later frame sent twice.
        if link.last_final.replace(control) == Some(control) && !fresh && news_was_due {
            return;
        }
        if link.maybe_restarted {
            // The meter may have delivered our first frame and then forgotten it.
            return self.fail(Error::Restarted);
        }
        link.transfer.checkpoint();
        link.peer_busy = kind == FrameKind::Rnr;
        link.turn = Turn::Ours;
        let nothing_yet = kind == FrameKind::Rr && !link.transfer.is_sending();
        if link.peer_busy || nothing_yet {
            link.failures = 0;
            if link.has_work() {
                link.turn = Turn::Resting(now + self.config.poll_interval);
            }
        } else if !fresh && news_was_due {
            self.count_failure(Error::TooManyRetries);
        }
    }

    fn handle_push<B: Buffer + ?Sized>(&mut self, frame: &Frame<'_>, inbox: &mut B) {
        let start = self.link.transfer.joined();
        let pusher = (frame.source(), start);
        let moved = core::mem::replace(&mut self.pusher, pusher) != pusher;
        let evicted = if moved { self.pushes.evict() } else { None };
        let mut tail = Tail { buffer: inbox, start };
        let (loss, len) = self.pushes.push(frame, &mut tail, self.config.max_message_len);
        self.report(evicted.or(loss));
        if let Some(len) = len {
            self.events.push(Event::Push { range: start..start + len });
        }
    }

    fn report(&mut self, loss: Option<Loss>) {
        if let Some(loss) = loss {
            self.events.push(Event::PushLost(loss));
        }
    }
}
