//! Moving APDUs between the association and the link.

use std::time::Duration;

use dlms_association::client::{self as association, Event};
use tokio::time::Instant;

use super::{Client, Direction, MAX_NOTIFICATIONS};
use crate::link::line::Line;
use crate::link::port::after;
use crate::{ErrorKind, Notification, Result};

/// How long a client that only listens keeps a shared link at a time.
const LISTENING_TURN: Duration = Duration::from_millis(100);

impl Client {
    /// The next notification of this association: one that came during a request, or else one that
    /// comes within `timeout`.
    ///
    /// # Errors
    ///
    /// If the link fails.
    pub async fn notification(&mut self, timeout: Duration) -> Result<Option<Notification>> {
        let deadline = after(timeout);
        if self.notifications.is_empty() {
            self.settle().await?;
        }
        while self.notifications.is_empty() {
            let mut line = self.link.lock(self.settings.request_timeout).await?;
            let turn = deadline.min(after(LISTENING_TURN));
            if let Some(apdu) = self.receive(&mut line, turn, true).await? {
                self.handle(&apdu)?;
                self.transmit(&mut line).await?;
            }
            if Instant::now() >= deadline {
                break;
            }
        }
        Ok(self.notifications.pop_front())
    }

    /// Waits for the answer that a dropped future left behind, and abandons its request.
    pub(super) async fn settle(&mut self) -> Result<()> {
        if let Some(deadline) = self.awaited {
            let mut line = self.link.lock(self.settings.request_timeout).await?;
            while let Some(apdu) = self.receive(&mut line, deadline, false).await? {
                // A window of general blocks is still the meter's turn.
                let more = self.handle(&apdu).is_ok()
                    && self.association.is_busy()
                    && !self.association.wants_to_transmit();
                if !more || Instant::now() >= deadline {
                    break;
                }
            }
            self.awaited = None;
        }
        if self.association.is_busy() {
            self.association.abandon();
        }
        Ok(())
    }

    /// Carries out what the association has started.
    pub(super) async fn converse(&mut self) -> Result<()> {
        let outcome = self.take_turns().await;
        self.awaited = None;
        outcome.inspect_err(|_| self.association.abandon())
    }

    async fn take_turns(&mut self) -> Result<()> {
        let super::Settings { timeout, request_timeout, retries, .. } = self.settings;
        let give_up = after(request_timeout);
        let lossy = self.link.framing.is_packets();
        let mut line = self.link.lock(request_timeout).await?;
        let (mut repeats, mut furthest, mut ignored) = (0, 0, None);
        let mut deadline = after(timeout);
        loop {
            self.transmit(&mut line).await?;
            if !self.association.is_busy() {
                return Ok(());
            }
            self.awaited = Some(deadline);
            let event = match self.receive(&mut line, deadline, false).await? {
                Some(apdu) => Some(self.handle(&apdu)?),
                None => None,
            };
            match event {
                Some(Event::Ignored(reason)) => ignored = Some(reason),
                Some(Event::Notification) => {}
                Some(_) => {
                    if !self.association.is_busy() {
                        return Ok(());
                    }
                    if self.association.received_len() > furthest {
                        (repeats, furthest) = (0, self.association.received_len());
                    }
                    if self.association.wants_to_transmit() {
                        // Others on the link get a turn between the blocks of a long transfer.
                        self.awaited = None;
                        drop(line);
                        line = self.link.lock(give_up.duration_since(Instant::now())).await?;
                    }
                    deadline = after(timeout);
                }
                // A repeat abandons the answer that was due, so it waits for the whole timeout.
                None if lossy && repeats < retries && self.association.repeat() => {
                    (repeats, deadline) = (repeats + 1, after(timeout));
                }
                None => return Err(ErrorKind::Timeout { timeout, ignored }.into()),
            }
            match Instant::now() {
                now if now >= deadline => {
                    return Err(ErrorKind::Timeout { timeout, ignored }.into());
                }
                now if now >= give_up => {
                    return Err(ErrorKind::Timeout { timeout: request_timeout, ignored }.into());
                }
                _ => {}
            }
        }
    }

    /// Sends all that the association has to send.
    async fn transmit(&mut self, line: &mut Line) -> Result<()> {
        let route = (self.settings.client, self.settings.server);
        loop {
            let apdu = match self.association.poll_transmit(&mut self.reserve) {
                Ok(Some(apdu)) => apdu,
                Ok(None) => break,
                Err(_) if self.reserve.restock().await? => continue,
                Err(error) => return Err(error.into()),
            };
            self.awaited = None;
            let tap = &mut self.tap;
            tap.apdu(Direction::Sent, apdu);
            match &mut self.station {
                Some(station) if self.settings.confirmed => station.send(line, tap, apdu).await?,
                Some(station) => station.broadcast(line, tap, apdu).await?,
                None => line.send(route, apdu, self.settings.timeout, &mut tap.traffic).await?,
            }
        }
        Ok(())
    }

    /// The next APDU from our meter. HDLC has timeouts of its own, unless we are only `listening`.
    async fn receive(
        &mut self,
        line: &mut Line,
        deadline: Instant,
        listening: bool,
    ) -> Result<Option<Vec<u8>>> {
        if let Some(station) = &mut self.station {
            return station.receive(line, &mut self.tap, listening.then_some(deadline)).await;
        }
        let route = (self.settings.client, self.settings.server);
        while let Some(message) = line.receive(deadline, &mut self.tap.traffic).await? {
            if (message.destination, message.source) == route {
                return Ok(Some(message.apdu));
            } else if Instant::now() >= deadline {
                break;
            }
        }
        Ok(None)
    }

    fn handle(&mut self, apdu: &[u8]) -> Result<Event, association::Error> {
        self.tap.apdu(Direction::Received, apdu);
        let event = self.association.receive(apdu)?;
        if let Some(notification) = self.association.notification() {
            if self.notifications.len() == MAX_NOTIFICATIONS {
                self.notifications.pop_front();
                self.dropped_notifications += 1;
            }
            self.notifications.push_back(notification.into());
        }
        Ok(event)
    }
}
