//! Driving one meter's HDLC link on a line that others may share.

use std::collections::VecDeque;
use std::time::Duration;

use dlms_hdlc::client::{Client, Config, Event};
use dlms_hdlc::mode_e::{self, Action, BaudRate};
use dlms_hdlc::{Address, Frame, SendError};
use tokio::time::Instant;

use super::trace::{Direction, Tap};
use super::{MAX_NOTIFICATIONS, Settings};
use crate::link::Framing;
use crate::link::line::Line;
use crate::link::port::after;
use crate::{Error, ErrorKind, Result};

/// What [`Station::drive`] waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Connected,
    Sent,
    /// A message or a push, at the latest until then.
    Apdu(Option<Instant>),
    Disconnected,
}

/// All its state is here and not in a future, so a dropped future leaves the link in step.
pub(super) struct Station {
    config: Config,
    link: Client,
    client: Address,
    server: Address,
    timeout: Duration,
    outbox: Vec<u8>,
    inbox: Vec<u8>,
    sending: bool,
    arrived: VecDeque<Vec<u8>>,
}

impl Station {
    pub(super) fn new(settings: &Settings, framing: Framing) -> Result<Self> {
        let client = Address::client(settings.client).map_err(Error::settings)?;
        let server = settings.hdlc_server.map_or(Address::logical(settings.server), Ok);
        let server = server.map_err(Error::settings)?;
        let config = Config::new(client, server)
            .with_limits(settings.hdlc_limits)
            .with_retries(settings.retries)
            .with_response_timeout(settings.timeout / (u32::from(settings.retries) + 1))
            .with_answer_timeout(settings.timeout)
            .with_max_message_len(settings.max_response_len.saturating_add(256))
            .with_baud_rate(if let Framing::Hdlc { baud_rate } = framing { baud_rate } else { 0 });
        let (outbox, inbox, sending, arrived) = Default::default();
        let (link, timeout) = (Client::new(config), settings.timeout);
        Ok(Self { config, link, client, server, timeout, outbox, inbox, sending, arrived })
    }

    pub(super) fn is_connected(&self) -> bool {
        self.link.limits().is_some()
    }

    pub(super) async fn connect(&mut self, line: &mut Line, tap: &mut Tap) -> Result<()> {
        if let Framing::Optical { max_baud_rate } = line.framing {
            // A meter takes a moment to leave its last session.
            let speed = match self.open_optical(line, max_baud_rate, tap).await {
                Err(error) if matches!(error.kind(), ErrorKind::ModeE(mode_e::Error::NoAnswer)) => {
                    self.open_optical(line, max_baud_rate, tap).await
                }
                outcome => outcome,
            }?;
            self.link = Client::new(self.config.with_baud_rate(speed.bits_per_second()));
        }
        self.link.connect();
        self.drive(line, tap, Goal::Connected).await
    }

    pub(super) async fn disconnect(&mut self, line: &mut Line, tap: &mut Tap) -> Result<()> {
        self.link.disconnect();
        self.drive(line, tap, Goal::Disconnected).await
    }

    /// Queues an APDU. It leaves with the next `send` or `receive`.
    pub(super) async fn send(&mut self, line: &mut Line, tap: &mut Tap, apdu: &[u8]) -> Result<()> {
        self.flush(line, tap).await?;
        self.link.send(apdu.len()).map_err(refused)?;
        apdu.clone_into(&mut self.outbox);
        self.sending = true;
        Ok(())
    }

    /// Sends an APDU in a UI frame, which needs no link.
    pub(super) async fn broadcast(
        &self,
        line: &mut Line,
        tap: &mut Tap,
        apdu: &[u8],
    ) -> Result<()> {
        let frame = self.link.unconfirmed(self.server, apdu).map_err(refused)?.to_vec();
        self.await_turn(line, tap).await?;
        self.write(line, tap, &frame).await
    }

    async fn flush(&mut self, line: &mut Line, tap: &mut Tap) -> Result<()> {
        self.drive(line, tap, Goal::Sent).await
    }

    /// The next APDU. With a deadline it only listens; without, it polls the meter for as long as
    /// the link's own timeouts allow.
    pub(super) async fn receive(
        &mut self,
        line: &mut Line,
        tap: &mut Tap,
        deadline: Option<Instant>,
    ) -> Result<Option<Vec<u8>>> {
        if self.arrived.is_empty() && deadline.is_none() {
            self.link.expect_message().map_err(refused)?;
        }
        self.drive(line, tap, Goal::Apdu(deadline)).await?;
        Ok(self.arrived.pop_front())
    }

