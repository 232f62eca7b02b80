//! HDLC (IEC 62056-46).

use core::time::Duration;

use dlms_core::Instant;
use dlms_hdlc::server::{Config, Event, Server};
use dlms_hdlc::{Address, Deframer};

use super::link::{Sealed, Step, earliest};
use super::{Output, Packet};

/// HDLC, on a serial line or over TCP. `F` is the memory for one frame.
#[derive(Clone, Debug)]
pub struct Hdlc<F> {
    deframer: Deframer<F>,
    station: Server,
}

impl<F: AsRef<[u8]> + AsMut<[u8]>> Hdlc<F> {
    /// A station with these settings. `frame` must hold the largest information field that they
    /// allow and [`Frame::OVERHEAD`](dlms_hdlc::Frame::OVERHEAD).
    pub const fn new(config: Config, frame: F) -> Self {
        Self { deframer: Deframer::new(frame), station: Server::new(config) }
    }

    /// Replaces the settings. An open link keeps the limits that were agreed for it.
    pub const fn set_config(&mut self, config: Config) {
        self.station.set_config(config);
    }

    /// Sets the silence that ends a partial frame: 500 ms by default.
    pub const fn set_inter_octet_timeout(&mut self, timeout: Duration) {
        self.deframer.set_inter_octet_timeout(timeout);
    }

    /// The connected client.
    pub fn client(&self) -> Option<Address> {
        self.station.client()
    }

    fn step(&self, event: Event) -> Option<Step> {
        let connected = self.client().map(|client| client.upper());
        match event {
            Event::Connected { client, .. } => Some(Step::Connected { client: client.upper() }),
            Event::Message { len } => connected.map(|client| Step::Request { client, len }),
            Event::TooLong => connected.map(|client| Step::TooLong { client }),
            Event::Unconfirmed { client, len, .. } => {
                Some(Step::Unconfirmed { client: client.upper(), len })
            }
            Event::Sent => Some(Step::Sent),
            Event::Closed(_) => Some(Step::Closed),
            _ => None,
        }
    }
}

impl<F: AsRef<[u8]> + AsMut<[u8]>> Sealed for Hdlc<F> {
    fn receive(&mut self, now: Instant, bytes: &[u8], _: &mut [u8]) -> usize {
        self.deframer.receive(now, bytes)
    }

    #[inline(never)]
    fn poll(&mut self, now: Instant, inbox: &mut [u8]) -> Option<Step> {
        self.station.handle_timeout(now);
        self.deframer.handle_timeout(now);
        loop {
            if let Some(mut event) = self.station.poll_event() {
                // A request that also acknowledges needs the outbox, so no further block may take it.
                if matches!(event, Event::Sent) {
                    event = self.station.poll_event().unwrap_or(event);
                }
                if let Some(step) = self.step(event) {
                    return Some(step);
                }
            } else if self.station.wants_transmit() {
                return Some(Step::Output);
            } else if let Ok(found) = self.deframer.poll()? {
                self.station.receive(now, &found.frame(), inbox);
            }
        }
    }

    fn answer(&mut self, len: Option<usize>) {
        if len.is_none_or(|len| self.station.send(len).is_err()) {
            self.station.acknowledge();
        }
    }

    fn output<'a>(&'a mut self, _: Instant, outbox: &'a [u8]) -> Option<Output<'a>> {
        self.station.poll_transmit(outbox).map(|frame| Output::Transmit(Packet::frame(frame)))
    }

    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>> {
        self.station.push(Address::client(client).ok()?, apdu).nth(index).map(Packet::frame)
    }

    fn disconnect(&mut self) {
        self.station.close();
    }

    fn reset(&mut self) {
        self.station.close();
        while self.deframer.flush().is_some() {}
        self.station.poll_transmit(&[]);
    }

    fn deadline(&self) -> Option<Instant> {
        earliest(self.deframer.deadline(), self.station.deadline())
    }
}
