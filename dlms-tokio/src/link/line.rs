//! A port and its unread bytes: what the clients of one link share.

use std::io;
use std::time::Duration;

use dlms_core::{llc432, wrapper};
use dlms_hdlc::{Address, Deframer, Frame};
use tokio::time::Instant;

use super::Framing;
use super::port::{Port, after};
use crate::{Error, ErrorKind, Result};

/// The bytes that a client has moved, with the link's framing but without TCP, UDP and IP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// To the meter.
    pub sent: u64,
    /// From the meter.
    pub received: u64,
}

/// An APDU of a link without HDLC.
pub(crate) struct Message {
    pub(crate) source: u16,
    pub(crate) destination: u16,
    pub(crate) apdu: Vec<u8>,
}

pub(crate) struct Line {
    pub(crate) port: Box<dyn Port>,
    pub(crate) framing: Framing,
    pub(crate) unread: Vec<u8>,
    /// Whether the port has failed, or a stream was left in the middle of a message.
    broken: bool,
    origin: Instant,
    /// Without HDLC it has no storage.
    pub(crate) deframer: Deframer<Vec<u8>>,
    /// The client and the meter whose turn it is on an HDLC bus, and when that ends at the latest.
    pub(crate) turn: Option<(Address, Address, dlms_core::Instant)>,
}

impl Line {
    pub(crate) fn new(port: Box<dyn Port>, framing: Framing) -> Self {
        let deframer = Deframer::new(vec![0; if framing.is_hdlc() { Frame::MAX_LEN } else { 0 }]);
        let origin = Instant::now();
        Self { port, framing, unread: Vec::new(), broken: false, origin, deframer, turn: None }
    }

    /// The time, for the state machines.
    pub(crate) fn now(&self) -> dlms_core::Instant {
        dlms_core::Instant::ZERO + self.origin.elapsed()
    }

    pub(crate) fn instant(&self, time: dlms_core::Instant) -> Instant {
        after(time.duration_since(self.now()))
    }

    /// Reads more into `unread`. Returns false if the deadline comes first.
    pub(crate) async fn read(&mut self, deadline: Instant, traffic: &mut Traffic) -> Result<bool> {
        if self.broken {
            return Err(ErrorKind::Closed.into());
        }
        let before = self.unread.len();
        match self.port.read(&mut self.unread, deadline).await {
            Ok(()) => traffic.received += (self.unread.len() - before) as u64,
            Err(error) if error.kind() == io::ErrorKind::TimedOut => return Ok(false),
            Err(error) => return Err(self.fail(error)),
        }
        Ok(true)
    }

    pub(crate) async fn write(
        &mut self,
        bytes: &[u8],
        timeout: Duration,
        traffic: &mut Traffic,
    ) -> Result<()> {
        // If the future is dropped here, the meter would take the next message for the rest of
        // this one. HDLC finds the next frame by itself.
        if std::mem::replace(&mut self.broken, self.framing == Framing::Wrapper) {
            self.broken = true;
            return Err(ErrorKind::Closed.into());
        }
        let written = self.port.write(bytes, after(timeout)).await;
        self.broken = false;
        traffic.sent += bytes.len() as u64;
        written.map_err(|error| self.fail(error))
    }

    fn fail(&mut self, error: io::Error) -> Error {
        self.broken = !self.framing.is_packets();
        match error.kind() {
            io::ErrorKind::UnexpectedEof => ErrorKind::Closed.into(),
            _ => error.into(),
        }
    }

    /// Sends an APDU with its wrapper or 4-32 header.
    pub(crate) async fn send(
        &mut self,
        (source, destination): (u16, u16),
        apdu: &[u8],
        timeout: Duration,
        traffic: &mut Traffic,
    ) -> Result<()> {
        let packet = if self.framing == Framing::Llc432 {
            let narrow = |address| {
                u8::try_from(address).map_err(|_| Error::settings("a 4-32 address is at most 255"))
            };
            [&llc432::Header::new(narrow(source)?, narrow(destination)?).to_bytes(), apdu].concat()
        } else {
            [&wrapper::Header::new(source, destination, apdu)?.to_bytes(), apdu].concat()
        };
        self.write(&packet, timeout, traffic).await
    }

    /// The next wrapper or 4-32 message, unless the deadline comes first.
    pub(crate) async fn receive(
        &mut self,
        deadline: Instant,
        traffic: &mut Traffic,
    ) -> Result<Option<Message>> {
        let mut expired = false;
        loop {
            if let Some(message) = self.take_message()? {
                return Ok(Some(message));
            }
            if expired || !self.read(deadline, traffic).await? {
                return Ok(None);
            }
            expired = Instant::now() >= deadline;
        }
    }

    fn take_message(&mut self) -> Result<Option<Message>> {
        if self.framing == Framing::Llc432 {
            let packet = std::mem::take(&mut self.unread);
            return Ok(llc432::Header::split(&packet).ok().map(|(header, apdu)| Message {
                source: header.source.into(),
                destination: header.destination.into(),
                apdu: apdu.to_vec(),
            }));
        }
        match wrapper::Header::split(&self.unread) {
            Ok((wrapper::Header { source, destination, .. }, apdu, _)) => {
                let apdu = apdu.to_vec();
                self.unread.drain(..wrapper::Header::LEN + apdu.len());
                self.unread.shrink_to(4096);
                return Ok(Some(Message { source, destination, apdu }));
            }
            Err(_) if self.framing.is_packets() => self.unread.clear(),
            Err(error) if matches!(error.kind(), dlms_core::ErrorKind::UnknownVersion(_)) => {
                self.broken = true;
                return Err(ErrorKind::Wrapper(error).into());
            }
            Err(_) => {}
        }
        Ok(None)
    }

    /// Gives unread bytes to the deframer. Returns false if there are none.
    pub(crate) fn feed_deframer(&mut self) -> bool {
        let any = !self.unread.is_empty();
        if any {
            let taken = self.deframer.receive(self.now(), &self.unread);
            self.unread.drain(..taken);
        }
        any
    }

    /// Waits for the bytes of HDLC frames. Returns false if the deadline comes first.
    pub(crate) async fn await_frames(
        &mut self,
        deadline: Instant,
        traffic: &mut Traffic,
    ) -> Result<bool> {
        let gap = self.deframer.deadline().map_or(deadline, |gap| self.instant(gap));
        let any = self.read(deadline.min(gap), traffic).await?;
        if !any {
            self.deframer.handle_timeout(self.now());
        }
        Ok(any || gap < deadline)
    }
}