    async fn drive(&mut self, line: &mut Line, tap: &mut Tap, goal: Goal) -> Result<()> {
        self.await_turn(line, tap).await?;
        let listening = if let Goal::Apdu(deadline) = goal { deadline } else { None };
        let mut disconnected = false;
        loop {
            while let Some(event) = self.link.poll_event() {
                match event {
                    Event::Sent => self.sending = false,
                    Event::Message { len } => self.arrived.push_back(self.inbox[..len].to_vec()),
                    Event::Push { range, .. } if self.arrived.len() < MAX_NOTIFICATIONS => {
                        self.arrived.push_back(self.inbox[range].to_vec());
                    }
                    Event::Disconnected => disconnected = true,
                    Event::Failed(error) => {
                        (self.sending, line.turn) = (false, None);
                        return Err(error.into());
                    }
                    _ => {}
                }
            }
            self.note_turn(line);
            if match goal {
                Goal::Connected => self.is_connected(),
                Goal::Sent => !self.sending,
                Goal::Apdu(_) => !self.arrived.is_empty(),
                Goal::Disconnected => disconnected,
            } {
                return Ok(());
            }
            let now = line.now();
            if let Some(found) = line.deframer.poll() {
                match found {
                    Ok(found) => {
                        tap.frame(Direction::Received, &found.frame());
                        self.link.receive(now, &found.frame(), &mut self.inbox);
                    }
                    Err(damage) => self.link.receive_damage(&damage),
                }
            } else if line.feed_deframer() {
            } else if self.link.deadline().is_some_and(|deadline| now >= deadline) {
                self.link.handle_timeout(now);
            } else if let Some(frame) = self.link.poll_transmit(now, &self.outbox) {
                let frame = frame.to_vec();
                self.note_turn(line);
                self.write(line, tap, &frame).await?;
            } else {
                let due = self.link.deadline().map(|deadline| line.instant(deadline));
                let deadline = due.into_iter().chain(listening).min().ok_or(ErrorKind::Closed)?;
                let over = listening.is_some_and(|end| Instant::now() >= end);
                if over && !self.link.holds_line() {
                    return Ok(());
                }
                let deadline = due.filter(|_| over).unwrap_or(deadline);
                line.await_frames(deadline, &mut tap.traffic).await?;
            }
        }
    }

    fn note_turn(&self, line: &mut Line) {
        let until = self.link.deadline().filter(|_| self.link.holds_line());
        line.turn = until.map(|until| (self.client, self.server, until));
    }

    /// Lets the meter of another client, whose future was dropped, finish speaking. That client
    /// later asks for the frames again.
    async fn await_turn(&self, line: &mut Line, tap: &mut Tap) -> Result<()> {
        while let Some((client, server, until)) = line.turn
            && (client, server) != (self.client, self.server)
        {
            let is_final =
                |frame: Frame<'_>| frame.destination() == client && frame.control().poll_final();
            let found = line.deframer.poll();
            let over = match found.map(|found| found.is_ok_and(|found| is_final(found.frame()))) {
                Some(over) => over,
                None if line.feed_deframer() => false,
                None => {
                    line.now() >= until
                        || !line.await_frames(line.instant(until), &mut tap.traffic).await?
                }
            };
            line.turn = line.turn.filter(|_| !over);
        }
        Ok(())
    }

    async fn write(&self, line: &mut Line, tap: &mut Tap, frame: &[u8]) -> Result<()> {
        if tap.is_tracing()
            && let Ok(frame) = Frame::parse(frame)
        {
            tap.frame(Direction::Sent, &frame);
        }
        line.write(frame, self.timeout, &mut tap.traffic).await
    }

    async fn open_optical(
        &self,
        line: &mut Line,
        max: BaudRate,
        tap: &mut Tap,
    ) -> Result<BaudRate> {
        let mut opening = mode_e::Client::new().with_max_baud_rate(max);
        line.unread.clear();
        loop {
            match opening.poll(line.now()) {
                Some(Action::Configure { baud_rate, format }) => {
                    line.port.configure(baud_rate, format)?;
                }
                Some(Action::Send(bytes)) => {
                    tap.mode_e(Direction::Sent, bytes);
                    line.write(bytes, self.timeout, &mut tap.traffic).await?;
                }
                Some(Action::Ready(speed)) => return Ok(speed),
                Some(Action::Failed(error)) => return Err(error.into()),
                None => {
                    let due = opening.deadline().map_or(after(self.timeout), |at| line.instant(at));
                    if line.read(due, &mut tap.traffic).await? {
                        let bytes = std::mem::take(&mut line.unread);
                        tap.mode_e(Direction::Received, &bytes);
                        opening.receive(line.now(), &bytes);
                    }
                }
            }
        }
    }
}

fn refused(error: SendError) -> Error {
    if error == SendError::NotConnected { ErrorKind::Closed.into() } else { Error::settings(error) }
}
